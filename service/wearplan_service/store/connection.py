"""The connection to Redis, and the guard that every write passes."""

import re
from functools import cache
from importlib.resources import files
from typing import Any, Self

from pydantic_core import to_json
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.commands.core import AsyncScript
from redis.exceptions import RedisError, ResponseError

from wearplan_service.errors import Refusal
from wearplan_service.health import Health
from wearplan_service.store.keys import Keys

REBUILDING = "rebuilding"  # begins the rules of a store that is being rebuilt

_TIMEOUT = 15

StoreError = RedisError
"""What code outside the store catches when Redis cannot be reached or refuses a command."""


class StoreEmptied(RedisError):
    def __init__(self) -> None:
        super().__init__(
            "Redis has lost wearplan's data. Restore a backup, or refill it from Kafka: `wearplan rebuild`"
        )


class Superseded(Refusal):
    def __init__(self) -> None:
        super().__init__(
            "Another worker has rebuilt the store with a different unit, meter, records_began or as-of time. "
            "Give every worker the same settings."
        )


class Store:
    def __init__(self, redis: Redis, rules: str) -> None:
        self.redis: Any = redis  # redis-py types each reply as a union of all that any client might return
        self.keys = Keys()
        self.ageing_hash = rules
        """Names the rules that the statistics follow. A write under other rules would corrupt them."""
        self.health = Health()
        self._scripts: dict[tuple[str, bool], AsyncScript] = {}

    @classmethod
    def at(cls, url: str, rules: str) -> Self:
        if re.match(r"rediss?://[^@]*[/?#].*@", url):  # the parser's own message would quote the password
            raise Refusal("Bad Redis address: in its password, write / ? and # as %2F %3F and %23.")
        try:
            pool = BlockingConnectionPool.from_url(
                url,
                max_connections=512,
                timeout=_TIMEOUT,
                socket_timeout=_TIMEOUT,
                socket_connect_timeout=5,
                retry=Retry(NoBackoff(), 1),  # replaces a connection that died while idle
                protocol=2,
            )
        except ValueError as error:
            raise Refusal(f"Bad Redis address: {error}") from None
        return cls(Redis.from_pool(pool), rules)

    async def run(
        self,
        script: str,
        request: object = None,
        *blobs: bytes,
        guarded: bool = True,
        durable: bool = True,
        when_full: bool = False,
    ) -> Any:
        """Runs a file in `lua/`, which finds `request` decoded and the blobs from ARGV[3] on."""
        if (script, when_full) not in self._scripts:
            names = "".join(f"local {name.upper()} = '{key}'\n" for name, key in vars(self.keys).items())
            flags = "#!lua flags=allow-oom\n" if when_full else ""
            source = flags + names + _source("prelude") + _source(script)
            self._scripts[script, when_full] = self.redis.register_script(source)
        try:
            return await self._scripts[script, when_full](
                args=[self.ageing_hash if guarded else "", to_json(request), *blobs]
            )
        except ResponseError as error:
            if str(error).startswith("STALE"):
                await self.check()
            raise

    async def check(self) -> None:
        """Raises unless Redis answers, and still holds the store that was opened."""
        version, rules = await self.redis.hmget(self.keys.meta, "format", "rules")
        if version is None or rules is None:
            raise StoreEmptied
        if rules.decode() == self.ageing_hash:
            return
        if rules.decode().startswith(REBUILDING) and not self.ageing_hash.startswith(REBUILDING):
            raise RedisError("another worker is rebuilding the store")
        raise Superseded

    async def now(self) -> float:
        """By Redis's clock, which stamps the queues and the outbox."""
        seconds, microseconds = await self.redis.time()
        return float(seconds + microseconds / 1e6)

    async def info(self, *sections: str) -> dict[str, Any]:
        """What the server says of itself. Empty if it refuses to say, as some hosted servers do."""
        try:
            return dict(await self.redis.info(*sections))
        except ResponseError:
            return {}

    async def close(self) -> None:
        await self.redis.aclose()


@cache
def _source(script: str) -> str:
    return (files(__package__) / "lua" / f"{script}.lua").read_text()
