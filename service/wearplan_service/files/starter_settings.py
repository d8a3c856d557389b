"""Writes a first settings file from what the records show. It copes with files that cannot be read yet."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from wearplan.wording.quantities import counted
from wearplan_service.errors import Refusal
from wearplan_service.files.fields.header_row import listed
from wearplan_service.files.fields.layout import DATES, OUTCOMES, Layout
from wearplan_service.files.fields.likely_attributes import likely_attributes, likely_size
from wearplan_service.files.fields.opening import Input, Opener, OpenSheet, holds_records
from wearplan_service.files.fields.spellings import Spellings
from wearplan_service.files.fields.statuses import work_status
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.units import header_unit
from wearplan_service.files.fields.unused import free_text_column
from wearplan_service.files.fields.words import LIFE_WORDS, WORDS, word_key
from wearplan_service.files.formats import STDIN
from wearplan_service.files.formats.cells import is_nothing, tidy
from wearplan_service.files.formats.supplied import Rows
from wearplan_service.files.proposed_rules import propose
from wearplan_service.files.questions import Question, Unclear, toml
from wearplan_service.files.reader import read_records
from wearplan_service.files.records.endings import endings
from wearplan_service.files.records.life_tables import life_tables
from wearplan_service.files.records.register import usable_registers
from wearplan_service.settings import Settings
from wearplan_service.times import SECONDS

_MOST_LISTED = 30

_OPENING = """\
# Settings for wearplan. Take the # from a line to use it, and pass this file with --config.

# timezone = "UTC"            # of times that have no offset, such as "Europe/Berlin"

[defaults]
{unit:30}# hour, day, week, month or year
# cost_planned = 1            # a planned replacement; only the ratio of the two costs moves the age
# cost_failure = 5            # a failure, with its damage and downtime
# horizon = 365               # the period to hold spares for, in the unit
# risk = 0.05                 # the accepted chance of running out
{meter:30}# if parts age by a meter, and not by the calendar
# rate_of_use = 8             # what that meter gains in one unit, if no readings tell
{began:30}# if units are older than the log, so that earlier failures are missing"""


def starter_settings(inputs: Sequence[Input], now: float) -> str:
    opener, survey = Opener(Settings(), now, lambda _: None, Spellings(())), _Survey(now)
    sections: dict[str, list[str]] = {}
    opened: list[tuple[Input, OpenSheet, Table]] = []
    for source in inputs:
        try:
            opened += ((source, sheet, opener.table(sheet)) for sheet in opener.sheets(source))
        except Unclear as doubt:
            sections[opener.results[-1].name] = [
                f"[files.{toml(opener.results[-1].name)}]",
                *_question(doubt.question),
            ]

    left_out = _left_out(opened)
    for source, sheet, table in opened:
        name = sheet.result.name
        if isinstance(source, Rows):
            sections[name] = [*survey.source_section(source, sheet, table)]
        elif name in left_out:
            unused = "# This sheet is not used, since it holds no records of the parts."
            sections[name] = [f"[files.{toml(name)}]", unused]
        else:
            sections[name] = [f"[files.{toml(name)}]", *survey.section(sheet, table, f"files.{toml(name)}")]

    lines = [survey.opening()]
    if survey.parts:
        lines += ["", "# A part can override any default."]
        practice = _practice(inputs, now, [table for *_, table in opened])
        for part in dict.fromkeys([*dict(survey.parts.most_common(_MOST_LISTED)), *practice]):
            lines += [f"# [parts.{toml(part)}]", *practice.get(part, ())]
    for section in filter(None, sections.values()):
        lines += ["", *section]
    return "\n".join(lines) + "\n"


def _practice(inputs: Sequence[Input], now: float, tables: Sequence[Table]) -> dict[str, list[str]]:
    """Lines for the terms that the logs show. Files that raise a question show none until it is answered."""
    lines: dict[str, list[str]] = defaultdict(list)
    with suppress(Refusal):
        has_log = any(table.layout.kind == "event_log" for table in tables)
        for result in read_records(inputs, Settings(), now).sheets if has_log and STDIN not in inputs else ():
            for proposal in result.proposed_terms:
                lines[proposal.part] += _comment(proposal.why)
                lines[proposal.part] += (f"# {name} = {value:.12g}" for name, value in proposal.terms.items())
    return lines


