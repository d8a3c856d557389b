"""Decides which rows are kept: by `skip` and `keep`, then by `rules`, then by the work's status."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import chain

from wearplan_service.files.fields.clauses import Work, clauses, lists_several
from wearplan_service.files.fields.header_row import column_of, find_column
from wearplan_service.files.fields.layout import Layout
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.fields.words import DITTO, UPKEEP, WORDS, Meaning, word_key
from wearplan_service.files.fields.work_done import WorkCheck, shown_cell, told_status
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.formats.cells import Cell, Row, folded, tidy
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
        self._rules = [(rule, self._conditions(rule.when, "rules")) for rule in options.rules]
        self._failures = self._conditions(options.failed_when, "failed_when")
        self._filled = {column_of(layout.header, name, "fill_down"): "" for name in options.fill_down or ()}
        self.ruled: list[FieldName] = options.ruled_fields
        self._work = WorkCheck(layout, sample, result)
        self._parts_in = _remembered(self._parts_replaced)

    @property
    def columns(self) -> set[int]:
        """Those that it reads."""
        conditions = (condition for _, conditions in self._rules for condition in conditions)
        return {at for at, _ in (*self._lists, *conditions, *self._failures)} | self._work.columns

    def kept(self, rows: list[Row]) -> list[Row]:
        """A row that names several parts comes once for each."""
        rows = list(map(self._filled_down, rows)) if self._filled else rows
        listed = any(leaves_out(cells[at]) for at, leaves_out in self._lists for _, cells in rows)
        if not (listed or self._rules or self._failures) and self._work.all_done(rows):
            return rows
        kept: list[Row] = []
        for row in rows:
            number, cells = row
            place, rule = self._first_rule(cells)
            finding = self._reason_to_leave_out(cells, place, rule)
            rules = [rule] if finding else self._rule_for_each_part(cells, place, rule)
            if not rules:
                finding = "no_replacement", shown_cell(self.layout, cells, self._rules[place - 1][1][0][0])
            if finding:
                self.result.note(finding[0], number, finding[1])
                if self._work.all_done([row]) and (times := self.layout.columns.get("time")):
                    self.result.left_out_dates.add(" ".join(tidy(cells[at]) for at in times).strip())
                continue
            self.result.note_parts(number, [rule.set.get("part", ("",))[0] for rule in rules])
            failed = any(holds(cells[at]) for at, holds in self._failures) and not self._is(
                cells, "installed"
            )
            failure = {"type": ("failed",)} if failed else {}
            for given in (rule.set | failure for rule in rules):
                kept.append((number, [*cells, *(given.get(name, ("",))[0] for name in self.ruled)]))
        return kept

    def _is(self, cells: Sequence[Cell], meaning: Meaning) -> bool:
        """Whether the row's type is a known word for this."""
        return any(
            WORDS.get(word_key(tidy(cells[at]))) == meaning for at in self.layout.columns.get("type", ())
        )

    def _filled_down(self, row: Row) -> Row:
        cells = list(row[1])
        for at, above in self._filled.items():
            cells[at] = self._filled[at] = above if tidy(cells[at]) in DITTO else tidy(cells[at])
        return row[0], cells

    def _rule_for_each_part(self, cells: Sequence[Cell], place: int, rule: Rule) -> list[Rule]:
        """`rule` is the first that matches. If it takes a job's part from a text, the whole text decides."""
        if "part" not in rule.set or "type" in rule.set or len(rule.when) != 1 or not self.result.is_log:
            return [rule]
        if self._is(cells, "running"):
            return [rule]
        at = self._rules[place - 1][1][0][0]
        return self._parts_in(at, folded(cells[at]), place)

    def _parts_replaced(self, at: int, text: str, first: int) -> list[Rule]:
        """Each clause has one part at most, so that "pump seal" is still only a seal."""
        naming = [
            (place, rule, conditions[0][1])
            for place, (rule, conditions) in enumerate(self._rules)
            if "part" in rule.set and [column for column, _ in conditions] == [at]
        ]
        found: dict[Work | None, set[int]] = defaultdict(set)
        for clause, work in clauses(text):
            if named := next(((place, rule) for place, rule, holds in naming if holds(clause)), None):
                # "Check" in a rule for "check plate" is the part's name, and no work.
                is_name = work == "upkeep" and any(
                    UPKEEP.match(word) for word in chain(*named[1].when.values())
                )
                found[None if is_name else work].add(named[0])
        if first - 1 not in set(chain(*found.values())):
            return [self._rules[first - 1][0]]  # its phrase spans clauses, as "nut and bolt" does
        places = sorted(found["replaced"] or found["failed"] | found[None])
        several = found["replaced"] or lists_several(text)
        rules = (self._rules[place][0] for place in (places if several else places[:1]))
        return list({rule.set["part"]: rule for rule in rules}.values())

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

    def _conditions(self, when: Mapping[str, Sequence[str]], setting: str) -> list[tuple[int, _Test]]:
        return [
            (column_of(self.layout.header, name, setting), _holds_any(words)) for name, words in when.items()
        ]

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
    """Whole words only: `seal` is in `Seals, leaking` and not in `sealant`. "" matches an empty cell."""

    def pattern(phrase: str) -> str:
        if not phrase:
            return "^$"
        before, after = (
            one.isalnum() and not _UNSPACED_SCRIPTS.match(one) for one in (phrase[0], phrase[-1])
        )
        spelled = r"[\s_-]+".join(map(re.escape, phrase.split(" ")))
        if plural := re.search("[a-z]{3}$", phrase):
            spelled = f"{spelled[:-1]}(?:y|ys|ies)" if plural[0].endswith("y") else f"{spelled}(?:e?s)?"
        return r"(?<![^\W_])" * before + spelled + r"(?![^\W_])" * after

    search = re.compile("|".join(pattern(folded(phrase)) for phrase in phrases)).search
    return _remembered(lambda cell: bool(search(folded(cell))))
