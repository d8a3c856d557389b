"""The readings that users send: their fields, and the checks that each must pass."""

from datetime import datetime, tzinfo
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, ValidationError

from wearplan_service.errors import faults
from wearplan_service.messages.events import FUTURE_TOLERANCE, MAX_NAME, BadEvent
from wearplan_service.messages.names import plain_name
from wearplan_service.times import parse_moment, to_moment, to_seconds

MAX_SIGNALS = 100
"""In one reading, and so in one wide table. It may have as many alarms."""
MAX_SERIES = 500
"""The signals and alarms of one asset, over all its parts and positions."""
MAX_VALUE = 1e15
EARLIEST = datetime.fromisoformat("1700-01-01T00:00:00Z").timestamp()

_Name = Annotated[str, StringConstraints(max_length=MAX_NAME, pattern=r"^[^\x00-\x1f\x7f]*$")]
_Value = Annotated[float, Field(ge=-MAX_VALUE, le=MAX_VALUE, strict=True)]


class ReadingMessage(BaseModel):
    """What was measured on an asset at one time, and the alarms that it raised then."""

    model_config = ConfigDict(
        title="Reading",
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    asset: _Name
    part: _Name | None = None
    """If absent, it bears on whichever of the asset's parts it proves to tell of."""
    position: _Name | None = None
    """If absent, it bears on all the part's positions on the asset."""
    time: Annotated[datetime, BeforeValidator(parse_moment)]
    """With no offset, it is in the configured zone."""
    values: Annotated[dict[_Name, _Value | None], Field(max_length=MAX_SIGNALS)] | None = None
    """By signal. Null takes back the value at this time, for good."""
    alarms: Annotated[list[_Name], Field(max_length=MAX_SIGNALS)] | None = None


class Reading(NamedTuple):
    """A valid reading. A part or a position that it does not name is empty."""

    asset: str
    part: str
    position: str
    time: float
    values: dict[str, float | None]
    alarms: list[str]

    def as_message(self) -> dict[str, Any]:
        fields = self._asdict() | {"time": to_moment(self.time).isoformat()}
        return {name: value for name, value in fields.items() if value}


_validate = ReadingMessage.__pydantic_validator__.validate_python


def parse_reading(fields: object, zone: tzinfo, now: float) -> Reading:
    """The reading in a message. Raises `BadEvent`."""
    if not isinstance(fields, dict):
        raise BadEvent(None, "a reading must be a JSON object")
    try:
        given: ReadingMessage = _validate(fields)
    except ValidationError as error:
        field, why = faults(error)[0]
        plain = "must not hold control characters" if "match pattern" in why else why
        raise BadEvent(field[:MAX_NAME], plain) from None
    for named in ("asset", "part", "position"):
        if type(fields.get(named)) is float:  # 1.10 would become "1.1"
            raise BadEvent(named, "must be text or a whole number")

    time = to_seconds(given.time, zone)
    if reason := impossible_time(time, now):
        raise BadEvent("time", reason)
    values = {plain_name(name): value for name, value in given.values.items()} if given.values else {}
    alarms = list(map(plain_name, given.alarms)) if given.alarms else []
    if not (asset := plain_name(given.asset)):
        raise BadEvent("asset", "is required")
    if not (values or alarms):
        raise BadEvent("values", "a reading needs values or alarms")
    if "" in values or "" in alarms:
        raise BadEvent("values" if "" in values else "alarms", "a name must not be empty")
    part, position = given.part and plain_name(given.part), given.position and plain_name(given.position)
    return Reading(asset, part or "", position or "", time, values, alarms)


def impossible_time(time: float, now: float) -> str | None:
    """Why no reading can have this time, if none can."""
    if time > now + FUTURE_TOLERANCE:
        return "is more than a day in the future"
    return "is before the year 1700" if time < EARLIEST else None
