"""Solves stored parts, and judges whether each new plan is worth publishing. There is no I/O here."""

import math
from dataclasses import replace
from hashlib import blake2b
from typing import NamedTuple

from pydantic_core import to_json

from wearplan.advice import Life, Notice
from wearplan.models.families import Family, ShapeEvidence, shape_evidence
from wearplan.models.tally import Tally
from wearplan_service.messages.published import Recommendation
from wearplan_service.planning.condition import PartCondition, with_condition
from wearplan_service.planning.single_lives import PartFit, fit_terms
from wearplan_service.planning.solver import PartCase, Plan, part_case, solve
from wearplan_service.settings import Settings
from wearplan_service.store.planning.batches import NEW_TERMS, Batch, Solved, Stored
from wearplan_service.times import YEAR

_MATERIAL_CHANGE = 0.01
_REFRESHES_IN_A_LIFE = 1000
_IDLE_FITS_IN_A_LIFE = 30  # where the last fit found nothing
_LONGEST_LIFE = 10 * YEAR
_SHORTEST_REFRESH, _LONGEST_REFRESH = 5, 3600  # seconds


class StoredCase(NamedTuple):
    stored: Stored
    tally: Tally
    asked: PartCase
    shape_evidence: ShapeEvidence | None
    """What the part tells its family, if it has one."""
    fit: PartFit | None


def revise(batch: Batch) -> list[Solved]:
    cases = stored_cases(batch)
    plans = solve([one.asked for one in cases])
    return [_to_save(batch.settings, one, plan, batch.as_of) for one, plan in zip(cases, plans, strict=True)]


def stored_cases(batch: Batch) -> list[StoredCase]:
    """Each part's case, complete with its kin's evidence, so that it can be solved with or without them."""
    cases = [_own_case(batch, stored) for stored in batch.parts]
    in_batch = {stored.part for stored in batch.parts}
    families = {
        name: {part: evidence for part, evidence in members.items() if part not in in_batch}
        for name, members in batch.families.items()
    }
    for one in cases:
        if one.asked.case.family and one.shape_evidence:
            families[one.asked.case.family][one.stored.part] = one.shape_evidence

    summed = {name: Family(members.values()) for name, members in families.items()}

    def with_kin(one: StoredCase) -> PartCase:
        if not (family := one.asked.case.family):
            return one.asked
        return one.asked._replace(case=replace(one.asked.case, kin=summed[family].kin_of(one.shape_evidence)))

    return [one._replace(asked=with_kin(one)) for one in cases]


def _own_case(batch: Batch, stored: Stored) -> StoredCase:
    tally, fitted = stored.tally(), batch.fitted.get(stored.part, 0)
    fit = PartFit.model_validate_json(stored.fit) if stored.fit else None
    asked = part_case(stored.part, tally, batch.settings, batch.as_of, stored.latest, fitted, fit)
    if stored.condition:
        planned = PartCondition.model_validate_json(stored.condition)
        asked = with_condition(asked, planned, batch.settings.of(stored.part))
    unused = (
        Notice("term_not_used", f"The stored {key} is not in force under the present settings: {reason}.")
        for key, reason in batch.unused_terms.get(stored.part, {}).items()
    )
    asked = asked._replace(notices=(*asked.notices, *unused))
    return StoredCase(stored, tally, asked, shape_evidence(asked.case) if asked.case.family else None, fit)


