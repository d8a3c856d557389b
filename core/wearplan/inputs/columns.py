"""Turns the columns that a caller gives, from lists, NumPy or pandas, into plain arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearplan.numerics.arrays import Floats

_DAY = 86_400.0


def numbers(name: str, column: ArrayLike) -> Floats:
    """A column of plain numbers. Missing values become NaN."""
    values, were_spans = ages(name, column)
    if were_spans:
        raise ValueError(f"{name} must be numbers, not time spans")
    return values


def ages(name: str, column: ArrayLike) -> tuple[Floats, bool]:
    """A column of ages, and whether it held time spans, which become days. Missing values become NaN.

    >>> ages("age", np.array([36, 48], "timedelta64[h]"))
    (array([1.5, 2. ]), True)
    """
    values = np.asarray(column)
    if values.dtype.kind == "m" and values.ndim == 1 and isinstance(column, list | tuple):
        values = np.fromiter(column, object)  # or NumPy would give any plain number the spans' unit
    if values.dtype.kind == "m":
        if np.datetime_data(values.dtype)[0] in ("Y", "M"):
            values = values.astype("m8[s]")  # at their mean lengths
        if np.datetime_data(values.dtype)[0] == "generic" and not np.isnat(values).all():
            raise ValueError(f"{name} holds time spans with no unit")
        return np.asarray(values / np.timedelta64(1, "D"), float), True
    if values.dtype.kind not in "MO":
        return np.asarray(values, float), False

    cells = list(values.flat)
    given = [cell for cell in cells if not _missing(cell)]
    if values.dtype.kind == "M" or any(
        hasattr(cell, "year") or type(cell) is np.datetime64 for cell in given
    ):
        raise ValueError(f"{name} holds dates. For an age, take the start date from the end date")
    spans = [isinstance(cell, np.timedelta64) or hasattr(cell, "total_seconds") for cell in given]
    if any(spans) and not all(span or cell == 0 for span, cell in zip(spans, given, strict=True)):
        raise ValueError(f"{name} mixes time spans with plain numbers, whose unit is not known")
    return np.array([_number(name, cell) for cell in cells], float).reshape(values.shape), any(spans)


def ages_in_one_unit(**columns: ArrayLike) -> tuple[list[Floats], bool]:
    """Several columns of ages, and whether they held time spans: all of them must, or none."""
    read = {name: ages(name, column) for name, column in columns.items()}
    spans = [name for name, (_, were_spans) in read.items() if were_spans]
    for name, (values, were_spans) in read.items():
        if spans and not were_spans and np.nan_to_num(values).any():
            raise ValueError(f"{spans[0]} holds time spans, so {name} must too: its unit is not known")
    return [values for values, _ in read.values()], bool(spans)


def labels(column: ArrayLike | None) -> NDArray[np.str_]:
    """A column of names. A missing one becomes "", and a whole number loses its ".0"."""
    values = np.asarray(column, object)
    return np.array([label(cell) for cell in values.flat], str).reshape(values.shape)


def _missing(cell: object) -> bool:
    # pandas' NA refuses to be compared, and NaN and NaT differ from themselves.
    return cell is None or type(cell).__name__ == "NAType" or bool(cell != cell)


def _number(name: str, cell: object) -> float:
    if _missing(cell):
        return np.nan
    if isinstance(cell, np.timedelta64):
        return float(ages(name, cell)[0])
    if hasattr(cell, "total_seconds"):
        return float(cell.total_seconds()) / _DAY
    return float(cell)  # type: ignore[arg-type]


def label(cell: object) -> str:
    if _missing(cell):
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
