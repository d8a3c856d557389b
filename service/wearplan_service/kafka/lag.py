"""Measures how far consuming is behind. That also shows whether the brokers answer, even on a quiet topic."""

import asyncio

from prometheus_client import Gauge

from wearplan_service import counters
from wearplan_service.kafka import clients
from wearplan_service.kafka.consumer import Intake
from wearplan_service.kafka.offsets import bounds
from wearplan_service.settings.kafka import KafkaSettings

_LAG = Gauge(
    "wearplan_consumer_lag_records",
    "Records of the events topic not yet acknowledged, in the partitions that this worker reads.",
    ["partition"],
    registry=counters.REGISTRY,
)
_MEASURE_EVERY = 2  # seconds
_MEASURE_PATIENCE = 4


class LagMeter:
    def __init__(self, kafka: KafkaSettings, intake: Intake) -> None:
        self._kafka = kafka
        self._intake = intake
        self._measurements = 0

    async def run(self) -> None:
        async with asyncio.timeout(_MEASURE_PATIENCE) as deadline, clients.reader(self._kafka) as reader:
            while True:
                acknowledged, oldest, ends = await bounds(reader, self._kafka.topic("events"))
                _LAG.clear()
                for one in self._intake.partitions & ends.keys():
                    _LAG.labels(one.partition).set(ends[one] - max(acknowledged.get(one, 0), oldest[one]))
                self._measurements += 1
                deadline.reschedule(asyncio.get_running_loop().time() + _MEASURE_EVERY + _MEASURE_PATIENCE)
                await asyncio.sleep(_MEASURE_EVERY)

    async def progress(self) -> object:
        return self._measurements
