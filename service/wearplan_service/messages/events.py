"""The events that users send: their fields, and the checks that each must pass.

`Event` declares the fields. The message's schema, the stored form and the columns of a file follow from it.
"""

import re
import sys
from collections.abc import Iterable
from datetime import datetime, tzinfo
from hashlib import blake2b
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args, get_type_hints

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    create_model,
)

from wearplan_service.errors import faults
from wearplan_service.messages.attributes import Attributes, parse_attributes, size_fault
from wearplan_service.times import DAY, parse_moment, to_moment, to_seconds

EventType = Literal[
    "installed", "failed", "replaced", "repaired", "running", "removed", "retired", "retracted"
]
FAILURES = ("failed", "repaired")

MAX_NAME = 200
FUTURE_TOLERANCE = DAY  # lets a wrong zone or a fast clock through, but not a wrong year
_EARLIEST = datetime.fromisoformat("1700-01-01T00:00:00Z").timestamp()

_Name = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=MAX_NAME, pattern=r"^[^\x00-\x1f\x7f]*$")
]
_Amount = Annotated[float, Field(ge=0, le=1e15, strict=True), AfterValidator(abs)]  # abs turns -0.0 into 0.0
_Size = Annotated[float, Field(gt=0, le=1e15, strict=True)]
_Version = Annotated[int, Field(ge=0, lt=2**63)]


class Position(NamedTuple):
    """One place for a part on an asset."""

    asset: str
    part: str
    name: str = ""

    @property
    def key(self) -> str:
        if _needs_escaping(self.asset + self.part + self.name):
            return "/".join(map(escaped, self))
        return "/".join(self)

    @classmethod
    def from_key(cls, key: str) -> Self:
        names = key.split("/")
        return cls._make(map(unescaped, names) if "%" in key else names)

    @property
    def names_no_part(self) -> bool:
        """An event that names no part is filed with its asset's name in the part's place."""
        return self.part == self.asset


_needs_escaping = re.compile("[%/{}]").search


def escaped(name: str) -> str:
    """A name that is safe between the slashes and braces of a key."""
    return name.replace("%", "%25").replace("/", "%2F").replace("{", "%7B").replace("}", "%7D")


def unescaped(name: str) -> str:
    return name.replace("%7D", "}").replace("%7B", "{").replace("%2F", "/").replace("%25", "%")


EventKey = tuple[str, int, str | None]
"""An id, a version and a source. Each key is bound to one content for good."""


class Event(NamedTuple):
    """A valid event. It is a tuple so that a million fit in memory. Read it by name, and sort it by time."""

    time: float
    id: str
    type: EventType
    position: Position
    age: Annotated[_Amount | None, "The unit's age at that moment, in the part's unit."] = None
    meter: Annotated[_Amount | None, "The reading of the asset's meter."] = None
    target: Annotated[_Name | None, "The id of the event that a retraction takes back."] = None
    mode: Annotated[_Name | None, "The way it failed, such as wear or surge."] = None
    found: Annotated[bool, "It was found failed, having failed since it was last known to work."] = False
    group: Annotated[_Name | None, "The unit's duty, site or make. The position keeps it."] = None
    version: Annotated[_Version, "Of the events with one id, the one with the highest version counts."] = 0
    source: Annotated[_Name | None, "The system that gave the id. Two sources may use the same id."] = None
    attributes: Annotated[
        Attributes, "Names with numbers or text. The position, or the asset, keeps each."
    ] = ()
    size: Annotated[_Size | None, "How much of the part the position holds, such as a length."] = None

    @property
    def key(self) -> EventKey:
        return self.id, self.version, self.source

    @property
    def details(self) -> dict[str, Any]:
        """The optional fields that are set, by name."""
        if (values := self[_REQUIRED:]) == _DEFAULTS:
            return {}
        return {name: value for name, value in zip(DETAILS, values, strict=True) if value != DETAILS[name]}

    @property
    def plain_details(self) -> dict[str, Any]:
        """`details`, as JSON holds them."""
        return self.details | {"attributes": dict(self.attributes)} if self.attributes else self.details

    @property
    def digest(self) -> str:
        """The same for the same content, whatever the key. Stores hold it, so it must never change."""
        if self[_REQUIRED:] == _DEFAULTS:
            return digest_of(self.time, self.type, self.position)
        details = f"{self.age}\n{self.meter}\n{self.target or ''}"
        # Any other field counts only where it is set, so that a new field changes no older event's digest.
        for name, value in self.details.items():
            if name not in _NOT_APPENDED_TO_DIGEST:
                details += f"\n{name}={value}"
        return digest_of(self.time, self.type, self.position, details)

    @property
    def is_plain_reading(self) -> bool:
        """A reading of the asset's meter that names no part says nothing of any unit."""
        return self.meter is not None and self.type == "running" and self.position.names_no_part

    def as_message(self) -> dict[str, Any]:
        """The fields that `parse_event` turns back into this event."""
        place = self.position
        fields = {
            "id": self.id,
            "asset": place.asset,
            "part": None if place.names_no_part else place.part,
            "position": place.name,
            "type": self.type,
            "time": to_moment(self.time).isoformat().replace("+00:00", "Z"),
        }
        return {name: value for name, value in fields.items() if value} | self.plain_details


DETAILS: dict[str, Any] = dict(Event._field_defaults)
"""The optional fields, each with the value that it has when it is absent."""

