"""Each part's statistics, posterior and recommendation."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel
from pydantic_core import from_json, to_json

from wearplan import tally
from wearplan.advice import Action, Span
from wearplan.arrays import Ints
from wearplan.fit import Fit
from wearplan_service.messages.published import Recommendation
from wearplan_service.store.changes import ROW_TYPE
from wearplan_service.store.connection import Store

_HISTORY = 200  # revisions


class Revision(BaseModel):
    """A published recommendation in brief."""

    revision: int
    as_of: datetime | None
    failures: int
    action: Action
    age: float | None
    age_interval: Span | None
    stock: int | None


class Stored(NamedTuple):
    """All that a part's next plan starts from."""

    part: str
    rows: bytes
    latest: float | None
    version: int
    basis: str | None
    """A fingerprint of the evidence and settings that the last plan came from."""
    published: bytes | None
    revision_floor: int

    def table(self) -> Ints:
        return tally.merged(np.frombuffer(self.rows, ROW_TYPE).reshape(-1, tally.COLUMNS))


class Solved(NamedTuple):
    stored: Stored
    table: Ints
    basis: str
    recommendation: Recommendation
    fit: Fit | None
    publish: bool
    good_until: float
    order_within: float | None
    """In seconds, if the part is short of spares."""


class Current(NamedTuple):
    """A part's freshest plan."""

    recommendation: Recommendation
    fit: Fit | None


async def load(store: Store, parts: Iterable[str]) -> list[Stored]:
    names = list(parts)
    pipe = store.redis.pipeline(transaction=False).hget(store.keys.meta, "revision_floor")
    for part in names:
        # The version is read first, so that it cannot vouch for rows that were merged in between.
        pipe.hmget(store.keys.of_part(part, "plan"), "version", "basis", "published")
        pipe.get(store.keys.of_part(part, "tally")).zscore(store.keys.latest, part)
    floor, *found = await pipe.execute()
    return [
        Stored(
            part,
            rows or b"",
            _time(latest),
            int(version or 0),
            basis and basis.decode(),
            published,
            int(floor or 0),
        )
        for part, (version, basis, published), rows, latest in zip(
            names, found[::3], found[1::3], found[2::3], strict=True
        )
    ]


async def save(store: Store, plans: Sequence[Solved]) -> set[str]:
    """The parts that were saved. One that another worker has saved meanwhile goes back on the agenda."""
    requests, tables = [], []
    for stored, table, basis, advised, fit, publish, good_until, order_within in plans:
        merge = len(stored.rows) > 2 * table.nbytes
        tables.append(table.astype(ROW_TYPE).tobytes() if merge else b"")
        requests.append(
            {
                "part": stored.part,
                "base": store.keys.of_part(stored.part),
                "version": stored.version,
                "basis": basis,
                "fit": to_json(fit, fallback=np.ndarray.tolist),
                "current": advised.model_dump_json(),
                "brief": _brief(advised).model_dump_json() if publish else None,
                "history": _HISTORY,
                "merged": len(stored.rows) if merge else 0,
                "listed": bool(len(table)),
                "good_until": repr(good_until),
                "order_within": order_within,
                "has_age": advised.policy.age is not None,
            }
        )
    return {part.decode() for part in await store.run("save_plans", requests, *tables)}


async def current(store: Store, parts: Iterable[str]) -> dict[str, Current]:
    pipe = store.redis.pipeline(transaction=False)
    for part in parts:
        pipe.hmget(store.keys.of_part(part, "plan"), "current", "fit")
    found = (
        Current(Recommendation.model_validate_json(advised), _fit(fit))
        for advised, fit in await pipe.execute()
        if advised
    )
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
    briefs = await store.redis.lrange(store.keys.of_part(part, "history"), 0, -1)
    return [Revision.model_validate_json(brief) for brief in reversed(briefs)]


async def latest_event(store: Store) -> float | None:
    newest = await store.redis.zrange(store.keys.latest, -1, -1, withscores=True)
    return _time(newest[0][1]) if newest else None


def _time(score: float | None) -> float | None:
    return None if score == -math.inf else score


def _fit(text: bytes) -> Fit | None:
    fit = from_json(text)
    return fit and Fit(np.array(fit["shapes"]), np.array(fit["weights"]), fit["a"], np.array(fit["log_b"]))


def _brief(advised: Recommendation) -> Revision:
    return Revision(
        revision=advised.revision,
        as_of=advised.as_of,
        failures=advised.evidence.failures,
        action=advised.policy.action,
        age=advised.policy.age,
        age_interval=advised.policy.age_interval,
        stock=advised.spares.stock if advised.spares else None,
    )
