"""Checks on inputs. Each refusal names the field."""

import math
from collections.abc import Collection

LEAST_SHAPE = 0.05
MOST_SHAPE = 100.0
MOST_COST_RATIO = 1e9


def positive(name: str, value: float | None) -> None:
    if value is not None and not 0 < value < math.inf:
        raise ValueError(f"{name} must be a finite number above zero, not {value}")


def not_negative(name: str, value: float | None) -> None:
    if value is not None and not 0 <= value < math.inf:
        raise ValueError(f"{name} must be a finite number, zero or more, not {value}")


def between(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}")


def whole(name: str, value: float | None) -> None:
    if value is not None and value != int(value):
        raise ValueError(f"{name} must be a whole number, not {value}")


def one_of(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def costs(planned: float | None, failure: float | None, name: str = "cost_failure") -> None:
    positive("cost_planned", planned)
    positive(name, failure)
    if planned and failure and max(planned / failure, failure / planned) > MOST_COST_RATIO:
        raise ValueError(f"{name} must be within {MOST_COST_RATIO:g} times cost_planned, either way")
