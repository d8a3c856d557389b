"""Writes CSV that opens cleanly in a spreadsheet: marked as UTF-8, with plain dates and no formulas."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, tzinfo

from wearplan_service.messages.published import Due, Recommendation

# Each column is the path of its field in the JSON.
_PLAN = (
    *("part", "summary", "as_of", "unit", "evidence.failures", "evidence.censored", "evidence.in_service"),
    *(f"life.{name}.{end}" for name in ("shape", "scale", "b10") for end in ("estimate", "low", "high")),
    *("life.wear_out", "policy.action", "policy.age", "policy.age_interval.low", "policy.age_interval.high"),
    *("policy.window.low", "policy.window.high", "policy.cost_rate"),
    *(
        f"policy.saving_over_{other}.{end}"
        for other in ("failure", "present")
        for end in ("estimate", "chance")
    ),
    *(
        "horizon_unit",
        "spares.horizon",
        "spares.expected_failures",
        "spares.expected_planned",
        "spares.stock",
    ),
    *("spares.order.quantity", "spares.order.within", "notices"),
)
_DUE = (
    *("asset", "part", "position", "status", "due_at", "window.start", "window.end", "age", "age_known"),
    *(
        "replacement_age",
        "unit",
        "rate_of_use",
        "failure_chance",
        "horizon",
        "horizon_unit",
        "confidence",
        "as_of",
    ),
)
_FORMULA = tuple("=+-@\t\r\uff1d\uff0b\uff0d\uff20")


def plan(parts: Iterable[Recommendation], zone: tzinfo) -> bytes:
    return written(_PLAN, ([_at(part, path) for path in _PLAN] for part in parts), zone)


def due_list(positions: Iterable[Due], zone: tzinfo) -> bytes:
    return written(_DUE, ([_at(due, path) for path in _DUE] for due in positions), zone)


def written(header: Sequence[str], rows: Iterable[Sequence[object]], zone: tzinfo = UTC) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows([_cell(value, zone) for value in row] for row in rows)
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _at(value: object, path: str) -> object:
    for name in path.split("."):
        value = None if value is None else getattr(value, name)
    return " ".join(notice.message for notice in value) if isinstance(value, tuple) else value


def _cell(value: object, zone: tzinfo) -> object:
    if isinstance(value, datetime):
        return value.astimezone(zone).replace(tzinfo=None).isoformat(" ", "seconds")
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 1e5 else f"{value:.0f}"
    if isinstance(value, str):
        # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
        pieces = value.split(";")
        return ";".join(f"'{piece}" if piece.lstrip(' "').startswith(_FORMULA) else piece for piece in pieces)
    return value
