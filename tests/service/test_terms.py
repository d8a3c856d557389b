"""Terms change on a running service, on every worker, and nobody's edit is lost unseen."""

import asyncio
import json
import random
import subprocess
import time

import httpx
import pytest

from tests.harness import COSTS, WEARPLAN, Valkey, event, feed, in_process, outbox_of, output, settings_of
from tests.service.test_publishing import KNOWN, Subscriber, fleet, tick
from wearplan_service.messages.terms import BadTerms, TermsConflict
from wearplan_service.settings import load_settings
from wearplan_service.store.planning import batches, plans
from wearplan_service.store.state import terms
from wearplan_service.web import create_app

URL = "/v1/parts/seal/terms"


def client_of(service):
    return httpx.AsyncClient(transport=httpx.ASGITransport(create_app(service)), base_url="http://test")


@pytest.fixture
async def service(open_service):
    service = await open_service(settings_of(**KNOWN))
    await feed(service, [event("installed", 0), tick(30)])
    return service


@pytest.fixture
async def http(service):
    async with client_of(service) as client:
        yield client


async def change(service, part="seal", **patch):
    return (await service.terms.change({part: patch}, via="test"))[0]


async def advice(service, part="seal"):
    await service.settle()
    return json.loads(await plans.one(service.store, part))


async def test_a_change_is_planned_on_every_worker_as_if_the_file_said_it(service, open_service, tmp_path):
    other, due = await open_service(settings_of(**KNOWN)), Subscriber(service, "due")
    before = await advice(service)
    assert await due.hears() == []

    await change(other, cost_failure=20)
    after = await advice(service)
    with Valkey(tmp_path / "second") as second:
        async with in_process(second.url, settings_of(**KNOWN | {"cost_failure": 20})) as from_file:
            await feed(from_file, [event("installed", 0), tick(30)])
            assert after == await advice(from_file) | {"revision": before["revision"] + 1}
    assert [one["replacement_age"] for one in await due.hears()] == [after["policy"]["age"]]

    await change(other, cost_failure=None)
    assert (await advice(service))["policy"] == before["policy"]


async def test_each_value_says_where_it_comes_from(open_service, tmp_path):
    (tmp_path / "wearplan.toml").write_text("[defaults]\nhorizon = 9\n[parts.seal]\nprior.shape = [2, 4]")
    service = await open_service(load_settings(tmp_path / "wearplan.toml", {"defaults": {"risk": 0.1}}))
    await change(service, price=40, prior={"life": [3, 6]}, by="ana")

    found = await service.terms.read("seal")
    sources = {
        key: found.sources[key].source for key in ("horizon", "risk", "model", "prior.shape", "prior.life")
    }
    assert list(sources.values()) == ["file", "flag", "default", "file", "store"]
    assert (found.terms["prior"], found.terms["on_hand"]) == ({"life": [3, 6], "shape": [2, 4]}, None)
    assert (found.sources["price"].by, found.has_events) == ("ana", False)
    assert abs(found.history[0].at.timestamp() - time.time()) < 600


@pytest.mark.parametrize(
    ("patch", "field", "reason"),
    [
        ({"cost_failure": -1}, "cost_failure", "greater than"),
        ({"cost_failure": 0}, "cost_failure", "above zero"),
        ({"cost_failure": True}, "cost_failure", "true or false"),
        ({"cost_failure": float("nan")}, "cost_failure", "finite"),
        ({"cost_faliure": 5}, "cost_faliure", "did you mean cost_failure"),
        ({"risk": 5}, "risk", "from 1e-06"),
        ({"on_hand": 1.5}, "on_hand", "integer"),
        ({"on_hand": 10**400}, "on_hand", "less than"),
        ({"lead_time": 1e300}, "lead_time", "1,000 years"),
        ({"price": 1e308}, "price", "1e.15 at most"),
        ({"max_age": 1e-300}, "max_age", "from 1e-06"),
        ({"unit": "year"}, "unit", "settings file"),
        ({"counted_at": "2999-01-01"}, "counted_at", "future"),
        ({"counted_at": "last week"}, "counted_at", "ISO 8601"),
        ({"prior": {"life": [6, 3]}}, "prior.life", "life"),
        ({"prior": {"life": [3, 6], "a": 1}}, "prior.life", "not both"),
        ({"prior": 3}, "prior", "table"),
        ({"modes": {"wear": {"cost_failure": "dear"}}}, "modes.wear.cost_failure", "number"),
        ({"modes": {"wear": 5}}, "modes.wear", "cost_failure"),
        ({"part": "fan"}, "part", "another part"),
    ],
)
async def test_a_bad_value_is_refused_with_its_field(open_service, patch, field, reason):
    service = await open_service(settings_of(**COSTS))
    with pytest.raises(BadTerms, match=reason) as caught:
        await service.terms.change({"seal": patch}, via="test")
    assert caught.value.field == field


