"""The events that a service holds, and the events that would correct them."""

from collections import defaultdict
from collections.abc import Collection
from hashlib import blake2b

from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.retractions import in_force

_AMENDED = "amend-"


class Stored:
    """Events from a CloudEvents `source` have ids of their own, and are left out."""

    def __init__(self, events: Collection[Event]) -> None:
        self.in_force = {event.id: event for event in in_force(events) if not event.source}
        self.newest: dict[str, Event] = {}
        """The highest version of each id, whether or not it is retracted."""
        self._retractions: dict[str, list[Event]] = defaultdict(list)
        for event in sorted(events, key=lambda event: event.version):
            if event.target:
                self._retractions[event.target].append(event)
            elif not event.source:
                self.newest[event.id] = event

    def next_version(self, event_id: str, content: Event) -> Event:
        return content._replace(id=event_id, version=self.newest[event_id].version + 1)

    def retraction_of(self, event: Event) -> Event:
        return retraction(event.id, len(self._retractions[event.id]))

    def revival_of(self, event: Event) -> list[Event]:
        """Retracts each retraction that still holds."""
        return list(map(self.retraction_of, self._holding(event)))

    def was_amended_away(self, event: Event) -> bool:
        holding = self._holding(event)
        return bool(holding) and all(one.id.startswith(_AMENDED) for one in holding)

    def _holding(self, event: Event) -> list[Event]:
        return [one for one in self._retractions[event.id] if not self._retractions.get(one.id)]


def retraction(target: str, earlier: int) -> Event:
    """Its id follows from the target and its number of `earlier` retractions, so a retry is a repeat."""
    name = f"{_AMENDED}{blake2b(target.encode(), digest_size=10).hexdigest()}-{earlier}"
    return Event(time=0.0, id=name, type="retracted", position=Position("", ""), target=target)
