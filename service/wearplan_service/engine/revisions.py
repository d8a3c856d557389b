"""Solves stored parts, and judges whether each new plan is worth publishing. There is no I/O here."""

import math
from collections.abc import Sequence
from hashlib import blake2b

from wearplan.arrays import Ints
from wearplan_service.messages.published import Recommendation
from wearplan_service.planning.solver import Plan, part_case, solve
from wearplan_service.settings import Settings
from wearplan_service.store.plans import Solved, Stored

_MATERIAL = 0.01
_REFRESHES_A_LIFE = 1000
_REFRESH_LIMITS = 5, 3600  # seconds


def revise(settings: Settings, stored: Sequence[Stored], as_of: float) -> list[Solved]:
    tables = [(one, one.table()) for one in stored]
    answers = solve([part_case(one.part, table, settings, as_of, one.latest) for one, table in tables])
    return [
        _judge(settings, one, table, plan, as_of) for (one, table), plan in zip(tables, answers, strict=True)
    ]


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
    return Solved(stored, table, basis, advised, plan.advice.fit, publish, good_until, within)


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