def _left_out(opened: list[tuple[Input, OpenSheet, Table]]) -> set[str]:
    """The sheets of workbooks that reading will pass over."""
    read = [(source, table) for source, sheet, table in opened if holds_records(sheet)]
    names = {
        sheet.result.name
        for source, sheet, _ in opened
        if sheet.sheet.title and not holds_records(sheet)
        if any(other == source and table.layout.kind not in ("terms", "register") for other, table in read)
    }
    registers = [table for _, table in read if table.layout.kind == "register" and table.result.in_workbook]
    usable = usable_registers(registers, [table for _, table in read if table.layout.kind == "event_log"])
    return names | {table.result.name for table in registers if not any(table is one for one in usable)}


class _Survey:
    """Writes each sheet's section, and gathers what the defaults need."""

    def __init__(self, now: float) -> None:
        self.now = now
        self.parts: Counter[str] = Counter()
        self.units: set[str | None] = set()
        self.first_days: list[str] = []

    def opening(self) -> str:
        unit = next(iter(self.units)) if len(self.units) == 1 else None
        # Hours are more often those of running than of the clock, so they are not made the calendar's unit.
        calendar = unit in SECONDS and unit != "hour"
        return _OPENING.format(
            unit=f'unit = "{unit}"' if calendar else '# unit = "day"',
            meter=f"# meter = {toml(unit if unit and not calendar else 'km')}",
            began=f"# records_began = {min(self.first_days, default='2020-01-01')}",
        )

    def section(self, opened: OpenSheet, table: Table, heading: str) -> Iterator[str]:
        layout = table.layout
        if layout.kind != "terms":
            self.parts.update(filter(None, table.names("part")))
            self.units.add(header_unit(layout.title("age")) if layout.kind == "life_table" else "day")
        if table.exact:
            yield "# These are wearplan's own events, and need no settings."
            return
        yield f'{"# " if layout.lacking else ""}kind = "{layout.kind}"'
        yield from _columns(layout)
        if likely := likely_attributes(layout, opened.sample):
            yield f"# attributes = [{toml(*likely)}]  # may give each unit its own risk"
        if size := likely_size(layout, opened.sample):
            yield f"# columns.size = {toml(size)}  # if a unit of twice the size fails twice as often"
        words, doubts = [*_words(table), *_statuses(opened)], [*self._doubts(table)]
        doubts += (line for question in opened.doubts for line in _question(question))
        yield from doubts
        yield from () if any(line.startswith("# values.") for line in doubts) else words
        for said in table.result.assumed:
            yield from () if said.startswith(("Columns:", "In ")) else _comment(said)
        yield '# skip = { "HEADER" = ["VALUE"] }  # rows to leave out'
        yield "# allow_refused = true            # plan without the rows that `wearplan check` refuses"
        if layout.kind == "event_log":
            yield from _rules(opened, heading, free_text_column(layout, opened.sample))

    def source_section(self, rows: Rows, opened: OpenSheet, table: Table) -> Iterator[str]:
        """Lines for the `[[sources]]` that the rows come from. A source's kind and columns are fixed."""
        self.parts.update(filter(None, table.names("part")))
        self.units.add("day")
        if rows.title_header:
            yield f"# For {toml(rows.name)}, under its [[sources]]:"
            yield from (*_words(table), *_statuses(opened), *self._doubts(table))
            yield '# constants.part = "NAME"         # to plan all its equipment as one part'
            yield '# skip = { "category" = ["NAME"] }  # equipment to leave out'
            yield "# allow_refused = true            # plan without the rows that `wearplan check` refuses"
            yield from _rules(opened, "sources", opened.layout.header.index(rows.title_header))

    def _doubts(self, table: Table) -> Iterator[str]:
        """Reads the table as far as it can be read, and turns a question into lines to choose from."""
        kind = table.layout.kind
        try:
            times = {name: table.times(name) for name in DATES if table.has(name)}
            if kind == "event_log":
                self.first_days += {time.date().isoformat() for time in times.get("time", ()) if time}
            table.numbers("age")
            if kind == "life_table" and not table.layout.lacking:
                life_tables([table], Settings())
            elif kind in ("dated_lives", "register"):
                endings(table, self.now)
        except Unclear as unclear:
            yield from _question(unclear.question)


