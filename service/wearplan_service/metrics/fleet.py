"""The fleet's figures. They come from indexes, so a scrape costs the same however many parts there are."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from redis.exceptions import ResponseError

from wearplan_service.engine.service import Service
from wearplan_service.messages.published import Recommendation
from wearplan_service.store import dues, plans
from wearplan_service.store.connection import Store


async def read_fleet(service: Service) -> list[Metric]:
    store = service.store
    seconds, micros = await store.redis.time()  # the clock that stamps the agendas and the outbox
    now = seconds + micros / 1e6
    owed = {follower: _since(time, now) for follower, time in (await service.outbox.lags()).items()}
    return [
        *await _totals(store, await service.present()),
        *_per_part(await _exported_parts(store, service.settings.limits.parts_in_metrics)),
        *await _backlogs(store, now),
        _labelled("outbox_delay_seconds", "Age of the oldest message owed to a follower.", "follower", owed),
        *await _memory(store),
    ]


async def _totals(store: Store, as_of: float) -> list[Metric]:
    pipe = store.redis.pipeline(transaction=False)
    pipe.zcard(store.keys.listed).zcard(store.keys.due).zcard(store.keys.to_order).zcount(
        store.keys.to_order, "-inf", 0
    )
    parts, due, short, urgent = await pipe.execute()
    overdue, latest = await dues.count_overdue(store, as_of), await plans.latest_event(store)
    return [
        _gauge("parts", "Parts that have a recommendation.", parts),
        _gauge("parts_short", "Parts with fewer spares on hand than their horizon needs.", short),
        _gauge("parts_to_order", "Parts whose spares must be ordered now to arrive in time.", urgent),
        _gauge("due_positions", "Positions due within the look-ahead, the overdue included.", due),
        _gauge("overdue_positions", "Positions past their due date.", overdue),
        _gauge("latest_event_timestamp_seconds", "The time that the newest event bears.", latest),
    ]


async def _exported_parts(store: Store, cap: int) -> list[Recommendation]:
    """Those short of spares, the most urgent first; then the others by name."""
    pipe = store.redis.pipeline(transaction=False)
    short, first = (
        await pipe.zrange(store.keys.to_order, 0, cap - 1).zrange(store.keys.listed, 0, cap - 1).execute()
    )
    for part in list(dict.fromkeys(short + first))[:cap]:
        pipe.hget(store.keys.of_part(part.decode(), "plan"), "current")
    return [Recommendation.model_validate_json(body) for body in await pipe.execute() if body]


def _per_part(parts: list[Recommendation]) -> Iterator[Metric]:
    ages = GaugeMetricFamily(
        "wearplan_part_replacement_age", "The advised age, in the part's unit.", labels=["part", "unit"]
    )
    shapes, stocks, shortfalls = {}, {}, {}
    for one in parts:
        if one.policy.age is not None:
            ages.add_metric([one.part, one.unit or ""], one.policy.age)
        if one.life.shape:
            shapes[one.part] = one.life.shape.estimate
        if one.spares:
            stocks[one.part] = one.spares.stock
            if one.spares.on_hand is not None:
                shortfalls[one.part] = max(one.spares.stock - one.spares.on_hand, 0)
    yield ages
    yield _labelled("part_shape", "The Weibull shape; above 1 the part wears out.", "part", shapes)
    yield _labelled("part_stock_needed", "Spares that cover the part's horizon.", "part", stocks)
    yield _labelled("part_shortfall", "Spares needed beyond those on hand.", "part", shortfalls)


async def _backlogs(store: Store, now: float) -> list[Metric]:
    sizes, delays = {}, {}
    for stage, agenda in {"plan": store.keys.to_plan, "schedule": store.keys.to_schedule}.items():
        pipe = store.redis.pipeline(transaction=False)
        for key in (agenda, f"{agenda}:taken"):
            pipe.zcard(key).zrange(key, 0, 0, withscores=True)
        waiting, first_waiting, taken, first_taken = await pipe.execute()
        sizes[stage] = waiting + taken
        delays[stage] = _since(min((time for _, time in first_waiting + first_taken), default=0), now)
    return [
        _labelled("backlog_parts", "Parts that wait for a plan or for due dates.", "stage", sizes),
        _labelled("backlog_delay_seconds", "How long the first of those parts has waited.", "stage", delays),
    ]


async def _memory(store: Store) -> list[Metric]:
    memory = {}
    with suppress(ResponseError):  # hosted Redis may refuse INFO
        memory = await store.redis.info("memory")
    return [
        _gauge("store_memory_bytes", "Memory that Redis uses.", memory.get("used_memory")),
        _gauge(
            "store_memory_limit_bytes", "Redis's maxmemory, if it is set.", memory.get("maxmemory") or None
        ),
    ]


def _since(time: float, now: float) -> float:
    return max(now - time, 0) if time else 0


def _gauge(name: str, text: str, value: float | None) -> Metric:
    return GaugeMetricFamily(f"wearplan_{name}", text, value)


def _labelled(name: str, text: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"wearplan_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
