"""The limit that `service.py` sets a worker's rate beside: a consumer that only stores what it reads.

It fetches as a worker does, stores each batch in one synced write, and commits afterwards. It reads no event.
"""

import asyncio
import sys
import time

from aiokafka import AIOKafkaConsumer
from redis.asyncio import Redis

from wearplan_service.kafka import clients
from wearplan_service.settings.kafka import KafkaSettings


async def main(broker: str, topic: str, url: str) -> None:
    options = clients.consumer_options(KafkaSettings(bootstrap=broker, group=topic)) | clients.FETCHING
    committed_at = time.monotonic()
    async with Redis.from_url(url) as redis, AIOKafkaConsumer(topic, **options) as consumer:
        while True:
            found = await consumer.getmany(timeout_ms=1000, max_records=clients.RECORDS_A_FETCH)
            if values := [record.value for records in found.values() for record in records]:
                await redis.rpush("stored", *values)
            if time.monotonic() > committed_at + clients.COMMIT_EVERY:
                await consumer.commit()
                committed_at = time.monotonic()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