def _question(question: Question) -> Iterator[str]:
    yield from _comment(f"To do: {question.text}")
    for label, lines in question.choices.items():
        yield from (f"# {line}  # if {next(_comment(label))[2:]}" for line in lines.split("\n"))


def _columns(layout: Layout) -> Iterator[str]:
    for name, places in layout.columns.items():
        titles = [toml(layout.header[at]) for at in places]
        yield f"columns.{name} = " + (titles[0] if len(titles) == 1 else f"[{', '.join(titles)}]")
    if layout.implied:
        yield f'constants.type = "{layout.implied}"'
    for name in layout.lacking:
        yield from _comment(
            f"To do: name the column for {name}, from {listed(layout.unused.values()) or 'those above'}."
        )
        yield f'# columns.{name} = "HEADER"'
        if name in OUTCOMES:
            yield '# constants.type = "failed"  # instead, if all rows are alike; or "replaced"'
    if layout.kind not in ("life_table", "terms", "readings") and "part" not in layout.columns:
        yield '# columns.part = "HEADER"         # unless a register or the rules give it'
        yield '# constants.part = "NAME"         # instead, to plan all these assets as one part'


def _words(table: Table) -> Iterator[str]:
    known = WORDS if table.layout.kind == "event_log" else LIFE_WORDS
    for name in filter(table.columns.__contains__, OUTCOMES):
        counts = Counter(map(tidy, table.cells(name)))
        for word, count in counts.most_common(_MOST_LISTED):
            meaning, line = known.get(word_key(word)), f"values.{name}.{toml(word)} = "
            rows = counted(count, "row")
            if meaning and meaning not in (word, "mark"):
                yield f'# {line}"{meaning}"  # as it is read now, {rows}'
            elif not meaning and not is_nothing(word):
                yield f'# {line}"failed"  # to do, {rows}: failed, replaced, repaired, or skip them'


def _statuses(opened: OpenSheet) -> Iterator[str]:
    for at in opened.layout.columns.get("status", ()):
        for word, count in Counter(opened.sample.texts(at)).most_common(_MOST_LISTED):
            if not work_status(word) and word_key(word) not in WORDS:
                rows = counted(count, "row")
                yield f'# values.status.{toml(word)} = "done"  # to do, {rows}: done or not_done'


def _rules(opened: OpenSheet, heading: str, at: int | None) -> Iterator[str]:
    """`at` is the column whose text says what the work was."""
    if at is None:
        return
    upkeep, parts = propose(opened.sample.texts(at))
    parts = [] if "part" in opened.layout.columns else parts

    def rule(words: list[str], effect: str, remark: str) -> list[str]:
        when = f"# when = {{ {toml(opened.layout.header[at])} = [{toml(*words)}] }}"
        return ["", f"# [[{heading}.rules]]  # {remark}", *[when] * bool(words), f"# {effect}"]

    if parts:
        yield ""
        yield "# To do: the part may be named only in the text. Keep the rules for words that are parts."
        yield "# The first rule that matches a row decides, so put a seal before the pump that it is in."
    elif upkeep:  # rules for parts pass over such work by themselves
        yield from rule(
            upkeep.words, "skip = true", f"{counted(upkeep.rows, 'row')} that may replace nothing"
        )
    for part in parts:
        yield from rule(
            part.words, f"set = {{ part = {toml(min(part.words, key=len))} }}", counted(part.rows, "row")
        )
    if parts:
        yield from rule([], "skip = true", "all other rows")


def _comment(text: str) -> Iterator[str]:
    shown = "".join(character if character.isprintable() else " " for character in text)
    return (f"# {line}" for line in textwrap.wrap(shown, 100))
