"""The stored form of an event, and of the head of a log: a line of JSON each, with named fields."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from pydantic_core import from_json, to_json

from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.timeline import Failure, Timeline, Unit

# Format 1 stored lists. Its lines are read as they are, and never rewritten.
_FORMAT_1_IN_LOG = "time", "id", "type", "age", "meter", "target"
_FORMAT_1_ALONE = "time", "id", "type", "position", "age", "meter", "target"


def to_lines(events: Iterable[Event], log: Position | None = None) -> bytes:
    """In a position's `log`, an event leaves out its position if that is the same."""
    return b"\n".join(_to_line(event, log) for event in events)


def from_lines(lines: Iterable[bytes], log: Position | None = None) -> list[Event]:
    return [_from_line(line, log) for line in lines if line]


def _to_line(event: Event, log: Position | None) -> bytes:
    fields = {"time": event.time, "id": event.id, "type": event.type, **event.details}
    if event.position != log:
        fields["position"] = event.position.key
    return to_json(fields)


def _from_line(line: bytes, log: Position | None) -> Event:
    fields = from_json(line)
    if isinstance(fields, list):
        fields = dict(zip(_FORMAT_1_IN_LOG if log else _FORMAT_1_ALONE, fields, strict=False))
        fields["position"] = log or Position(*fields["position"])
    else:
        fields["position"] = Position.from_key(fields["position"]) if "position" in fields else log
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
        fields = from_json(line) if line else {}
        if isinstance(fields, list):  # format 1, which is only met by the rebuild that replaces it
            return cls()
        if unit := fields.get("unit"):
            if "repairs" in unit:
                unit["repairs"] = tuple(Failure(**repair) for repair in unit["repairs"])
            fields["unit"] = Unit(**unit)
        return cls(**fields)

    def line(self) -> bytes:
        fields = _set_fields(self)
        if self.unit:
            fields["unit"] = _set_fields(self.unit)
            if self.unit.repairs:
                fields["unit"]["repairs"] = [_set_fields(repair) for repair in self.unit.repairs]
        return to_json(fields)


def _set_fields(record: Head | Unit | Failure) -> dict[str, Any]:
    """Defaults are left out, to save Redis's memory."""
    defaults = record._field_defaults
    return {
        name: value
        for name, value in zip(record._fields, record, strict=True)
        if value != defaults.get(name, ...)
    }
