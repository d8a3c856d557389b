"""The terms that were changed on the running service, which stand over the settings file's.

Every change is kept, and is one record of state (see `messages/state.py`). For each key the latest change
stands, so changes can be restored in any order and more than once.

Keys:
    terms              hash: part -> its `StoredTerms`, as JSON
    PART:term-changes  hash: a change's id -> the change, as JSON
"""

from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple, Self

from pydantic import BaseModel

from wearplan_service.messages.events import escaped
from wearplan_service.messages.state import State
from wearplan_service.messages.terms import BadTerms, TermsChange
from wearplan_service.settings import Settings
from wearplan_service.settings.terms import checked_keys, laid_over_where_valid
from wearplan_service.store.server.connection import Store
from wearplan_service.store.state import shared_settings

_PAGE = 200


class StoredValue(BaseModel):
    """One key's value, and the change that set it. A null is kept, so that an older change cannot return."""

    value: Any
    at: datetime
    id: str
    by: str | None
    via: str


class StoredTerms(BaseModel):
    """What all the changes to one part's terms come to."""

    revision: int = 0
    by_key: dict[str, StoredValue] = {}

    @property
    def values(self) -> dict[str, Any]:
        return {key: one.value for key, one in self.by_key.items() if one.value is not None}

    def after(self, change: TermsChange) -> Self:
        by_key = dict(self.by_key)
        for key, value in change.terms.items():
            if key not in by_key or (by_key[key].at, by_key[key].id) < (change.at, change.id):
                by_key[key] = StoredValue(
                    value=value, at=change.at, id=change.id, by=change.by, via=change.via
                )
        return type(self)(revision=self.revision + 1, by_key=dict(sorted(by_key.items())))


class InForce(NamedTuple):
    settings: Settings
    fingerprint: str
    """Of the shared settings under the terms."""
    unused: dict[str, dict[str, str]]
    """For each part, the stored terms that do not fit those settings, with the reasons."""


async def in_force(store: Store, settings: Settings, parts: Iterable[str]) -> Settings:
    """Settings whose `of(part)` gives, for each of these parts, the store's terms over the file's."""
    return (await read_in_force(store, settings, parts)).settings


async def read_in_force(store: Store, own: Settings, parts: Iterable[str]) -> InForce:
    fingerprint, settings = await shared_settings.current(store, own)
    stored = await load(store, parts)
    changed, unused = {}, await left_under_aliases(store, settings, stored)
    for part, terms in stored.items():
        if values := terms.values:
            changed[part], misfits = laid_over_where_valid(part, settings.of(part), values)
            unused[part] = unused.get(part, {}) | misfits
    return InForce(settings.with_parts(changed), fingerprint, unused)


async def left_under_aliases(
    store: Store, settings: Settings, stored: Mapping[str, StoredTerms]
) -> dict[str, dict[str, str]]:
    """For each part, the terms stored under a name that has since become its alias, with a word on each.

    They are not taken over, since two names may have had two costs and two stocks.
    """
    part_of = {alias: part for part in stored for alias in settings.of(part).aliases}
    left: dict[str, dict[str, str]] = {}
    for alias, terms in (await load(store, part_of)).items():
        part = part_of[alias]
        for key in sorted(terms.values.keys() - stored[part].by_key.keys()):
            left.setdefault(part, {})[key] = f"it was given for {alias!r}, now an alias, so give it again"
    return left


async def load(store: Store, parts: Iterable[str]) -> dict[str, StoredTerms]:
    names = list(parts)
    found = await store.redis.hmget(store.keys.named("terms"), names) if names else []
    return {
        part: StoredTerms.model_validate_json(text) if text else StoredTerms()
        for part, text in zip(names, found, strict=True)
    }


async def save(store: Store, changes: Sequence[tuple[StoredTerms, TermsChange]]) -> bool:
    """Each change comes with the terms that it was checked against. False if any of those is out of date."""
    requests = [
        {
            "part": change.part,
            "base": store.keys.of_part(change.part),
            "revision": before.revision,
            "id": change.id,
            "state_key": _state_key(change),
            "change": change.model_dump_json(),
            "terms": before.after(change).model_dump_json(),
        }
        for before, change in changes
    ]
    return bool(
        await store.run("state/save_terms", {"terms": store.keys.named("terms"), "changes": requests})
    )


async def having_change(store: Store, parts: Iterable[str], change_id: str) -> set[str]:
    """Those of the parts that have a change with this id."""
    names, pipe = list(parts), store.redis.pipeline(transaction=False)
    for part in names:
        pipe.hexists(store.keys.of_part(part, "term-changes"), change_id)
    return {part for part, found in zip(names, await pipe.execute(), strict=True) if found}


async def history(store: Store, part: str) -> list[TermsChange]:
    """The newest first."""
    texts = await store.redis.hvals(store.keys.of_part(part, "term-changes"))
    changes = map(TermsChange.model_validate_json, texts)
    return sorted(changes, key=lambda change: (change.at, change.id), reverse=True)


async def dump(store: Store) -> AsyncIterator[list[State]]:
    for part in sorted(await store.redis.hkeys(store.keys.named("terms"))):
        changes = (await history(store, part.decode()))[::-1]
        for start in range(0, len(changes), _PAGE):
            yield [
                State(kind="terms", key=_state_key(change), version=1, value=change.model_dump(mode="json"))
                for change in changes[start : start + _PAGE]
            ]


async def restore(store: Store, record: State) -> bool:
    change = TermsChange.model_validate(record.value)
    try:
        checked_keys(change.part, change.terms)
    except BadTerms as fault:
        raise ValueError(str(fault)) from None
    while True:
        before = (await load(store, [change.part]))[change.part]
        if await having_change(store, [change.part], change.id):
            return False
        if await save(store, [(before, change)]):
            return True


def _state_key(change: TermsChange) -> str:
    return f"{escaped(change.part)}/{change.id}"
