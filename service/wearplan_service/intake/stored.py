"""The one way to correct, retract and restore what a supplier has stored.

A supplier is a file, a source or a destination of work orders. It changes an event by a new version, takes
it back by a retraction, and restores it by retracting that retraction. It never undoes what a person did.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from hashlib import blake2b

from wearplan_service.messages.events import MAX_NAME, Event, Position
from wearplan_service.planning.retractions import in_force

# The ids of suppliers' retractions. All but the first form are those of format 2.
_is_suppliers = re.compile(r".*#(undo|retracted|restored)-\d+$|amend-|wearplan-order-.*-undo$").match


class Stored:
    """Some stored events, with all their versions and retractions.

    Events from a CloudEvents `source` have ids of their own, and are left out.
    """

    def __init__(self, events: Collection[Event]) -> None:
        self.events = events
        self.in_force = {event.id: event for event in in_force(events) if not event.source}
        self.newest: dict[str, Event] = {}
        """The highest version of each id, whether or not it is retracted."""
        self._retractions: dict[str, list[Event]] = defaultdict(list)
        for event in sorted(events, key=lambda event: event.version):
            if event.target:
                self._retractions[event.target].append(event)
            elif not event.source:
                self.newest[event.id] = event

    def corrections(self, wanted: Iterable[Event], unwanted: Iterable[str]) -> list[Event]:
        """The events to record, so that those `wanted` are in force and the ids `unwanted` are not."""
        corrections = []
        for event in wanted:
            if not (old := self.newest.get(event.id)):
                corrections.append(event)
            elif old != event and old.digest != event.digest:
                corrections.append(event._replace(version=old.version + 1))
            corrections += [self._retraction(one) for one in self._holding(event.id) if _is_suppliers(one)]
        for event_id in unwanted:
            is_retracted = any(map(_is_suppliers, self._holding(event_id)))
            if event_id in self.newest and not is_retracted and not self._was_restored_by_hand(event_id):
                corrections.append(self._retraction(event_id))
        return corrections

    def is_retracted_by_hand(self, event_id: str) -> bool:
        return not all(map(_is_suppliers, self._holding(event_id)))

    def _was_restored_by_hand(self, event_id: str) -> bool:
        retractions = (one.id for one in self._retractions.get(event_id, ()))
        return any(map(self.is_retracted_by_hand, filter(_is_suppliers, retractions)))

    def _holding(self, event_id: str) -> list[str]:
        """The ids of the event's retractions that are not themselves retracted."""
        return [one.id for one in self._retractions.get(event_id, ()) if one.id not in self._retractions]

    def _retraction(self, target: str) -> Event:
        return retraction(target, len(self._retractions.get(target, ())))


def retraction(target: str, earlier: int) -> Event:
    """Its id follows from the target and its number of `earlier` retractions, so a retry is a repeat."""
    if len(name := f"{target}#undo-{earlier}") > MAX_NAME:
        name = f"{blake2b(target.encode(), digest_size=10).hexdigest()}#undo-{earlier}"
    return Event(time=0.0, id=name, type="retracted", position=Position("", ""), target=target)
