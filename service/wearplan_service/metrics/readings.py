"""The metrics of readings that all workers share."""

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily

from wearplan_service.engine.service import Service
from wearplan_service.store.readings import prognoses


async def read_readings(service: Service) -> list[Metric]:
    store = service.store
    parts = await prognoses.read_parts(store)
    counts = dict(zip(parts, await prognoses.count_read(store, parts, await service.present()), strict=True))
    read = GaugeMetricFamily("wearplan_units_read", "Units that are read at intervals.", labels=["part"])
    unread = GaugeMetricFamily("wearplan_units_unread", "Units whose readings have stopped.", labels=["part"])
    for part in sorted(parts, key=lambda part: -counts[part][1])[: service.settings.limits.parts_in_metrics]:
        read.add_metric([part], counts[part][0])
        unread.add_metric([part], counts[part][1])
    unplaced = await prognoses.count_unplaced(store)
    return [
        read,
        unread,
        GaugeMetricFamily("wearplan_unplaced_assets", "Assets with readings of no known unit.", unplaced),
    ]
