"""From a table of lives to advice, and from advice back to rows.

A table is a pandas DataFrame, a mapping of column names to columns, or a list of rows that are mappings.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wearplan.advice import Advice, Group
from wearplan.case import Case
from wearplan.evidence import Evidence, Fleet
from wearplan.inputs import columns as read
from wearplan.numerics.arrays import Floats
from wearplan.planner import recommend

__all__ = ["advise", "cases", "rows"]

_OF_A_LIFE = "age", "failed", "entry", "count", "mode", "group", "last_good"
_NAMES = *_OF_A_LIFE, "part", "in_service", "pace"
_LOOK_ALIKES = {
    "count": {"counts", "n", "number", "qty", "quantity", "units", "weight", "freq", "frequency"},
    "entry": {"entry_age", "start_age", "truncation"},
    "part": {"component", "part_number"},
    "mode": {"failure_mode", "cause"},
}
_ENDS = "estimate", "low", "high"

FIELDS = (
    *(f"life.{name}.{end}" for name in ("shape", "scale", "b10") for end in _ENDS),
    *("life.wear_out", "policy.action", "policy.age", "policy.age_interval.low", "policy.age_interval.high"),
    *("policy.window.low", "policy.window.high", "policy.cost_rate"),
    *(
        f"policy.saving_over_{other}.{end}"
        for other in ("failure", "present")
        for end in ("estimate", "chance")
    ),
    *(f"spares.{name}" for name in ("horizon", "expected_failures", "expected_planned", "stock")),
    *("spares.order.quantity", "spares.order.within", "notices"),
    *(f"life.mean.{end}" for end in _ENDS),
    *(f"spares.{name}" for name in ("on_hand", "on_order", "reorder_point", "stockout_chance", "basis")),
    *("spares.order.cost", "policy.limit.age", "policy.limit.binds", "policy.limit.extra_cost"),
    *("yearly.cost", "yearly.saving_over_failure", "yearly.saving_over_present"),
    *("policy.interval", "policy.unavailability", "spares.pool"),
)
"""The figures in a row. Each is named by its path in the advice."""


def cases(
    lives: Any,
    *,
    columns: Mapping[str, str] | None = None,
    by_part: Mapping[str, Mapping[str, Any]] | None = None,
    **terms: Any,
) -> dict[str, Case]:
    """A case for each part in a table of lives. Without a `part` column there is one, named "".

    `columns` maps our names to the table's, as in {"age": "Hours"}. `terms` are fields of `Case` for every
    part, and `by_part` holds those of single parts.
    """
    table = _columns(lives, columns or {})
    parts = read.labels(table.pop("part", [""] * len(table["age"])))
    rows_of: dict[str, list[int]] = defaultdict(list)
    for row, part in enumerate(parts.tolist()):
        rows_of[part].append(row)
    names = sorted(rows_of)
    if unknown := sorted((by_part or {}).keys() - names):
        raise ValueError(f"by_part names {unknown[0]!r}, which is not in the table")
    found = {}
    for name in names:
        own = {key: column[rows_of[name]] for key, column in table.items()}
        try:
            found[name] = Case(**_lives(own), **{**terms, **(by_part or {}).get(name, {})})
        except ValueError as error:
            raise ValueError(f"{error} (part {name!r})" if name else str(error)) from None
    return found


def advise(lives: Any, **options: Any) -> dict[str, Advice]:
    """The advice for each part in a table of lives. It takes the arguments of `cases`.

    >>> lives = {"age": [43, 44, 49, 64], "failed": [1, 1, 1, 0], "count": [1, 1, 1, 115]}
    >>> [row] = rows(advise(lives, cost_planned=1, cost_failure=5))
    >>> row["policy.action"], row["spares.stock"]
    ('replace_at_age', None)
    """
    asked = cases(lives, **options)
    return dict(zip(asked, recommend(list(asked.values())), strict=True))


def rows(advice: Mapping[str, Advice]) -> list[dict[str, Any]]:
    """A flat row for each part, followed by one for each of its groups. A part's own row has no `group`."""
    return [
        {"part": part, "group": group, **{path: field(one, path) for path in ("summary", *FIELDS)}}
        for part, whole in advice.items()
        for group, one in with_groups(whole, whole.groups)
    ]


def with_groups(whole: object, groups: Sequence[Group]) -> Iterator[tuple[str | None, object]]:
    """What each of a part's rows is read from, with the name of its group."""
    yield None, whole
    yield from ((group.name or "(none)", group) for group in groups)


def field(value: object, path: str) -> object:
    """The figure at a dotted path, or None where the path ends early. Notices are joined into one text."""
    for name in path.split("."):
        value = getattr(value, name, None)
    return " ".join(notice.message for notice in value) if isinstance(value, tuple) else value


def _columns(lives: Any, renamed: Mapping[str, str]) -> dict[str, np.ndarray]:
    """The table's columns that we use, under our names. Letter case and spaces in its names do not matter."""
    if not hasattr(lives, "keys"):
        records = list(lives)
        lives = {name: [row.get(name) for row in records] for name in {n: 0 for row in records for n in row}}
    theirs = {str(name).strip().lower().replace(" ", "_"): name for name in lives}
    if unknown := sorted(renamed.keys() - _NAMES):
        raise ValueError(f"columns maps {unknown[0]!r}, which is none of {', '.join(_NAMES)}")
    chosen = {name: theirs[name] for name in _NAMES if name in theirs} | dict(renamed)
    for name in "age", "failed", *renamed:
        if chosen.get(name) not in theirs.values():
            raise ValueError(
                f"the table has no column {chosen.get(name, name)!r}, only {list(theirs.values())}. "
                f"Name it with columns={{{name!r}: ...}}"
            )
    for name, alikes in _LOOK_ALIKES.items():
        unused = [
            theirs[alike] for alike in sorted(alikes & theirs.keys()) if theirs[alike] not in chosen.values()
        ]
        if unused and name not in chosen:
            hint = f"columns={{{name!r}: {unused[0]!r}}}"
            warnings.warn(f"the column {unused[0]!r} is not used. To use it, pass {hint}", stacklevel=3)
    table = {name: np.asarray(lives[column]) for name, column in chosen.items()}
    for name, column in table.items():
        if column.ndim != 1 or column.shape != table["age"].shape:
            raise ValueError(f"the column {chosen[name]!r} must have one value for each row")
    return table


def _lives(table: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """The evidence and the fleet. An unfailed unit is in service, unless a column says otherwise."""
    evidence = Evidence.of(**{name: table[name] for name in _OF_A_LIFE if name in table})
    serving = read.numbers("failed", table["failed"]) == 0
    if "in_service" in table:
        flags: Floats = read.numbers("in_service", table["in_service"])
        if not np.isin(flags[serving], (0, 1)).all():
            raise ValueError("in_service must be true or false for every unit that has not failed")
        serving &= flags == 1
    in_service = {name: table[name][serving] for name in ("age", "count", "pace", "group") if name in table}
    return {"evidence": evidence, "fleet": Fleet.of(**in_service)}
