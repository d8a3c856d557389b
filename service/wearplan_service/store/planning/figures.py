"""Reads the figures that the metrics export. All come from indexes, so no position is read."""

from typing import NamedTuple

from pydantic_core import from_json

from wearplan.advice import Yearly
from wearplan_service.messages.published import Recommendation
from wearplan_service.store.server.connection import Store


class Totals(NamedTuple):
    parts: int
    due_positions: int
    parts_short: int
    parts_to_order_now: int


async def totals(store: Store) -> Totals:
    keys, pipe = store.keys, store.redis.pipeline(transaction=False)
    pipe.zcard(keys.listed).zcard(keys.due).zcard(keys.to_order).zcount(keys.to_order, "-inf", 0)
    parts, due, short, to_order = await pipe.execute()
    return Totals(parts=parts, due_positions=due, parts_short=short, parts_to_order_now=to_order)


async def yearly(store: Store) -> list[Yearly]:
    """Of every part that has them."""
    return [Yearly(**from_json(one)) for one in await store.redis.hvals(store.keys.yearly)]


async def with_changed_life(store: Store, count: int) -> list[str]:
    """The first parts by name whose units last shorter or longer than they did."""
    return sorted(part.decode() for part in await store.redis.smembers(store.keys.named("life-changed")))[
        :count
    ]


async def first_parts(store: Store, count: int) -> list[Recommendation]:
    """The parts that are short of spares, the most urgent first; then the others by name."""
    keys, pipe = store.keys, store.redis.pipeline(transaction=False)
    short, by_name = (
        await pipe.zrange(keys.to_order, 0, count - 1).zrange(keys.listed, 0, count - 1).execute()
    )
    for part in list(dict.fromkeys(short + by_name))[:count]:
        pipe.hget(keys.of_part(part.decode(), "plan"), "current")
    return [Recommendation.model_validate_json(body) for body in await pipe.execute() if body]
