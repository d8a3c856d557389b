"""Checks patches against parts' stored terms, and works out the changes and what they replace. No I/O."""

import time
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from wearplan_service.messages.events import FUTURE_TOLERANCE, MAX_NAME
from wearplan_service.messages.terms import (
    BadTerms,
    Origin,
    Replaced,
    TermsChange,
    TermsConflict,
    TermsReceipt,
)
from wearplan_service.settings import Settings
from wearplan_service.settings.parts import PartSettings
from wearplan_service.settings.terms import checked_keys, dotted, laid_over, laid_over_where_valid, values_of
from wearplan_service.store.state.terms import StoredTerms, StoredValue
from wearplan_service.times import YEAR, to_moment, to_seconds

_INSTANT = timedelta(microseconds=1)
_EARLIEST_COUNT = datetime(1900, 1, 1, tzinfo=UTC).timestamp()
_MOST_YEARS = 1000
_LEAST_AGE, _MOST_AGE = 1e-6, 1e15
_MOST_PRICE = 1e15


class Sent(NamedTuple):
    """How a request came, which is the same for each part in it."""

    id: str
    via: str
    time: float
    by: str | None
    from_topic: bool = False
    """A record may be read long after it was sent, and more than once."""


class TermsView(NamedTuple):
    """One part's values in force, by dotted key."""

    settings: Settings
    part: str
    stored: StoredTerms
    values: dict[str, Any]
    unused: dict[str, str]

    @classmethod
    def of(cls, settings: Settings, part: str, stored: StoredTerms) -> "TermsView":
        own, unused = laid_over_where_valid(part, settings.of(part), stored.values)
        return cls(settings, part, stored, values_of(own), unused)

    def origin(self, key: str) -> Origin:
        if key in self.stored.values and key not in self.unused:
            set_by = self.stored.by_key[key]
            return Origin(source="store", at=set_by.at, by=set_by.by, via=set_by.via)
        given = values_of(self.settings.of(self.part), given_only=True)
        if key not in given:
            return Origin(source="default")
        flagged = key in self.settings.flags and given[key] == getattr(self.settings.defaults, key)
        return Origin(source="flag" if flagged else "file")


def changes_for(
    settings: Settings,
    stored: Mapping[str, StoredTerms],
    patches: Mapping[str, Mapping[str, Any]],
    sent: Sent,
) -> list[TermsChange]:
    """Raises `BadTerms` for the first patch that is bad."""
    found = (_change(settings, part, stored[part], patch, sent) for part, patch in patches.items())
    return [change for change in found if change]


def _change(
    settings: Settings, part: str, stored: StoredTerms, given: Mapping[str, Any], sent: Sent
) -> TermsChange | None:
    """The change that a patch comes to, with its values as they will be stored. None if it alters nothing."""
    patch = dict(given)
    by, revision = patch.pop("by", None) or sent.by, patch.pop("revision", None)
    if by is not None and not (isinstance(by, str) and len(by) <= MAX_NAME):
        raise BadTerms(part, "by", f"must be text of at most {MAX_NAME} characters")
    if settings.part_named(str(patch.pop("part", part))) != part:
        raise BadTerms(part, "part", "names another part than the one that is being changed")
    if _is_second_try(stored, revision, patch, by):
        return None
    _check_revision(part, stored, revision)

    flat, before = _checked_values(settings, part, stored, patch, sent), stored.values
    # A record is kept even if it alters nothing, so that reading it again cannot undo a later change.
    if not sent.from_topic and all(before.get(key) == value for key, value in flat.items()):
        return None
    at = _time_of_change(part, stored, flat, sent)
    return TermsChange(id=sent.id, part=part, at=at, by=by, via=sent.via, terms=flat)


def _is_second_try(stored: StoredTerms, revision: object, patch: Mapping[str, Any], by: str | None) -> bool:
    """Whether the one change since that revision is this very patch, whose answer must have been lost."""
    if not stored.by_key or type(revision) is not int or revision != stored.revision - 1:
        return False
    latest = max(stored.by_key.values(), key=lambda value: value.at)
    changed = {key: value.value for key, value in stored.by_key.items() if value.id == latest.id}
    return bool(patch) and latest.by == by and dotted(patch).items() <= changed.items()


def _check_revision(part: str, stored: StoredTerms, revision: object) -> None:
    if revision is not None and type(revision) is not int:
        raise BadTerms(part, "revision", "must be a whole number")
    if revision is not None and revision != stored.revision:
        last = max(stored.by_key.values(), key=lambda one: one.at, default=None)
        reason = f"the terms are at revision {stored.revision}, not {revision}"
        raise TermsConflict(part, "revision", f"{reason}: they were {_described(last)}" if last else reason)