async def test_a_refused_request_changes_nothing(http):
    before = (await http.get(URL)).json()
    answer = await http.patch(URL, json={"cost_failure": 9, "risk": 2})
    assert (answer.status_code, answer.json()["field"]) == (422, "risk")
    answer = await http.patch("/v1/terms", json={"seal": {"price": 9}, "fan": {"price": -1}})
    assert (answer.status_code, answer.json()["part"], answer.json()["field"]) == (422, "fan", "price")
    for body in (b"", b"[1]", b"null", b"{" * 10_000):
        assert (await http.patch(URL, content=body)).status_code == 422
    assert (await http.get(URL)).json() == before


async def test_edits_at_once_on_two_workers_all_stand(service, open_service):
    workers = [service, await open_service(settings_of(**KNOWN))]
    await asyncio.gather(
        *(change(workers[n % 2], modes={f"m.{n}": {"cost_failure": n + 1}}) for n in range(10))
    )
    found = await service.terms.read("seal")
    assert found.terms["modes"] == {f"m.{n}": {"cost_failure": n + 1} for n in range(10)}
    assert found.revision == len(found.history) == 10

    await change(service, modes=None)
    assert (await service.terms.read("seal")).terms["modes"] == {}


async def test_nobody_overwrites_an_edit_unseen(http):
    read = {"If-Match": (await http.get(URL)).headers["etag"]}
    assert (await http.patch(URL, json={"price": 7, "by": "ana"}, headers=read)).status_code == 200

    late = await http.patch(URL, json={"price": 8}, headers=read)
    assert (late.status_code, "by ana" in late.json()["reason"]) == (412, True)
    assert (await http.patch(URL, json={"price": 8, "revision": 0})).status_code == 409

    (replaced,) = (await http.patch(URL, json={"price": 8})).json()["replaced"]
    assert [replaced[key] for key in ("key", "old", "new", "by")] == ["price", 7, 8, "ana"]
    assert (await http.patch(URL, json={"price": 8})).json()["revision"] == 2


async def test_a_prior_in_words_displaces_the_stored_numbers(service):
    await change(service, prior={"a": 1, "b": 2, "cells": 9})
    await change(service, **{"prior.life": [3, 6]})
    assert (await service.terms.read("seal")).terms["prior"] == {"life": [3, 6], "cells": 9}


async def test_a_record_of_the_topic_counts_once_and_undoes_no_later_edit(service):
    def record(offset, price, sent):
        payload = json.dumps({"price": price}).encode()
        return service.terms.receive("seal", payload, stream="wearplan.terms/0", offset=offset, sent=sent)

    then = time.time() - 60
    await record(9, 1, then)
    await record(10, 2, then - 5)  # from a producer whose clock is slow
    assert (await service.terms.read("seal")).terms["price"] == 2

    await change(service, price=3)
    await record(9, 1, then)
    with pytest.raises(TermsConflict, match="after this record was sent"):
        await record(11, 4, then + 1)
    found = await service.terms.read("seal")
    assert (found.terms["price"], found.revision) == (3, 3)


async def test_terms_are_restored_in_any_order(service, tmp_path):
    for patch in ({"price": 1, "on_hand": 4}, {"price": 2, "risk": 0.2}, {"risk": None}, {"price": 3}):
        await change(service, **patch)
    records = [record async for page in terms.dump(service.store) for record in page] * 2
    random.Random(1).shuffle(records)

    with Valkey(tmp_path / "second") as second:
        async with in_process(second.url, settings_of(**KNOWN)) as restored:
            await feed(restored, [event("installed", 0), tick(30)])
            assert sum([await terms.restore(restored.store, record) for record in records]) == 4
            assert await restored.terms.read("seal") == await service.terms.read("seal")
            assert (await advice(restored))["spares"] == (await advice(service))["spares"]


