"""The stored form of an event, and of the head of a log: a line of JSON each, with named fields."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

from pydantic_core import from_json, to_json

from wearplan_service.compat.first_release import stored_fields
from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.timeline import Failure, Timeline, Unit


def to_lines(events: Sequence[Event], log: Position) -> bytes:
    return (
        to_line(events[0], log) if len(events) == 1 else b"\n".join(to_line(event, log) for event in events)
    )


def from_lines(lines: Iterable[bytes], log: Position | None = None) -> list[Event]:
    return [from_line(line, log) for line in lines if line]


def to_line(event: Event, log: Position | None = None) -> bytes:
    """In a position's `log`, an event leaves out its position if that is the same."""
    fields = {"time": event.time, "id": event.id, "type": event.type, **event.plain_details}
    if event.position != log:
        fields["position"] = event.position.key
    return to_json(fields)


def from_line(line: bytes, log: Position | None) -> Event:
    fields = from_json(line)
    if isinstance(fields, list):
        fields = stored_fields(fields, log)
    else:
        fields["position"] = Position.from_key(fields["position"]) if "position" in fields else log
        if "attributes" in fields:
            fields["attributes"] = tuple(fields["attributes"].items())
    return Event(**fields)


class Head(NamedTuple):
    """Where a position's timeline stands, so that a later event needs no more of the log."""

    events: int = 0
    after: float | None = None
    """Events later than this can go on from here. None if none can."""
    latest: float | None = None
    unit: Unit | None = None
    group: str = ""
    last_good: float | None = None

    @classmethod
    def of(cls, timeline: Timeline, events: int, after: float | None) -> Self:
        return cls(events, after, timeline.latest, timeline.unit, timeline.group, timeline.last_good)

    @property
    def timeline(self) -> Timeline:
        return Timeline(unit=self.unit, latest=self.latest, group=self.group, last_good=self.last_good)

    @classmethod
    def parse(cls, line: bytes) -> Self:
        fields = from_json(line) if line else None
        if not isinstance(
            fields, dict
        ):  # a list is of format 1, and is only met by the rebuild that replaces it
            return cls()
        latest, group, given = fields["latest"], fields.get("group", ""), fields.get("unit")
        unit = None if given is None else _new_unit(latest, group)
        if unit and given:
            repairs = tuple(Failure(**repair) for repair in given.get("repairs", ()))
            unit = unit._replace(**given | {"repairs": repairs})
        return cls(
            fields["events"], fields.get("after", latest), latest, unit, group, fields.get("last_good")
        )

    def line(self) -> bytes:
        """To save memory and time, it holds only what differs from a new unit fitted by the latest event."""
        fields: dict[str, Any] = {"events": self.events, "latest": self.latest}
        if self.after != self.latest:
            fields["after"] = self.after
        if self.group:
            fields["group"] = self.group
        if self.last_good is not None:
            fields["last_good"] = self.last_good
        if unit := self.unit:
            new = _new_unit(self.latest or 0.0, self.group)
            fields["unit"] = {} if unit == new else _differences(unit, new)
            if unit.repairs:
                fields["unit"]["repairs"] = [repair._asdict() for repair in unit.repairs]
        return to_json(fields)

    def line_after_renewal(self, time: float) -> bytes:
        """The next head's line, when one more event fits a new unit."""
        fields = {"events": self.events + 1, "latest": time, "unit": {}}
        return to_json(fields | {"group": self.group} if self.group else fields)


def _new_unit(time: float, group: str) -> Unit:
    return Unit(time, time, 0.0, group=group)


def _differences(unit: Unit, usual: Unit) -> dict[str, Any]:
    return {name: own for name, own, other in zip(Unit._fields, unit, usual, strict=True) if own != other}
