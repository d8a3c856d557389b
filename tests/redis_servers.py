"""Real Redis deployments on loopback ports: a primary with replicas and Sentinels, and a cluster."""

import signal
import subprocess
from contextlib import ExitStack, contextmanager, suppress

import redis

from tests.harness import KEYS, Valkey, eventually, free_port

_SYNC_AT_ONCE = "--repl-diskless-sync-delay", 0


@contextmanager
def frozen(server):
    """The server keeps its connections open, and answers nothing."""
    server.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


def replication(server):
    """The server's INFO replication, or nothing if it is down."""
    with suppress(redis.RedisError):
        return server.client.info("replication")
    return {}


def online_replicas(server):
    return sum(isinstance(one, dict) and one["state"] == "online" for one in replication(server).values())


class Sentinel(Valkey):
    def __init__(self, folder, binary, settings):
        super().__init__(folder, binary)
        (folder / "sentinel.conf").write_text(f"bind 127.0.0.1\nport {self.port}\nlogfile log\n{settings}\n")

    def start(self):
        self.process = subprocess.Popen([self.binary, "sentinel.conf", "--sentinel"], cwd=self.folder)
        eventually(self._answers)
        return self

    __enter__ = start


class _Deployment:
    def __enter__(self):
        with ExitStack() as stack:
            self._start(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()


class Replicated(_Deployment):
    """A primary and its replicas, under Sentinels. Give `url` to `--redis`. `binary` is Valkey by default."""

    NAME = "plant"

    def __init__(self, folder, binary=None, *, replicas=1, sentinels=1, down_after=3):
        self.servers = [Valkey(folder / f"redis-{n}", binary, _SYNC_AT_ONCE) for n in range(1 + replicas)]
        settings = (
            f"sentinel monitor {self.NAME} 127.0.0.1 {self.servers[0].port} {sentinels // 2 + 1}\n"
            f"sentinel down-after-milliseconds {self.NAME} {down_after * 1000}\n"
            f"sentinel failover-timeout {self.NAME} 10000"
        )
        self.sentinels = [Sentinel(folder / f"sentinel-{n}", binary, settings) for n in range(sentinels)]
        hosts = ",".join(f"127.0.0.1:{one.port}" for one in self.sentinels)
        self.url = f"redis+sentinel://{hosts}/{self.NAME}"

    def _start(self, stack):
        first, *others = map(stack.enter_context, self.servers)
        for server in others:
            server.client.replicaof("127.0.0.1", first.port)
        eventually(lambda: online_replicas(first) == len(others))
        for sentinel in self.sentinels:
            stack.enter_context(sentinel)
        self.wait_until_whole()

    @property
    def primary(self):
        if not self.sentinels:
            return next(server for server in self.servers if replication(server).get("role") == "master")
        _, port = self.sentinels[0].client.execute_command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self.NAME)
        return next(server for server in self.servers if server.port == int(port))

    @property
    def replicas(self):
        primary = self.primary
        return [server for server in self.servers if server is not primary]

    def fail_over(self):
        """Kills the primary and waits until another is promoted. Gives the dead one, for `rejoin`."""
        old = self.primary
        old.kill()
        eventually(lambda: self.primary is not old, 120)
        return old

    def rejoin(self, server):
        """Starts a server again as a replica, and waits until another failover is possible."""
        server.options = [*map(str, _SYNC_AT_ONCE), "--replicaof", "127.0.0.1", str(self.primary.port)]
        server.start()
        self.wait_until_whole()

    def wait_until_whole(self):
        def knows_all(sentinel):
            replicas = sentinel.client.sentinel_slaves(self.NAME)
            well = [
                one for one in replicas if (one["flags"], one.get("master-link-status")) == ("slave", "ok")
            ]
            peers = sentinel.client.sentinel_sentinels(self.NAME)
            return (len(well), len(peers)) == (len(self.servers) - 1, len(self.sentinels) - 1)

        eventually(lambda: online_replicas(self.primary) == len(self.servers) - 1, 120)
        eventually(lambda: all(map(knows_all, self.sentinels)), 120)


class Cluster(_Deployment):
    """Primaries that share the slots evenly. The one that holds the default installation has a replica."""

    def __init__(self, folder, binary=None, *, shards=3, replica=True):
        self.shards = shards
        self.bus_ports = [free_port() for _ in range(shards + replica)]
        options = "--cluster-enabled", "yes", "--cluster-node-timeout", 3000, *_SYNC_AT_ONCE
        self.nodes = [
            Valkey(folder / f"node-{number}", binary, (*options, "--cluster-port", port))
            for number, port in enumerate(self.bus_ports)
        ]
        self.slot = redis.crc.key_slot(KEYS.meta.encode())
        self.url = "redis+cluster://" + ",".join(f"127.0.0.1:{node.port}" for node in self.nodes)

    def _start(self, stack):
        for node in self.nodes:
            stack.enter_context(node)
        bounds = [16384 * number // self.shards for number in range(self.shards + 1)]
        for number, node in enumerate(self.nodes[: self.shards]):
            self.ask(node, "ADDSLOTSRANGE", bounds[number], bounds[number + 1] - 1)
            self.ask(node, "SET-CONFIG-EPOCH", number + 1)
            if bounds[number] <= self.slot < bounds[number + 1]:
                self.primary = node
        for number, node in enumerate(self.nodes):
            for other, bus_port in zip(self.nodes[:number], self.bus_ports, strict=False):
                self.ask(node, "MEET", "127.0.0.1", other.port, bus_port)
        eventually(lambda: all(b"cluster_state:ok" in self.ask(node, "INFO") for node in self.nodes))
        if len(self.nodes) > self.shards:
            self.replica = self.nodes[-1]
            self.ask(self.replica, "REPLICATE", self.ask(self.primary, "MYID"))
            eventually(lambda: online_replicas(self.primary) == 1)
            eventually(lambda: all(b"slave" in self.ask(node, "NODES") for node in self.nodes))

    @staticmethod
    def ask(node, *words):
        return node.client.execute_command("CLUSTER", *words)

    def fail_over(self):
        self.primary.kill()
        eventually(lambda: replication(self.replica).get("role") == "master", 120)
        self.primary = self.replica
