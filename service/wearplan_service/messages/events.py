"""The events that users send."""

import re
import sys
from datetime import datetime, tzinfo
from hashlib import blake2b
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
)

from wearplan_service.errors import faults
from wearplan_service.times import DAY, parse_moment, to_moment, to_seconds

EventType = Literal["installed", "failed", "replaced", "repaired", "running", "removed", "retracted"]

MAX_NAME = 200
FUTURE_TOLERANCE = DAY  # lets a wrong zone or a fast clock through, but not a wrong year
_EARLIEST = datetime.fromisoformat("1700-01-01T00:00:00Z").timestamp()

_Name = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=MAX_NAME, pattern=r"^[^\x00-\x1f\x7f]*$")
]
_NAMES = "id", "asset", "part", "position", "target"
_Amount = Annotated[float, Field(ge=0, le=1e15, strict=True), AfterValidator(abs)]  # no -0.0


class EventMessage(BaseModel):
    """Something that happened at one position of an asset."""

    model_config = ConfigDict(
        title="Event",
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    id: _Name | None = None
    """Derived from the content if absent."""
    asset: _Name | None = None
    """Required, except on a retraction."""
    part: _Name | None = None
    """If absent, the asset is a part of its own."""
    position: _Name | None = None
    """Tells apart several of one part on an asset."""
    type: EventType
    time: Annotated[datetime, BeforeValidator(parse_moment)] | None = None
    """Required, except on a retraction. With no offset, it is in the configured zone."""
    age: _Amount | None = None
    """The unit's age at that moment, in the part's unit."""
    meter: _Amount | None = None
    """The reading of the asset's meter."""
    target: _Name | None = None
    """The id of the event that a retraction takes back."""


class Position(NamedTuple):
    """One place for a part on an asset."""

    asset: str
    part: str
    name: str = ""

    @property
    def key(self) -> str:
        asset, part, name = self
        if _needs_escaping(asset + part + name):
            return "/".join(map(escaped, self))
        return f"{asset}/{part}/{name}"

    @classmethod
    def from_key(cls, key: str) -> Self:
        names = key.split("/")
        return cls._make(map(unescaped, names) if "%" in key else names)


_needs_escaping = re.compile("[%/{}]").search


def escaped(name: str) -> str:
    """A name that is safe between the slashes and braces of a key."""
    return name.replace("%", "%25").replace("/", "%2F").replace("{", "%7B").replace("}", "%7D")


def unescaped(name: str) -> str:
    return name.replace("%7D", "}").replace("%7B", "{").replace("%2F", "/").replace("%25", "%")


class Event(NamedTuple):
    """A valid event, small enough to hold a million of. Events sort by time."""

    time: float
    id: str
    type: EventType
    position: Position
    age: float | None = None
    meter: float | None = None
    target: str | None = None

    @property
    def digest(self) -> str:
        """The same for the same content, whatever the id. Stores hold it, so it must never change."""
        time, _, kind, (asset, part, name), age, meter, target = self
        content = f"{round(time * 1e6)}\n{kind}\n{asset}\n{part}\n{name}\n{age}\n{meter}\n{target or ''}"
        return blake2b(content.encode(), digest_size=10).hexdigest()

    def as_message(self) -> dict[str, Any]:
        """The fields that `parse_event` turns back into this event."""
        asset, part, name = self.position
        fields = {
            "id": self.id,
            "asset": asset or None,
            "part": None if part == asset else part,
            "position": name or None,
            "type": self.type,
            "time": to_moment(self.time).isoformat().replace("+00:00", "Z"),
            "age": self.age,
            "meter": self.meter,
            "target": self.target,
        }
        return {field: value for field, value in fields.items() if value is not None}


class BadEvent(Exception):
    def __init__(self, field: str | None, reason: str) -> None:
        super().__init__(f"{field}: {reason}" if field else reason)
        self.field = field
        self.reason = reason


def id_taken(event: Event) -> BadEvent:
    return BadEvent(
        "id", f"{event.id!r} already names an event with other content; retract it, or use a new id"
    )


_validate = EventMessage.__pydantic_validator__.validate_python


def parse_event(fields: object, zone: tzinfo, now: float) -> Event:
    """Raises `BadEvent`."""
    if not isinstance(fields, dict):
        raise BadEvent(None, "an event must be a JSON object")
    try:
        given: EventMessage = _validate(fields)
    except ValidationError as error:
        field, reason = faults(error)[0]
        plain = "must not hold control characters" if "match pattern" in reason else reason
        raise BadEvent(field[:MAX_NAME], plain) from None

    for name in _NAMES:
        if type(fields.get(name)) is float:  # 1.10 would become "1.1"
            raise BadEvent(name, "must be text or a whole number")
    if given.type == "retracted":
        if not given.target or given.target == given.id:
            raise BadEvent("target", "a retraction needs the id of another event")
    elif given.target:
        raise BadEvent("target", "only a retraction has a target")
    elif not given.asset or given.time is None:
        raise BadEvent("time" if given.asset else "asset", "is required")

    time = to_seconds(given.time, zone) if given.time else 0.0
    if not _EARLIEST <= time <= now + FUTURE_TOLERANCE:
        raise BadEvent(
            "time", "is more than a day in the future" if time > now else "is before the year 1700"
        )

    asset = sys.intern(given.asset or "")
    position = Position(asset, sys.intern(given.part or asset), given.position or "")
    event = Event(time, given.id or "", given.type, position, given.age, given.meter, given.target or None)
    return event if event.id else Event(time, event.digest, *event[2:])
