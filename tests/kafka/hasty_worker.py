"""A worker with a planted fault: it acknowledges events at once, and stores them two seconds later."""

import asyncio

from wearplan_service.cli import main
from wearplan_service.engine.service import Service

record, tasks = Service.record_from_kafka, []


async def acknowledge_early(service, events):
    events = list(events)

    async def store():
        await asyncio.sleep(2)
        await record(service, events)

    tasks.append(asyncio.create_task(store()))
    return ["accepted"] * len(events)


if __name__ == "__main__":
    Service.record_from_kafka = acknowledge_early
    main()
