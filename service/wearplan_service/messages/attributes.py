"""An event's attributes and size: what sets one position apart from the others of its part.

They only refine the advice. So one that cannot be used is left out with a reason, and its event still counts.
"""

from collections.abc import Mapping

from wearplan_service.messages.names import plain_name

MAX_ATTRIBUTES = 20
"""On one event."""
MAX_ATTRIBUTE_NAME, MAX_ATTRIBUTE_TEXT = 64, 200
LARGEST = 1e15
"""Of a number, or of a size."""
SMALLEST_SIZE = 1e-9

Attributes = tuple[tuple[str, float | str], ...]
"""Names with their values, sorted by name. It is no dict, so that an event can be hashed."""

Fault = tuple[str, str]
"""A field, and why it cannot be used."""


def parse_attributes(given: object) -> tuple[Attributes, list[Fault]]:
    """The attributes that can be used, and the faults of the others. A null or an empty text is no value."""
    if not isinstance(given, Mapping):
        return (), [("attributes", 'must be an object of names and values, such as {"load": 71}')]
    if len(given) > MAX_ATTRIBUTES:
        return (), [("attributes", f"an event may have {MAX_ATTRIBUTES} at most, not {len(given):,}")]
    values: dict[str, float | str] = {}
    faults = []
    for given_name, given_value in given.items():
        try:
            name, value = _name(given_name), _value(given_value)
            if name in values:
                raise ValueError("is given twice")
        except ValueError as error:
            faults.append((f"attributes.{str(given_name)[:MAX_ATTRIBUTE_NAME]}", str(error)))
            continue
        if value != "":
            values[name] = value
    return tuple(sorted(values.items())), faults


def size_fault(given: object) -> Fault | None:
    if isinstance(given, int | float) and not isinstance(given, bool) and SMALLEST_SIZE <= given <= LARGEST:
        return None
    return "size", f"must be a number above 0, and at most {LARGEST:g}"


def _name(given: object) -> str:
    name = plain_name(given) if isinstance(given, str) and len(given) <= MAX_ATTRIBUTE_NAME else ""
    if not name or not name.isprintable():
        raise ValueError(f"needs a name of 1 to {MAX_ATTRIBUTE_NAME} characters, with no control characters")
    return name


def _value(given: object) -> float | str:
    if given is None:
        return ""
    if isinstance(given, bool):
        return "true" if given else "false"
    if isinstance(given, int | float):
        if not abs(given) <= LARGEST:  # NaN too
            raise ValueError(f"must be a number from {-LARGEST:g} to {LARGEST:g}")
        return given + 0.0  # which also turns -0.0 into 0.0
    if not isinstance(given, str):
        raise ValueError("must be a number or text")
    if len(given) > MAX_ATTRIBUTE_TEXT or not (text := plain_name(given)).isprintable():
        raise ValueError(f"may hold {MAX_ATTRIBUTE_TEXT} characters at most, and no control characters")
    return text
