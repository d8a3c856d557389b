"""Writes numbers, amounts and chances as a person would, for every sentence that the product says."""

import math
from collections.abc import Sequence

import numpy as np

from wearplan.advice import Estimate, Span
from wearplan.case import in_a_year

_COUNTED = {"second", "minute", "hour", "day", "week", "month", "year", "cycle", "mile", "start"}
_MOST_YEARS = 500  # a longer life is an extrapolation that says only "never"
_MOST_LISTED = 5


def number(value: float) -> str:
    """Three figures, and whole numbers in full.

    >>> [number(value) for value in (0.0004930, 5.679, 14481.99, 3e15)]
    ['0.000493', '5.68', '14,482', '3e+15']
    """
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e12 else f"{value:.3g}"


def rounded(value: float, doubt: Estimate | Span | None = None) -> float:
    """An estimate to three figures, or from 1,000 up to two if its interval spans more than a factor of 2.

    >>> rounded(14481.99), rounded(14481.99, Span(9000, None))
    (14500.0, 14000.0)
    """
    vague = doubt is not None and doubt.low is not None and (doubt.high or math.inf) > 2 * doubt.low
    return float(f"{value:.{2 if vague and value >= 1000 else 3}g}")


def amount(value: float, unit: str | None) -> str:
    text = number(value)
    return f"{text} {unit if text == '1' else plural(unit)}" if unit else text


def plural(unit: str) -> str:
    """Symbols such as km, and units that we do not know, stay as they are."""
    return unit + "s" * (unit.rpartition(" ")[2] in _COUNTED)


def beyond_reckoning(age: float, unit: str | None) -> str | None:
    """What to say in place of an age of many centuries, or None for any other."""
    year = in_a_year(unit)
    return f"over {_MOST_YEARS} years" if year and age > _MOST_YEARS * year else None


def estimated(age: float, unit: str | None, doubt: Estimate | Span | None = None) -> str:
    """An estimated age, with no more figures than are known.

    >>> estimated(14481.99, "km"), estimated(21875, "year")
    ('14,500 km', 'over 500 years')
    """
    return beyond_reckoning(age, unit) or amount(rounded(age, doubt), unit)


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'s' * (round(count) != 1)}"


def chance(value: float) -> str:
    """A percentage that never rounds to a certainty."""
    return "over 99%" if value > 0.99 else "under 1%" if value < 0.01 else f"{value:.0%}"


def percentage(share: float) -> str:
    """A share that may be very small, to two figures.

    >>> percentage(0.022417), percentage(0.00001), percentage(0.5)
    ('2.2%', '0.001%', '50%')
    """
    return f"{np.format_float_positional(float(f'{100 * share:.2g}'), trim='-')}%"


def compared(extra: float, other: str) -> str:
    """A cost that exceeds another by this share of it.

    >>> [compared(extra, "that") for extra in (-0.39, 0.001, 2.34)]
    ['about 39% less than that', 'about the same as that', 'about 3.3 times as much as that']
    """
    if abs(extra) < 0.005:
        return f"about the same as {other}"
    if extra > 1:
        return f"about {number(float(f'{1 + extra:.2g}'))} times as much as {other}"
    return f"about {abs(max(extra, -0.99)):.0%} {'more' if extra > 0 else 'less'} than {other}"


def listed(items: Sequence[str]) -> str:
    """A list in words, cut short if it is long.

    >>> listed(["a"]), listed("abc"), listed("abcdefg")
    ('a', 'a, b and c', 'a, b, c, d and 3 more')
    """
    if len(items) > _MOST_LISTED:
        items = [*items[: _MOST_LISTED - 1], f"{len(items) - _MOST_LISTED + 1} more"]
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def group_name(name: str) -> str:
    return name or "units with no group"
