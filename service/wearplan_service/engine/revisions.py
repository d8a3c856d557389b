"""Solves stored parts, and judges whether each new plan is worth publishing. There is no I/O here."""

import math
from dataclasses import replace
from hashlib import blake2b

from wearplan.advice import Notice
from wearplan.arrays import Ints
from wearplan_service.messages.published import Recommendation
from wearplan_service.planning.solver import PartCase, Plan, part_case, solve
from wearplan_service.settings import Settings
from wearplan_service.store.plans import Batch, Solved, Stored

_MATERIAL = 0.01
_REFRESHES_A_LIFE = 1000
_REFRESH_LIMITS = 5, 3600  # seconds


def revise(batch: Batch) -> list[Solved]:
    tables = [(stored, stored.table()) for stored in batch.parts]
    plans = solve([stored_case(batch, stored, table) for stored, table in tables])
    return [
        _judge(batch.settings, stored, table, plan, batch.as_of)
        for (stored, table), plan in zip(tables, plans, strict=True)
    ]


def stored_case(batch: Batch, stored: Stored, table: Ints) -> PartCase:
    """The question to put to the core for one part of a batch, whose merged tally is `table`."""
    asked = part_case(stored.part, table, batch.settings, batch.as_of, stored.latest)
    unused = (
        Notice("term_not_used", f"The stored {key} is not in force under the present settings: {reason}.")
        for key, reason in batch.unused_terms.get(stored.part, {}).items()
    )
    return asked._replace(notices=(*asked.notices, *unused))


def _judge(settings: Settings, stored: Stored, table: Ints, plan: Plan, as_of: float) -> Solved:
    """New evidence or settings publish any difference; the clock alone, only a material one."""
    new, terms = plan.recommendation, settings.of(stored.part).model_dump_json()
    basis = blake2b(table.tobytes() + terms.encode(), digest_size=12).hexdigest()
    if stored.published is None:
        revision, publish = 0, bool(len(table))
    else:
        old = Recommendation.model_validate_json(stored.published)
        same = new.model_copy(update={"revision": old.revision, "as_of": old.as_of}) == old
        revision, publish = old.revision, not same and (basis != stored.basis or _moved(old, new))
    if publish:
        revision = max(revision, stored.revision_floor) + 1
    advised = new.model_copy(update={"revision": revision})
    good_until = _good_until(settings, plan, as_of) if len(table) else math.inf
    order = new.spares and new.spares.order
    within = order.within * settings.of(stored.part).seconds if order and len(table) else None
    return Solved(
        stored,
        table,
        basis,
        replace(plan.for_units, recommendation=advised),
        plan.advice.fit,
        publish,
        good_until,
        within,
    )


def _good_until(settings: Settings, plan: Plan, as_of: float) -> float:
    if settings.as_of != "now":
        return as_of
    pace = float(plan.case.fleet.pace.max(initial=0))
    scale, seconds = plan.advice.life.scale, settings.of(plan.recommendation.part).seconds
    life = scale.estimate * seconds / pace if scale and pace else math.inf
    return as_of + min(max(life / _REFRESHES_A_LIFE, _REFRESH_LIMITS[0]), _REFRESH_LIMITS[1])


def _moved(old: Recommendation, new: Recommendation) -> bool:
    def words(advised: Recommendation) -> object:
        order = advised.spares and advised.spares.order
        return advised.policy.action, {notice.code for notice in advised.notices}, order and order.within == 0

    def figures(advised: Recommendation) -> list[float]:
        life, spares = advised.life, advised.spares
        return [
            advised.policy.age or 0,
            life.scale.estimate if life.scale else life.at_least.scale if life.at_least else 0,
            spares.stock if spares else 0,
            spares.order.quantity if spares and spares.order else 0,
        ]

    close = (math.isclose(a, b, rel_tol=_MATERIAL) for a, b in zip(figures(old), figures(new), strict=True))
    return words(old) != words(new) or not all(close)
