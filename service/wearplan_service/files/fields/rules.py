"""Decides which rows are kept: by `skip` and `keep`, then by `rules`, then by the work's status."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import get_args

from wearplan_service.errors import Refusal
from wearplan_service.files.fields import headers
from wearplan_service.files.fields.header_row import column_of, find_column
from wearplan_service.files.fields.layout import Layout
from wearplan_service.files.fields.statuses import WorkStatus, flag_status, work_status
from wearplan_service.files.fields.words import key
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.formats.cells import Cell, Row, folded, is_nothing, quoted, tidy
from wearplan_service.settings.files import FieldName, Rule

_Test = Callable[[Cell], bool]
_remembered = lru_cache(2**16)
_UNSPACED_SCRIPTS = re.compile("[\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff]")  # Thai, Japanese, Chinese


class RowFilter:
    """A kept row gains a cell at its end for each of `ruled`: what its rule set, or ""."""

    def __init__(self, layout: Layout, result: SheetResult) -> None:
        self.layout, self.result, options = layout, result, result.options
        self._lists = [
            (column_of(layout.header, name, setting), _among(values, setting == "skip"))
            for setting, given in (("skip", options.skip), ("keep", options.keep))
            for name, values in given.items()
        ]
        self._rules = [(rule, self._conditions(rule)) for rule in options.rules]
        self.ruled: list[FieldName] = options.ruled_fields
        self._statuses = self._status_readers() if layout.kind == "event_log" else []

    @property
    def columns(self) -> set[int]:
        """Those that it reads."""
        conditions = (condition for _, conditions in self._rules for condition in conditions)
        return {at for at, _ in (*self._lists, *conditions, *self._statuses)}

    def kept(self, rows: list[Row]) -> list[Row]:
        def distinct(at: int) -> set[Cell]:
            return {cells[at] for _, cells in rows}

        unlisted = not any(leaves_out(cell) for at, leaves_out in self._lists for cell in distinct(at))
        done = all(read(cell) == "done" for at, read in self._statuses for cell in distinct(at))
        if unlisted and done and not self._rules:
            return rows
        kept: list[Row] = []
        for number, cells in rows:
            place, rule = self._first_rule(cells)
            if finding := self._reason_to_leave_out(cells, place, rule):
                self.result.note(finding[0], number, finding[1])
            elif self.ruled:
                kept.append((number, [*cells, *(rule.set.get(name, ("",))[0] for name in self.ruled)]))
            else:
                kept.append((number, cells))
        return kept

    def _reason_to_leave_out(self, cells: Sequence[Cell], place: int, rule: Rule) -> tuple[str, str] | None:
        """A finding's code and its detail. `rule` is the first that matches, and `place` its number."""
        for at, leaves_out in self._lists:
            if leaves_out(cells[at]):
                return "by_settings", self._shown(cells, at)
        if rule.skip:
            shown = "".join(f": {self._shown(cells, at)}" for at, _ in self._rules[0][1][:1])
            return "by_settings", f"rule {place}{shown}"
        if told := rule.set.get("status"):
            return None if (status := _told_status(told[0])) == "done" else (status, f"rule {place}")
        doubt = None
        for at, read in self._statuses:
            if (found := read(cells[at])) is None:
                doubt = at
            elif found != "done":
                numbers = self.layout.columns.get("id") or self.layout.columns.get("order", ())
                self.result.undone.add(" ".join(tidy(cells[column]) for column in numbers))
                return found, self._shown(cells, at)
        if doubt is None:
            return None
        self.result.unknown_words["status", tidy(cells[doubt])] += 1
        return "unknown_status", self._shown(cells, doubt)

    def _shown(self, cells: Sequence[Cell], at: int) -> str:
        return f"{self.layout.header[at]} is {quoted(cells[at]) if tidy(cells[at]) else 'empty'}"

    def _conditions(self, rule: Rule) -> list[tuple[int, _Test]]:
        header = self.layout.header
        return [(column_of(header, name, "rules"), _holds_any(words)) for name, words in rule.when.items()]

    def _first_rule(self, cells: Sequence[Cell]) -> tuple[int, Rule]:
        for place, (rule, conditions) in enumerate(self._rules, 1):
            if all(holds(cells[at]) for at, holds in conditions):
                return place, rule
        return 0, _NO_RULE

    def _status_readers(self) -> list[tuple[int, Callable[[Cell], WorkStatus | None]]]:
        """The status column must say that the work was done. Any other like it can only cancel it."""
        layout, options = self.layout, self.result.options
        chosen = {find_column(layout.header, name) for name in options.keep}
        told = {
            folded(cell): _told_status(*meant[:1]) for cell, meant in options.values.get("status", {}).items()
        }
        if "status" in options.constants:
            told.setdefault("", _told_status(*options.constants["status"][:1]))
        own = layout.columns.get("status", ())
        others = () if "status" in options.columns else layout.unused
        readers = [
            (at, reader)
            for at in (*own, *others)
            if at not in chosen and (reader := _status_reader(layout.header[at], told, required=at in own))
        ]
        # With no status and no failure date, an empty completion date is all that says the work is open.
        time = layout.columns.get("time", ())
        undecided = not own and not layout.implied and "failed_at" not in layout.columns
        if time and undecided and headers.header_key(layout.header[time[0]]) in headers.COMPLETION_DATES:
            readers.append((time[0], lambda cell: "not_done" if is_nothing(tidy(cell)) else "done"))
        return readers


