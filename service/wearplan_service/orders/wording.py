"""Writes an order's title and text: what, when, why and how sure."""

import math
from base64 import b32encode
from datetime import UTC, datetime
from hashlib import blake2b

from pydantic_core import to_json

from wearplan.wording.quantities import amount, chance, counted, number
from wearplan_service.messages.events import Position
from wearplan_service.messages.orders import WorkOrder
from wearplan_service.scheduling.dates import Booking, Dates, SharedStop
from wearplan_service.scheduling.needs import JobAdvice, Need
from wearplan_service.times import to_date, to_moment

_VERBS = {"replacement": "Replace", "test": "Test", "inspection": "Inspect"}
_MOST_NAMED = 8  # of the other jobs in a stop


def draft(
    name: str, need: Need, booking: Booking, dates: Dates, *, set_by_planner: bool = False
) -> WorkOrder:
    place, stop = need.place, booking.stop
    if need.unit:
        reason = " A planner chose this date." if set_by_planner else _why_then(need, booking, dates)
        paragraphs = [
            f"When: {_day(need, dates, booking.date, shift=True)}.{reason}",
            *([f"Shared stop: {_sharing(need, stop)}"] if stop else []),
            f"Why: {_why(need, dates)}",
            f"How sure: {_how_sure(need)}",
        ]
    else:
        paragraphs = _request_for_parts(need, booking, dates)
    what = f"What: {title(need)}."
    if not need.unit:
        what += " This is a request for parts, and no maintenance job."
    return WorkOrder(
        id=name,
        kind=need.kind,
        title=title(need),
        description="\n\n".join([what, *paragraphs]),
        asset=place.asset or None,
        part=place.part,
        position=place.name or None,
        group=need.unit.group or None if need.unit else None,
        since=to_moment(need.life) if need.unit else None,
        date=to_moment(booking.date),
        due_at=to_moment(round(need.due or booking.date)),
        set_by_planner=set_by_planner,
        basis=need.basis,
        why=need.why,
        shutdown_cost=booking.shutdown_cost,
        stop=stop_id(need, booking),
        stop_saving=stop.saving if stop else None,
        quantity=need.quantity,
        confidence=need.advice.confidence,
        failure_chance=need.failure_chance,
        as_of=to_moment(need.as_of),
    )


def title(need: Need) -> str:
    place = need.place
    if need.kind == "spares":
        return f"Order {counted(need.quantity, 'spare')} of {place.part}"
    return f"{_VERBS[need.kind]} {_job(place)}" + ("" if place.part == place.asset else f" on {place.asset}")


def redated(order: WorkOrder, date: datetime) -> WorkOrder:
    """The order on a planner's own date, given in the plant's zone. It leaves any stop that it was in."""
    when = f"When: {date.day} {date:%B %Y, %H:%M %Z}. A planner chose this date."
    paragraphs = [
        when if paragraph.startswith("When: ") else paragraph
        for paragraph in order.description.split("\n\n")
        if not paragraph.startswith("Shared stop: ")
    ]
    changes = {"date": date.astimezone(UTC), "set_by_planner": True, "description": "\n\n".join(paragraphs)}
    return order.model_copy(update=changes | dict.fromkeys(("shutdown_cost", "stop", "stop_saving")))


def stop_id(need: Need, booking: Booking) -> str | None:
    return short_id(need.place.asset, round(booking.date)) if booking.stop else None


def short_id(*values: object) -> str:
    """The same values give the same id in any store, so this must never change. Destinations hold them."""
    return b32encode(blake2b(to_json(values), digest_size=10).digest()).decode()


def _job(place: Position) -> str:
    return f"{place.part} ({place.name})" if place.name else place.part


def _why_then(need: Need, booking: Booking, dates: Dates) -> str:
    due = need.due or booking.date
    advised, date = _day(need, dates, due), _day(need, dates, booking.date)
    overdue = due < need.as_of - need.drift / 10
    text = f" It has been due since {advised}." if overdue else ""
    if booking.shutdown_cost:
        share = booking.shutdown_cost / (need.advice.price or 1)
        return (
            f" That is in a shutdown. Moving it there from {advised} is expected to cost "
            f"{number(booking.shutdown_cost)}, which is {share:.0%} of the job's price."
        )
    if booking.shutdown_cost is not None:
        return f"{text} That is in a shutdown."
    if not overdue and advised != date and (booking.stop or dates.timetable.shifts):
        text = f" It is due on {advised}."
    if booking.preferred is not None:
        return f"{text} The crew has no room on {_day(need, dates, booking.preferred)}."
    no_shutdown = dates.timetable.shutdowns and not booking.stop
    return text + (" No shutdown is near enough to be worth the move." if no_shutdown else "")


