"""Loads all that the planner needs to solve a batch of parts, and saves their plans."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from pydantic_core import to_json

from wearplan.fit import Fit
from wearplan.models.families import ShapeEvidence
from wearplan.models.tally import Tally
from wearplan.models.weibull import WeibullLifetime
from wearplan_service.messages.published import Recommendation
from wearplan_service.planning.outlook import PartPlan
from wearplan_service.settings import Settings
from wearplan_service.store.planning import families, fits
from wearplan_service.store.planning.plans import Revision, present, time_of
from wearplan_service.store.recording import fittings, tallies
from wearplan_service.store.server.connection import Store
from wearplan_service.store.state import terms

NEW_TERMS = "new terms"
"""The basis of a plan whose terms have changed since it was solved. `save_terms.lua` sets it."""

_HISTORY = 200  # revisions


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
    fit: bytes | None = None
    """What its single lives have shown. See `fits.py`."""
    condition: bytes | None = None
    """What its readings have shown, as a `PartCondition`."""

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
    fitted: Mapping[str, int]
    """For each part whose stock was counted, the jobs that have fitted a new unit since."""
    families: Mapping[str, Mapping[str, ShapeEvidence]]
    """What each member of these parts' families told when it was last solved."""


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
    family: str | None
    shape_evidence: ShapeEvidence | None
    moves_kin: bool
    """Whether its family is to be solved again, if that evidence is new."""
    needs_fit: bool
    """Whether the clock or the settings have outdated the fit of its single lives."""


async def load(store: Store, own: Settings, parts: Iterable[str]) -> Batch:
    # A change of terms raises the plan's version. So the versions are read first, and the terms after.
    stored = await _load_parts(store, parts)
    names = [one.part for one in stored]
    settings, fingerprint, unused = await terms.read_in_force(store, own, names)
    counted = {part: time for part in names if (time := settings.counted_at(part)) is not None}
    return Batch(
        parts=stored,
        settings=settings.only(names),
        fingerprint=fingerprint,
        unused_terms=unused,
        as_of=await present(store, settings),
        fitted=await fittings.count_since(store, counted),
        families=await families.load(store, {name for part in names if (name := settings.of(part).family)}),
    )


async def _load_parts(store: Store, parts: Iterable[str]) -> list[Stored]:
    names = list(parts)
    pipe = store.redis.pipeline(transaction=False).hget(store.keys.meta, "revision_floor")
    for part in names:
        # The version is read first, so that it cannot vouch for rows that were merged in between.
        pipe.hmget(store.keys.of_part(part, "plan"), "version", "basis", "published")
        pipe.get(store.keys.of_part(part, "tally")).hgetall(store.keys.of_part(part, "series"))
        pipe.zscore(store.keys.latest, part).get(store.keys.of_part(part, "fit"))
        pipe.hget(store.keys.of_part(part, "condition"), "planned")
    floor, *found = await pipe.execute()
    return [
        Stored(
            part,
            rows or b"",
            series,
            time_of(latest),
            int(version or 0),
            basis and basis.decode(),
            published,
            int(floor or 0),
            fit,
            condition,
        )
        for part, (version, basis, published), rows, series, latest, fit, condition in zip(
            names, *(found[start::6] for start in range(6)), strict=True
        )
    ]


async def save(store: Store, batch: Batch, plans: Sequence[Solved]) -> set[str]:
    """The parts that were saved. One whose plan, terms or settings changed meanwhile is queued again."""
    requests, tables = [], []
    for solved in plans:
        stored, table, advised = solved.stored, solved.tally.table, solved.plan.recommendation
        merge = len(stored.rows) > 2 * table.nbytes
        tables.append(tallies.packed(table) if merge else b"")
        requests.append(
            {
                "part": stored.part,
                "base": store.keys.of_part(stored.part),
                "version": stored.version,
                "basis": solved.basis,
                "fit": to_json(solved.fit, fallback=np.ndarray.tolist),
                "lifetimes": _lifetimes_json(solved.plan, solved.fit),
                "current": advised.model_dump_json(),
                "summary": _revision(advised).model_dump_json() if solved.publish else None,
                "history": _HISTORY,
                "merged": len(stored.rows) if merge else 0,
                "listed": bool(solved.tally),
                "yearly": to_json(advised.yearly) if advised.yearly and solved.tally else None,
                "life_changed": bool(solved.tally and advised.change),
                "good_until": repr(solved.good_until),
                "order_within": solved.order_within,
                "family": solved.family and families.key(store, solved.family),
                "shape_evidence": to_json(solved.shape_evidence),
                "moves_kin": solved.moves_kin,
                "has_age": advised.youngest_age is not None
                or solved.plan.has_own_dates(batch.settings.of(stored.part)),
                "needs_fit": solved.needs_fit,
            }
        )
    request = {
        "plans": requests,
        "settings": batch.fingerprint,
        "changed_families": families.changed_key(store),
        "to_fit": fits.queue_key(store),
    }
    return {part.decode() for part in await store.run("planning/save_plans", request, *tables, durable=False)}


async def queue_outdated(store: Store, settings: Settings, count: int) -> int:
    """Queues up to `count` parts whose plans the clock has outdated, and says how many."""
    as_of = await present(store, settings)
    request = {"as_of": repr(as_of), "reversible": settings.as_of == "latest", "count": count}
    return int(await store.run("planning/refresh", request, durable=False))


def _lifetimes_json(plan: PartPlan, fit: Fit | None) -> bytes:
    """Empty if the base posterior says it all, as it did for every plan of format 1."""
    whole = plan.whole and plan.whole.to_data()
    if not plan.by_group and not plan.risks and whole == (fit and WeibullLifetime(fit).to_data()):
        return b""
    groups = {name: one.to_data() for name, one in plan.by_group.items()}
    return to_json({"whole": whole, "groups": groups, "risks": plan.risks})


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
