"""Keeps a worker's connections on whichever Redis server is the primary now.

An installation lives in one hash slot, so even on a cluster it needs only one server at a time. A single
address, Sentinel and Cluster therefore differ only in whom we ask for that server, and all three get
redis-py's plain client. Its cluster client could not send WAIT on the connection that made a write.
"""

import asyncio
from collections import Counter
from typing import Any

from redis import exceptions
from redis.asyncio import BlockingConnectionPool, Connection, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.crc import key_slot

from wearplan_service.store.server.address import Address, Node

_TIMEOUT = 15  # seconds
_LOOKUP_TIMEOUT = 1.5
_MOST_ASKED = 7  # nodes of a cluster


class NotPrimary(exceptions.ConnectionError):
    """The server is a replica, or no longer serves our hash slot."""


class Primary:
    def __init__(self, address: Address, key: str) -> None:
        """`key` is any key of the installation."""
        self._address = address
        self._slot = key_slot(key.encode())
        self._nodes = address.nodes
        self._lookups: dict[Node, Redis] = {}
        self._found: Node | None = None
        self._finding = asyncio.Lock()
        self.generation = 0
        """A connection that was made in an earlier generation reconnects before it is used again."""

        options = {"socket_timeout": _TIMEOUT, "socket_connect_timeout": 5, **address.options}
        plain = options.pop("connection_class", Connection)
        following = type("Connection", (_Following, plain), {"primary": self})
        pool = BlockingConnectionPool(
            **{"max_connections": 512, "timeout": _TIMEOUT, "protocol": 2, **options},
            connection_class=following,
            retry=Retry(NoBackoff(), 1),  # replaces a connection that died while idle
        )
        self.client = Redis.from_pool(pool)

    def use_cluster(self) -> None:
        """For a single address that turns out to be a node of a cluster."""
        options = self._address.options
        if not self._nodes and "path" not in options:
            self._nodes = [(options.get("host", "localhost"), options.get("port", 6379))]

    def reconnect(self) -> None:
        """Makes every connection look for the primary afresh, which also looks up a host name again."""
        self._found = None
        self.generation += 1

    async def locate(self) -> Node | None:
        """None if the URL names the server itself."""
        async with self._finding:
            if self._nodes and not self._found:
                self._found = await self._ask_all()
            return self._found

    async def follow(self) -> None:
        """Moves to a new primary even if the old one still answers, as it does when it is cut off."""
        if not self._nodes:
            return
        try:
            found = await self._ask_all()
        except exceptions.ConnectionError:
            return  # the primary that we have may be well
        if self._found and found != self._found:
            self.reconnect()
        self._found = found

    async def close(self) -> None:
        for client in (self.client, *self._lookups.values()):
            await client.aclose()

    async def _ask_all(self) -> Node:
        """The most common answer wins, since a node that was cut off has an outdated one."""
        answers = await asyncio.gather(*map(self._ask, self._nodes), return_exceptions=True)
        votes = Counter(answer for answer in answers if isinstance(answer, tuple))
        if not votes:
            asked = "Sentinel" if self._address.primary_name else "node of the cluster"
            why = str(answers[0]) or "no answer"
            raise exceptions.ConnectionError(f"No {asked} says where the primary is: {why}")
        return votes.most_common(1)[0][0]

    async def _ask(self, node: Node) -> Node:
        async with asyncio.timeout(_LOOKUP_TIMEOUT):
            if name := self._address.primary_name:
                return await self._ask_sentinel(node, name)
            return await self._ask_cluster(node)

    async def _ask_sentinel(self, node: Node, name: str) -> Node:
        found = await self._lookup(node).execute_command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", name)
        if not found:
            raise LookupError(f"{node[0]}:{node[1]} watches no primary named {name!r}")
        return found[0].decode(), int(found[1])

    async def _ask_cluster(self, node: Node) -> Node:
        ours: list[Node] = []
        others: list[Node] = []
        for first, last, *servers in await self._lookup(node).execute_command("CLUSTER", "SLOTS"):
            # The primary comes first. A node may leave out a host that is the same as its own.
            shard = [((host or b"").decode() or node[0], port) for host, port, *_ in servers]
            (ours if first <= self._slot <= last else others).extend(shard)
        if not ours:
            raise LookupError(f"{node[0]}:{node[1]} knows no server for hash slot {self._slot}")
        # Other nodes are remembered, so that one address is enough to get through a failover.
        self._nodes = list(dict.fromkeys([*ours, *self._address.nodes, *others]))[:_MOST_ASKED]
        return ours[0]

    def _lookup(self, node: Node) -> Any:
        if node not in self._lookups:
            options: dict[str, Any] = {"host": node[0], "port": node[1], "db": 0, "protocol": 2}
            options = self._address.options | options
            if self._address.primary_name:
                options |= self._address.sentinel_login or {}
            pool = BlockingConnectionPool(**options, retry=Retry(NoBackoff(), 1))
            self._lookups[node] = Redis.from_pool(pool)
        return self._lookups[node]


class _Following:
    """Mixed into one of redis-py's connection classes: plain, TLS or Unix socket."""

    primary: Primary
    _generation = 0

    async def connect(self: Any) -> None:
        """The pool calls this each time it hands the connection out."""
        if self._generation != self.primary.generation:
            await self.disconnect(nowait=True)
        await super().connect()  # type: ignore[misc]

    async def _connect(self: Any) -> None:
        self._generation = self.primary.generation
        if node := await self.primary.locate():
            self.host, self.port = node
        try:
            await super()._connect()  # type: ignore[misc]
        except OSError:
            self._give_up_server()
            raise

    async def read_response(self: Any, *args: Any, **options: Any) -> Any:
        try:
            return await super().read_response(*args, **options)  # type: ignore[misc]
        except (exceptions.ReadOnlyError, exceptions.AskError) as error:  # MOVED is a kind of AskError
            if isinstance(error, exceptions.AskError):
                self.primary.use_cluster()
            self._give_up_server()
            await self.disconnect(nowait=True)
            replica = isinstance(error, exceptions.ReadOnlyError)
            raise NotPrimary(
                "Redis refuses writes because it is a replica (READONLY)"
                if replica
                else "The cluster is moving the installation's hash slot to another node"
            ) from None

    def _give_up_server(self) -> None:
        if self._generation == self.primary.generation:
            self.primary.reconnect()
