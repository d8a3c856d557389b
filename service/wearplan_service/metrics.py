"""What this worker counts and times."""

from collections.abc import Mapping

from prometheus_client import CollectorRegistry, Counter, Histogram

from wearplan_service.store.recorder import Fate

REGISTRY = CollectorRegistry()

_EVENTS = Counter("wearplan_events", "Events received, by outcome.", ["outcome"], registry=REGISTRY)
RECOMMENDATION_DELAY = Histogram(
    "wearplan_recommendation_delay_seconds",
    "Time from a part's change being stored to its recommendation being published.",
    registry=REGISTRY,
)
SOLVE_TIME = Histogram(
    "wearplan_solve_duration_seconds", "Time to solve one batch of parts.", registry=REGISTRY
)
SOLVE_ERRORS = Counter("wearplan_solve_errors", "Parts that could not be planned.", registry=REGISTRY)


def count_events(counts: Mapping[Fate, int]) -> None:
    for outcome, count in counts.items():
        _EVENTS.labels(outcome).inc(count)
