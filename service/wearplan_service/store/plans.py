"""Loads what a part's next plan starts from, and saves and reads its posterior and recommendation."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel
from pydantic_core import from_json, to_json

from wearplan.advice import Action, Span
from wearplan.fit import Fit
from wearplan.lifetime import Lifetime
from wearplan.models.weibull import WeibullLifetime
from wearplan.tally import Tally
from wearplan_service.messages.published import Recommendation
from wearplan_service.planning.due import PartPlan
from wearplan_service.settings import Settings
from wearplan_service.store import tallies, terms
from wearplan_service.store.connection import Store

NEW_TERMS = "new terms"
"""The basis of a plan whose terms have changed since it was solved. `save_terms.lua` sets it."""

_HISTORY = 200  # revisions


class Revision(BaseModel):
    """The main figures of a recommendation that was published."""

    revision: int
    as_of: datetime | None
    failures: int
    action: Action
    age: float | None
    age_interval: Span | None
    stock: int | None


class Stored(NamedTuple):
    """What the store holds of one part."""

    part: str
    rows: bytes
    series: dict[bytes, bytes]
    latest: float | None
    version: int
    basis: str | None
    """A fingerprint of the evidence and settings that the last plan came from."""
    published: bytes | None
    revision_floor: int

    def tally(self) -> Tally:
        return tallies.parse(self.rows, self.series)


class Batch(NamedTuple):
    """All that some parts' next plans start from."""

    parts: list[Stored]
    settings: Settings
    """With the terms in force, for these parts only."""
    fingerprint: str
    """Of the shared settings. The plans are saved only if those are still in force."""
    unused_terms: Mapping[str, Mapping[str, str]]
    as_of: float


class Solved(NamedTuple):
    """A part's new plan, ready to be saved."""

    stored: Stored
    tally: Tally
    basis: str
    plan: PartPlan
    fit: Fit | None
    """The base posterior."""
    publish: bool
    good_until: float
    order_within: float | None
    """In seconds, if the part is short of spares."""


@dataclass(frozen=True)
class Current(PartPlan):
    """A part's freshest plan."""

    fit: Fit | None

    def __iter__(self) -> Any:
        return iter((self.recommendation, self.fit))


async def load_batch(store: Store, own: Settings, parts: Iterable[str]) -> Batch:
    # A change of terms raises the plan's version. So the versions are read first, and the terms after.
    stored = await load(store, parts)
    names = [one.part for one in stored]
    settings, fingerprint, unused = await terms.read_in_force(store, own, names)
    return Batch(stored, settings.only(names), fingerprint, unused, await present(store, settings))


async def load(store: Store, parts: Iterable[str]) -> list[Stored]:
    names = list(parts)
    pipe = store.redis.pipeline(transaction=False).hget(store.keys.meta, "revision_floor")
    for part in names:
        # The version is read first, so that it cannot vouch for rows that were merged in between.
        pipe.hmget(store.keys.of_part(part, "plan"), "version", "basis", "published")
        pipe.get(store.keys.of_part(part, "tally")).hgetall(store.keys.of_part(part, "series"))
        pipe.zscore(store.keys.latest, part)
    floor, *found = await pipe.execute()
    return [
        Stored(
            part,
            rows or b"",
            series,
            _time(latest),
            int(version or 0),
            basis and basis.decode(),
            published,
            int(floor or 0),
        )
        for part, (version, basis, published), rows, series, latest in zip(
            names, found[::4], found[1::4], found[2::4], found[3::4], strict=True
        )
    ]


async def save(store: Store, batch: Batch, plans: Sequence[Solved]) -> set[str]:
    """The parts that were saved. One whose plan, terms or settings changed meanwhile is queued again."""
    requests, tables = [], []
    for stored, tally, basis, plan, fit, publish, good_until, order_within in plans:
        advised = plan.recommendation
        merge = len(stored.rows) > 2 * tally.table.nbytes
        tables.append(tallies.packed(tally.table) if merge else b"")
        requests.append(
            {
                "part": stored.part,
                "base": store.keys.of_part(stored.part),
                "version": stored.version,
                "basis": basis,
                "fit": to_json(fit, fallback=np.ndarray.tolist),
                "lifetimes": _lifetimes_json(plan, fit),
                "current": advised.model_dump_json(),
                "summary": _revision(advised).model_dump_json() if publish else None,
                "history": _HISTORY,
                "merged": len(stored.rows) if merge else 0,
                "listed": bool(len(tally)),
                "good_until": repr(good_until),
                "order_within": order_within,
                "has_age": advised.youngest_age is not None,
            }
        )
    request = {"plans": requests, "settings": batch.fingerprint}
    return {part.decode() for part in await store.run("save_plans", request, *tables, durable=False)}


