"""The dates that do not follow from a replacement age: the next test or inspection, and `max_days`."""

from typing import TYPE_CHECKING

from wearplan.wording.quantities import amount, estimated
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import DAY, to_date

if TYPE_CHECKING:
    from wearplan_service.planning.outlook import Outlook

_EARLY = 0.02  # replacing so much of `max_days` early costs about as much more


def with_task(outlook: "Outlook", unit: Unit, settings: PartSettings, as_of: float) -> "Outlook":
    """The outlook with its next test or inspection, or held to the calendar limit."""
    if outlook.policy.interval:
        return _next_check(outlook, outlook.policy.interval, unit, settings, as_of)
    if settings.max_days:
        return _within_max_days(outlook, settings.max_days, unit, settings)
    return outlook


def _next_check(
    outlook: "Outlook", interval: float, unit: Unit, settings: PartSettings, as_of: float
) -> "Outlook":
    """The interval runs from the last sighting, or else from when the log first shows the unit."""
    seen, seconds, policy = unit.last_seen or unit.since, settings.seconds, outlook.policy
    seen_age = unit.seen_age
    if seen_age is None:
        seen_age = unit.age + (unit.pace or 0) * (seen - unit.at) / seconds

    def time_after(span: float | None) -> float | None:
        return None if span is None else unit.time_at(seen_age + span, seconds)

    start = time_after(policy.window.low if policy.window else interval * (1 - _EARLY))
    end = time_after(policy.window.high if policy.window else interval)
    is_limit, is_test = bool(policy.limit and policy.limit.binds), policy.kind == "proof_test"
    ages_in = settings.meter or settings.time_unit
    done, every = "tested" if is_test else "inspected", estimated(interval, ages_in)
    why = f"It {'must be' if is_limit else 'is best'} {done} every {every}."
    if (unseen := unit.age_at(as_of, seconds) - seen_age) > 0:
        last = "last seen working" if unit.last_seen or not unit.known else "fitted"
        why += f" It was {last} {amount(unseen, ages_in)} ago."
    return outlook._replace(
        task="test" if is_test else "inspect",
        due=time_after(interval),
        window=None if start is None else (start, end),
        basis="limit" if is_limit else outlook.basis,
        why=why if outlook.basis == "age" else f"{why} {outlook.why}",
    )


def _within_max_days(outlook: "Outlook", days: float, unit: Unit, settings: PartSettings) -> "Outlook":
    """The days count from when the log first shows the unit."""
    last, limit = to_date(unit.since + days * DAY), amount(days, "day")
    start, end = outlook.window or (last, last)
    window = min(start, to_date(last - _EARLY * days * DAY)), min(end or last, last)
    if outlook.due is not None and outlook.due <= last:
        why = f"{outlook.why} That comes before the calendar limit of {limit}."
        return outlook._replace(window=outlook.window and window, why=why)
    age = outlook.replacement_age
    before = f", before it reaches {estimated(age, settings.meter)}" if age else ""
    why = f"It falls due by the calendar, after {limit}{before}."
    return outlook._replace(due=last, window=window, confidence=1.0, basis="limit", why=why)
