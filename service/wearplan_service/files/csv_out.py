"""Writes CSV that opens cleanly in a spreadsheet: marked as UTF-8, with plain dates and no formulas."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import fields
from datetime import UTC, datetime, tzinfo

from wearplan import tables
from wearplan.forecasting import Work
from wearplan_service.messages.forecast import Forecast
from wearplan_service.messages.published import Due, Recommendation

# Each column is the path of its field in the JSON. Programs may read them by place, so new ones go last.
_HORIZON = tables.FIELDS.index("spares.horizon")
_PLAN = (
    *("part", "summary", "as_of", "unit", "evidence.failures", "evidence.censored", "evidence.in_service"),
    *(*tables.FIELDS[:_HORIZON], "horizon_unit", *tables.FIELDS[_HORIZON:], "group"),
)
_OF_THE_PART = {"part", "as_of", "unit", "horizon_unit"}  # a group's row repeats these
_DUE = (
    *("asset", "part", "position", "status", "due_at", "window.start", "window.end", "age", "age_known"),
    *("replacement_age", "unit", "rate_of_use", "failure_chance", "horizon", "horizon_unit"),
    *("confidence", "as_of", "group"),
    *("size", "relative_risk", "life_left.estimate", "life_left.low", "life_left.high", "basis", "why"),
    *("next_reading", "task", "last_seen"),
)
_WORK = tuple(f"{one.name}.{end}" for one in fields(Work) for end in ("estimate", "low", "high"))
_FORMULA = tuple("=+-@\t\r\uff1d\uff0b\uff0d\uff20")


def plan(parts: Iterable[Recommendation], zone: tzinfo) -> bytes:
    """A row for each part, followed by one for each of its groups."""
    rows = (
        [*(tables.field(part if path in _OF_THE_PART else one, path) for path in _PLAN[:-1]), group]
        for part in parts
        for group, one in tables.with_groups(part, part.groups)
    )
    return written(_PLAN, rows, zone)


def due_list(positions: Iterable[Due], zone: tzinfo) -> bytes:
    return written(_DUE, ([tables.field(due, path) for path in _DUE] for due in positions), zone)


def forecast(found: Forecast) -> bytes:
    """A row for each period and policy. The periods are numbered from 1, and their sum is named "total"."""
    named = [*enumerate(found.periods, 1), ("total", found.total)]
    scope = (found.part, found.asset, found.as_of, " ".join(notice.message for notice in found.notices))
    rows = (
        [
            name,
            *map(_as_it_stands, (period.start, period.end)),
            policy,
            *(tables.field(work, path) for path in _WORK),
            *scope,
        ]
        for policy in ("advised", "present", "run_to_failure")
        for name, period in named
        if (work := getattr(period, policy))
    )
    zone = (found.total.start and found.total.start.tzinfo) or UTC
    return written(
        ("period", "start", "end", "policy", *_WORK, "part", "asset", "as_of", "notices"), rows, zone
    )


def written(header: Sequence[str], rows: Iterable[Sequence[object]], zone: tzinfo = UTC) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows([_cell(value, zone) for value in row] for row in rows)
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _as_it_stands(time: datetime | None) -> str | None:
    """A period's times are already in the zone of the settings."""
    return f"{time:%Y-%m-%d %H:%M:%S}" if time else None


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
