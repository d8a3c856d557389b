"""Writes a forecast as text for the terminal."""

from collections.abc import Iterator

from wearplan import Estimate
from wearplan.forecasting import PartWork, Work
from wearplan.wording.quantities import number, rounded
from wearplan_service.cli.terminal import bold, table, wrapped
from wearplan_service.messages.forecast import Forecast, ForecastPeriod

_FIGURES = ["Planned jobs", "Failures", "Spares", "Cost"]
_MOST_PARTS = 20


def forecast(found: Forecast) -> str:
    notices = [wrapped(f"- {notice.message}") for notice in found.notices]
    if not found.parts:
        return "\n".join(["There is nothing to forecast.", *notices])
    return "\n\n".join([*_sections(found), *["\n".join(notices)] * bool(notices)])


def _sections(found: Forecast) -> Iterator[str]:
    subject = " on ".join(filter(None, (found.part, found.asset))) or "the fleet"
    total, until = found.total, f", until {found.total.end:%Y-%m-%d}" if found.total.end else ""
    yield bold(f"Forecast for {subject}, by {found.by}{until}") + "\nMeans, with 90% intervals in brackets."

    names = [f"{one.start:%Y-%m-%d}" if one.start else str(at) for at, one in enumerate(found.periods, 1)]
    rows = [
        [name, *_cells(period.advised), *_others(period)]
        for name, period in zip([*names, "Total"], [*found.periods, total], strict=True)
    ]
    first = "From" if total.start else found.by.capitalize()
    yield "As advised\n" + table([first, *_FIGURES, "Cost as now", "Run to failure"], rows)

    policies = {
        "As advised": total.advised,
        "Present practice": total.present,
        "Run to failure": total.run_to_failure,
    }
    rows = [[name, *_cells(work), _money(work.spares_cost)] for name, work in policies.items() if work]
    yield table(["In all", *_FIGURES, "Of which spares"], rows)
    if total.advised.tests:
        yield f"The advice also has {_count(total.advised.tests)} tests or inspections, counted in its cost."
    if total.present is None:
        yield "Set present_interval to compare with present practice."
    if len(found.parts) > 1:
        yield _by_part(found.parts)


def _cells(work: Work) -> list[str]:
    counts = (work.planned, work.failures, work.spares)
    return [
        *(
            _with_ends(_count(one.estimate), *(f"{end or 0:,.0f}" for end in (one.low, one.high)))
            for one in counts
        ),
        _money(work.cost),
    ]


def _others(period: ForecastPeriod) -> list[str]:
    costs = (work and work.cost for work in (period.present, period.run_to_failure))
    return [_sum(cost.estimate) if cost else "-" for cost in costs]


def _by_part(parts: tuple[PartWork, ...]) -> str:
    dearest = sorted(parts, key=lambda one: (-(one.cost or 0), -one.spares))
    rows = [
        [
            one.part,
            *map(_count, (one.planned, one.failures, one.spares)),
            "-" if one.cost is None else _sum(one.cost),
        ]
        for one in dearest[:_MOST_PARTS]
    ]
    more = f"\n--json lists the other {len(parts) - _MOST_PARTS:,}." if len(parts) > _MOST_PARTS else ""
    return table(["Part, as advised", *_FIGURES], rows) + more


def _count(mean: float) -> str:
    return f"{mean:,.0f}" if mean >= 9.95 or mean < 0.005 else f"{mean:.1f}" if mean >= 0.1 else f"{mean:.2f}"


def _sum(money: float) -> str:
    return number(rounded(round(money, 2)))


def _money(cost: Estimate | None) -> str:
    return _with_ends(*(_sum(one or 0) for one in (cost.estimate, cost.low, cost.high))) if cost else "-"


def _with_ends(mean: str, low: str, high: str) -> str:
    return mean if mean == low == high else f"{mean} ({low} to {high})"
