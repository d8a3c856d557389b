"""Signing in with OAUTHBEARER, and working under no more ACLs than the manual lists."""

import json
import re
import time
from base64 import b64encode, urlsafe_b64encode
from urllib.parse import parse_qs

import pytest
from confluent_kafka.admin import AclBinding

from tests.harness import ROOT, event, eventually
from tests.kafka.brokers import LIMITED_USER, PASSWORD, USER, needs_apache
from tests.kafka.site import KNOWN_LIFE, failures, stored_ids, wearplan
from tests.orders.standins import Server

pytestmark = [pytest.mark.broker, needs_apache]

SECRET = "WEARPLAN_KAFKA_PASSWORD"
MANUAL = ROOT / "docs/kafka.md"


def token(life=3600, scope="kafka"):
    """An unsigned JSON Web Token, which the test's broker accepts."""
    parts = {"alg": "none"}, {"sub": USER, "scope": scope, "iat": time.time() - 1, "exp": time.time() + life}
    return "".join(urlsafe_b64encode(json.dumps(one).encode()).decode().rstrip("=") + "." for one in parts)


class TokenServer:
    """Grants short-lived tokens to one client."""

    life = 8

    def writes(self, request):
        return False

    def answer(self, request):
        form = parse_qs(request.body.decode())
        login = "Basic " + b64encode(f"plant-client:{PASSWORD}".encode()).decode()
        if request.headers.get("authorization") != login or form["grant_type"] != ["client_credentials"]:
            return 401, {"error": "invalid_client"}
        return 200, {"access_token": token(self.life, *form["scope"]), "expires_in": self.life}


def test_tokens_come_from_an_oauth_server_and_are_renewed(site, broker):
    address = broker.addresses["SASL_SSL"]
    with Server(TokenServer()) as server:
        login = {"sasl": "OAUTHBEARER", "username": "plant-client", "token_url": server.url, "scope": "kafka"}
        site.configure(**login, tls=True, ca_file=broker.certificate)
        refused = site.launch(address, env={SECRET: "not-the-secret"})
        assert refused.process.wait(120) == 1
        assert "401 invalid_client" in refused.log

        worker = site.start(address, env={SECRET: PASSWORD})
        first = server.requests[1].time
        eventually(lambda: server.requests[-1].time > first + TokenServer.life)
        site.produce([event("failed", 10, age=10)])
        site.advice("seal", failures(1))
    assert PASSWORD not in worker.log


def test_a_token_can_be_given_in_a_file(site, broker, tmp_path):
    site.configure(sasl="OAUTHBEARER")
    file, address = tmp_path / "token", broker.addresses["SASL_PLAINTEXT"]
    file.write_text(token(scope="other"))
    refused = site.launch(address, env={f"{SECRET}_FILE": str(file)})
    assert refused.process.wait(120) == 1
    assert "accept the token" in refused.log

    file.write_text(token())
    site.start(address, env={f"{SECRET}_FILE": str(file)})
    site.produce([event("failed", 10, age=10)])
    site.advice("seal", failures(1))


def manuals_acls(site):
    """From the table in the manual: each resource's type and name, and an operation."""
    rows = re.findall(
        r"^\| (Topic|Group|TransactionalId) \| (.*?) \| (.*?) \|", MANUAL.read_text(), re.MULTILINE
    )
    return [
        (kind, name.replace("wearplan", site.prefix), operation)
        for kind, names, operations in rows
        for name in re.findall("`(.*?)`", names)
        for operation in operations.split(", ")
    ]


def grant(site, acls):
    def constant(word):
        return re.sub("(?<=[a-z])(?=[A-Z])", "_", word).upper()

    bindings = [
        AclBinding(constant(kind), name, "LITERAL", f"User:{LIMITED_USER}", "*", constant(operation), "ALLOW")
        for kind, name, operation in acls
    ]
    for done in site.admin.create_acls(bindings).values():
        done.result(60)


def test_the_manuals_acls_are_enough_and_each_stage_of_an_upgrade_says_what_is_missing(
    site, broker, monkeypatch
):
    monkeypatch.setenv(SECRET, PASSWORD)
    site.configure(KNOWN_LIFE, sasl="PLAIN", username=LIMITED_USER)
    address, acls = broker.addresses["SASL_PLAINTEXT"], manuals_acls(site)
    new = site.topic("terms"), site.topic("state")

    # The first release's ACLs: nothing starts, and the store is not touched.
    grant(site, [acl for acl in acls if acl[1] not in new])
    refused = site.launch(address)
    assert refused.process.wait(120) == 1
    assert all(f"Cannot create the topic {name}" in refused.log for name in new)
    assert "ACLs" in refused.log
    assert site.valkey.client.dbsize() == 0

    # The state cannot be written: the worker says so, and keeps it.
    grant(site, [acl for acl in acls if acl[1:] != (site.topic("state"), "Write")])
    worker = site.start(address)
    worker.http.patch("/v1/parts/seal/terms", json={"cost_failure": 9}).raise_for_status()
    denied = f"denies this user the topic {site.topic('state')}"
    eventually(lambda: denied in worker.http.get("/readyz").text and denied in worker.log)

    grant(site, acls)
    worker.post([event("failed", 10, age=10, id="by-http")])
    site.produce([event("failed", 20, id="by-kafka"), b"{"])
    site.advice("seal", failures(2))
    eventually(lambda: site.records("state") and site.records("rejected"))
    eventually(lambda: len(site.records("events")) == 3 and site.lag() == 0)
    site.valkey.client.flushall()
    done = wearplan("rebuild", *site.arguments(address))
    assert done.returncode == 0, done.stderr
    assert stored_ids(worker) == ["by-http", "by-kafka"]
