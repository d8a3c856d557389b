"""One installation under test: its topics and workers, seen through a client that is not wearplan's."""

import json
import subprocess
from functools import cached_property
from uuid import uuid4

import httpx
from confluent_kafka import Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic
from pydantic_core import to_json

from tests.harness import WEARPLAN, Worker, eventually

SETTINGS = """
[defaults]
cost_planned = 1
cost_failure = 5
"""
KNOWN_LIFE = SETTINGS + "shape = 3\nscale = 100\n"


def wearplan(*arguments):
    return subprocess.run([WEARPLAN, *map(str, arguments)], capture_output=True, text=True, timeout=900)


def lines(worker, route="/v1/events"):
    """What a route of JSON Lines gives, sorted."""
    return sorted(worker.http.get(route).raise_for_status().iter_lines())


def stored_ids(worker):
    return sorted(json.loads(line)["id"] for line in lines(worker))


def reported_lags(worker):
    """The worker's gauges of the lag, by partition."""
    gauge = "wearplan_consumer_lag_records"
    return {int(labels[0]): lag for (name, *labels), lag in worker.samples().items() if name == gauge}


def failures(count):
    """A condition for `Site.advice`."""
    return lambda advised: advised["evidence"]["failures"] == count


class Site:
    def __init__(self, folder, broker, valkey):
        self.folder, self.broker, self.valkey = folder, broker, valkey
        self.prefix = f"test-{uuid4().hex[:8]}"
        self.config = folder / "wearplan.toml"
        self.workers = []
        self.partitions, self.session_timeout = 4, 6
        self.client = {"bootstrap.servers": broker.address, "log_level": 0}
        self.configure()

    def configure(self, settings=SETTINGS, as_of="latest", **kafka):
        own = {
            "prefix": self.prefix,
            "partitions": self.partitions,
            "session_timeout": self.session_timeout,
            "transactions": self.broker.transactions,
        }
        keys = [f"{name} = {json.dumps(value, default=str)}" for name, value in (own | kafka).items()]
        self.config.write_text("\n".join([f'as_of = "{as_of}"', settings, "[kafka]", *keys]))

    def arguments(self, address=None):
        return [
            "--config",
            self.config,
            "--redis",
            self.valkey.url,
            "--kafka",
            address or self.broker.address,
        ]

    def launch(self, address=None, **options):
        log = self.folder / f"worker-{len(self.workers)}.log"
        self.workers.append(Worker(log, *self.arguments(address), **options))
        return self.workers[-1]

    def start(self, address=None, **options):
        worker = self.launch(address, **options).ready()
        eventually(lambda: httpx.get(f"{worker.url}/readyz", timeout=60).is_success, 120)
        return worker

    def rebuild(self, *flags):
        return wearplan("rebuild", *self.arguments(), *flags)

    @cached_property
    def admin(self):
        return AdminClient(self.client)

    def create_topic(self, name, copies=1, **config):
        """As an operator would, before any worker starts. `_` in a setting's name stands for a dot."""
        config = {key.replace("_", "."): str(value) for key, value in config.items()}
        topic = NewTopic(self.topic(name), self.partitions, copies, config=config)
        self.admin.create_topics([topic])[topic.topic].result(60)

    def topic_config(self, name):
        resource = ConfigResource("topic", self.topic(name))
        entries = self.admin.describe_configs([resource])[resource].result(60)
        return {key: entry.value for key, entry in entries.items()}

    def expire(self, name, partition, before):
        """Drops a partition's oldest records, as retention does."""
        (done,) = self.admin.delete_records([TopicPartition(self.topic(name), partition, before)]).values()
        done.result(60)

    def close(self):
        for worker in self.workers:
            worker.kill()

    def topic(self, name):
        return f"{self.prefix}.{name}"

    def producer(self, **options):
        spread = {"enable.idempotence": self.broker.transactions, "sticky.partitioning.linger.ms": 0}
        return Producer(self.client | spread | options)

    def produce(self, values, options=None, topic="events", **record):
        """A record for each value, as JSON unless it is bytes. Returns once the broker has them all."""
        producer, failures = self.producer(**options or {}), []
        for value in values:
            payload = value if isinstance(value, bytes | None) else to_json(value)
            producer.produce(
                self.topic(topic), payload, on_delivery=lambda e, _: failures.append(e), **record
            )
        assert producer.flush(60) == 0
        assert not any(failures), failures

    def records(self, name, isolation="read_committed"):
        """All that a topic holds now, in order within each partition."""
        options = {"group.id": "reader", "enable.auto.commit": False, "enable.partition.eof": True}
        consumer = Consumer(self.client | options | {"isolation.level": isolation, "fetch.wait.max.ms": 20})
        consumer.assign(self._partitions(name, -2))
        found, ended = [], set()

        def read_on():
            while records := consumer.consume(10_000, 0.05):
                for record in records:
                    if not record.error():
                        found.append(record)
                    elif record.error().code() == KafkaError._PARTITION_EOF:
                        ended.add(record.partition())
                if len(ended) == self.partitions:
                    return True
            return False

        try:
            eventually(read_on)
        finally:
            consumer.close()
        return found

    def messages(self, name):
        return [json.loads(record.value()) for record in self.records(name)]

    def last(self, name):
        """What compaction would leave."""
        return {record.key().decode(): json.loads(record.value()) for record in self.records(name)}

    def assert_newest_is_last(self):
        for name in ("recommendations", "due"):
            revisions = {}
            for record in self.records(name):
                revisions.setdefault(record.key(), []).append(json.loads(record.value())["revision"])
            assert revisions
            assert all(seen[-1] == max(seen) for seen in revisions.values())

    def advice(self, part, until=lambda advised: True):
        """The part's last recommendation on the topic, once it meets a condition."""
        return eventually(lambda: (one := self.last("recommendations").get(part)) and until(one) and one)

    def lag(self, name="events"):
        """How many records the workers have yet to acknowledge."""
        consumer = Consumer(self.client | {"group.id": self.prefix, "enable.auto.commit": False})
        try:
            return sum(
                max(consumer.get_watermark_offsets(one, 30)[1] - max(one.offset, 0), 0)
                for one in consumer.committed(self._partitions(name), 30)
            )
        finally:
            consumer.close()

    def _partitions(self, name, *offset):
        return [TopicPartition(self.topic(name), number, *offset) for number in range(self.partitions)]
