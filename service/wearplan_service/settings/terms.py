"""A part's terms: the settings that can change while a service runs, because they need no rebuild.

A change is a JSON merge patch on the part's section of the settings file. Here it is checked, and turned into
dotted keys such as `prior.life`, so that changes to different values do not undo each other.
"""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from pydantic import Field, ValidationError, create_model
from pydantic_core import to_json

from wearplan_service.errors import faults
from wearplan_service.messages.terms import BadTerms
from wearplan_service.settings.parts import IN_WORDS, PartSettings, PriorSettings, overridden
from wearplan_service.settings.section import Section

_NEED_REBUILD = ("unit", "meter", "rate_of_use", "records_began", "aliases")
TERMS = tuple(name for name in PartSettings.model_fields if name not in _NEED_REBUILD)

_PRIOR_KEYS = tuple(f"prior.{name}" for name in PriorSettings.model_fields)
NAMED_TABLES = {"modes": "cost_failure", "signals": "limit"}
"""The tables whose entries the user names, and the one term that each entry has."""
TABLES = ("prior", *NAMED_TABLES)
KEYS = (*(name for name in TERMS if name not in TABLES), *_PRIOR_KEYS)
"""Every dotted key but those of the named tables."""

_OPTIONAL_TERMS: dict[str, Any] = {
    name: (field.rebuild_annotation() | None, Field(default=None, description=field.description))
    for name, field in PartSettings.model_fields.items()
    if name in TERMS
}
TermsPatch = create_model(
    "TermsPatch",
    __base__=Section,
    __doc__="A change to a part's terms. A key that is left out stays. Null gives it back to the settings.",
    **_OPTIONAL_TERMS,
    by=(str | None, Field(default=None, max_length=200, description="Who makes the change.")),
    revision=(int | None, Field(default=None, description="Refuse it unless the terms have this revision.")),
)
"""Describes a change in the API's documents."""


def dotted(terms: Mapping[str, Any]) -> dict[str, Any]:
    """Terms laid out as in the settings file, by dotted key. Keys that are dotted already stay so."""
    flat: dict[str, Any] = {}
    for key, value in terms.items():
        if isinstance(value, Mapping) and key.partition(".")[0] in TABLES:
            flat |= dotted({f"{key}.{name}": inner for name, inner in value.items()})
        else:
            flat[key] = value
    return flat


def nested(flat: Mapping[str, Any]) -> dict[str, Any]:
    """The reverse of `dotted`, less the keys that are null."""
    terms: dict[str, Any] = {}
    for key, value in flat.items():
        if value is None:
            continue
        if entry := _named_entry(key):
            table, name, term = entry
            terms.setdefault(table, {})[name] = {term: value}
        elif key in _PRIOR_KEYS:
            terms.setdefault("prior", {})[key.removeprefix("prior.")] = value
        else:
            terms[key] = value
    return terms


def values_of(own: PartSettings, *, given_only: bool = False) -> dict[str, Any]:
    """A part's terms as JSON values, by dotted key."""
    return dotted(own.model_dump(mode="json", include=set(TERMS), exclude_unset=given_only))


def checked_keys(part: str, patch: Mapping[str, Any], stored: Collection[str] = ()) -> dict[str, Any]:
    """A patch by dotted key, with a null for each of the `stored` keys that it clears by implication."""
    flat: dict[str, Any] = {}
    for key, value in dotted(patch).items():
        if steps := (key,) if key in KEYS else _named_entry(key):
            _check_kind(part, key, value)
            flat[".".join(step.strip() for step in steps)] = value
        elif value is None and (key == "prior" or key.partition(".")[0] in NAMED_TABLES):
            flat |= {inner: None for inner in stored if inner.startswith(f"{key}.")}
        else:
            raise BadTerms(part, key[:300], _why_not_a_term(key))

    given = {key for key, value in flat.items() if value is not None}
    for phrase, names in IN_WORDS.items():
        words, numbers = {f"prior.{phrase}"}, {f"prior.{name}" for name in names}
        displaced = numbers if words & given else words if numbers & given else set()
        flat = dict.fromkeys(sorted(displaced.intersection(stored))) | flat
    return flat


def laid_over(part: str, own: PartSettings, flat: Mapping[str, Any]) -> PartSettings:
    """A part's settings with these terms in force. Raises `BadTerms` if they cannot be planned on."""
    terms = nested(flat)
    below = own.model_dump(mode="json", exclude_unset=True)
    if "on_hand" in terms:
        below.pop("counted_at", None)  # that was the time of another count
    try:
        return _validated(to_json(overridden(below, terms)))
    except ValidationError as error:
        field, reason = faults(error)[0]
        raise BadTerms(part, _field_at_fault(field, reason, flat), reason) from None


def laid_over_where_valid(
    part: str, own: PartSettings, flat: Mapping[str, Any]
) -> tuple[PartSettings, dict[str, str]]:
    """As `laid_over`, but leaves out the terms that do not fit, and gives the reason for each.

    Stored terms were valid when they came, but the settings file under them may have changed since.
    """
    kept = {key: value for key, value in flat.items() if value is not None}
    unused: dict[str, str] = {}
    while kept:
        try:
            return laid_over(part, own, kept), unused
        except BadTerms as fault:
            key = fault.field if fault.field in kept else next(reversed(kept))
            unused[key] = fault.reason
            del kept[key]
    return own, unused


@lru_cache(maxsize=20_000)
def _validated(settings: bytes) -> PartSettings:
    return PartSettings.model_validate_json(settings)


def _named_entry(key: str) -> tuple[str, str, str] | None:
    """The table, the name and the term of a key such as `modes.wear.cost_failure`. A name may hold dots."""
    table, _, rest = key.partition(".")
    name, _, term = rest.rpartition(".")
    return (table, name, term) if name and NAMED_TABLES.get(table) == term else None


def _check_kind(part: str, key: str, value: object) -> None:
    """Validation would take true as the number 1."""
    values = value if isinstance(value, list | tuple) else [value]
    if key != "renewals" and any(isinstance(one, bool) for one in values):
        raise BadTerms(part, key, "must not be true or false")


def _why_not_a_term(key: str) -> str:
    if key in _NEED_REBUILD:
        return "is not a term, since it changes how events are read; set it in the settings file and restart"
    if key == "prior":
        return 'must be a table, such as {"life": [3, 6]}'
    if (table := key.partition(".")[0]) in NAMED_TABLES:
        return f"a {table.removesuffix('s')}'s one term is {table}.NAME.{NAMED_TABLES[table]}"
    close = get_close_matches(key[:100], KEYS, n=1)
    return f"no such term; did you mean {close[0]}?" if close else "no such term; check the spelling"


def _field_at_fault(field: str, reason: str, flat: Mapping[str, Any]) -> str | None:
    """A check across several values has no field of its own, but its reason names them."""
    if field not in ("", "prior"):
        return re.sub(r"\.\d+$", "", field)
    words = re.findall(r"[\w.]+", reason)
    named = (key for word in words for key in (word, f"prior.{word}") if flat.get(key) is not None)
    return next(named, None) or next((word for word in words if word in KEYS), field or None)