async def test_a_stored_term_that_no_longer_fits_the_file_is_named(open_service):
    service = await open_service(settings_of(shape=2, **COSTS))
    await feed(service, fleet(10))
    await change(service, scale=50, price=3)

    service = await open_service(settings_of(**COSTS))
    found = await service.terms.read("seal")
    assert (list(found.unused), found.terms["scale"], found.terms["price"]) == (["scale"], None, 3)
    assert "term_not_used" in [notice["code"] for notice in (await advice(service))["notices"]]


async def test_a_term_left_under_a_superseded_name_is_named_until_it_is_given_again(service, open_service):
    await change(service, price=3)
    service = await open_service(settings_of(parts={"seal-2": {"aliases": ["seal"]}}, **KNOWN))
    assert list((await service.terms.read("seal")).unused) == ["price"]
    assert "term_not_used" in [notice["code"] for notice in (await advice(service, "seal-2"))["notices"]]

    await change(service, price=3)
    assert (await service.terms.read("seal-2")).unused == {}


async def test_terms_follow_an_alias_and_any_name(open_service):
    service = await open_service(settings_of(parts={"seal": {"aliases": ["gland"]}}, **KNOWN))
    await feed(service, [event("installed", 0, part="lease/terms")])
    async with client_of(service) as http:
        assert (await http.patch("/v1/parts/gland/terms", json={"price": 2})).json()["part"] == "seal"
        assert "policy" in (await http.get("/v1/parts/lease/terms")).json()
        assert (await http.get("/v1/parts/lease/terms/terms")).json()["has_events"]


@pytest.mark.parametrize("how", ["terms", "settings"])
async def test_a_plan_in_flight_is_not_published_over_new_costs(service, open_service, how):
    await service.receive(json.dumps(event("installed", 1, "pump-2")).encode())
    batch = await batches.load(service.store, service.settings, ["seal"])
    stale, heard = await service.planner.revise(batch), await service.outbox.end()
    if how == "terms":
        await change(service, cost_failure=20)
    else:
        await open_service(settings_of(**KNOWN | {"cost_failure": 20}))

    assert await batches.save(service.store, batch, stale) == set()
    await service.settle()
    bodies = [json.loads(entry.body) for entry in await outbox_of(service, "recommendation", heard)]
    assert [round(one["policy"]["age"]) for one in bodies if one["part"] == "seal"] == [26]


def test_an_old_worker_plans_on_the_new_costs_in_a_rolling_restart(serve, valkey):
    known = ("--redis", valkey.url, "--shape", 2.5, "--scale", 100, "--cost-planned", 1)
    old = serve(*known, "--cost-failure", 5)
    old.post(event("installed", 0))
    assert round(old.part("seal")["policy"]["age"]) == 49

    serve(*known, "--cost-failure", 20).stop()  # so that only the old worker is left to plan
    old.post(event("installed", 0, "pump-2"))
    assert round(old.part("seal", lambda one: one["evidence"]["in_service"] == 2)["policy"]["age"]) == 26
    assert old.http.get(URL).json()["terms"]["cost_failure"] == 20
    assert "other settings" in old.log


def test_the_command_needs_the_write_token_and_its_change_survives_a_crash(serve, monkeypatch):
    tokens = {"WEARPLAN_READ_TOKEN": "reader", "WEARPLAN_WRITE_TOKEN": "writer"}
    worker = serve(env=tokens)
    command = [
        WEARPLAN,
        "terms",
        "a/b 1",
        "--url",
        worker.url,
        "price=12.5",
        "prior.life=[3,6]",
        "--by",
        "ana",
    ]
    monkeypatch.setenv("WEARPLAN_READ_TOKEN", "reader")
    assert "write token" in subprocess.run(command, capture_output=True, text=True).stderr
    monkeypatch.setenv("WEARPLAN_WRITE_TOKEN", "writer")
    assert "no events of 'a/b 1'" in output(*command)

    worker.kill()
    lines = output(WEARPLAN, "terms", "a/b 1", "--url", serve(env=tokens).url).splitlines()
    price = next(line.split() for line in lines if line.startswith("price"))
    assert (price[1], price[2], price[-1]) == ("12.5", "store", "ana")
