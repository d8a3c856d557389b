"""Writes an order: what, when, why and how sure."""

from wearplan.wording import amount, chance, counted, number
from wearplan_service.orders.needs import Booking, Need, PartPlan
from wearplan_service.orders.order import Reason, WorkOrder
from wearplan_service.times import to_moment

_CLOSINGS: dict[Reason | None, str] = {
    "failed": "the unit has failed",
    "replaced": "the unit has been replaced",
    "removed": "the unit is no longer in service",
    "restocked": "the stock has been topped up",
    "no_longer_due": "on the latest evidence it is no longer due",
}


def draft(name: str, need: Need, booking: Booking) -> WorkOrder:
    plan, place = need.plan, need.place
    title, *paragraphs = _replacement(need, booking) if need.unit else _spares(need, booking)
    return WorkOrder(
        id=name,
        kind="replacement" if need.unit else "spares",
        title=title,
        description="\n\n".join(paragraphs),
        asset=place.asset or None,
        part=place.part,
        position=place.name or None,
        since=to_moment(need.life) if need.unit else None,
        date=to_moment(booking.date),
        due_at=to_moment(round(need.due or booking.date)),
        shutdown_cost=booking.shutdown_cost,
        quantity=need.quantity,
        confidence=plan.confidence,
        failure_chance=need.failure_chance,
        as_of=to_moment(plan.as_of),
    )


def closing(order: WorkOrder) -> str:
    return f"Withdrawn by wearplan: {_CLOSINGS.get(order.reason, 'a planner has closed it')}."


def _replacement(need: Need, booking: Booking) -> list[str]:
    plan, (asset, part, name) = need.plan, need.place
    title = f"Replace {part}{f' ({name})' if name else ''}{'' if part == asset else f' on {asset}'}"
    return [
        title,
        f"What: {title}.",
        f"When: {_day(plan, booking.date)}.{_moved(need, booking)}",
        f"Why: {_why(need)}",
        f"How sure: {_how_sure(plan)}",
    ]


def _moved(need: Need, booking: Booking) -> str:
    plan, due = need.plan, need.due or booking.date
    advised = _day(plan, due)
    said = f" It has been due since {advised}." if due < plan.as_of - need.slack / 10 else ""
    if booking.shutdown_cost is None:
        return said + (" No shutdown is near enough to be worth the move." if plan.shutdowns else "")
    if abs(booking.date - max(due, plan.as_of)) <= 60:
        return f"{said} That is in a shutdown."
    share = booking.shutdown_cost / (plan.own.cost_planned or 1)
    return (
        f" That is in a shutdown. Moving it there from {advised} is expected to cost "
        f"{number(booking.shutdown_cost)}, which is {share:.0%} of one planned replacement."
    )


def _why(need: Need) -> str:
    plan = need.plan
    policy, unit = plan.advised.policy, plan.advised.unit
    at_least = "" if need.unit and need.unit.known else "at least "
    said = (
        f"On {_day(plan, plan.as_of)} the unit's age was {at_least}{amount(need.age, unit)}, "
        f"and the best age to replace it is {amount(policy.age or 0, unit)}."
    )
    if saving := policy.saving_over_failure:
        said += f" That costs about {saving.estimate:.0%} less than running to failure."
    if need.failure_chance is not None:
        said += (
            f" Left in place, its chance of failing within {amount(plan.risk_days, 'day')} "
            f"is {chance(need.failure_chance)}."
        )
    return said


def _how_sure(plan: PartPlan) -> str:
    if plan.own.scale:
        return "The part's lifetime is given in the settings, and taken as known."
    policy, unit = plan.advised.policy, plan.advised.unit
    said = f"This rests on {_evidence(plan)}."
    if plan.confidence is not None:
        claim = "planned replacement pays" if policy.saving_over_failure else "the part wears out"
        said += f" The chance that {claim} is {chance(plan.confidence)}."
    if span := policy.age_interval:
        high = f"to {amount(span.high, unit)}" if span.high else "upwards"
        said += f" The 90% interval for the best age runs from {amount(span.low, unit)} {high}."
    return said + (" No unit has yet been seen to reach that age." if policy.extrapolated else "")


def _spares(need: Need, booking: Booking) -> list[str]:
    plan = need.plan
    own, spares = plan.own, plan.advised.spares
    assert spares
    title = f"Order {counted(need.quantity, 'spare')} of {plan.part}"
    delivery = f" Delivery takes {amount(own.lead_time, own.time_unit)}." if own.lead_time else ""
    return [
        title,
        f"What: {title}.",
        f"When: Place the order by {_day(plan, booking.date)}.{delivery}",
        f"Why: The stock on hand is {need.life:,.0f}. The next {amount(spares.horizon, own.time_unit)} "
        f"should take {number(spares.expected_failures)} for failures and {number(spares.expected_planned)} "
        "for planned replacements.",
        f"How sure: With these, the chance of running out is at most {number(100 * spares.risk)}%. "
        + ("The part's lifetime is taken as known." if own.scale else f"This rests on {_evidence(plan)}."),
    ]


def _evidence(plan: PartPlan) -> str:
    seen = plan.advised.evidence
    return f"{counted(seen.failures, 'failure')} and {counted(seen.censored + seen.in_service, 'other unit')}"


def _day(plan: PartPlan, time: float) -> str:
    """With the hour, for a part that is planned in hours."""
    moment = to_moment(time).astimezone(plan.zone)
    return f"{moment.day} {moment:%B %Y}" + (f", {moment:%H:%M %Z}" if plan.own.unit == "hour" else "")
