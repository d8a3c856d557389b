"""Decides which rows are kept: by `skip` and `keep`, then by `rules`, then by the work's status."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import get_args

from wearplan_service.errors import Refusal
from wearplan_service.files.fields import headers
from wearplan_service.files.fields.header_row import column_of, find_column
from wearplan_service.files.fields.layout import Layout
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.fields.statuses import (
    WorkStatus,
    flag_status,
    is_done_flag,
    is_share_done,
    share_status,
    work_status,
)
from wearplan_service.files.fields.words import WORDS, key, word_key
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.formats.cells import Cell, Row, folded, is_nothing, quoted, tidy
from wearplan_service.settings.files import FieldName, FileSettings, Rule

_Test = Callable[[Cell], bool]
_remembered = lru_cache(2**16)
_UNSPACED_SCRIPTS = re.compile("[\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff]")  # Thai, Japanese, Chinese


class RowFilter:
    """A kept row gains a cell at its end for each of `ruled`: what its rule set, or ""."""

    def __init__(self, layout: Layout, sample: Sample, result: SheetResult) -> None:
        self.layout, self.result, options = layout, result, result.options
        self._lists = [
            (column_of(layout.header, name, setting), _among(values, setting == "skip"))
            for setting, given in (("skip", options.skip), ("keep", options.keep))
            for name, values in given.items()
        ]
        self._rules = [(rule, self._conditions(rule)) for rule in options.rules]
        self.ruled: list[FieldName] = options.ruled_fields
        self._statuses = self._status_readers() if layout.kind == "event_log" else []
        self._completion = _completion_column(layout, sample, options)

    @property
    def columns(self) -> set[int]:
        """Those that it reads."""
        conditions = (condition for _, conditions in self._rules for condition in conditions)
        return {at for at, _ in (*self._lists, *conditions, *self._statuses)} | {*self._completion}

    def kept(self, rows: list[Row]) -> list[Row]:
        def distinct(at: int) -> set[Cell]:
            return {cells[at] for _, cells in rows}

        unlisted = not any(leaves_out(cell) for at, leaves_out in self._lists for cell in distinct(at))
        done = all(read(cell) == "done" for at, read in self._statuses for cell in distinct(at))
        dated = not any(_is_empty(cell) for at in self._completion for cell in distinct(at))
        if unlisted and done and dated and not self._rules:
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
                return self._undone(cells, found, at)
        for at in self._completion:
            if _is_empty(cells[at]) and self._needs_completing(cells):
                return self._undone(cells, "not_done", at)
        if doubt is None:
            return None
        self.result.unknown_words["status", tidy(cells[doubt])] += 1
        return "unknown_status", self._shown(cells, doubt)

    def _undone(self, cells: Sequence[Cell], status: WorkStatus, at: int) -> tuple[str, str]:
        def text(name: FieldName) -> str:
            return " ".join(tidy(cells[column]) for column in self.layout.columns.get(name, ())).strip()

        self.result.undone.add(text("id" if "id" in self.layout.columns else "order"))
        self.result.undone_jobs.add((text("asset"), text("time")))
        return status, self._shown(cells, at)

    def _needs_completing(self, cells: Sequence[Cell]) -> bool:
        """A dated failure has happened, mended or not. A sighting or an installation is no job."""
        columns = self.layout.columns
        if not all(_is_empty(cells[at]) for at in columns.get("failed_at", ())):
            return False
        said = {WORDS.get(word_key(tidy(cells[at]))) for at in columns.get("type", ())}
        return self._completion == columns.get("time", ())[:1] or said.isdisjoint(_NO_JOBS)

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
        return [
            (at, reader)
            for at in (*own, *others)
            if at not in chosen
            and (reader := _status_reader(layout.header[at], told, self.result, required=at in own))
        ]


_NO_RULE = Rule()
_NO_JOBS = ("installed", "running", "removed", "retired", "retracted")


def _is_empty(cell: Cell) -> bool:
    return is_nothing(tidy(cell))


def _completion_column(layout: Layout, sample: Sample, options: FileSettings) -> tuple[int, ...]:
    """The date of completion, if any, in a log with no status. Only its being empty then shows open work."""
    told = "status" in (*layout.columns, *options.columns, *options.constants)
    if layout.kind != "event_log" or told or layout.implied:
        return ()
    used = (*layout.columns.get("completed_at", ()), *layout.columns.get("time", ())[:1])
    unused = filter(sample.holds_spelled_dates, layout.unused)
    return tuple(at for at in (*used, *unused) if headers.dates_completion(layout.header[at]))[:1]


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
    header: str, told: dict[str, WorkStatus], result: SheetResult, *, required: bool
) -> Callable[[Cell], WorkStatus | None] | None:
    """None if the header is not that of a status."""
    name = key(header)

    def read(cell: Cell) -> WorkStatus | None:
        text = "" if is_nothing(tidy(cell)) else tidy(cell)
        if found := told.get(text.casefold()):
            return found
        if is_done_flag(header) or name in headers.CANCELLED_FLAGS:
            found = flag_status(text, "done" if is_done_flag(header) else "cancelled")
        elif is_share_done(header):
            found = share_status(text)
        else:
            if required and not text:
                result.assume(f"Work with nothing under {quoted(header)} was taken as done.")
            found = work_status(text) if text else "done"
        # A second status, such as SAP's user status, keeps words like `Approved` after the work is done.
        return found if required else "cancelled" if found == "cancelled" else "done"

    return _remembered(read) if required or name in (*headers.STATUSES, *headers.CANCELLED_FLAGS) else None
