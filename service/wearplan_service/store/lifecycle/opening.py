"""Opens a store: checks its format, and brings what is derived from events in line with the settings."""

import logging
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from hashlib import blake2b
from itertools import chain
from pathlib import Path

from pydantic_core import to_json

from wearplan_service.errors import Refusal
from wearplan_service.messages.events import Position
from wearplan_service.messages.names import plain_name
from wearplan_service.planning.ageing import Ageing
from wearplan_service.settings import Settings
from wearplan_service.store.lifecycle import losses
from wearplan_service.store.lifecycle.identity import EventsTopic, tie_to
from wearplan_service.store.lifecycle.migration import bring_to_present_format
from wearplan_service.store.lifecycle.server_checks import check_before_opening, explain
from wearplan_service.store.recording.changes import Changes
from wearplan_service.store.recording.logs import positions_of, read_logs
from wearplan_service.store.recording.lookup import asset_names
from wearplan_service.store.server.connection import NotReplicated, Store, StoreError, Superseded
from wearplan_service.store.server.leases import lease
from wearplan_service.store.server.writes import WriteCounter
from wearplan_service.store.state import shared_settings

log = logging.getLogger(__name__)

_STATISTICS_VERSION = 2  # raise this when the same events give other statistics, so that stores rebuild them
_PAGE = 1000
_ASSETS_A_COMMIT = 100


@asynccontextmanager
async def open_store(
    url: str, settings: Settings, *, folder: Path | None = None, topic: EventsTopic | None = None
) -> AsyncIterator[Store]:
    """`folder` is that of an embedded store, and `topic` is where a worker on Kafka reads its events."""
    writes = WriteCounter(folder and folder / f"{settings.store.name}.writes")
    store = Store(url, settings.store, _ageing_hash(settings), writes)
    try:
        try:
            await check_before_opening(store)
            await bring_to_present_format(store, topic)
            if topic:
                await tie_to(store, topic)  # before another installation's settings can rebuild the store
            if folder:
                await store.run(
                    "server/probe", guarded=False
                )  # compares the counts before new writes raise them
            await _follow_settings_when_replicated(store, settings)
            await losses.update_health(store)
        except StoreError as error:
            raise Refusal(f"Cannot open the store in Redis: {explain(error) or error}") from None
        yield store
    finally:
        await store.close()


def fingerprint(content: object) -> str:
    return blake2b(to_json(content, inf_nan_mode="strings"), digest_size=12).hexdigest()


def _ageing_hash(settings: Settings) -> str:
    """The settings that the statistics depend on. No part is named '', so that gives the defaults."""
    usual = vars(Ageing(settings, ""))
    ageings = {part: vars(Ageing(settings, part)) for part in sorted(settings.parts)}
    own = {part: ageing for part, ageing in ageings.items() if ageing != usual}
    return fingerprint((_STATISTICS_VERSION, usual, own))


async def _follow_settings_when_replicated(store: Store, settings: Settings) -> None:
    """A worker that starts while a replica is missing waits, as those that are running do."""
    while True:
        try:
            return await _follow_settings(store, settings)
        except NotReplicated as error:
            log.warning("%s. Waiting for the rest; see [store] replicas", error)


async def _follow_settings(store: Store, settings: Settings) -> None:
    while await store.redis.hget(store.keys.meta, store.keys.ageing_field) != store.ageing_hash.encode():
        async with lease(store, "rebuild"):
            if await store.redis.hget(store.keys.meta, store.keys.ageing_field) != store.ageing_hash.encode():
                with suppress(Superseded):  # this worker stalled, and another took the work over
                    await _rebuild(store, settings)

    await shared_settings.adopt(store, settings)


async def _rebuild(store: Store, settings: Settings) -> None:
    """Works the statistics out again from the events. If this is cut off, the next start redoes it."""
    private = store.for_rebuild()
    await private.shut_others_out()
    if positions := await store.redis.zcard(store.keys.positions):
        log.info(
            "The settings or the release have changed; rebuilding the statistics of %d positions", positions
        )
    async for parts in _all_parts(private):
        await private.run("lifecycle/forget", [store.keys.of_part(part) for part in parts], durable=False)
    async for assets in _all_assets(private):
        changes, logs = Changes(private, settings), await read_logs(private, chain(*assets))
        for asset in assets:
            changes.recount({position: logs[position] for position in asset})
        await changes.commit()
    await private.hand_over(store)


async def _all_assets(store: Store) -> AsyncIterator[list[list[Position]]]:
    """Each asset's positions, in pages. An earlier format can hold one asset under several spellings."""
    spellings = defaultdict(list)
    for name in await asset_names(store):
        spellings[plain_name(name) or name].append(name)
    assets = list(spellings.values())
    for start in range(0, len(assets), _ASSETS_A_COMMIT):
        page = assets[start : start + _ASSETS_A_COMMIT]
        stored = await positions_of(store, list(chain(*page)))
        yield [[position for name in names for position in stored[name]] for names in page]


async def _all_parts(store: Store) -> AsyncIterator[list[str]]:
    parts = [part.decode() for part in await store.redis.zrange(store.keys.latest, 0, -1)]
    for start in range(0, len(parts), _PAGE):
        yield parts[start : start + _PAGE]
