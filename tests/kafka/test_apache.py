"""What only Apache Kafka can show: its own tools, compression, compaction, TLS and SASL."""

import json

import pytest

from tests.harness import event, eventually
from tests.kafka.brokers import PASSWORD, USER, needs_apache
from tests.kafka.site import failures

pytestmark = [pytest.mark.broker, needs_apache]

TOOLS = "org.apache.kafka.tools"


def test_kafkas_console_tools_send_events_and_read_advice(site, broker):
    site.start()
    lines = "".join(json.dumps(event("failed", when, age=9)) + "\n" for when in (10, 25, 45))
    server = "--bootstrap-server", broker.address
    broker.tool(f"{TOOLS}.ConsoleProducer", *server, "--topic", site.topic("events"), text=lines)
    advised = site.advice("seal", failures(3))
    reading = "--topic", site.topic("recommendations"), "--from-beginning"
    said = broker.tool(
        f"{TOOLS}.consumer.ConsoleConsumer", *server, *reading, "--max-messages", advised["revision"]
    )
    assert json.loads(said.splitlines()[-1]) == advised


def test_every_compression_is_read_and_an_aborted_transaction_is_not(site):
    site.start()
    producer = site.producer(**{"transactional.id": f"{site.prefix}-sender"})
    producer.init_transactions(60)
    producer.begin_transaction()
    producer.produce(site.topic("events"), json.dumps(event("failed", 5, "aborted", age=5)), partition=0)
    producer.flush(60)
    producer.abort_transaction(60)

    for codec in ("gzip", "snappy", "lz4", "zstd"):
        events = [event("failed", when, codec, age=5) for when in range(1, 51)]
        site.produce(events, {"compression.type": codec, "linger.ms": 200}, partition=0)
    eventually(lambda: site.lag() == 0)
    site.advice("seal", failures(200))
    assert "aborted" not in site.workers[0].http.get("/v1/events").text


def test_compaction_leaves_the_newest_advice(site, broker):
    site.start()
    eager = "segment.ms=100,min.cleanable.dirty.ratio=0.01"
    topic = "--entity-type", "topics", "--entity-name", site.topic("recommendations")
    broker.tool(
        "kafka.admin.ConfigCommand",
        "--bootstrap-server",
        broker.address,
        *topic,
        "--alter",
        "--add-config",
        eager,
    )
    for count in range(1, 9):
        site.produce([event("failed", count * 10, age=10)])
        newest = site.advice("seal", failures(count))
    eventually(lambda: len(site.records("recommendations")) <= 3)
    assert site.last("recommendations") == {"seal": newest}


@pytest.mark.parametrize(
    ("listener", "sasl"),
    [
        ("SASL_PLAINTEXT", "SCRAM-SHA-256"),
        ("SASL_SSL", "PLAIN"),
        ("SASL_SSL", "SCRAM-SHA-512"),
        ("SSL", None),
    ],
)
def test_a_worker_signs_in(site, broker, listener, sasl):
    login = (
        {"sasl": sasl, "username": USER}
        if sasl
        else {"cert_file": broker.certificate, "key_file": broker.key}
    )
    site.configure(**login, **({"tls": True, "ca_file": broker.certificate} if "SSL" in listener else {}))
    worker = site.start(broker.addresses[listener], env={"WEARPLAN_KAFKA_PASSWORD": PASSWORD})
    site.produce([event("failed", 10, age=10)])
    site.advice("seal", failures(1))
    assert PASSWORD not in worker.log


@pytest.mark.parametrize(
    ("listener", "said"),
    [("SASL_PLAINTEXT", "Invalid username or password"), ("SASL_SSL", "certificate verify")],
)
def test_a_wrong_password_or_an_unknown_certificate_is_named(site, broker, listener, said):
    site.configure(sasl="PLAIN", username=USER, tls="SSL" in listener)
    worker = site.launch(broker.addresses[listener], env={"WEARPLAN_KAFKA_PASSWORD": "not-the-password"})
    assert worker.process.wait(120) == 1
    assert said in worker.log
    assert "not-the-password" not in worker.log
