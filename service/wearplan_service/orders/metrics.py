"""The metrics of work orders: this worker's deliveries, and the backlog that all workers share."""

from collections.abc import Iterable
from contextlib import AbstractContextManager

from prometheus_client import Counter, Metric
from prometheus_client.core import GaugeMetricFamily

from wearplan_service.counters import REGISTRY
from wearplan_service.engine.service import Service
from wearplan_service.metrics import sharing
from wearplan_service.orders.ledger import Ledger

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
    ledgers = [Ledger(service.store, options.name) for options in service.settings.work_orders]
    for ledger in ledgers:
        READ_BACK_ERRORS.labels(ledger.name)
        for outcome in ("delivered", "retried", "failed"):
            DELIVERIES.labels(ledger.name, outcome)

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
        for ledger in ledgers:
            warned.add_metric([ledger.name], await ledger.count("warned"))
            waiting.add_metric([ledger.name], await ledger.count("queue"))
            failed.add_metric([ledger.name], await ledger.count("failed"))
        return waiting, failed, warned

    return sharing(read)
