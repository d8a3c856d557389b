"""One installation's store in Redis, and the one way to write to it: `Store.run`."""

import copy
from collections.abc import Sequence
from functools import cache
from hashlib import sha1
from importlib.resources import files
from typing import Any, Self
from uuid import uuid4

from pydantic_core import to_json
from redis import exceptions

from wearplan_service.errors import Refusal
from wearplan_service.health import Health
from wearplan_service.settings.store import StoreSettings
from wearplan_service.store.server.address import parse_address
from wearplan_service.store.server.keys import Keys
from wearplan_service.store.server.primary import Primary
from wearplan_service.store.server.writes import Counts, WriteCounter

REBUILDING = "rebuilding"  # begins the ageing hash of a store that is being rebuilt

_REPLICA_TIMEOUT = 3000  # milliseconds that one write waits for replicas
_REPLICA_GRACE = 60  # seconds for which a missing replica is waited for; Sentinel fails over in about 30

StoreError = exceptions.RedisError
"""What code outside the store catches when Redis cannot be reached or refuses a command."""


class StoreEmptied(StoreError):
    cause = "Redis has lost wearplan's data"
    cure = "Restore a backup, or refill it from Kafka: `wearplan rebuild`"

    def __init__(self) -> None:
        super().__init__(f"{self.cause}. {self.cure}")


class BeingRebuilt(StoreError):
    def __init__(self) -> None:
        super().__init__("another worker is rebuilding the store")


class NotReplicated(StoreError):
    """The primary has the write, but a failover could lose it, so it must not be acknowledged."""


class Superseded(Refusal):
    def __init__(self) -> None:
        super().__init__(
            "Another worker has rebuilt the store with a different unit, meter, aliases, records_began or "
            "as-of time. Give every worker the same settings, or each installation its own [store] name."
        )


