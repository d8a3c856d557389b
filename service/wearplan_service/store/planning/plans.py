"""Reads parts' saved plans: the recommendation, the lifetime behind it, and the revisions before it."""

import math
import time
from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache

import numpy as np
from pydantic import BaseModel, TypeAdapter
from pydantic_core import from_json

from wearplan.advice import Action, Span
from wearplan.fit import Fit
from wearplan.lifetime import Lifetime
from wearplan.models.weibull import WeibullLifetime
from wearplan.risks import Risks
from wearplan_service.messages.published import Recommendation
from wearplan_service.planning.outlook import PartPlan
from wearplan_service.settings import Settings
from wearplan_service.store.server.connection import Store

_RISKS = TypeAdapter(Risks)


class Revision(BaseModel):
    """The main figures of a recommendation that was published."""

    revision: int
    as_of: datetime | None
    failures: int
    action: Action
    age: float | None
    age_interval: Span | None
    stock: int | None


async def current(store: Store, parts: Iterable[str]) -> dict[str, PartPlan]:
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
    return {part for part, score in zip(names, scores, strict=True) if time_of(score) is not None}


async def present(store: Store, settings: Settings) -> float:
    """The time to plan as of under these settings."""
    latest = await latest_event(store) if settings.as_of == "latest" else None
    if latest is not None:
        for _, last_read in await store.redis.zrange(
            store.keys.named("read-assets"), -1, -1, withscores=True
        ):
            latest = max(latest, last_read)
    return settings.present(now=time.time(), latest=latest)


async def latest_event(store: Store) -> float | None:
    newest = await store.redis.zrange(store.keys.latest, -1, -1, withscores=True)
    return time_of(newest[0][1]) if newest else None


def time_of(score: float | None) -> float | None:
    """The time of a part's newest event, from its score in `latest`. None if all were retracted."""
    return None if score == -math.inf else score


@lru_cache(maxsize=32)  # a plan remembers the policies that it has worked out for its units
def _plan(recommendation: bytes, fit: bytes, lifetimes: bytes | None) -> PartPlan:
    advised = Recommendation.model_validate_json(recommendation)
    if lifetimes:
        data = from_json(lifetimes)
        groups = {name: Lifetime.from_data(one) for name, one in data["groups"].items()}
        risks = _RISKS.validate_python(data["risks"]) if data.get("risks") else None
        return PartPlan(advised, data["whole"] and Lifetime.from_data(data["whole"]), groups, risks)
    if (data := from_json(fit)) is None:
        return PartPlan(advised, None, {})
    base = Fit(np.array(data["shapes"]), np.array(data["weights"]), data["a"], np.array(data["log_b"]))
    return PartPlan(advised, WeibullLifetime(base), {})
