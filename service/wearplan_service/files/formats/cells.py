"""The sheet of cells that every file format is opened into, and the limits on its size."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from wearplan_service.errors import Refusal
from wearplan_service.messages.names import plain_name
from wearplan_service.messages.state import State

MAX_BYTES = 2 * 2**30
MAX_WHOLE_BYTES = 256 * 2**20  # of a JSON document or a workbook, which cannot be read a row at a time
MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000  # of one sheet of a workbook
MAX_LINE = 2**20
MAX_NESTING = 32

Cell = str | float
"""A float is a fraction that the format marks as a number, so that no decimal mark has to be guessed."""
Row = tuple[int, Sequence[Cell]]
"""Numbered from 1, as a spreadsheet shows it."""


UNSAVED = "#FORMULA!"
"""Stands in for a formula whose value the workbook does not hold."""


class Unreadable(list[Cell]):
    """Stands in for a row that has no cells to give."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class Sheet(NamedTuple):
    rows: Iterator[Row]
    title: str | None = None
    """Its name in a workbook."""
    named: bool = True
    """Whether a person chose the title, so that it may name a part."""
    hidden: bool = False
    delimiter: str | None = None
    header: Sequence[str] | None = None
    """Set where the format names the fields, and no row does."""
    assumed: tuple[str, ...] = ()
    state: Sequence[State] = ()
    """What an export holds besides events."""


def too_many_columns() -> Refusal:
    return Refusal(f"a file may have {MAX_COLUMNS:,} columns at most")


def too_many_rows() -> Refusal:
    return Refusal(f"a file may hold {MAX_ROWS:,} rows at most; split it")


_KEPT_AS_TEXT = re.compile(r'="(.*)"')  # how exports stop a spreadsheet from dropping leading zeros
_NOTHING = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "nan", "nat", "null", "none", "\\n"}
_NOTHING |= {".", "00000000", "00.00.0000", "00/00/0000", "0000-00-00"}  # from SAS, JMP and SAP


def to_cell(value: object) -> Cell:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(value, timedelta):  # shown as [h]:mm
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def tidy(cell: Cell) -> str:
    """The text that a person sees in a cell."""
    text = plain_name(str(cell))
    return kept[1] if text.startswith("=") and (kept := _KEPT_AS_TEXT.fullmatch(text)) else text


def folded(cell: Cell) -> str:
    return tidy(cell).casefold()


def is_nothing(text: str) -> bool:
    return len(text) < 11 and text.lower() in _NOTHING


def quoted(cell: Cell) -> str:
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")
