"""Joins a service to Kafka."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial

from prometheus_client import Gauge

from wearplan_service import metrics
from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.kafka import clients, offsets, topics
from wearplan_service.kafka.intake import Intake
from wearplan_service.kafka.lasting import Lasting
from wearplan_service.kafka.publisher import FOLLOWER, Publisher
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.store.connection import StoreError

_LAG = Gauge(
    "wearplan_consumer_lag_records",
    "Records of the events topic not yet acknowledged, in the partitions that this worker reads.",
    ["partition"],
    registry=metrics.REGISTRY,
)
_LOOK_EVERY = 2  # seconds
_LOOK_PATIENCE = 4
_DRAIN = 3


@asynccontextmanager
async def with_kafka(kafka: KafkaSettings, service: Service) -> AsyncIterator[None]:
    """With its settings bound, a `server.Companion`."""
    await _prepare(kafka, service)
    intake, publisher = Intake(service, kafka), Publisher(service, kafka)
    jobs = {
        "Consuming": Lasting(intake.run),
        "Publishing to Kafka": Lasting(publisher.run),
        "Measuring the lag": Lasting(partial(_measure_lag, kafka, intake)),
    }

    async def check() -> None:
        for job in jobs.values():
            job.check()
        intake.check()

    service.has_kafka = True
    service.jobs |= {name: job.step for name, job in jobs.items()}
    service.checks["kafka"] = check
    try:
        yield
        with suppress(TimeoutError, StoreError):  # what is not sent by then stays in the outbox
            async with asyncio.timeout(_DRAIN):
                while (await service.outbox.lags()).get(FOLLOWER):
                    await asyncio.sleep(0.05)
    finally:
        await asyncio.gather(*(job.stop() for job in jobs.values()))


async def _prepare(kafka: KafkaSettings, service: Service) -> None:
    try:
        with clients.refusing(kafka):
            await topics.ensure(kafka)
            await offsets.require_whole(service.store, kafka)
        await service.outbox.enrol(FOLLOWER)
    except StoreError as error:
        raise Refusal(str(error)) from None


async def _measure_lag(kafka: KafkaSettings, intake: Intake) -> None:
    """This also shows whether the brokers answer, which a quiet topic would not."""
    async with asyncio.timeout(_LOOK_PATIENCE) as deadline, clients.reader(kafka) as reader:
        while True:
            acknowledged = await offsets.acknowledged(reader, kafka)
            ends, mine = await reader.end_offsets(list(acknowledged)), intake.partitions
            _LAG.clear()
            for one, end in ends.items():
                if one.partition in mine:
                    _LAG.labels(one.partition).set(max(end - acknowledged[one], 0))
            deadline.reschedule(asyncio.get_running_loop().time() + _LOOK_EVERY + _LOOK_PATIENCE)
            await asyncio.sleep(_LOOK_EVERY)