_DEFAULTS = tuple(DETAILS.values())
_REQUIRED = len(Event._fields) - len(DETAILS)
_NOT_APPENDED_TO_DIGEST = {"age", "meter", "target", "version", "source"}


def digest_of(time: float, kind: str, place: Position, details: str = "None\nNone\n") -> str:
    """`Event.digest`. By default, that of an event with no optional field."""
    content = f"{round(time * 1e6)}\n{kind}\n{place.asset}\n{place.part}\n{place.name}\n{details}"
    return blake2b(content.encode(), digest_size=10).hexdigest()


class _WhatAndWhere(BaseModel):
    """The fields that `Event` holds in another form than the message does."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, use_attribute_docstrings=True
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


def _message_fields() -> dict[str, Any]:
    hints, fields = get_type_hints(Event, include_extras=True), {}
    for name in DETAILS:
        kind, *limits, description = get_args(hints[name])
        limited: Any = Annotated[kind, *limits] if limits else kind
        if name == "attributes":
            limited = dict[str, float | str | bool | None]
        fields[name] = limited | None, Field(None, description=description)
    return fields


EventMessage = create_model(
    "Event",
    __base__=_WhatAndWhere,
    __doc__="Something that happened at one position of an asset.",
    **_message_fields(),
)


class BadEvent(Exception):
    def __init__(self, field: str | None, reason: str) -> None:
        super().__init__(f"{field}: {reason}" if field else reason)
        self.field = field
        self.reason = reason


def id_taken(event: Event) -> BadEvent:
    return BadEvent(
        "id", f"{event.id!r} already names an event with other content; give a higher version, or a new id"
    )


def parse_event(fields: object, zone: tzinfo, now: float, left_out: list[BadEvent] | None = None) -> Event:
    """The event in a message. Raises `BadEvent`.

    Given the list `left_out`, a bad attribute or size is added to it, and the event is made without that.
    """
    if not isinstance(fields, dict):
        raise BadEvent(None, "an event must be a JSON object")
    is_described = "attributes" in fields or "size" in fields
    given = _validated_with_description(fields, left_out) if is_described else _validated(fields)
    _check_combination(given)

    time = to_seconds(given["time"], zone) if given["time"] else 0.0
    if not _EARLIEST <= time <= now + FUTURE_TOLERANCE:
        raise BadEvent(
            "time", "is more than a day in the future" if time > now else "is before the year 1700"
        )

    asset = sys.intern(given["asset"] or "")
    position = Position(asset, sys.intern(given["part"] or asset), given["position"] or "")
    details: Iterable[Any] = _DEFAULTS
    if not DETAILS.keys().isdisjoint(fields):
        details = (absent if given[name] in (None, "") else given[name] for name, absent in DETAILS.items())
    return with_id(tuple.__new__(Event, (time, given["id"] or "", given["type"], position, *details)))


def with_id(event: Event) -> Event:
    """An event that was given no id is known by its content."""
    return event if event.id else tuple.__new__(Event, (event.time, event.digest, *event[2:]))


_validate = EventMessage.__pydantic_validator__.validate_python


def _validated(fields: dict[str, Any]) -> dict[str, Any]:
    try:
        given: dict[str, Any] = vars(_validate(fields))
    except ValidationError as error:
        field, reason = faults(error)[0]
        plain = "must not hold control characters" if "match pattern" in reason else reason
        raise BadEvent(field[:MAX_NAME], plain) from None
    for name, value in fields.items() if float in map(type, fields.values()) else ():
        if type(value) is float and isinstance(given[name], str):  # 1.10 would become "1.1"
            raise BadEvent(name, "must be text or a whole number")
    return given


def _validated_with_description(fields: dict[str, Any], left_out: list[BadEvent] | None) -> dict[str, Any]:
    """`_validated`, for an event with attributes or a size."""
    others = dict(fields)
    given_attributes, size = others.pop("attributes", None), others.pop("size", None)
    given = _validated(others)
    given["attributes"], found = ((), []) if given_attributes is None else parse_attributes(given_attributes)
    if size is not None and (fault := size_fault(size)):
        found.append(fault)
    elif size is not None:
        given["size"] = float(size)
    if found and left_out is None:
        raise BadEvent(*found[0])
    if found and left_out is not None:
        left_out += (BadEvent(field, f"{reason}; the event counts without it") for field, reason in found)
    return given


def _check_combination(given: dict[str, Any]) -> None:
    """Refuses fields that are missing, or that mean nothing on this type of event."""
    kind = given["type"]
    if kind == "retracted":
        if not given["target"] or given["target"] == given["id"]:
            raise BadEvent("target", "a retraction needs the id of another event")
    elif given["target"]:
        raise BadEvent("target", "only a retraction has a target")
    elif not given["asset"] or given["time"] is None:
        raise BadEvent("time" if given["asset"] else "asset", "is required")

    if kind not in FAILURES and (given["mode"] or given["found"]):
        raise BadEvent("mode" if given["mode"] else "found", "belongs only on failed and repaired")
    if kind == "retired" and (given["part"] or given["position"]):
        raise BadEvent(
            "part" if given["part"] else "position",
            "retired names an asset alone; to empty one position, send removed",
        )
    if given["version"] and not given["id"]:
        raise BadEvent("version", "needs an id")
