"""Writes the plan and the due list as text for the terminal."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, tzinfo

from wearplan import Estimate, Life, Policy, Spares, Yearly
from wearplan.wording import quantities
from wearplan.wording.quantities import (
    amount,
    beyond_reckoning,
    chance,
    estimated,
    group_name,
    number,
    rounded,
)
from wearplan.wording.summary import advised_age, differs_by_group, too_early
from wearplan.wording.units import factor_in_words
from wearplan_service.cli.terminal import bold, counted, day, percent, table, with_interval, wrapped
from wearplan_service.messages.published import Due, Recommendation, UndatedDue
from wearplan_service.times import SECONDS, to_date, to_moment

_ACTIONS = {"run_to_failure": "on failure", "need_data": "needs data", "need_costs": "needs costs"}
_CHECKS = {"test_every": "test every ", "inspect_every": "inspect every "}


def plan(parts: Sequence[Recommendation], zone: tzinfo) -> str:
    if not parts:
        return "No part has any events up to that time."
    header = ["Part", "Failures", "In service", "Shape (90%)", "Scale", "Replace at", "Saving", "Spares"]
    lines = [table(header, [_row(part) for part in parts])]
    if dates := [part.as_of for part in parts if part.as_of]:
        lines.insert(0, f"As of {day(max(dates), zone)}\n")
    for part in parts:
        lines += ["", bold(part.part), wrapped(part.summary, "  ", "")]
        lines += [wrapped(line, "  ") for line in _details(part, zone)]
        lines += [wrapped(f"- {notice.message}", "  ") for notice in part.notices]
        lines += [f"  {line}".rstrip() for one in _tables(part) for line in ("", *one.split("\n"))]
    if total := _to_order(parts):
        lines += ["", wrapped(total, "", "")]
    return "\n".join(lines)


def _to_order(parts: Sequence[Recommendation]) -> str:
    """The total of what the plan says to buy."""
    orders = [part.spares.order for part in parts if part.spares and part.spares.order]
    if not orders:
        return ""
    costs = [order.cost for order in orders if order.cost is not None]
    spares = sum(order.quantity for order in orders)
    words = f"To order: {quantities.counted(spares, 'spare')} of {quantities.counted(len(orders), 'part')}"
    if not costs:
        return f"{words}. Set price to be told what that costs."
    unpriced = len(orders) - len(costs)
    rest = f", besides {quantities.counted(unpriced, 'part')} with no price" if unpriced else ""
    return f"{words}, for {number(sum(costs))}{rest}."


def due_list(positions: Sequence[Due], zone: tzinfo) -> str:
    if not positions:
        return "No units are in service."
    # A column with nothing to tell is left out.
    is_checked = any(due.task != "replace" for due in positions)
    units_differ = any(abs((due.relative_risk or 1) - 1) > 0.005 for due in positions)
    names: dict[str, Callable[[Due], str]] = {
        "Asset": lambda due: due.asset,
        "Part": lambda due: due.part,
        "Position": lambda due: due.position or "",
        "Group": lambda due: due.group or "",
        "Task": lambda due: due.task * is_checked,
        "Due": lambda due: _when_due(due, zone),
        "Window": lambda due: _window(due, zone),
    }
    figures: dict[str, Callable[[Due], str]] = {
        "Units": lambda due: f"{due.count:,}" if isinstance(due, UndatedDue) else "",
        "Age": lambda due: ("" if due.age_known else "at least ") + counted(due.age, due.unit),
        "Rate of use": _rate_of_use,
        "Risk": lambda due: f"{due.relative_risk:.2f}" if units_differ and due.relative_risk else "",
        "Life left (90%)": lambda due: _age(due.life_left, due.unit) if units_differ else "",
        "Chance of failing": _chance_of_failing,
    }
    columns = names | figures
    listed = table(
        list(columns), [[cell(due) for cell in columns.values()] for due in positions], left=len(names)
    )
    dates = [due.as_of for due in positions if due.as_of]
    return f"As of {day(dates[0], zone)}\n\n{listed}" if dates else listed


def _when_due(due: Due, zone: tzinfo) -> str:
    if isinstance(due, UndatedDue):
        return f"at {estimated(due.replacement_age, due.unit)}" if due.replacement_age else "-"
    overdue = " overdue" if due.due_at and due.due_at < due.as_of else ""
    by_calendar = " by the calendar" if due.basis == "limit" and "by the calendar" in (due.why or "") else ""
    return _date(due.due_at, due.as_of, zone) + by_calendar + overdue


def _window(due: Due, zone: tzinfo) -> str:
    ends = (due.window.start, due.window.end) if due.window else ()
    return " to ".join(_date(end, due.as_of, zone) for end in ends)


def _rate_of_use(due: Due) -> str:
    return "" if due.rate_of_use is None else f"{counted(due.rate_of_use, due.unit)} per {due.horizon_unit}"


def _chance_of_failing(due: Due) -> str:
    if due.failure_chance is None:
        return ""
    return f"{percent(due.failure_chance)} in {counted(due.horizon, due.horizon_unit)}"


def _date(moment: datetime | None, as_of: datetime, zone: tzinfo) -> str:
    far = moment and beyond_reckoning((moment - as_of).days, "day")
    return f"in {far}" if far else day(moment, zone)


def _row(part: Recommendation) -> list[str]:
    scale = part.life.scale
    return [
        part.part,
        f"{part.evidence.failures:,}",
        f"{part.evidence.in_service:,}",
        with_interval(part.life.shape),
        estimated(scale.estimate, part.unit, scale) if scale else "-",
        *_advice(part),
        f"{part.spares.stock:,}" if part.spares else "-",
    ]


def _advice(part: Recommendation) -> tuple[str, str]:
    if _by_condition(part):
        return "by condition", "-"
    if differs_by_group(part.groups):
        return "by group", "-"
    return _policy(part.life, part.policy, part.unit)


def _by_condition(part: Recommendation) -> bool:
    return bool(part.condition and part.condition.sets_dates)


def _policy(life: Life, policy: Policy, unit: str | None) -> tuple[str, str]:
    """The cells for the age and the saving."""
    if policy.age is None and policy.interval is None:
        return "no age yet" if too_early(life, policy) else _ACTIONS[policy.action], "-"
    saving = policy.saving_over_failure
    return _CHECKS.get(policy.action, "") + advised_age(policy, unit), percent(
        saving.estimate if saving else None
    )


def _details(part: Recommendation, zone: tzinfo) -> Iterator[str]:
    lives = {"B10 life": part.life.b10, "mean life": part.life.mean}
    if known := [f"{name}: {_age(figure, part.unit)}" for name, figure in lives.items() if figure]:
        yield f"{'; '.join(known)}."
    for factor in part.factors:
        yield f"{factor_in_words(factor)}."
    if part.spares and part.evidence.in_service:
        yield f"Spares: {' '.join(_spares(part, part.spares, zone))}"
    if part.yearly and part.yearly.cost:
        yield f"Cost: {_yearly(part.yearly)}."


def _age(figure: Estimate | None, unit: str | None) -> str:
    if figure is None:
        return "-"
    words = estimated(figure.estimate, unit, figure)
    if figure.low is None or figure.high is None or beyond_reckoning(figure.low, unit):
        return words
    low, high = (number(rounded(end, figure)) for end in (figure.low, figure.high))
    return f"{words} ({low} or more)" if beyond_reckoning(figure.high, unit) else f"{words} ({low} to {high})"


def _spares(part: Recommendation, spares: Spares, zone: tzinfo) -> Iterator[str]:
    unit = part.horizon_unit or part.unit
    used = _count(spares.expected_failures + spares.expected_planned)
    split = (
        f": {_count(spares.expected_failures)} on failure and {_count(spares.expected_planned)} as planned"
    )
    about = "at most about" if spares.basis == "life_bound" and not _by_condition(part) else "about"
    period = amount(spares.horizon, unit or "units of age")
    yield f"{about} {used} expected to be used in {period}{split * bool(spares.expected_planned)}."
    if spares.pool is not None:
        yield f"They come back from repair, so a pool of {spares.pool:,} is enough."
    if spares.lead_time and spares.reorder_point is not None:
        lead_time = amount(spares.lead_time, unit)
        yield f"The reorder point is {spares.reorder_point:,}, for a lead time of {lead_time}."
    if spares.on_hand is None:
        yield "No stock is given: set on_hand to be told what to order."
        return
    stock = f"{spares.on_hand:,} on hand" + f" and {spares.on_order:,} on order" * bool(spares.on_order)
    if spares.pool is not None and spares.stockout_chance is not None:
        stock += (
            f", counting those in repair; the shelf is empty {chance(spares.stockout_chance)} of the time"
        )
    elif spares.lead_time and spares.stockout_chance is not None:
        stock += f"; the chance of running out before a delivery is {chance(spares.stockout_chance)}"
    yield f"{stock}."
    if not (order := spares.order):
        yield "Nothing to order."
        return
    when = f"within {amount(rounded(order.within), unit)}" if order.within else "now"
    if order.within and part.as_of and unit in SECONDS:
        when = f"by {day(to_moment(to_date(part.as_of.timestamp() + order.within * SECONDS[unit])), zone)}"
    yield f"Order {order.quantity:,} {when}{f', for {number(order.cost)}' if order.cost else ''}."


def _count(expected: float) -> str:
    return f"{expected:.2g}" if 0.01 <= expected < 10 else f"{expected:,.0f}"


def _yearly(yearly: Yearly) -> str:
    words = f"about {number(rounded(yearly.cost))} a year in the long run"
    others = {
        "the present interval": yearly.saving_over_present,
        "running to failure": yearly.saving_over_failure,
    }
    for other, saving in others.items():
        if saving:
            words += f", {number(rounded(abs(saving)))} {'less' if saving > 0 else 'more'} than {other}"
    return words


def _tables(part: Recommendation) -> Iterator[str]:
    if part.modes:
        rows = [
            [
                mode.name or "(none given)",
                f"{mode.failures:,}",
                with_interval(mode.life.shape),
                _age(mode.life.b10, part.unit),
                "-" if mode.life.wear_out is None else chance(mode.life.wear_out),
            ]
            for mode in part.modes
        ]
        yield table(["Mode", "Failures", "Shape (90%)", "B10 life (90%)", "Chance of wear"], rows)
    if part.groups:
        rows = [
            [
                group_name(group.name),
                f"{group.evidence.failures:,}",
                f"{group.evidence.in_service:,}",
                _age(group.life.b10, part.unit),
                *_policy(group.life, group.policy, part.unit),
            ]
            for group in part.groups
        ]
        yield table(["Group", "Failures", "In service", "B10 life (90%)", "Replace at", "Saving"], rows)
