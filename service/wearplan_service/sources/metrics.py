"""The sources' metrics: this worker's errors, and the lag and the rows that all workers share."""

import time
from collections.abc import Iterable
from contextlib import AbstractContextManager

from prometheus_client import Counter, Metric
from prometheus_client.core import GaugeMetricFamily

from wearplan_service.counters import REGISTRY
from wearplan_service.engine.service import Service
from wearplan_service.metrics import sharing
from wearplan_service.store.state.sources import read_status

ERRORS = Counter(
    "wearplan_source_errors",
    "Polls of a source that failed, by cause.",
    ["source", "cause"],
    registry=REGISTRY,
)
CAUSES = ("key_rejected", "unavailable", "refused", "many_deleted", "bad_mapping", "stock")


def exported(service: Service) -> AbstractContextManager[object]:
    names = [options.name for options in service.settings.sources]
    for name in names:
        for cause in CAUSES:
            ERRORS.labels(name, cause)

    async def read() -> Iterable[Metric]:
        lag = GaugeMetricFamily(
            "wearplan_source_lag_seconds",
            "The age of the last poll of a source that succeeded.",
            labels=["source"],
        )
        rows = GaugeMetricFamily(
            "wearplan_source_rows",
            "A source's work orders, by what became of them.",
            labels=["source", "fate"],
        )
        for name in names:
            if status := await read_status(service.store, name):
                lag.add_metric([name], max(time.time() - status.current_at, 0))
                for fate, count in status.rows.items():
                    rows.add_metric([name, fate], count)
        return lag, rows

    return sharing(read)