def _to_save(settings: Settings, case: StoredCase, plan: Plan, as_of: float) -> Solved:
    stored, tally = case.stored, case.tally
    new, own = plan.recommendation, settings.of(stored.part)
    inputs = tally.table.tobytes() + to_json((own, new.stock_count))
    basis, has_events = blake2b(inputs, digest_size=12).hexdigest(), bool(len(tally))
    if stored.published is None:
        revision, publish = 0, has_events
    else:
        old = Recommendation.model_validate_json(stored.published)
        revision, publish = old.revision, _worth_publishing(old, new, stored.basis, basis)
    if publish:
        revision = max(revision, stored.revision_floor) + 1
    order, family = new.spares and new.spares.order, own.family if has_events else None
    return Solved(
        stored=stored,
        tally=tally,
        basis=basis,
        plan=replace(plan.for_units, recommendation=new.model_copy(update={"revision": revision})),
        fit=plan.advice.fit,
        publish=publish,
        good_until=_good_until(settings, plan, as_of) if has_events else math.inf,
        order_within=order.within * own.seconds if order and has_events else None,
        family=family,
        shape_evidence=case.shape_evidence,
        # By the real clock the units are always a little older, so the kin would never come to rest.
        moves_kin=settings.as_of != "now" or basis != stored.basis,
        needs_fit=has_events and _needs_fit(settings, case.fit, plan),
    )


def _worth_publishing(old: Recommendation, new: Recommendation, old_basis: str | None, basis: str) -> bool:
    """Whether subscribers should hear of a new plan.

    They always do after a change of terms. After new events or settings they hear of any difference, and
    after the clock, the part's family or a new fit of its single lives has moved it, only of a material one.
    """
    if old_basis == NEW_TERMS:
        return True
    same = new.model_copy(update={"revision": old.revision, "as_of": old.as_of}) == old
    return not same and (basis != old_basis or _differs_materially(old, new))


def _differs_materially(old: Recommendation, new: Recommendation) -> bool:
    def verdicts(advised: Recommendation) -> object:
        order = advised.spares and advised.spares.order
        actions = [policy.action for policy in advised.policies]
        factors = [(factor.name, factor.matters) for factor in advised.factors]
        signals = advised.condition and [(signal.name, signal.use) for signal in advised.condition.signals]
        return (
            actions,
            factors,
            signals,
            {notice.code for notice in advised.notices},
            order and order.within == 0,
        )

    def figures(advised: Recommendation) -> list[float]:
        life, spares = advised.life, advised.spares
        return [
            *(policy.age or policy.interval or 0 for policy in advised.policies),
            life.shape.estimate if life.shape else 0,
            _typical_life(life) or 0,
            *(factor.coefficient.estimate for factor in advised.factors if factor.matters),
            spares.stock if spares else 0,
            (spares.reorder_point or 0) if spares else 0,
            spares.order.quantity if spares and spares.order else 0,
        ]

    if verdicts(old) != verdicts(new):
        return True
    pairs = zip(figures(old), figures(new), strict=True)
    return not all(math.isclose(before, after, rel_tol=_MATERIAL_CHANGE) for before, after in pairs)


def _typical_life(life: Life) -> float | None:
    return life.scale.estimate if life.scale else life.at_least.scale if life.at_least else None


def _good_until(settings: Settings, plan: Plan, as_of: float) -> float:
    """The as-of time after which the units have aged enough for the part to be solved again."""
    if settings.as_of != "now":
        return as_of
    life = _life_in_seconds(settings, plan)
    return as_of + min(max(life / _REFRESHES_IN_A_LIFE, _SHORTEST_REFRESH), _LONGEST_REFRESH)


def _needs_fit(settings: Settings, fit: PartFit | None, plan: Plan) -> bool:
    """Whether the settings or the clock have outdated the fit. New events ask for one by themselves."""
    advised = plan.recommendation
    if fit is None or advised.as_of is None or fit.terms != fit_terms(settings.of(advised.part)):
        return True
    life = min(_life_in_seconds(settings, plan), _LONGEST_LIFE)
    fits_in_a_life = _REFRESHES_IN_A_LIFE if fit.risks else _IDLE_FITS_IN_A_LIFE
    return abs(advised.as_of.timestamp() - fit.as_of) > max(life / fits_in_a_life, _SHORTEST_REFRESH)


def _life_in_seconds(settings: Settings, plan: Plan) -> float:
    pace = float(plan.case.fleet.pace.max(initial=0))
    scale, seconds = plan.advice.life.scale, settings.of(plan.recommendation.part).seconds
    return scale.estimate * seconds / pace if scale and pace else math.inf
