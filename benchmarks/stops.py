"""What shared stops save on a simulated plant, and how the choice of dates scales.

    python -m benchmarks.stops

The dates come from the service's own code, with no store. Each pair of runs sees the same lives.
"""

import math
import time
from collections import Counter
from datetime import UTC, datetime
from itertools import product
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from wearplan.decisions import stops
from wearplan_service.messages.events import Event, Position
from wearplan_service.messages.orders import WorkOrder
from wearplan_service.orders.wording import draft
from wearplan_service.planning.offline import plan_events
from wearplan_service.planning.timeline import Unit
from wearplan_service.scheduling.dates import Booking, Dates, PendingJob
from wearplan_service.scheduling.needs import Need, PartNeeds
from wearplan_service.settings import Settings, load_settings
from wearplan_service.times import DAY

START = datetime(2020, 1, 6, tzinfo=UTC).timestamp()
WEEK = 7 * DAY
COST_STOP, MACHINES, YEARS, PLANTS = 300, 20, 4, 5
PARTS = {
    "seal": {"shape": 3, "scale": 200, "cost_planned": 500, "cost_failure": 2500},
    "belt": {"shape": 4, "scale": 260, "cost_planned": 600, "cost_failure": 2000},
    "bearing": {"shape": 2.5, "scale": 450, "cost_planned": 900, "cost_failure": 6000},
    "filter": {"shape": 3.5, "scale": 150, "cost_planned": 400, "cost_failure": 1500},
}


class Planner:
    """Dates the jobs of a fleet whose lifetimes are known."""

    def __init__(self, cost_stop: float, jobs_per_day: int) -> None:
        holidays = [f"{year}-12-{day}" for year, day in product(range(2020, 2030), (24, 25, 26, 31))]
        given = {
            "parts": PARTS,
            "calendar": {"holidays": holidays, "jobs_per_day": jobs_per_day},
            "assets": {"*": {"cost_stop": cost_stop}},
            "work_orders": [{"kind": "webhook", "url": "http://127.0.0.1", "secret_env": "UNUSED"}],
        }
        self._settings: Settings = load_settings(None, given)
        fitted = [
            Event(time=START, id=part, type="installed", position=Position("a", part)) for part in PARTS
        ]
        self._plans = {
            plan.recommendation.part: plan.for_units
            for plan in plan_events(fitted, self._settings, START).plans
        }

    def dates(
        self, starts: dict[Position, float], orders: dict[Position, WorkOrder], now: float
    ) -> tuple[Dates, list[tuple[PendingJob, Booking]]]:
        (options,) = self._settings.work_orders
        needs: list[Need] = []
        for part, plan in self._plans.items():
            units = {
                at: Unit(since=start, at=start, age=0) for at, start in starts.items() if at.part == part
            }
            needs += PartNeeds(plan, self._settings.of(part), options, now).jobs(units)
        dates = Dates(self._settings, options, now)
        return dates, dates.together([PendingJob(need, orders.get(need.place)) for need in needs])


class Outcome(NamedTuple):
    cost: float
    jobs: int
    stops: int
    failures: int
    moves: int


def positions(machines: int) -> list[Position]:
    return [Position(f"machine-{number}", part) for number, part in product(range(machines), PARTS)]


def simulate(planner: Planner, seed: int) -> Outcome:
    """Plans once a week. Whatever the planner was given, jobs that meet by chance pay for one stop."""
    places = positions(MACHINES)
    random = {place: np.random.default_rng([seed, number]) for number, place in enumerate(places)}
    starts: dict[Position, float] = {}
    fails_at: dict[Position, float] = {}
    orders: dict[Position, WorkOrder] = {}

    def fit(place: Position, when: float) -> None:
        terms = PARTS[place.part]
        life = random[place].weibull(terms["shape"]) * terms["scale"] * DAY
        starts[place], fails_at[place] = when, when + life
        orders.pop(place, None)

    for place in places:
        fit(place, START - random[place].uniform(0, 0.3) * PARTS[place.part]["scale"] * DAY)
    cost, failures, moves, stopped = 0.0, 0, 0, Counter[tuple[str, float]]()
    for now in np.arange(START, START + YEARS * 365 * DAY, WEEK).tolist():
        dates, bookings = planner.dates(starts, orders, now)
        for (need, order, _), booking in bookings:
            moved = bool(order and math.isfinite(booking.date) and booking.date != order.date.timestamp())
            moves += moved
            if moved or (not order and booking.date < dates.lead_end):
                orders[need.place] = draft("", need, booking, dates)
        for place in places:
            date = orders[place].date.timestamp() if place in orders else math.inf
            if fails_at[place] < min(date, now + WEEK):
                cost, failures = cost + PARTS[place.part]["cost_failure"], failures + 1
                fit(place, fails_at[place])
            elif date < now + WEEK:
                cost += PARTS[place.part]["cost_planned"] - COST_STOP
                stopped[place.asset, date] += 1
                fit(place, date)
    return Outcome(cost + COST_STOP * len(stopped), stopped.total(), len(stopped), failures, moves)


def saving() -> None:
    print(f"{PLANTS} plants of {MACHINES} machines with {len(PARTS)} parts each, over {YEARS} years")
    runs = {}
    for name, cost_stop in ("Each job alone", 0), ("Shared stops", COST_STOP):
        runs[name] = found = np.array([simulate(Planner(cost_stop, 4), seed) for seed in range(PLANTS)])
        year = Outcome(*found.mean(axis=0) / YEARS)
        print(
            f"  {name}: a year costs {year.cost:,.0f}, with {year.jobs:.0f} jobs in {year.stops:.0f} stops "
            f"and {year.failures:.0f} failures; {year.moves / year.jobs:.1%} of orders were moved"
        )
    saved = 1 - runs["Shared stops"][:, 0] / runs["Each job alone"][:, 0]
    print(f"  Saving {saved.mean():.1%}, with a standard error of {saved.std(ddof=1) / PLANTS**0.5:.1%}")


def first_review(machines: int, batch: int = stops.BATCH) -> tuple[int, float, float]:
    """With a small crew: the jobs dated, the processor time, and the cost of their stops and moves."""
    random, planner = np.random.default_rng(0), Planner(COST_STOP, machines // 15)
    starts = {
        at: START - random.uniform(0, 0.55) * PARTS[at.part]["scale"] * DAY for at in positions(machines)
    }
    began = time.process_time()
    with patch.object(stops, "BATCH", batch):
        _, bookings = planner.dates(starts, {}, START)
    taken = time.process_time() - began
    dated = [(request.need, booking.date) for request, booking in bookings]
    moving = sum(need.cost_of_moving(max(need.due or 0, START), np.array([date]))[0] for need, date in dated)
    return len(dated), taken, moving + COST_STOP * len({(need.place.asset, date) for need, date in dated})


def scale() -> None:
    first_review(60)  # imports the solver
    (few, short, searched), (many, long, _) = first_review(150), first_review(1500)
    each, at_once = long / many / (short / few), first_review(150, batch=few)[2]
    print(f"{many:,} jobs take {long:.1f} s, which is {each:.2f} as long a job as {few:,} take")
    print(f"By the quick search, {few:,} jobs cost {searched / at_once:.3f} of solving them together")


if __name__ == "__main__":
    saving()
    scale()
