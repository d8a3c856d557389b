"""Joins a service to Kafka."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from aiokafka.errors import KafkaError
from prometheus_client import Gauge
from redis.exceptions import RedisError

from wearplan_service import metrics
from wearplan_service.engine.jobs import keep_going
from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.kafka import clients, offsets, topics
from wearplan_service.kafka.intake import Intake
from wearplan_service.kafka.publisher import FOLLOWER, Publisher
from wearplan_service.settings.kafka import KafkaSettings

_LAG = Gauge(
    "wearplan_consumer_lag_records",
    "Records of the events topic not yet acknowledged, in the partitions that this worker reads.",
    ["partition"],
    registry=metrics.REGISTRY,
)
_LOOK_EVERY = 2  # seconds
_LOOK_PATIENCE = 5
_DRAIN = 3


@asynccontextmanager
async def with_kafka(kafka: KafkaSettings, service: Service) -> AsyncIterator[None]:
    """With its settings bound, a `server.Companion`."""
    await _prepare(kafka, service)
    intake, publisher = Intake(service, kafka), Publisher(service, kafka)
    lookout = _Lookout(kafka, intake)

    async def check() -> None:
        if lookout.fault:
            raise ConnectionError(lookout.fault)
        intake.check()
        publisher.check()

    service.has_kafka = True
    service.jobs |= {"Consuming": intake.run, "Watching Kafka": lookout.run}
    service.checks["kafka"] = check
    # Not one of the jobs: it outlasts them, to send what they publish as they drain.
    publishing = asyncio.create_task(keep_going("Publishing to Kafka", publisher.run))
    try:
        yield
        with suppress(TimeoutError, RedisError):
            async with asyncio.timeout(_DRAIN):
                while (await service.outbox.lags()).get(FOLLOWER):
                    await asyncio.sleep(0.05)
    finally:
        publishing.cancel()
        await asyncio.gather(publishing, return_exceptions=True)


async def _prepare(kafka: KafkaSettings, service: Service) -> None:
    try:
        with clients.refusing(kafka):
            async with clients.administrator(kafka) as admin:
                await topics.ensure(admin, kafka)
            await offsets.require_whole(service.store, kafka)
        await service.outbox.enrol(FOLLOWER)
    except RedisError as error:
        raise Refusal(str(error)) from None


class _Lookout:
    """Asks the brokers for the lag. That also shows whether they answer, which a quiet topic would not."""

    def __init__(self, kafka: KafkaSettings, intake: Intake) -> None:
        self._kafka = kafka
        self._intake = intake
        self.fault: str | None = None

    async def run(self) -> None:
        try:
            async with clients.administrator(self._kafka) as admin, clients.reader(self._kafka) as reader:
                while True:
                    async with asyncio.timeout(_LOOK_PATIENCE):
                        acknowledged = await offsets.acknowledged(admin, self._kafka)
                        ends = await reader.end_offsets(list(acknowledged))
                    self.fault, mine = None, self._intake.partitions
                    _LAG.clear()
                    for one, end in ends.items():
                        if one.partition in mine:
                            _LAG.labels(one.partition).set(max(end - acknowledged[one], 0))
                    await asyncio.sleep(_LOOK_EVERY)
        except (KafkaError, TimeoutError) as error:
            self.fault = clients.cause(error)
            raise ConnectionError(self.fault) from None
