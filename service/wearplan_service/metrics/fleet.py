"""Turns the figures of the whole fleet, which all workers share, into metrics."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily

from wearplan.advice import Yearly
from wearplan_service.engine.service import Service
from wearplan_service.messages.published import Recommendation
from wearplan_service.metrics.readings import read_readings
from wearplan_service.store.planning import dues, figures, plans
from wearplan_service.store.server.connection import Store
from wearplan_service.store.server.queues import planning_queue, scheduling_queue

_MOST_GROUPS = 20  # series for one part


async def read_fleet(service: Service) -> list[Metric]:
    store = service.store
    now = await store.now()
    owed = {follower: _since(time, now) for follower, time in (await service.outbox.lags()).items()}
    most_parts = service.settings.limits.parts_in_metrics
    parts = await figures.first_parts(store, most_parts)
    changed = dict.fromkeys(await figures.with_changed_life(store, most_parts), 1)
    return [
        *await _totals(store, await service.present()),
        *_per_part(parts),
        _labelled("part_life_changed", "1 if its newer units last shorter or longer.", "part", changed),
        *_money(parts),
        *_fleet_money(await figures.yearly(store)),
        *await _backlogs(store, now),
        _labelled("outbox_delay_seconds", "Age of the oldest message owed to a follower.", "follower", owed),
        *await read_readings(service),
        *await _memory(store),
    ]


async def _totals(store: Store, as_of: float) -> list[Metric]:
    totals = await figures.totals(store)
    overdue, latest = await dues.count_overdue(store, as_of), await plans.latest_event(store)
    return [
        _gauge("parts", "Parts that have a recommendation.", totals.parts),
        _gauge(
            "parts_short", "Parts with fewer spares on hand and on order than they need.", totals.parts_short
        ),
        _gauge(
            "parts_to_order",
            "Parts whose spares must be ordered now to arrive in time.",
            totals.parts_to_order_now,
        ),
        _gauge(
            "due_positions",
            "Positions due within the look-ahead, the overdue included.",
            totals.due_positions,
        ),
        _gauge("overdue_positions", "Positions past their due date.", overdue),
        _gauge("latest_event_timestamp_seconds", "The time that the newest event bears.", latest),
    ]


def _per_part(parts: list[Recommendation]) -> Iterator[Metric]:
    ages = GaugeMetricFamily(
        "wearplan_part_replacement_age",
        "The advised age, in the part's unit, and for each group if it is advised by group.",
        labels=["part", "unit", "group"],
    )
    shapes, stocks, shortfalls = {}, {}, {}
    for one in parts:
        for age, group in _ages(one):
            ages.add_metric([one.part, one.unit or "", group], age)
        if one.life.shape:
            shapes[one.part] = one.life.shape.estimate
        if one.spares:
            stocks[one.part] = one.spares.stock
            if one.spares.on_hand is not None:
                shortfalls[one.part] = max(one.spares.stock - one.spares.on_hand - one.spares.on_order, 0)
    yield ages
    yield _labelled("part_shape", "The Weibull shape; above 1 the part wears out.", "part", shapes)
    yield _labelled("part_stock_needed", "Spares that cover the part's horizon.", "part", stocks)
    yield _labelled("part_shortfall", "Spares needed beyond those on hand and on order.", "part", shortfalls)


def _ages(advised: Recommendation) -> list[tuple[float, str]]:
    """The youngest ages, each with its group. Where there are groups, no unit is due at the pooled age."""
    policies = {group.name: group.policy for group in advised.groups} or {"": advised.policy}
    return sorted((policy.age, name) for name, policy in policies.items() if policy.age)[:_MOST_GROUPS]


def _money(parts: list[Recommendation]) -> Iterator[Metric]:
    yearly = {one.part: one.yearly for one in parts if one.yearly}
    costs = {part: money.cost for part, money in yearly.items()}
    yield _labelled("yearly_cost", "The long-run cost of a year under the advice.", "part", costs)
    savings = GaugeMetricFamily(
        "wearplan_yearly_saving",
        "What the advice saves in a year, over running to failure or over present practice.",
        labels=["part", "over"],
    )
    for part, money in yearly.items():
        for over, saving in _savings(money).items():
            savings.add_metric([part, over], saving)
    yield savings


def _fleet_money(parts: list[Yearly]) -> Iterator[Metric]:
    """Over all parts, including those that have no series of their own."""
    cost = sum(money.cost for money in parts) if parts else None
    yield _gauge("fleet_yearly_cost", "The long-run cost of a year under the advice, for all parts.", cost)
    savings = defaultdict[str, float](float)
    for money in parts:
        for over, saving in _savings(money).items():
            savings[over] += saving
    yield _labelled(
        "fleet_yearly_saving", "What the advice saves in a year, summed over parts.", "over", savings
    )
    summed = Counter(over for money in parts for over in _savings(money))
    yield _labelled("fleet_parts_compared", "The parts that each of those sums is over.", "over", summed)


def _savings(money: Yearly) -> dict[str, float]:
    both = {"failure": money.saving_over_failure, "present": money.saving_over_present}
    return {over: saving for over, saving in both.items() if saving is not None}


async def _backlogs(store: Store, now: float) -> list[Metric]:
    sizes, delays = {}, {}
    for stage, queue in {"plan": planning_queue(store), "schedule": scheduling_queue(store)}.items():
        backlog = await queue.backlog()
        sizes[stage], delays[stage] = backlog.parts, _since(backlog.since, now)
    return [
        _labelled("backlog_parts", "Parts that wait for a plan or for due dates.", "stage", sizes),
        _labelled("backlog_delay_seconds", "How long the first of those parts has waited.", "stage", delays),
    ]


async def _memory(store: Store) -> list[Metric]:
    memory = await store.info()
    return [
        _gauge("store_memory_bytes", "Memory that Redis uses.", memory.get("used_memory")),
        _gauge(
            "store_memory_limit_bytes", "Redis's maxmemory, if it is set.", memory.get("maxmemory") or None
        ),
    ]


def _since(time: float | None, now: float) -> float:
    return max(now - time, 0) if time else 0


def _gauge(name: str, text: str, value: float | None) -> Metric:
    return GaugeMetricFamily(f"wearplan_{name}", text, value)


def _labelled(name: str, text: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"wearplan_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
