"""Decides which rows are kept: by `skip` and `keep`, then by `rules`, then by the work's status."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from wearplan_service.files.fields.header_row import column_of, find_column
from wearplan_service.files.fields.layout import Layout
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.fields.work_done import WorkCheck, shown_cell, told_status
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.formats.cells import Cell, Row, folded
from wearplan_service.settings.files import FieldName, Rule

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
        self._work = WorkCheck(layout, sample, result)

    @property
    def columns(self) -> set[int]:
        """Those that it reads."""
        conditions = (condition for _, conditions in self._rules for condition in conditions)
        return {at for at, _ in (*self._lists, *conditions)} | self._work.columns

    def kept(self, rows: list[Row]) -> list[Row]:
        listed = any(leaves_out(cells[at]) for at, leaves_out in self._lists for _, cells in rows)
        if not listed and not self._rules and self._work.all_done(rows):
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
                return "by_settings", shown_cell(self.layout, cells, at)
        if rule.skip:
            shown = "".join(f": {shown_cell(self.layout, cells, at)}" for at, _ in self._rules[0][1][:1])
            return "by_settings", f"rule {place}{shown}"
        if told := rule.set.get("status"):
            return None if (status := told_status(told[0])) == "done" else (status, f"rule {place}")
        return self._work.reason_to_leave_out(cells)

    def _conditions(self, rule: Rule) -> list[tuple[int, _Test]]:
        header = self.layout.header
        return [(column_of(header, name, "rules"), _holds_any(words)) for name, words in rule.when.items()]

    def _first_rule(self, cells: Sequence[Cell]) -> tuple[int, Rule]:
        for place, (rule, conditions) in enumerate(self._rules, 1):
            if all(holds(cells[at]) for at, holds in conditions):
                return place, rule
        return 0, _NO_RULE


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
