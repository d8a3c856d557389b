"""The metrics of work orders: this worker's deliveries, and the backlog that all workers share."""

from collections.abc import Iterable
from contextlib import AbstractContextManager

from prometheus_client import Counter, Metric
from prometheus_client.core import GaugeMetricFamily

from wearplan_service.counters import REGISTRY
from wearplan_service.engine.service import Service
from wearplan_service.metrics import sharing
from wearplan_service.orders import punctuality
from wearplan_service.orders.listing import ledgers

DELIVERIES = Counter(
    "wearplan_deliveries",
    "Tries to deliver a work order, by outcome.",
    ["destination", "outcome"],
    registry=REGISTRY,
)
READ_BACK_ERRORS = Counter(
    "wearplan_read_back_errors",
    "Times that a destination's work orders could not be read.",
    ["destination"],
    registry=REGISTRY,
)


def exported(service: Service) -> AbstractContextManager[object]:
    for options in service.settings.work_orders:
        READ_BACK_ERRORS.labels(options.name)
        for outcome in ("delivered", "retried", "failed"):
            DELIVERIES.labels(options.name, outcome)

    async def read() -> Iterable[Metric]:
        waiting = GaugeMetricFamily(
            "wearplan_waiting_deliveries", "Work orders that wait to be delivered.", labels=["destination"]
        )
        failed = GaugeMetricFamily(
            "wearplan_failed_deliveries", "Work orders whose delivery was given up.", labels=["destination"]
        )
        warned = GaugeMetricFamily(
            "wearplan_order_warnings", "Open work orders that have a warning.", labels=["destination"]
        )
        delay = GaugeMetricFamily(
            "wearplan_order_review_delay_seconds",
            "How long ago the review of work orders that has yet to finish was to begin.",
            labels=["destination"],
        )
        for ledger in ledgers(service):
            delay.add_metric([ledger.name], await punctuality.delay(ledger))
            warned.add_metric([ledger.name], await ledger.count("warned"))
            waiting.add_metric([ledger.name], await ledger.count("queue"))
            failed.add_metric([ledger.name], await ledger.count("failed"))
        return waiting, failed, warned, delay

    return sharing(read)
