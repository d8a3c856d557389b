"""Reads numbers, with the decimal mark settled from whole columns."""

import math
import re
from collections.abc import Iterable

from wearplan_service.files.formats.cells import Cell, quoted
from wearplan_service.files.questions import Unclear
from wearplan_service.settings.files import DecimalMark

_SPACERS = " \u00a0\u202f'\u2019"
_ANSWERS = {"numbers have a decimal point": 'decimal = "."', "they have a decimal comma": 'decimal = ","'}
_EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"


def _form(mark: str, group: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}{_SPACERS}]\d{{3}})+|[1-9]\d?(?:{re.escape(group)}\d\d)+,\d{{3}}"
    return rf"[-+]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_NUMBER = {mark: re.compile(form, re.ASCII) for mark, form in _FORMS.items()}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACERS),
    ",": str.maketrans(",", ".", "." + _SPACERS),
}
# A cell on a line of its own that only this mark can explain.
_PROOF = {
    mark: re.compile(rf"(?m)^ *+(?=.*[.,])(?!{_EITHER} *$)({form}) *$", re.ASCII)
    for mark, form in _FORMS.items()
}
_DOUBT = re.compile(rf"(?m)^ *+({_EITHER}) *$", re.ASCII)


def settle_decimal(cells: Iterable[Cell], delimiter: str | None) -> tuple[DecimalMark, str | None]:
    """The decimal mark, and what to say if it was assumed."""
    text = "\n".join([cell for cell in cells if isinstance(cell, str)])
    if "," not in text and delimiter != ";" and not re.search(r"\.\d{3}\.", text):
        return ".", None
    point, comma = _PROOF["."].search(text), _PROOF[","].search(text)
    if point and comma:
        raise Unclear(
            f"some numbers have a decimal point ({quoted(point[1])}) and some a decimal comma "
            f"({quoted(comma[1])}); correct them, or say which is right.",
            _ANSWERS,
        )
    if comma:
        return ",", f"Numbers have a decimal comma, as in {quoted(comma[1])}."
    if point or not (doubts := _DOUBT.findall(text)):
        return ".", None

    # All that is left is like 1,234. Spreadsheets write semicolons just where commas are decimal marks.
    marks = {doubt[-4] for doubt in doubts}
    if marks == {","} and delimiter in (",", ";"):
        mark: DecimalMark = "," if delimiter == ";" else "."
        return (
            mark,
            f"{quoted(doubts[0])} was read as {to_number(doubts[0], mark):g}; if wrong, set `decimal`.",
        )
    raise Unclear(
        f"{quoted(doubts[0])} could be {to_number(doubts[0], '.'):g} or {to_number(doubts[0], ','):g}.",
        _ANSWERS,
    )


def to_number(cell: Cell, mark: DecimalMark) -> float:
    """Raises ValueError."""
    if isinstance(cell, str):
        if not _NUMBER[mark].fullmatch(cell) and not _NUMBER[mark].fullmatch(cell := with_plain_minus(cell)):
            raise ValueError("is not a number")
        cell = float(cell.translate(_PLAIN[mark]))
    if not math.isfinite(cell):
        raise ValueError("is not a finite number")
    return cell


def with_plain_minus(text: str) -> str:
    """Ledgers write -1 as `(1)`, SAP as `1-`, and typeset text with a longer sign."""
    return re.sub(r"^\((.+)\)$|^(.+)-$|^\u2212(.+)", r"-\1\2\3", text)


def is_no_number(cell: Cell) -> bool:
    """Minitab writes * for a missing number, and R and Python write Inf for an interval with no end."""
    return str(cell).lower() in ("*", "inf", "+inf", "infinity", "\u221e")


def is_number(text: str) -> bool:
    return any(form.fullmatch(text) for form in _NUMBER.values())