_NO_RULE = Rule()


def rules_fit(rules: Sequence[Rule], header: Sequence[str]) -> bool:
    """Rules for a log's text are not meant for a register beside it, which lacks their columns."""
    names = [name for rule in rules for name in rule.when]
    return not names or any(find_column(header, name) is not None for name in names)


def _among(values: Sequence[str], wanted: bool) -> _Test:
    chosen = set(map(folded, values))
    return _remembered(lambda cell: (folded(cell) in chosen) == wanted)


def _holds_any(phrases: Sequence[str]) -> _Test:
    """Whole words only: `seal` is in `Seal, leaking` and not in `sealant`. "" matches an empty cell."""

    def pattern(phrase: str) -> str:
        if not phrase:
            return "^$"
        before, after = (
            one.isalnum() and not _UNSPACED_SCRIPTS.match(one) for one in (phrase[0], phrase[-1])
        )
        spelled = r"[\s_-]+".join(map(re.escape, phrase.split(" ")))
        return r"(?<![^\W_])" * before + spelled + r"(?![^\W_])" * after

    search = re.compile("|".join(pattern(folded(phrase)) for phrase in phrases)).search
    return _remembered(lambda cell: bool(search(folded(cell))))


def _told_status(text: str = "") -> WorkStatus:
    if status := flag_status(text, "done") if text else None:
        return status
    raise Refusal(f"the settings give the status {quoted(text)}; use {', '.join(get_args(WorkStatus))}")


def _status_reader(
    header: str, told: dict[str, WorkStatus], *, required: bool
) -> Callable[[Cell], WorkStatus | None] | None:
    """None if the header is not that of a status."""
    name = key(header)

    def read(cell: Cell) -> WorkStatus | None:
        text = "" if is_nothing(tidy(cell)) else tidy(cell)
        if found := told.get(text.casefold()):
            return found
        if name in headers.DONE_FLAGS or name in headers.CANCELLED_FLAGS:
            found = flag_status(text, "done" if name in headers.DONE_FLAGS else "cancelled")
        else:
            found = work_status(text) if text else "done"
        # A second status, such as SAP's user status, keeps words like `Approved` after the work is done.
        return found if required else "cancelled" if found == "cancelled" else "done"

    return _remembered(read) if required or name in (*headers.STATUSES, *headers.CANCELLED_FLAGS) else None