def _sharing(need: Need, stop: SharedStop) -> str:
    names = [_job(place) for place in stop.others[:_MOST_NAMED]]
    if more := len(stop.others) - len(names):
        names.append(f"{more:,} more")
    listed = names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
    text = (
        f"Do it in one stop with {listed}. That saves about {number(stop.saving)} in all: "
        f"{counted(len(stop.others), 'stop')} at {number(stop.cost_stop)}, "
        "less the expected cost of moving the jobs from their own dates."
    )
    if need.kind == "replacement" and stop.cost_stop > (planned := need.advice.price or math.inf):
        text += f" Check cost_stop, which should be part of this job's cost_planned of {number(planned)}."
    return text


def _why(need: Need, dates: Dates) -> str:
    sentences = ["Its readings call for this job."] if need.trigger == "readings" else []
    if need.trigger == "age":
        sentences.append(_why_by_age(need, dates))
    if need.why:
        sentences.append(need.why)
    if need.failure_chance is not None and need.kind == "replacement":
        within = amount(need.risk_days, "day")
        sentences.append(
            f"Left in place, its chance of failing within {within} is {chance(need.failure_chance)}."
        )
    return " ".join(sentences)


def _why_by_age(need: Need, dates: Dates) -> str:
    advice = need.advice
    policy, unit = advice.policy, advice.recommendation.unit
    at_least = "" if need.unit and need.unit.known else "at least "
    age, group = amount(policy.age or 0, unit), f" in the group {advice.group}" if advice.group else ""
    text = f"On {_day(need, dates, need.as_of)} the unit's age was {at_least}{amount(need.age, unit)}, and "
    if advice.set_by_limit and policy.limit:
        return f"{text}{policy.limit.setting} allows {age} at most{group}."
    text += f"the best age to replace it{group} is {age}."
    if saving := policy.saving_over_failure:
        text += f" That costs about {saving.estimate:.0%} less than running to failure."
    return text


def _how_sure(need: Need) -> str:
    advice = need.advice
    policy, unit = advice.policy, advice.recommendation.unit
    subject = "gap" if policy.interval else "age"
    if need.trigger == "readings":
        return (
            "The date rests on this unit's own readings, and a later one may move it or withdraw the order."
        )
    if advice.set_by_limit or need.trigger == "max_days":
        return f"The {subject} is a limit in the part's terms, and is kept whatever it costs."
    if advice.terms.scale:
        return "The part's lifetime is given in the settings, and taken as known."
    text = f"This rests on {_evidence(advice)}."
    if advice.confidence is not None:
        claim = "planned replacement pays" if policy.saving_over_failure else "the part wears out"
        text += f" The chance that {claim} is {chance(advice.confidence)}."
    if span := policy.age_interval:
        high = f"to {amount(span.high, unit)}" if span.high else "upwards"
        text += f" The 90% interval for the best {subject} runs from {amount(span.low, unit)} {high}."
    return text + (" No unit has yet been seen to reach that age." if policy.extrapolated else "")


def _request_for_parts(need: Need, booking: Booking, dates: Dates) -> list[str]:
    terms, spares = need.advice.terms, need.advice.recommendation.spares
    assert spares
    delivery = f" Delivery takes {amount(terms.lead_time, terms.time_unit)}." if terms.lead_time else ""
    on_order = f", with {spares.on_order:,} on order" if spares.on_order else ""
    price = f" They should cost {number(spares.order.cost)}." if spares.order and spares.order.cost else ""
    sure = f"With these, the chance of running out is at most {number(100 * spares.risk)}%"
    if (before := spares.stockout_chance or 0) > spares.risk:
        sure += f" once they are in. Before a delivery, it is {chance(before)}"
    basis = {
        "failures": f"This rests on {_evidence(need.advice)}.",
        "given_life": "The part's lifetime is taken as known.",
        "prior": "No unit has failed yet, so this rests on the prior in the part's terms.",
        "life_bound": "No unit has failed yet, so this rests on how long the units have lasted so far.",
    }["given_life" if terms.scale else spares.basis]
    return [
        f"When: Place the order by {_day(need, dates, booking.date)}.{delivery}{price}",
        f"Why: The stock on hand is {spares.on_hand or 0:,}{on_order}. "
        f"The next {amount(spares.horizon, terms.time_unit)} should take {number(spares.expected_failures)} "
        f"for failures and {number(spares.expected_planned)} for planned replacements.",
        f"How sure: {sure}. {basis}",
    ]


def _evidence(advice: JobAdvice) -> str:
    seen = advice.recommendation.evidence
    return f"{counted(seen.failures, 'failure')} and {counted(seen.censored + seen.in_service, 'other unit')}"


def _day(need: Need, dates: Dates, time: float, *, shift: bool = False) -> str:
    """In the plant's zone. The hour is given for the start of a shift, and for a part planned in hours."""
    moment = to_moment(to_date(time)).astimezone(dates.zone)
    with_hour = need.advice.terms.unit == "hour" or (shift and dates.timetable.shifts)
    return f"{moment.day} {moment:%B %Y}" + (f", {moment:%H:%M %Z}" if with_hour else "")
