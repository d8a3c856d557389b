"""Writes an order: what, when, why and how sure."""

from wearplan.wording import amount, chance, counted, number
from wearplan_service.orders.needs import Need, Outlook, Slot
from wearplan_service.orders.order import Order, Reason
from wearplan_service.times import to_moment

_CLOSINGS: dict[Reason | None, str] = {
    "failed": "the unit has failed",
    "replaced": "the unit has been replaced",
    "removed": "the unit is no longer in service",
    "restocked": "the stock has been topped up",
    "no_longer_due": "on the latest evidence it is no longer due",
}


def draft(name: str, need: Need, slot: Slot) -> Order:
    outlook, place = need.outlook, need.place
    title, *paragraphs = _replacement(need, slot) if need.unit else _spares(need, slot)
    return Order(
        id=name,
        kind="replacement" if need.unit else "spares",
        title=title,
        description="\n\n".join(paragraphs),
        asset=place.asset or None,
        part=place.part,
        position=place.name or None,
        since=to_moment(need.life) if need.unit else None,
        date=to_moment(slot.date),
        due_at=to_moment(round(need.due or slot.date)),
        shutdown_cost=slot.shutdown_cost,
        quantity=need.quantity,
        confidence=outlook.confidence,
        failure_chance=need.failure_chance,
        as_of=to_moment(outlook.as_of),
    )


def closing(order: Order) -> str:
    return f"Withdrawn by wearplan: {_CLOSINGS.get(order.reason, 'a planner has closed it')}."


def _replacement(need: Need, slot: Slot) -> list[str]:
    outlook, (asset, part, name) = need.outlook, need.place
    title = f"Replace {part}{f' ({name})' if name else ''}{'' if part == asset else f' on {asset}'}"
    return [
        title,
        f"What: {title}.",
        f"When: {_day(outlook, slot.date)}.{_moved(need, slot)}",
        f"Why: {_why(need)}",
        f"How sure: {_how_sure(outlook)}",
    ]


def _moved(need: Need, slot: Slot) -> str:
    outlook, due = need.outlook, need.due or slot.date
    advised = _day(outlook, due)
    said = f" It has been due since {advised}." if due < outlook.as_of - need.slack / 10 else ""
    if slot.shutdown_cost is None:
        return said + (" No shutdown is near enough to be worth the move." if outlook.shutdowns else "")
    if abs(slot.date - max(due, outlook.as_of)) <= 60:
        return f"{said} That is in a shutdown."
    share = slot.shutdown_cost / (outlook.own.cost_planned or 1)
    return (
        f" That is in a shutdown. Moving it there from {advised} is expected to cost "
        f"{number(slot.shutdown_cost)}, which is {share:.0%} of one planned replacement."
    )


def _why(need: Need) -> str:
    outlook = need.outlook
    policy, unit = outlook.advised.policy, outlook.advised.unit
    at_least = "" if need.unit and need.unit.known else "at least "
    said = (
        f"On {_day(outlook, outlook.as_of)} the unit's age was {at_least}{amount(need.age, unit)}, "
        f"and the best age to replace it is {amount(policy.age or 0, unit)}."
    )
    if saving := policy.saving_over_failure:
        said += f" That costs about {saving.estimate:.0%} less than running to failure."
    if need.failure_chance is not None:
        said += (
            f" Left in place, its chance of failing within {amount(outlook.risk_days, 'day')} "
            f"is {chance(need.failure_chance)}."
        )
    return said


def _how_sure(outlook: Outlook) -> str:
    if outlook.own.scale:
        return "The part's lifetime is given in the settings, and taken as known."
    policy, unit = outlook.advised.policy, outlook.advised.unit
    said = f"This rests on {_evidence(outlook)}."
    if outlook.confidence is not None:
        claim = "planned replacement pays" if policy.saving_over_failure else "the part wears out"
        said += f" The chance that {claim} is {chance(outlook.confidence)}."
    if span := policy.age_interval:
        high = f"to {amount(span.high, unit)}" if span.high else "upwards"
        said += f" The 90% interval for the best age runs from {amount(span.low, unit)} {high}."
    return said + (" No unit has yet been seen to reach that age." if policy.extrapolated else "")


def _spares(need: Need, slot: Slot) -> list[str]:
    outlook = need.outlook
    own, spares = outlook.own, outlook.advised.spares
    assert spares
    title = f"Order {counted(need.quantity, 'spare')} of {outlook.part}"
    delivery = f" Delivery takes {amount(own.lead_time, own.time_unit)}." if own.lead_time else ""
    return [
        title,
        f"What: {title}.",
        f"When: Place the order by {_day(outlook, slot.date)}.{delivery}",
        f"Why: The stock on hand is {need.life:,.0f}. The next {amount(spares.horizon, own.time_unit)} "
        f"should take {number(spares.expected_failures)} for failures and {number(spares.expected_planned)} "
        "for planned replacements.",
        f"How sure: With these, the chance of running out is at most {number(100 * spares.risk)}%. "
        + ("The part's lifetime is taken as known." if own.scale else f"This rests on {_evidence(outlook)}."),
    ]


def _evidence(outlook: Outlook) -> str:
    seen = outlook.advised.evidence
    return f"{counted(seen.failures, 'failure')} and {counted(seen.censored + seen.in_service, 'other unit')}"


def _day(outlook: Outlook, time: float) -> str:
    """With the hour, for a part that is planned in hours."""
    moment = to_moment(time).astimezone(outlook.zone)
    return f"{moment.day} {moment:%B %Y}" + (f", {moment:%H:%M %Z}" if outlook.own.unit == "hour" else "")
