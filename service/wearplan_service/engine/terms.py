"""Reads and changes parts' terms on the running service, for the route, the topic, tables and sources."""

import asyncio
import time
from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import Any, NamedTuple
from uuid import uuid4

from pydantic_core import from_json

from wearplan_service.messages.events import FUTURE_TOLERANCE, MAX_NAME
from wearplan_service.messages.terms import (
    BadTerms,
    Origin,
    PartTerms,
    Replaced,
    TermsChange,
    TermsConflict,
    TermsReceipt,
)
from wearplan_service.settings import Settings
from wearplan_service.settings.terms import checked_keys, laid_over, laid_over_where_valid, nested, values_of
from wearplan_service.store import plans, shared_settings, terms
from wearplan_service.store.connection import Store
from wearplan_service.store.terms import StoredTerms, StoredValue
from wearplan_service.times import to_moment, to_seconds

_INSTANT = timedelta(microseconds=1)


class _Sent(NamedTuple):
    """How a request came, which is the same for each part in it."""

    id: str
    via: str
    time: float
    by: str | None
    from_topic: bool = False
    """A record may be read long after it was sent, and more than once."""


class Terms:
    def __init__(self, store: Store, settings: Settings, on_change: Callable[[], object]) -> None:
        self._store = store
        self._settings = settings
        self._on_change = on_change

    async def read(self, name: str, changes: int = 100) -> PartTerms:
        """A part's terms in force, with its latest `changes`."""
        part = self._part_named(name)
        _, settings = await shared_settings.current(self._store, self._settings)
        stored = (await terms.load(self._store, [part]))[part]
        view = _View.of(settings, part, stored)
        return PartTerms(
            part=part,
            revision=stored.revision,
            has_events=bool(await plans.with_events(self._store, [part])),
            terms={"prior": {}, "modes": {}} | _with_nulls(view.values),
            sources={key: view.origin(key) for key, value in view.values.items() if value is not None},
            unused=view.unused,
            history=(await terms.history(self._store, part))[:changes],
        )

    async def change(
        self, patches: Mapping[str, Mapping[str, Any]], *, via: str, by: str | None = None
    ) -> list[TermsReceipt]:
        """Applies a patch to each part, all or none, and returns once that is durable.

        A patch may hold `by` and `revision` beside its terms. Raises `BadTerms` for the first that is bad.
        """
        return await self._apply(patches, _Sent(uuid4().hex, via, time.time(), by))

    async def receive(self, part: str, payload: bytes, *, stream: str, offset: int, sent: float) -> None:
        """Applies a record of the terms topic. One that was applied before does nothing."""
        change_id = f"{stream}@{offset:019d}@{round(sent * 1000)}"
        when = min(sent, time.time()) if sent > 0 else time.time()
        await self._apply({part: parse_patch(part, payload)}, _Sent(change_id, stream, when, None, True))

    async def _apply(self, patches: Mapping[str, Mapping[str, Any]], sent: _Sent) -> list[TermsReceipt]:
        store, by_part = self._store, self._by_part(patches)
        while True:
            _, settings = await shared_settings.current(store, self._settings)
            stored = await terms.load(store, by_part)
            done = await terms.having_change(store, by_part, sent.id)
            left = {part: patch for part, patch in by_part.items() if part not in done}
            changes = await asyncio.to_thread(_changes, settings, stored, left, sent)
            if not changes or await terms.save(store, [(stored[one.part], one) for one in changes]):
                break
        self._on_change()
        known = await plans.with_events(store, by_part)
        return await asyncio.to_thread(_receipts, settings, stored, changes, known)

    def _by_part(self, patches: Mapping[str, Mapping[str, Any]]) -> dict[str, Mapping[str, Any]]:
        found: dict[str, Mapping[str, Any]] = {}
        for name, patch in patches.items():
            if (part := self._part_named(name)) in found:
                raise BadTerms(name, "part", f"is another name of {part!r}, which is also given")
            if not isinstance(patch, Mapping):
                raise BadTerms(name, None, _NOT_AN_OBJECT)
            found[part] = patch
        return found

    def _part_named(self, given: str) -> str:
        name = given.strip()
        if not 0 < len(name) <= MAX_NAME or any(letter < " " or letter == "\x7f" for letter in name):
            reason = f"must be a part's name, of 1 to {MAX_NAME} characters and with no control characters"
            raise BadTerms(ascii(name[:MAX_NAME]), "part", reason)
        return self._settings.part_named(name)