class Store:
    def __init__(
        self, url: str, settings: StoreSettings, ageing_hash: str = "", writes: WriteCounter | None = None
    ) -> None:
        self.settings = settings
        self.keys = Keys(settings.name)
        self.primary = Primary(parse_address(url), self.keys.meta)
        self.redis: Any = self.primary.client  # redis-py's types are unions of what any client might return
        self.ageing_hash = ageing_hash
        """A hash of the settings that the statistics depend on. A write under others would corrupt them."""
        self.health = Health()
        self.writes = writes or WriteCounter()
        self.replicas = 0
        """How many replicas the last durable write waited for."""
        self.has_had_replicas = False

    def for_rebuild(self) -> Self:
        """The same store under an ageing hash that no other worker knows. See `shut_others_out`."""
        private = copy.copy(self)
        private.ageing_hash = f"{REBUILDING} {uuid4().hex}"
        return private

    async def shut_others_out(self) -> None:
        """From now on, only those with this ageing hash can write."""
        await self.write(("HSET", self.keys.meta, self.keys.ageing_field, self.ageing_hash), guarded=False)

    async def hand_over(self, to: "Store") -> None:
        """Ends a rebuild, so that workers with the ageing hash of `to` can write again."""
        await self.write(("HSET", self.keys.meta, self.keys.ageing_field, to.ageing_hash))

    async def run(
        self,
        script: str,
        request: object = None,
        *blobs: bytes,
        guarded: bool = True,
        durable: bool = True,
        when_full: bool = False,
    ) -> Any:
        """Runs a Lua script atomically. "state/save_terms" names `store/state/lua/save_terms.lua`.

        The script finds `request` decoded, and the blobs from ARGV[3] on.

        guarded    Refuses to run unless the store has this worker's ageing hash.
        durable    Returns only once the replicas have the write, and notices if it is lost later. Turn it off
                   for a script that only reads, or whose work would be done again anyway.
        when_full  Runs even if Redis is out of memory. It is for the scripts that make room.
        """
        source = _script(self.keys.name, script, durable, when_full)
        arguments: list[str | bytes] = [self.ageing_hash if guarded else "", to_json(request), *blobs]
        step = (0 if script == "server/probe" else 1) if durable else None
        try:
            try:
                return await self._run_once(source, arguments, step)
            except exceptions.ConnectionError:  # it died while idle, or the primary has moved
                return await self._run_once(source, arguments, step)
        except exceptions.ResponseError as error:
            if str(error).startswith("STALE"):
                await self.check()
            raise

    async def write(self, *commands: Sequence[str], **options: bool) -> None:
        """Runs plain commands as one atomic step. The options are those of `run`."""
        await self.run("server/commands", commands, **options)

    async def check(self) -> None:
        """Raises unless Redis answers, and still holds the store that was opened."""
        version, stored = await self.redis.hmget(self.keys.meta, "format", self.keys.ageing_field)
        if version is None or stored is None:
            raise StoreEmptied
        if stored.decode() == self.ageing_hash:
            return
        if stored.decode().startswith(REBUILDING) and not self.ageing_hash.startswith(REBUILDING):
            raise BeingRebuilt
        raise Superseded

    async def now(self) -> float:
        """By Redis's clock, which stamps the queues and the outbox."""
        seconds, microseconds = await self.redis.time()
        return float(seconds + microseconds / 1e6)

    async def info(self) -> dict[str, Any]:
        """What the server says of itself. Empty if it refuses to say, as some hosted servers do."""
        try:
            return dict(await self.redis.info())
        except exceptions.ResponseError:
            return {}

    async def close(self) -> None:
        await self.primary.close()

    async def _run_once(self, source: tuple[str, str], arguments: list[str | bytes], step: int | None) -> Any:
        """`step` is what a durable script adds to the counts of writes."""
        # WAIT covers only the writes of its own connection, so one is held for both commands.
        connection = await self.redis.connection_pool.get_connection()
        try:
            if step is None:
                return await self._evaluate(connection, source, arguments)
            before, counting = self.writes.acknowledged, to_json([self.writes.worker, step, _REPLICA_GRACE])
            *counts, seen, had, answer = await self._evaluate(connection, source, [*arguments, counting])
            self.replicas = seen if self.settings.replicas is None else self.settings.replicas
            self.has_had_replicas = bool(had)
            if needed := self.replicas:
                reached = await _call(connection, "WAIT", needed, _REPLICA_TIMEOUT)
                if reached < needed:
                    raise NotReplicated(f"A write reached only {reached} of Redis's {needed} replicas")
            self.writes.note(before, Counts(*counts), step)
            return answer
        finally:
            await self.redis.connection_pool.release(connection)

    async def _evaluate(self, connection: Any, source: tuple[str, str], arguments: list[str | bytes]) -> Any:
        # A cluster routes a script by its declared keys. The second never exists, which makes a cluster
        # refuse the script outright while it moves our slot, instead of failing it half-way.
        (text, digest), keys = source, (self.keys.meta, self.keys.named("absent"))
        try:
            return await _call(connection, "EVALSHA", digest, len(keys), *keys, *arguments)
        except exceptions.NoScriptError:
            return await _call(connection, "EVAL", text, len(keys), *keys, *arguments)


async def _call(connection: Any, *command: object) -> Any:
    await connection.send_command(*command)
    return await connection.read_response()


@cache
def _script(installation: str, name: str, durable: bool, when_full: bool) -> tuple[str, str]:
    """A script's whole text, and the digest by which Redis knows it."""
    text = _file("server/prelude") + _file(name)
    if durable:
        text = f"local function script()\n{text}\nend\n{_file('server/count_write')}"
    keys = "".join(f"local {key.upper()} = '{value}'\n" for key, value in vars(Keys(installation)).items())
    text = ("#!lua flags=allow-oom\n" if when_full else "") + keys + text
    return text, sha1(text.encode(), usedforsecurity=False).hexdigest()


def _file(name: str) -> str:
    folder, script = name.split("/")
    return (files("wearplan_service.store") / folder / "lua" / f"{script}.lua").read_text()