def _checked_values(
    settings: Settings, part: str, stored: StoredTerms, patch: Mapping[str, Any], sent: Sent
) -> dict[str, Any]:
    """The patch by dotted key, each value as validation reads it. They must fit the terms that stay."""
    flat = checked_keys(part, patch, stored.values)
    flat |= _time_of_count(flat, stored, sent)
    unused = TermsView.of(settings, part, stored).unused
    staying = {key: value for key, value in stored.values.items() if key not in unused}
    own = laid_over(part, settings.of(part), staying | flat)
    _check_sizes(part, own, flat)
    values = values_of(own)
    if flat.get("counted_at") and own.counted_at:
        counted = to_seconds(own.counted_at, settings.timezone)
        if counted > time.time() + FUTURE_TOLERANCE:
            raise BadTerms(part, "counted_at", "is in the future")
        if counted < _EARLIEST_COUNT:
            raise BadTerms(part, "counted_at", "is before 1900")
        values["counted_at"] = to_moment(counted).isoformat().replace("+00:00", "Z")
    return {key: None if value is None else values[key] for key, value in flat.items()}


def _time_of_change(part: str, stored: StoredTerms, flat: Mapping[str, Any], sent: Sent) -> datetime:
    """Just after the changes that it replaces, if need be: clocks differ, and the later change must stand."""
    at = to_moment(sent.time)
    for key in sorted(flat.keys() & stored.by_key.keys()):
        last = stored.by_key[key]
        if sent.from_topic and last.via != sent.via and last.at > to_moment(sent.time):
            raise TermsConflict(part, key, f"was {_described(last)}, after this record was sent")
        at = max(at, last.at + _INSTANT)
    return at


def _check_sizes(part: str, own: PartSettings, flat: Mapping[str, Any]) -> None:
    """A slip of many powers of ten must be refused now. Later it could only stop the part's planning."""
    for key in ("horizon", "lead_time", "look_ahead", "repair_time", "notice", "read_every"):
        if flat.get(key) is not None and getattr(own, key) * own.seconds > _MOST_YEARS * YEAR:
            raise BadTerms(
                part, key, f"counts in {own.time_unit}s, and must be {_MOST_YEARS:,} years at most"
            )
    for key in ("horizon", "max_age", "present_interval", "scale", "warning_time", "max_days"):
        if flat.get(key) is not None and not _LEAST_AGE <= getattr(own, key) <= _MOST_AGE:
            raise BadTerms(part, key, f"must be from {_LEAST_AGE:g} to {_MOST_AGE:g}")
    if flat.get("price") and (own.price or 0) > _MOST_PRICE:
        raise BadTerms(part, "price", f"must be {_MOST_PRICE:g} at most")


def _time_of_count(flat: Mapping[str, Any], stored: StoredTerms, sent: Sent) -> dict[str, Any]:
    """A stored count always has a time, which is that of its arrival unless it says another."""
    if flat.get("counted_at") is not None:
        return {}
    if "on_hand" in flat:
        return {"counted_at": None if flat["on_hand"] is None else to_moment(sent.time)}
    if "counted_at" in flat and "on_hand" in stored.values:
        return {"counted_at": stored.by_key["on_hand"].at}
    return {}


def _described(last: StoredValue) -> str:
    return f"changed {f'by {last.by} ' if last.by else ''}at {last.at:%Y-%m-%dT%H:%M:%SZ} ({last.via})"


def receipts_for(
    settings: Settings, stored: Mapping[str, StoredTerms], changes: list[TermsChange], with_events: set[str]
) -> list[TermsReceipt]:
    after = {change.part: stored[change.part].after(change) for change in changes}
    return [
        TermsReceipt(
            part=part,
            revision=after.get(part, before).revision,
            has_events=part in with_events,
            replaced=_replaced(settings, part, before, after[part]) if part in after else [],
        )
        for part, before in stored.items()
    ]


def _replaced(settings: Settings, part: str, before: StoredTerms, after: StoredTerms) -> list[Replaced]:
    old, new = TermsView.of(settings, part, before), TermsView.of(settings, part, after).values
    return [
        Replaced(key=key, old=old.values.get(key), new=new.get(key), **dict(old.origin(key)))
        for key in old.values | new
        if old.values.get(key) != new.get(key)
    ]
