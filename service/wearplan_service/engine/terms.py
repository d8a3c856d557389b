"""Reads and changes parts' terms on the running service, for the route, the topic, tables and sources."""

import asyncio
import time
from collections.abc import Callable, Mapping
from typing import Any
from uuid import uuid4

from pydantic_core import from_json

from wearplan_service.engine.term_changes import Sent, TermsView, changes_for, receipts_for
from wearplan_service.messages.events import MAX_NAME
from wearplan_service.messages.terms import (
    BadTerms,
    PartTerms,
    TermsReceipt,
)
from wearplan_service.settings import Settings
from wearplan_service.settings.terms import TABLES, nested
from wearplan_service.store.planning import plans
from wearplan_service.store.server.connection import Store
from wearplan_service.store.state import shared_settings, terms

_NOT_AN_OBJECT = 'must be a JSON object, such as {"cost_failure": 1500}'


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
        view = TermsView.of(settings, part, stored)
        left = await terms.left_under_aliases(self._store, settings, {part: stored})
        return PartTerms(
            part=part,
            revision=stored.revision,
            has_events=bool(await plans.with_events(self._store, [part])),
            terms={name: {} for name in TABLES} | _with_nulls(view.values),
            sources={key: view.origin(key) for key, value in view.values.items() if value is not None},
            unused=left.get(part, {}) | view.unused,
            history=(await terms.history(self._store, part))[:changes],
        )

    async def change(
        self, patches: Mapping[str, Mapping[str, Any]], *, via: str, by: str | None = None
    ) -> list[TermsReceipt]:
        """Applies a patch to each part, all or none, and returns once that is durable.

        A patch may hold `by` and `revision` beside its terms. Raises `BadTerms` for the first that is bad.
        """
        return await self._apply(patches, Sent(uuid4().hex, via, time.time(), by))

    async def receive(self, part: str, payload: bytes, *, stream: str, offset: int, sent: float) -> None:
        """Applies a record of the terms topic. One that was applied before does nothing."""
        change_id = f"{stream}@{offset:019d}@{round(sent * 1000)}"
        when = min(sent, time.time()) if sent > 0 else time.time()
        await self._apply({part: parse_patch(part, payload)}, Sent(change_id, stream, when, None, True))

    async def _apply(self, patches: Mapping[str, Mapping[str, Any]], sent: Sent) -> list[TermsReceipt]:
        store, by_part = self._store, self._by_part(patches)
        while True:
            _, settings = await shared_settings.current(store, self._settings)
            stored = await terms.load(store, by_part)
            done = await terms.having_change(store, by_part, sent.id)
            left = {part: patch for part, patch in by_part.items() if part not in done}
            changes = await asyncio.to_thread(changes_for, settings, stored, left, sent)
            # Even with nothing to write, this waits for replicas, which an earlier try may not have reached.
            if await terms.save(store, [(stored[one.part], one) for one in changes]):
                break
        self._on_change()
        known = await plans.with_events(store, by_part)
        return await asyncio.to_thread(receipts_for, settings, stored, changes, known)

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


def parse_patch(part: str, payload: bytes) -> dict[str, Any]:
    try:
        patch = from_json(payload.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise BadTerms(part, None, f"not JSON: {error}") from None
    if not isinstance(patch, dict):
        raise BadTerms(part, None, _NOT_AN_OBJECT)
    return patch


def _with_nulls(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: None for key in values if "." not in key} | nested(values)
