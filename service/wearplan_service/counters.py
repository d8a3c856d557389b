"""The Prometheus counters and timers of this worker's own work. `metrics` exports them."""

from collections.abc import Mapping
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector

from wearplan_service.store.recording.recorder import Outcome

REGISTRY = CollectorRegistry()

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)

_EVENTS = Counter("wearplan_events", "Events received, by outcome.", ["outcome"], registry=REGISTRY)
_READINGS = Counter("wearplan_readings", "Readings received, by outcome.", ["outcome"], registry=REGISTRY)
RECOMMENDATION_DELAY = Histogram(
    "wearplan_recommendation_delay_seconds",
    "Time from a part's change being stored to its recommendation being published.",
    buckets=_SECONDS,
    registry=REGISTRY,
)
SOLVE_TIME = Histogram(
    "wearplan_solve_duration_seconds",
    "Time to solve one batch of parts.",
    buckets=_SECONDS,
    registry=REGISTRY,
)
SOLVE_ERRORS = Counter("wearplan_solve_errors", "Parts that could not be planned.", registry=REGISTRY)
ProcessCollector(namespace="wearplan", registry=REGISTRY)


def count_events(counts: Mapping[Outcome, int]) -> None:
    for outcome, count in counts.items():
        _EVENTS.labels(outcome).inc(count)


def count_readings(accepted: int = 0, rejected: int = 0) -> None:
    _READINGS.labels("accepted").inc(accepted)
    _READINGS.labels("rejected").inc(rejected)


# Prometheus cannot see the first rise of a counter that did not start at zero.
count_events(dict.fromkeys(get_args(Outcome), 0))
count_readings()
