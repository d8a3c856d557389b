"""Writes a budget as text for the terminal."""

from typing import Any

from wearplan.budgets import Budget, Outcome, Purchase, Renewal
from wearplan.wording.quantities import number, rounded
from wearplan_service.cli.terminal import bold, some, table, wrapped
from wearplan_service.planning.budget import Kind

_MOST_ITEMS = 30
_OTHER_AMOUNTS = 0.5, 1, 1.5, 2, 3  # as multiples of the amount


def budget(kind: Kind, found: Budget[Any]) -> str:
    events = "failures" if kind == "renewals" else "shortages"
    count = len(found.items)
    if kind == "renewals":
        action = f"Renew {some(sum(item.count for item in found.items), 'unit')}"
    else:
        action = f"Buy spares for {some(count, 'part')}"
    sections = [bold(f"{action}, for {_money(found.spent)} of {_money(found.amount)}")]
    if found.expected:
        sections[0] += "\n" + wrapped(
            f"That avoids about {_count(found.avoided)} of the {_count(found.expected)} {events} expected "
            f"within the horizon, and {_estimate(found.cost_avoided)} of their cost of "
            f"{_estimate(found.cost_expected)}.",
            hanging="",
        )
    if found.items:
        shown = found.items[:_MOST_ITEMS]
        more = f"\n--csv lists all {count:,}." if count > _MOST_ITEMS else ""
        sections.append((_renewals(shown) if kind == "renewals" else _purchases(shown)) + more)
    if len(others := _other_amounts(found)) > 1:
        rows = [[_money(one.spent), _count(one.avoided), _estimate(one.cost_avoided)] for one in others]
        sections.append(table(["Spending", f"Avoids {events}", "Avoids cost"], rows, left=0))
    if found.notices:
        sections.append("\n".join(wrapped(f"- {notice.message}") for notice in found.notices))
    return "\n\n".join(sections)


def _renewals(items: tuple[Renewal, ...]) -> str:
    header = ["Asset", "Part", "Position", "Units", "Cost", "Failures if kept", "If renewed", "Avoids cost"]
    shows_counts = any(item.count > 1 for item in items)
    rows = [
        [
            *(item.asset, item.part, item.position or ""),
            *(f"{item.count:,}" if shows_counts else "", _money(item.cost)),
            *(_count(item.failures_before), _count(item.failures_after), _estimate(item.cost_avoided)),
        ]
        for item in items
    ]
    return table(header, rows, left=3)


def _purchases(items: tuple[Purchase, ...]) -> str:
    header = ["Part", "In stock", "Buy", "Cost", "Shortages now", "Afterwards", "Avoids cost"]
    rows = [
        [
            *(item.part, f"{item.stock:,}", f"{item.quantity:,}", _money(item.cost)),
            *(_count(item.shortage_before), _count(item.shortage_after), _estimate(item.cost_avoided)),
        ]
        for item in items
    ]
    return table(header, rows)


def _other_amounts(found: Budget[Any]) -> list[Outcome]:
    """The curve's last point within each of some other amounts, and its first beyond this one."""
    within = (
        [point for point in found.curve if point.spent <= share * found.amount][-1]
        for share in _OTHER_AMOUNTS
    )
    beyond = [point for point in found.curve if point.spent > found.amount]
    points = set(within)
    if beyond and points.isdisjoint(beyond):
        points.add(beyond[0])
    return sorted((point for point in points if point.spent), key=lambda point: point.spent)


def _money(exact: float) -> str:
    return f"{exact:,.2f}".removesuffix(".00")


def _estimate(money: float) -> str:
    return number(rounded(round(money, 2)))


def _count(expected: float) -> str:
    return number(round(expected, 3))
