"""Judges each unused column by its values. One that would change the answer must be asked about.

To add a doubt, write a method of `_Judge` that yields its question, and list it in `_DOUBTS`.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property

from wearplan_service.files.fields import headers
from wearplan_service.files.fields.clauses import is_only_upkeep
from wearplan_service.files.fields.evenness import Jobs
from wearplan_service.files.fields.header_row import listed
from wearplan_service.files.fields.layout import OUTCOMES, Layout
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.fields.statuses import work_status
from wearplan_service.files.fields.words import (
    DITTO,
    LIFE_WORDS,
    WORDS,
    header_meaning,
    says_it_survived,
    spaced,
    word_key,
)
from wearplan_service.files.formats.cells import folded, is_nothing, quoted
from wearplan_service.files.questions import Question, column_is, does_not_matter, toml
from wearplan_service.settings.files import FieldName, FileKind, FileSettings

_Questions = Iterator[Question]

_MOST_TRIED = 6
_STANDS = re.compile(
    r"^(is )?(active|valid|archived?|obsolete|duplicate|del|loekz|reversal|excluded?|ignored?|test|in service"
    r"|(parts? )?replaced)( flag)?$"
)
_MISTAKE = re.compile(r"(?i)\b(in error|by mistake|duplicate|do not use|test (entry|record)|forecast)\b")
_NO_FAULT = re.compile(r"(?i)no (fault|defect|problem|trouble) found|^nff$|false alarm")
_ABOUT_A_FAILURE = re.compile(r"fail|fault|defect|damage|problem|cause")
_NO_WORK = re.compile(r"detect|found by|source|origin|trigger|crew|trade|craft")
_GONE = re.compile(
    r"(?i)scrapped|retired|removed|decommissioned|disposed|sold|abandoned|inactive|written off"
)
_OF_THE_ASSET = re.compile(r"asset|equip|machine|vehicle")
_FAILURE = re.compile(
    r"(?<!\bno )(?<!prevent )(?<!avoid )(?<!before )\b"
    r"(break ?downs?|fail(?:ed|ures?|s)?|broken?|unplanned|unscheduled|emergency|corrective|seized|burst)\b"
)
_SITE = re.compile(r"\b(site|plant|werks?|facility|factory|depot|mine|org|company)( ?(id|code|no|name))?$")
_PART = re.compile(r"\b(part|component|item|material|spare|sku|stock code|sub ?assembly|sub ?system)s?\b")
_POSITION = re.compile(r"\b(side|wheel|axle|corner|tooth|cylinder|position)\b|^end$")
_CALENDAR = re.compile(r"\b(day|weekday|week|month|quarter|season|period|year)\b")
_NO_UNIT = re.compile(
    rf"\b(by|tech\w*|crew|shift|priority|cost|price|qty|quantity|status)\b|{_CALENDAR.pattern}"
)
_NO_END = re.compile(r"inspect|servic|maint|check|updat|modif|creat|export|read|overhaul|calibr|verif|count")


def doubts(layout: Layout, sample: Sample, options: FileSettings, read: set[int]) -> list[Question]:
    """`sample` holds kept rows, and `read` are the columns that filters and rules read."""
    judge = _Judge(layout, sample, options)
    found = list(judge.named_once()) if options.fill_down is None else []
    guessed_mode = layout.kind == "event_log" and "mode" not in options.columns
    modes = layout.columns.get("mode", ()) if guessed_mode else ()
    every = [doubt for doubt, kinds in _DOUBTS.items() if layout.kind in kinds]
    for at in filter(sample.texts, (*layout.unused, *modes)):
        # A column that is read for something else may still say which rows are failures.
        asked = {_Judge.marks_failures}.intersection(every) if at in (*read, *modes) else every
        if question := next((question for doubt in asked for question in doubt(judge, at)), None):
            found.append(Question(question.text, {**question.choices, **does_not_matter(layout.header[at])}))
    return found


class _Judge:
    def __init__(self, layout: Layout, sample: Sample, options: FileSettings) -> None:
        self.layout, self.header, self.sample, self.options = layout, layout.header, sample, options

    def named_once(self) -> _Questions:
        """A report names an asset on its first row only."""
        for field in ("asset", "part") if self.layout.kind != "terms" else ():
            for at in self.layout.columns.get(field, ()) if field not in self.options.constants else ():
                cells, names = self.sample.cells(at), self.sample.texts(at)
                names = [name for name in names if name not in DITTO]
                blanks, once = len(cells) - len(names), len(set(names)) == len(names) > 1
                if (
                    once
                    and cells[0]
                    and blanks >= max(3, len(names) / 2)
                    and field not in self.options.ruled_fields
                ):
                    choices = {
                        "an empty cell means the one above": f"fill_down = [{toml(self.header[at])}]",
                        "it does not": "fill_down = []",
                    }
                    text = f"{quoted(self.header[at])} is empty in many rows, and gives each name only once."
                    yield Question(text, choices)

    def strikes_out(self, at: int) -> _Questions:
        """A row that was deleted or voided is still in the export."""
        header, levels = self.header[at], self.sample.levels(at)
        words = [word for word in levels if work_status(word) == "cancelled" and len(word.split()) < 3]
        words += (word for word in levels if _MISTAKE.search(word) and word not in words)
        flagged = headers.strikes_out(header) or _STANDS.search(spaced(header))
        if words and self.layout.kind != "terms":
            yield self._about_rows(at, words, "may not count")
        elif flagged and len(set(self.sample.cells(at))) > 1:
            yield Question(f"{quoted(header)} may mark rows that do not count.", self._keeping(at))

    def shows_units_gone(self, at: int) -> _Questions:
        words = list(filter(_GONE.fullmatch, self.sample.levels(at)))
        of_assets = self.layout.kind == "register" or _OF_THE_ASSET.search(self.header[at].casefold())
        if words and of_assets and self.layout.columns.keys().isdisjoint(("removed", "retired")):
            yield self._about_rows(at, words, "would count as in service, with no date of disposal")

    def shows_other_work(self, at: int) -> _Questions:
        """Beside a type that says why the work was done, a column says that it replaced nothing."""
        rows, levels = zip(self.sample.cells(at), self._outcomes, strict=True), self.sample.levels(at)
        cells = Counter(
            cell for cell, outcome in rows if cell in levels and outcome in ("failed", "replaced")
        )
        idle = [cell for cell in cells if is_only_upkeep(cell) or _NO_FAULT.search(cell)]
        splits = len(idle) < len(cells) and sum(map(cells.__getitem__, idle)) >= 3
        if splits and not _NO_WORK.search(spaced(self.header[at])):
            yield self._about_rows(at, idle, "may have replaced nothing")
        meanings = {WORDS.get(word_key(cell)) for cell in cells}
        if {"repaired", "replaced"} <= meanings and "type" in self.layout.columns and not self._has("failed"):
            lines = f"{column_is('type', self.header[at])}\n{column_is('failed', self.layout.title('type'))}"
            text = f"{quoted(self.header[at])} tells repairs from replacements."
            yield Question(text, {"it says what was done": lines})

    def marks_failures(self, at: int) -> _Questions:
        """Rows that are not read as failures, though this column says that they are."""
        header, rows = self.header[at], zip(self.sample.cells(at), self._outcomes, strict=True)
        unfailed = [cell for cell, outcome in rows if outcome == "replaced"]
        if self.options.failed_when or not unfailed:
            return
        gives_causes = self.sample.levels(at) and _ABOUT_A_FAILURE.search(header.casefold())
        if self.sample.holds_flags(at) and (meant := header_meaning(header)):
            failing = ("yes", "mark") if meant == "failed" else ("no",)
            words = [cell for cell in unfailed if WORDS.get(word_key(cell)) in failing]
        elif gives_causes and "failed" not in self._outcomes:
            words = [cell for cell in unfailed if self._is_a_cause(cell)]
        else:
            words = [found[1] for cell in unfailed if (found := _FAILURE.search(cell.casefold()))]
        # A description may well speak of failure in a planned job, so it counts only where most do.
        share = 0.5 if "failed" in self._outcomes and self.sample.holds_sentences(at) else 0.15
        if len(words) >= max(3, share * len(unfailed)):
            spelled = list(dict.fromkeys(words))
            yield Question(
                f"{len(words):,} rows that are not read as failures have {listed(spelled, 4)} "
                f"under {quoted(header)}.",
                {"those are failures": f"failed_when.{toml(header)} = [{toml(*spelled)}]"},
            )

    def marks_stray_rows(self, at: int) -> _Questions:
        """The rows with one value, or with any, lie at random among the true jobs."""
        header, labels = self.header[at], [self.sample.cells(at)[row] for row in self._job_rows]
        levels = self.sample.levels(at) if len(self.sample.levels(at)) <= _MOST_TRIED else []
        candidates = [({level}, f"skip.{toml(header)} = [{toml(level)}]", quoted(level)) for level in levels]
        candidates += [(set(labels) - {""}, f'keep.{toml(header)} = [""]', "anything")]
        for values, line, shown in candidates if not _CALENDAR.search(spaced(header)) else ():
            marked = [label in values for label in labels]
            if 3 <= sum(marked) <= 0.8 * len(marked) and self._jobs.are_even_without(marked):
                yield Question(
                    f"Rows with {shown} under {quoted(header)} may be no replacements: "
                    "the others come far more evenly without them.",
                    {"they are to be left out": line},
                )

    def names_parents(self, at: int) -> _Questions:
        """An order's tasks are rows of their own, each of which would count as a job."""
        numbers = self._cells("order" if "order" in self.layout.columns else "id")
        orders = set(zip(numbers, self._places, strict=True))
        rows = zip(self.sample.cells(at), numbers, self._places, strict=True)
        tasks = sum((parent, place) in orders for parent, number, place in rows if parent not in ("", number))
        if tasks >= max(2, len(self.sample.texts(at)) / 2) and "" in self.sample.cells(at):
            yield Question(
                f"{quoted(self.header[at])} names another order at the same position, in {tasks:,} rows.",
                {"those rows are only tasks of that order": f'keep.{toml(self.header[at])} = [""]'},
            )

    def tells_units_apart(self, at: int) -> _Questions:
        """Rows that are read as one unit's belong to several: of other sites, parts or positions."""
        header, words, labels = self.header[at], spaced(self.header[at]), self.sample.cells(at)
        values: dict[tuple[str, ...], set[str]] = defaultdict(set)
        for place, label in zip(self._places, labels, strict=True):
            values[place].update([label.casefold()] * bool(label and place[0]))
        mixed = next((place for place, found in values.items() if len(found) > 1), None)
        if not mixed or _NO_UNIT.search(words) or self.sample.holds_spelled_dates(at):
            return
        asset = [self.header[column] for column in self.layout.columns.get("asset", ())]
        choices = {
            "its values are sites with assets of their own": f"columns.asset = [{toml(header, *asset)}]"
        }
        headed = _SITE.search(words)
        for field, pattern in (("part", _PART), ("position", _POSITION)):
            if self.layout.kind == "event_log" and not self._has(field):
                choices[f"it names the {field}"] = column_is(field, header)
                headed = headed or pattern.search(words)
        if not headed:
            choices |= self._keeping(at)
        if (headed and not self.sample.holds_sentences(at)) or self._splits_jobs(at):
            examples = " and ".join(map(quoted, sorted(values[mixed])[:2]))
            text = f"{quoted(header)} seems to tell apart units that were read as one"
            yield Question(f"{text}: {quoted(mixed[0])} has both {examples}.", choices)

    def ends_lives(self, at: int) -> _Questions:
        """Some units have a later date, which may be that of their end."""
        header, starts = self.header[at], self.layout.columns.get("installed", ())
        if not starts or not self.sample.holds_spelled_dates(at) or headers.is_only_foreseen(header):
            return
        pairs = list(zip(self.sample.days(starts[0]), self.sample.days(at), strict=True))
        later = [end > start for start, end in pairs if start and end]
        partial = len(self.sample.texts(at)) < len(pairs)
        may_end = (partial or "fail" in spaced(header)) and not _NO_END.search(spaced(header))
        ends = {"failed_at": "the unit failed then", "removed": "it was taken out unfailed then"}
        choices = {label: column_is(end, header) for end, label in ends.items() if not self._has(end)}
        if later and all(later) and may_end and choices:
            yield Question(f"{quoted(header)} dates something after the unit was fitted.", choices)

    @staticmethod
    def _is_a_cause(cell: str) -> bool:
        planned = WORDS.get(word_key(cell)) in ("replaced", "running", "no") or says_it_survived(cell)
        return not (planned or is_nothing(cell))

    def _keeping(self, at: int) -> dict[str, str]:
        """The choices to keep only the rows with one of the column's two commonest values."""
        setting, values = f"keep.{toml(self.header[at])}", Counter(self.sample.cells(at)).most_common(2)
        return {
            f"only rows with {quoted(value) if value else 'nothing'} count": f"{setting} = [{toml(value)}]"
            for value, _ in values
        }

    def _about_rows(self, at: int, words: list[str], doubt: str) -> Question:
        return Question(
            f"Rows with {' or '.join(map(quoted, words))} under {quoted(self.header[at])} {doubt}.",
            {"they are to be left out": f"skip.{toml(self.header[at])} = [{toml(*words)}]"},
        )

    def _splits_jobs(self, at: int) -> bool:
        labels = [self.sample.cells(at)[row] for row in self._job_rows]
        return bool(labels and self.sample.levels(at)) and self._jobs.are_split_by(labels)

    @cached_property
    def _days(self) -> list[int | None]:
        return next(map(self.sample.days, self.layout.columns.get("time", ())), [])

    @cached_property
    def _job_rows(self) -> list[int]:
        return [row for row, day in enumerate(self._days) if day and self._outcomes[row] != "running"]

    @cached_property
    def _jobs(self) -> Jobs:
        rows = [(self._places[row], self._days[row], self._outcomes[row]) for row in self._job_rows]
        return Jobs(*zip(*rows, strict=True))

    def _has(self, field: FieldName) -> bool:
        return field in (*self.layout.columns, *self.options.columns, *self.options.ruled_fields)

    def _cells(self, field: FieldName) -> list[str]:
        """What a rule gave stands after a row's own cells, and comes before them."""
        columns = [self.sample.cells(at) for at in self.layout.columns.get(field, ())]
        cells = list(map(" ".join, zip(*columns, strict=True))) or [""] * len(self.sample.rows)
        if field not in self.options.ruled_fields:
            return cells
        ruled = self.sample.cells(len(self.header) + self.options.ruled_fields.index(field))
        return [given or cell for given, cell in zip(ruled, cells, strict=True)]

    @cached_property
    def _places(self) -> list[tuple[str, ...]]:
        return list(zip(*map(self._cells, ("asset", "part", "position")), strict=True))

    @cached_property
    def _outcomes(self) -> list[str | None]:
        """Roughly what each row is read as. A failure in any of its columns decides."""

        def meaning(field: FieldName, cell: str) -> str | None:
            given = {folded(word): meant for word, meant in self.options.values.get(field, {}).items()}
            meant = (
                given.get(cell.casefold()) or (cell and (cell,)) or self.options.constants.get(field) or ("",)
            )
            found = LIFE_WORDS.get(word_key(meant[0]))
            if found in ("yes", "mark", "no"):
                failing = field != "censored" and header_meaning(self.layout.title(field)) != "replaced"
                return "failed" if failing == (found != "no") else "replaced"
            return {"removed": "replaced", "repaired": "failed", "found": "failed"}.get(found or "", found)

        columns = [[meaning(field, cell) for cell in self._cells(field)] for field in OUTCOMES]
        rows = zip(*columns, strict=True)
        return ["failed" if "failed" in row else next(filter(None, reversed(row)), None) for row in rows]


_LIVES: tuple[FileKind, ...] = ("event_log", "dated_lives", "life_table")
_DOUBTS: dict[Callable[[_Judge, int], _Questions], tuple[FileKind, ...]] = {
    _Judge.strikes_out: (*_LIVES, "register", "terms", "parts_used"),
    _Judge.shows_units_gone: ("register", "event_log"),
    _Judge.marks_failures: _LIVES,
    _Judge.shows_other_work: ("event_log",),
    _Judge.names_parents: ("event_log",),
    _Judge.tells_units_apart: ("event_log", "register"),
    _Judge.marks_stray_rows: ("event_log",),
    _Judge.ends_lives: ("register", "dated_lives"),
}