async def queue_outdated(store: Store, settings: Settings, count: int) -> int:
    """Queues up to `count` parts whose plans the clock has outdated, and says how many."""
    as_of = await present(store, settings)
    request = {"as_of": repr(as_of), "reversible": settings.as_of == "latest", "count": count}
    return int(await store.run("refresh", request, durable=False))


async def current(store: Store, parts: Iterable[str]) -> dict[str, Current]:
    """Each part's freshest plan, which may be newer than the last one that was worth publishing."""
    pipe = store.redis.pipeline(transaction=False)
    for part in parts:
        pipe.hmget(store.keys.of_part(part, "plan"), "current", "fit", "lifetimes")
    found = (_plan(*fields) for fields in await pipe.execute() if fields[0])
    return {plan.recommendation.part: plan for plan in found}


async def listed(store: Store, after: str | None, limit: int, field: str = "current") -> dict[str, bytes]:
    """A page of recommendations as JSON, by name: the `current` ones, or those last `published`."""
    parts = await store.redis.zrangebylex(
        store.keys.listed, "-" if after is None else f"({after}", "+", 0, limit
    )
    pipe = store.redis.pipeline(transaction=False)
    for part in parts:
        pipe.hget(store.keys.of_part(part.decode(), "plan"), field)
    return {part.decode(): body for part, body in zip(parts, await pipe.execute(), strict=True)}


async def one(store: Store, part: str) -> bytes | None:
    """A listed part's current recommendation, as JSON."""
    pipe = store.redis.pipeline(transaction=False)
    score, body = (
        await pipe.zscore(store.keys.listed, part).hget(store.keys.of_part(part, "plan"), "current").execute()
    )
    return None if score is None else bytes(body)


async def history(store: Store, part: str) -> list[Revision]:
    """Oldest first."""
    revisions = await store.redis.lrange(store.keys.of_part(part, "history"), 0, -1)
    return [Revision.model_validate_json(text) for text in reversed(revisions)]


async def with_events(store: Store, parts: Iterable[str]) -> set[str]:
    """Those of these parts that the store has events of."""
    names = list(parts)
    scores = await store.redis.zmscore(store.keys.latest, names) if names else []
    return {part for part, score in zip(names, scores, strict=True) if _time(score) is not None}


async def present(store: Store, settings: Settings) -> float:
    """The time to plan as of under these settings."""
    latest = await latest_event(store) if settings.as_of == "latest" else None
    return settings.present(now=time.time(), latest=latest)


async def latest_event(store: Store) -> float | None:
    newest = await store.redis.zrange(store.keys.latest, -1, -1, withscores=True)
    return _time(newest[0][1]) if newest else None


def _time(score: float | None) -> float | None:
    return None if score == -math.inf else score


def _lifetimes_json(plan: PartPlan, fit: Fit | None) -> bytes:
    """Empty if the base posterior says it all, as it did for every plan of format 1."""
    whole = plan.whole and plan.whole.to_data()
    if not plan.by_group and whole == (fit and WeibullLifetime(fit).to_data()):
        return b""
    return to_json({"whole": whole, "groups": {name: one.to_data() for name, one in plan.by_group.items()}})


def _plan(recommendation: bytes, fit: bytes, lifetimes: bytes | None) -> Current:
    advised = Recommendation.model_validate_json(recommendation)
    data = from_json(fit)
    base = data and Fit(
        np.array(data["shapes"]), np.array(data["weights"]), data["a"], np.array(data["log_b"])
    )
    if not lifetimes:
        return Current(advised, WeibullLifetime(base) if base else None, {}, base)
    data = from_json(lifetimes)
    groups = {name: Lifetime.from_data(one) for name, one in data["groups"].items()}
    return Current(advised, data["whole"] and Lifetime.from_data(data["whole"]), groups, base)


def _revision(advised: Recommendation) -> Revision:
    return Revision(
        revision=advised.revision,
        as_of=advised.as_of,
        failures=advised.evidence.failures,
        action=advised.policy.action,
        age=advised.policy.age,
        age_interval=advised.policy.age_interval,
        stock=advised.spares.stock if advised.spares else None,
    )