_NOT_AN_OBJECT = 'must be a JSON object, such as {"cost_failure": 1500}'


def parse_patch(part: str, payload: bytes) -> dict[str, Any]:
    try:
        patch = from_json(payload.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise BadTerms(part, None, f"not JSON: {error}") from None
    if not isinstance(patch, dict):
        raise BadTerms(part, None, _NOT_AN_OBJECT)
    return patch


class _View(NamedTuple):
    """One part's values in force, by dotted key."""

    settings: Settings
    part: str
    stored: StoredTerms
    values: dict[str, Any]
    unused: dict[str, str]

    @classmethod
    def of(cls, settings: Settings, part: str, stored: StoredTerms) -> "_View":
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


def _with_nulls(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: None for key in values if "." not in key} | nested(values)


def _changes(
    settings: Settings,
    stored: Mapping[str, StoredTerms],
    patches: Mapping[str, Mapping[str, Any]],
    sent: _Sent,
) -> list[TermsChange]:
    found = (_change(settings, part, stored[part], patch, sent) for part, patch in patches.items())
    return [change for change in found if change]


def _change(
    settings: Settings, part: str, stored: StoredTerms, given: Mapping[str, Any], sent: _Sent
) -> TermsChange | None:
    """The change that a patch comes to, with its values as they will be stored. None if it alters nothing."""
    patch = dict(given)
    by, revision = patch.pop("by", None) or sent.by, patch.pop("revision", None)
    if by is not None and not (isinstance(by, str) and len(by) <= MAX_NAME):
        raise BadTerms(part, "by", f"must be text of at most {MAX_NAME} characters")
    if revision is not None and type(revision) is not int:
        raise BadTerms(part, "revision", "must be a whole number")
    if settings.part_named(str(patch.pop("part", part))) != part:
        raise BadTerms(part, "part", "names another part than the one that is being changed")

    before = stored.values
    flat = checked_keys(part, patch, before)
    flat |= _time_of_count(flat, stored, sent)
    unused = _View.of(settings, part, stored).unused
    own = laid_over(part, settings.of(part), {k: v for k, v in before.items() if k not in unused} | flat)
    values = values_of(own)
    if flat.get("counted_at") and own.counted_at:
        counted = to_seconds(own.counted_at, settings.timezone)
        if counted > time.time() + FUTURE_TOLERANCE:
            raise BadTerms(part, "counted_at", "is in the future")
        values["counted_at"] = to_moment(counted).isoformat().replace("+00:00", "Z")
    flat = {key: None if value is None else values[key] for key, value in flat.items()}

    if revision is not None and revision != stored.revision:
        last = max(stored.by_key.values(), key=lambda one: one.at, default=None)
        reason = f"the terms are at revision {stored.revision}, not {revision}"
        raise TermsConflict(part, "revision", f"{reason}: they were {_said(last)}" if last else reason)
    # A record is kept even if it alters nothing, so that reading it again cannot undo a later change.
    if not sent.from_topic and all(before.get(key) == value for key, value in flat.items()):
        return None
    at = to_moment(sent.time)
    for key in flat.keys() & stored.by_key.keys():
        last = stored.by_key[key]
        if sent.from_topic and last.via != sent.via and last.at > to_moment(sent.time):
            raise TermsConflict(part, key, f"was {_said(last)}, after this record was sent")
        at = max(at, last.at + _INSTANT)  # workers' clocks differ, and the later change must stand
    return TermsChange(id=sent.id, part=part, at=at, by=by, via=sent.via, terms=flat)


def _time_of_count(flat: Mapping[str, Any], stored: StoredTerms, sent: _Sent) -> dict[str, Any]:
    """A stored count always has a time, which is that of its arrival unless it says another."""
    if flat.get("counted_at") is not None:
        return {}
    if "on_hand" in flat:
        return {"counted_at": None if flat["on_hand"] is None else to_moment(sent.time)}
    if "counted_at" in flat and "on_hand" in stored.values:
        return {"counted_at": stored.by_key["on_hand"].at}
    return {}


def _said(last: StoredValue) -> str:
    return f"changed {f'by {last.by} ' if last.by else ''}at {last.at:%Y-%m-%dT%H:%M:%SZ} ({last.via})"


def _receipts(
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
    old, new = _View.of(settings, part, before), _View.of(settings, part, after).values
    return [
        Replaced(key=key, old=old.values.get(key), new=new.get(key), **dict(old.origin(key)))
        for key in old.values | new
        if old.values.get(key) != new.get(key)
    ]
