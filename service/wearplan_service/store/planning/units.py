"""Reads units in service with all that planning needs of them, and the whole timelines behind them."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.ageing import Ageing
from wearplan_service.planning.assets import asset_timelines
from wearplan_service.planning.outlook import PartPlan
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.single_lives import scored_units
from wearplan_service.planning.timeline import Timeline, Unit
from wearplan_service.settings import Settings
from wearplan_service.store.planning.plans import present
from wearplan_service.store.readings.prognoses import with_prognoses
from wearplan_service.store.recording import logs
from wearplan_service.store.server.connection import Store

_PAGE = 500  # positions


class Histories(NamedTuple):
    """The unparsed logs of some of one part's positions, and of those others that bear on them."""

    part: str
    pages: list[tuple[list[str], bytes]]
    """The keys of some positions, and their logs."""

    def timelines(self, settings: Settings) -> dict[Position, Timeline]:
        assets: dict[str, dict[Position, list[Event]]] = defaultdict(dict)
        for keys, texts in self.pages:
            for position, text in zip(map(Position.from_key, keys), texts.split(b"\0"), strict=True):
                assets[position.asset][position] = in_force(logs.parse_log(text, position).events)
        ageing = cache(partial(Ageing, settings))
        built = (asset_timelines(assets.popitem()[1], settings, ageing) for _ in range(len(assets)))
        return {
            position: one for some in built for position, one in some.items() if position.part == self.part
        }


async def read_units(
    store: Store, settings: Settings, plans: Mapping[str, PartPlan], positions: Iterable[Position]
) -> dict[Position, Unit]:
    """The units at those of these positions that are occupied. `settings` hold the terms in force.

    A unit is scored from its position's log, so its risk follows its own failure at once.
    """
    plain: list[Position] = []
    unlike: dict[str, list[Position]] = defaultdict(list)
    for position in positions:
        plan = plans.get(position.part)
        (unlike[position.part] if plan and plan.risks else plain).append(position)
    heads = {position: log.head for position, log in (await logs.read_logs(store, plain, "head")).items()}
    units = {
        position: head.unit._replace(last_seen=head.last_good) if head.last_good else head.unit
        for position, head in heads.items()
        if head.unit
    }
    as_of = await present(store, settings) if unlike else 0.0
    for part, wanted in unlike.items():
        histories = await read_histories(store, settings, part, wanted)
        timelines = await asyncio.to_thread(histories.timelines, settings)
        own = {position: timelines[position] for position in wanted if position in timelines}
        units |= scored_units(own, plans[part].risks, settings.of(part), as_of)
    if read_parts := {part for part, plan in plans.items() if plan.recommendation.condition}:
        units |= await with_prognoses(
            store, {place: units[place] for place in units if place.part in read_parts}
        )
    return units


async def read_histories(
    store: Store, settings: Settings, part: str, positions: Sequence[Position] | None = None
) -> Histories:
    """By default, of all the part's positions."""
    if positions is None:
        heads = store.redis.hscan_iter(store.keys.of_part(part, "heads"), count=2 * _PAGE)
        positions = logs.parse_keys({key async for key, _ in heads})
    pages, assets_read = [], set()
    for start in range(0, len(positions), _PAGE):
        page = [one for one in positions[start : start + _PAGE] if one.asset not in assets_read]
        # An asset's meter, its retirement and its attributes may be told at any of its positions.
        assets = {position.asset for position in page}
        whole = assets if settings.of(part).meter else await logs.joint_assets(store, assets)
        assets_read |= whole
        siblings = (await logs.positions_of(store, list(whole))).values() if whole else ()
        by_part = _by_part(
            [*(one for one in page if one.asset not in whole), *(one for each in siblings for one in each)]
        )
        if by_part:
            request = {
                "parts": [(store.keys.of_part(name), keys) for name, keys in by_part.items()],
                "extent": "whole",
            }
            texts = await store.run("recording/read_logs", request, durable=False)
            pages.append(([key for keys in by_part.values() for key in keys], texts))
    return Histories(part, pages)


def _by_part(positions: Iterable[Position]) -> dict[str, list[str]]:
    keys = defaultdict(list)
    for position in positions:
        keys[position.part].append(position.key)
    return keys
