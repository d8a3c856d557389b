"""Adds Kafka to a running service: jobs that consume, publish and watch the topics, and a readiness check."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from aiokafka.errors import KafkaError

from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.health import Health
from wearplan_service.kafka import clients, reading, topics
from wearplan_service.kafka.consumer import Intake
from wearplan_service.kafka.lag import LagMeter
from wearplan_service.kafka.long_running import LongRunningJob
from wearplan_service.kafka.offsets import reconcile
from wearplan_service.kafka.publisher import Publisher
from wearplan_service.kafka.records import RecordWriter
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.store.lifecycle import offsets
from wearplan_service.store.planning.outbox import KAFKA
from wearplan_service.store.server.connection import StoreError

_INSPECT_EVERY = 20
_DRAIN = 3


def create_topics(kafka: KafkaSettings) -> None:
    """Call this before opening the store, so that an upgrade which Kafka refuses leaves the store alone."""
    with clients.refusing(kafka):
        asyncio.run(topics.ensure(kafka))


@asynccontextmanager
async def with_kafka(kafka: KafkaSettings, service: Service) -> AsyncIterator[None]:
    """With its settings bound, a `server.Companion`."""
    await _prepare(kafka, service)
    intake, publisher = Intake(service, kafka), Publisher(service, kafka)
    lag = LagMeter(kafka, intake)
    jobs = {
        "Consuming": LongRunningJob(intake.run, intake.progress),
        "Publishing to Kafka": LongRunningJob(publisher.run, publisher.progress),
        "Measuring the lag": LongRunningJob(lag.run, lag.progress),
    }

    async def check() -> None:
        for job in jobs.values():
            job.check()
        intake.check()

    async def inspect_topics() -> None:
        await asyncio.sleep(_INSPECT_EVERY)
        with suppress(KafkaError, TimeoutError):  # the other jobs report an outage
            await _report_weaknesses(kafka, service.store.health)

    service.jobs |= {name: job.step for name, job in jobs.items()} | {"Inspecting topics": inspect_topics}
    service.checks["kafka"] = check
    try:
        yield
        with suppress(TimeoutError, StoreError):  # what is not sent by then stays in the outbox
            async with asyncio.timeout(_DRAIN):
                while (await service.outbox.lags()).get(KAFKA):
                    await asyncio.sleep(0.05)
    finally:
        await asyncio.gather(*(job.stop() for job in jobs.values()))


async def _prepare(kafka: KafkaSettings, service: Service) -> None:
    store = service.store
    try:
        with clients.refusing(kafka):
            await topics.ensure(kafka)
            await _report_weaknesses(kafka, store.health)
            await reconcile(store, kafka)
            await service.outbox.enrol(KAFKA)
            if not await offsets.holds_events(store):
                await offsets.mark_copied(store, "events", kafka.topic("events"))
                # A new store on old topics must know of the orders already raised before it reads an event.
                writer = RecordWriter(service, kafka)
                async for records in reading.whole(kafka, "state"):
                    await writer.write(records)
    except StoreError as error:
        raise Refusal(str(error)) from None


async def _report_weaknesses(kafka: KafkaSettings, health: Health) -> None:
    """These leave the worker ready, since stopping it would mend none of them."""
    by_code = defaultdict(list)
    for weakness in await topics.weaknesses(kafka):
        by_code[weakness.code].append(weakness)
    for code, alike in by_code.items():
        names = ", ".join(sorted(weakness.topic for weakness in alike))
        cures = {weakness.cure for weakness in alike}
        cure = cures.pop() if len(cures) == 1 else ". ".join(f"{one.topic}: {one.cure}" for one in alike)
        cause = f"The topic{'s' * (len(alike) > 1)} {names} {alike[0].effect}"
        health.report("topics", code, cause, f"{cure}.", critical=False)
    for problem in health.problems:
        if problem.component == "topics" and problem.code not in by_code:
            health.clear("topics", problem.code)
