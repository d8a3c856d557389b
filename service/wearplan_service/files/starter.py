"""Writes a first settings file from what the records show. It copes with files that cannot be read yet."""

import json
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.layout import DATES, OUTCOMES, Layout, Unclear, listed
from wearplan_service.files.fields.opening import Input, Opened, Opener, file_name
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.vocabulary import WORDS, split_unit, word_key
from wearplan_service.files.formats.cells import is_nothing, tidy
from wearplan_service.settings import Settings

_MOST_LISTED = 30

_OPENING = """\
# Settings for wearplan. Take the # from a line to use it, and pass this file with --config.

# timezone = "UTC"            # of times that have no offset, such as "Europe/Berlin"

[defaults]
{unit}
# cost_planned = 1            # a planned replacement; only the ratio of the two costs moves the age
# cost_failure = 5            # a failure, with its damage and downtime
# horizon = 365               # the period to hold spares for, in the unit
# risk = 0.05                 # the accepted chance of running out
# meter = "km"                # if parts age by a meter, and not by the calendar
{began}"""


def starter_settings(paths: Sequence[Input], now: float) -> str:
    opener = Opener(Settings(), now, lambda _: None)
    survey = _Survey()
    sections: dict[str, list[str]] = {}
    for path in paths:
        try:
            for opened in opener.sheets(path):
                if opened.layout:
                    sections[opened.result.name] = [
                        *survey.section(opened, opener.table(opened, opened.layout, path))
                    ]
        except Unclear as doubt:
            sections[file_name(path)] = [*_comment(str(doubt))]

    lines = [_OPENING.format(unit=survey.unit_line(), began=survey.began_line())]
    if survey.parts:
        lines += ["", "# A part can override any default."]
        lines += [f"# [parts.{_text(part)}]" for part, _ in survey.parts.most_common(_MOST_LISTED)]
    for name, section in sections.items():
        lines += ["", f"[files.{_text(name)}]", *section]
    return "\n".join(lines) + "\n"


class _Survey:
    def __init__(self) -> None:
        self.parts: Counter[str] = Counter()
        self.units: set[str | None] = set()
        self.first_days: list[str] = []

    def section(self, opened: Opened, table: Table) -> Iterator[str]:
        layout = table.layout
        self.parts.update(filter(None, table.names("part")))
        self.units.add(split_unit(layout.title("age"))[1] if layout.kind == "life_table" else "day")
        if opened.exact:
            yield "# These are wearplan's own events, and need no settings."
            return
        yield f'{"# " if layout.lacking else ""}kind = "{layout.kind}"'
        yield from _columns(layout)
        yield from self._styles(table)
        yield from _words(table)
        yield '# skip = { "HEADER" = ["VALUE"] }  # rows to leave out'
        yield "# allow_refused = true            # plan without the rows that `wearplan check` refuses"

    def unit_line(self) -> str:
        unit = next(iter(self.units)) if len(self.units) == 1 else None
        line = f'unit = "{unit}"' if unit else '# unit = "day"'
        return f"{line:30}# hour, day, week, month or year"

    def began_line(self) -> str:
        line = f"# records_began = {min(self.first_days, default='2020-01-01')}"
        return f"{line:30}# if units are older than the log, so that earlier failures are missing"

    def _styles(self, table: Table) -> Iterator[str]:
        try:
            times = {name: table.times(name) for name in DATES}
            if table.layout.kind == "event_log":
                self.first_days += {time.date().isoformat() for time in times["time"] if time}
        except Refusal as doubt:
            yield from _comment(f"To do: {doubt}.")
            yield '# date_order = "dmy"'
        try:
            table.numbers("age")
        except Refusal as doubt:
            yield from _comment(f"To do: {doubt}.")
            yield '# decimal = ","'
        for said in table.result.assumed:
            yield from () if said.startswith("Columns:") else _comment(said)


def _columns(layout: Layout) -> Iterator[str]:
    for name, places in layout.columns.items():
        titles = [_text(layout.header[at]) for at in places]
        yield f"columns.{name} = " + (titles[0] if len(titles) == 1 else f"[{', '.join(titles)}]")
    if layout.implied:
        yield f'constants.type = "{layout.implied}"'
    for name in layout.lacking:
        yield from _comment(
            f"To do: name the column for {name}, from {listed(layout.unused) or 'those above'}."
        )
        yield f'# columns.{name} = "HEADER"'
        if name in OUTCOMES:
            yield '# constants.type = "failed"  # instead, if all rows are alike; or "replaced"'
    if layout.kind != "life_table" and "part" not in layout.columns:
        yield '# columns.part = "HEADER"         # unless a register gives it'
        yield '# constants.part = "NAME"         # instead, to plan all these assets as one part'


def _words(table: Table) -> Iterator[str]:
    for name in OUTCOMES:
        counts = Counter(map(tidy, table.columns[name].cells if name in table.columns else ()))
        for word, count in counts.most_common(_MOST_LISTED):
            meaning, rows = WORDS.get(word_key(word)), f"{count:,} row{'' if count == 1 else 's'}"
            line = f"values.{name}.{_text(word)} = "
            if meaning and meaning != word:
                yield f'{line}"{meaning}"  # {rows}'
            elif not meaning and not is_nothing(word):
                yield f'# {line}"failed"  # to do, {rows}: failed, replaced, repaired, or skip them'


def _text(value: str) -> str:
    """A TOML string."""
    spelled = json.dumps(value.encode(errors="replace").decode(), ensure_ascii=False)
    return spelled.replace("\x7f", "\\u007f")


def _comment(text: str) -> Iterator[str]:
    shown = "".join(character if character.isprintable() else " " for character in text)
    return (f"# {line}" for line in textwrap.wrap(shown, 100))
