"""What became of every row: used, merged into another, skipped or refused."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from wearplan.wording.quantities import counted
from wearplan_service.errors import Refusal
from wearplan_service.files.formats.cells import Row, quoted, tidy
from wearplan_service.files.questions import Question
from wearplan_service.messages.uploads import ProposedTerms
from wearplan_service.settings.files import FileSettings

Fate = Literal["used", "merged", "skipped", "refused"]


class Finding(NamedTuple):
    fate: Fate
    title: str
    advice: str = ""

    def headline(self, rows: int) -> str:
        verb = "Warning" if self.fate == "used" else self.fate.capitalize()
        return f"{verb}, {counted(rows, 'row')}: {self.title}"


FINDINGS = {
    "bad_row": Finding("refused", "a row that does not fit the header"),
    "bad_value": Finding("refused", "a missing or impossible value"),
    "unknown_word": Finding(
        "refused", "an unknown word", "Say what it means in `values`, or leave its rows out with `skip`."
    ),
    "unknown_status": Finding(
        "refused",
        "a status that does not say whether the work was done",
        'Set `values.status."WORD"` to "done" or "not_done", or `columns.status = ""` if all was done.',
    ),
    "id_taken": Finding(
        "refused",
        "one id for two different events",
        'If the number is not that of one job, set `columns.id = ""` or `columns.order = ""`.',
    ),
    "unknown_asset": Finding("refused", "an asset whose part the register does not give"),
    "before_install": Finding(
        "refused", "an event before the register's install date", "It may belong to an earlier unit."
    ),
    "duplicate": Finding("merged", "a repeat of another row"),
    "same_job": Finding("merged", "one job logged twice, such as a failure and its maintenance"),
    "same_day": Finding(
        "merged",
        "another job at the same position and time, though its other cells differ",
        "If they are different parts or positions, choose the column or the words that say so.",
    ),
    "outdated": Finding("merged", "a total, or a stock that a later row replaces"),
    "not_a_record": Finding("skipped", "a title, total, repeated header or blank row"),
    "by_settings": Finding("skipped", "left out as the settings or your answers say"),
    "cancelled": Finding("skipped", "cancelled work"),
    "not_done": Finding("skipped", "work that has not been done"),
    "no_replacement": Finding("skipped", "work that replaced no part"),
    "returned": Finding("skipped", "a part that was drawn and given back"),
    "other_part": Finding("skipped", "terms of a part that has no records"),
    "shared_position": Finding(
        "used",
        "several units seem to share one position, which hides their wear",
        "Give each unit a position of its own.",
    ),
    "silent_asset": Finding(
        "used",
        "the last job of an asset that has long been silent, and counts as in service",
        "If it has gone, retire it.",
    ),
    "several_parts": Finding("used", "several parts in one row, which counts as a row for each"),
    "no_meter": Finding("used", "a meter reading that cannot be right, and was left out"),
    "no_stock": Finding("used", "stock that is below zero or cannot be fitted, counted as none"),
    "frequent_jobs": Finding(
        "used",
        "planned jobs far more frequent than the failures' ages allow, each taken as a replacement",
        "If they are greasing or inspections, leave them out with `rules`.",
    ),
    "near_job": Finding(
        "used",
        "a replacement within a day of a failure at its position",
        "If the two are one job, set `same_job_hours`.",
    ),
    "quantity": Finding(
        "used", "a quantity other than 1, counted as one unit", "Give each unit a row and a `position`."
    ),
    "bad_attribute": Finding("used", "an attribute or a size that cannot be used, and was left out"),
    "no_reading": Finding("used", "a word or a bad quality in place of a reading, left out"),
    "no_unit": Finding(
        "used", "readings of an asset that has no unit in these files", "Add its events, or name its part."
    ),
    "no_part": Finding(
        "used", "no part, so the asset is a part of its own", "To plan them together, set `constants.part`."
    ),
    "unregistered": Finding("used", "an asset or a part that is not in the register"),
    "no_install_date": Finding("used", "no install date, so the unit's age is unknown"),
    "overlap": Finding(
        "used", "lives that overlap, taken as units side by side", "If they are, give each a `position`."
    ),
    "refit_unknown": Finding("used", "a serial number seen before, whose earlier age is not known"),
    "early_event": Finding("used", "an event before the first installation at its position"),
    "no_target": Finding("used", "a retraction of an event that is not in these files"),
    "unknown_start": Finding(
        "used", "a life with no known start, which gives no evidence", "Add an install date or an `age`."
    ),
    "zero_life": Finding("used", "a life of zero length"),
    "unused_meter": Finding(
        "used", "meter readings, but every part ages by the calendar", "To age by the meter, set `meter`."
    ),
    "silent_log": Finding(
        "used", "the last event before a long silence", "If the records stop there, plan as of that date."
    ),
}


@dataclass
class SheetResult:
    """One sheet's rows. A finding whose fate is `used` is a warning, and a row can have several of those."""

    name: str
    options: FileSettings
    rows: int = 0
    """Apart from the header."""
    used: int = 0
    found: dict[str, list[tuple[int, str]]] = field(default_factory=lambda: defaultdict(list))
    """For each finding, its rows and what was wrong with each."""
    reading: str = ""
    """What the sheet was read as."""
    assumed: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    """Doubts that did not stop the reading. Each is among `assumed` too."""
    in_workbook: bool = False
    left_out: bool = False
    unknown_words: Counter[tuple[str, str]] = field(default_factory=Counter)
    """The rows of each field and word that the settings have yet to explain."""
    exact: bool = False
    """Whether it holds wearplan's own events, which are taken letter for letter."""
    may_ask: bool = False
    """Whether a doubt may stop the reading. Nobody is there to answer for a work-order system."""
    header: Sequence[str] = ()
    proposed_terms: list[ProposedTerms] = field(default_factory=list)
    left_out_dates: set[str] = field(default_factory=set)
    """Of the done work that was left out, as the sheet spells them. The log reaches at least that far."""
    is_log: bool = False
    has_ids: bool = False
    labels: Sequence[str] = ()
    """What a work-order system calls each of its rows, from the first."""
    undone: set[str] = field(default_factory=set)
    """The ids or order numbers of work that is not done. An earlier export may have sent it as done."""
    undone_jobs: set[tuple[str, str]] = field(default_factory=set)
    """The asset and the date of such work, as the sheet spells them. It may have been sent with no id."""

    def leave_out(self, why: str) -> None:
        """Forgets the rows of a sheet that is not to be used."""
        self.reading, self.left_out, self.rows, self.used = f"left out, since {why}", True, 0, 0
        self.found.clear()
        self.assumed.clear()
        self.questions.clear()

    def summary(self) -> str:
        counts = ", ".join(f"{count:,} {fate}" for fate in get_args(Fate) if (count := self.count(fate)))
        return f"{self.reading}; {counted(self.rows, 'row')}: {counts}" if self.rows else self.reading

    def row_name(self, row: int) -> str:
        return self.labels[row - 1] if 0 < row <= len(self.labels) else f"row {row}"

    def assume(self, said: str) -> None:
        """Says it once, however many rows it is true of."""
        if said not in self.assumed:
            self.assumed.append(said)

    def ask(self, question: Question) -> None:
        self.questions.append(question)
        self.assume(str(question))

    def note(self, code: str, row: int, detail: str = "") -> None:
        self.found[code].append((row, detail))

    def note_parts(self, row: int, parts: Sequence[str]) -> None:
        if len(parts) > 1:
            self.rows += len(parts) - 1
            self.note("several_parts", row, " and ".join(parts))

    def note_not_a_record(self, row: Row) -> None:
        number, cells = row
        self.note("not_a_record", number, next((quoted(cell) for cell in cells if tidy(cell)), "blank"))

    def count(self, fate: Fate) -> int:
        if fate == "used":
            return self.used
        return sum(len(rows) for code, rows in self.found.items() if FINDINGS[code].fate == fate)

    @property
    def unallowed(self) -> int:
        """The refused rows that the settings do not allow."""
        return sum(
            len(rows)
            for code, rows in self.found.items()
            if FINDINGS[code].fate == "refused" and not self.options.allows(code)
        )

    def findings(self) -> list[tuple[str, Finding, list[tuple[int, str]]]]:
        """The gravest first."""
        return [
            (code, kind, sorted(self.found[code])) for code, kind in FINDINGS.items() if self.found.get(code)
        ]


class Origin(NamedTuple):
    result: SheetResult
    row: int

    def __str__(self) -> str:
        return f"{self.result.name} {self.result.row_name(self.row)}"


@contextmanager
def errors_naming(name: str) -> Iterator[None]:
    """Names the file in whatever stops it from being read."""
    try:
        yield
    except Refusal as refusal:
        refusal.args = (f"{name}: {refusal}",)
        raise
    except OSError as error:
        raise Refusal(f"{name}: {error.strerror or error}") from None
