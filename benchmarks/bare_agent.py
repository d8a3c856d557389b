"""The yardstick for `service.py`: a Faust agent that only stores each batch, in one synced write."""

import asyncio
import sys

import faust
from redis.asyncio import Redis


async def main(broker: str, topic: str, url: str) -> None:
    app = faust.App(
        topic,
        broker=f"kafka://{broker}",
        loop=asyncio.get_running_loop(),
        store="memory://",
        web_enabled=False,
        topic_disable_leader=True,
        topic_allow_declare=False,
        stream_buffer_maxsize=20_000,
    )
    redis = Redis.from_url(url)

    @app.agent(app.topic(topic, value_serializer="raw"), name="store")
    async def store(stream):
        async for batch in stream.noack_take(2000, within=0.1):
            await redis.rpush("stored", *(event.value for event in batch))
            for event in batch:
                await stream.ack(event)

    await app.start()
    await asyncio.Future()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
