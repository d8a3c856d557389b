"""Describes how an uploaded file was read, and turns each doubt into a question with its choices."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import get_args

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.layout import FIELDS
from wearplan_service.files.fields.likely_attributes import likely_attributes, likely_size
from wearplan_service.files.fields.opening import OpenSheet
from wearplan_service.files.findings import Fate, SheetResult
from wearplan_service.files.formats import open_sheets
from wearplan_service.files.formats.cells import quoted, tidy
from wearplan_service.files.formats.supplied import Rows
from wearplan_service.files.questions import Unclear
from wearplan_service.messages.uploads import Choice, FileMapping, Question, RowFinding, TableReport

_EXAMPLES = 5
_MOST_WORDS = 30
_ANSWERS = {
    "status": {"done": "The work was done", "not_done": "It was not done"},
    "type": {
        "failed": "A failure, and a new unit",
        "replaced": "A planned replacement",
        "repaired": "A failure, repaired in place",
        "installed": "A unit began service",
        "running": "Seen working",
    },
}
_FLAG_ANSWERS = {"failed": "It failed", "censored": "It did not fail"}


def table_report(result: SheetResult, opened: OpenSheet | None) -> TableReport:
    asked = set(map(str, result.questions))
    assumed = (_without_settings(said) for said in result.assumed if said not in asked)
    report = TableReport(
        name=result.name,
        read_as=result.reading,
        proposed_terms=result.proposed_terms,
        assumed=list(filter(None, assumed)),
        rows={fate: result.count(fate) for fate in get_args(Fate)},
        findings=[
            RowFinding(
                code=code,
                fate=finding.fate,
                count=len(rows),
                message=f"{finding.headline(len(rows))}. {_without_settings(finding.advice)}".strip(),
                examples=[f"row {row}: {detail}" for row, detail in rows[:_EXAMPLES]],
            )
            for code, finding, rows in result.findings()
        ],
    )
    if opened:
        layout = opened.layout
        report.sheet, report.headers = opened.sheet.title, layout.header
        report.kind = None if result.left_out else layout.kind
        report.columns = {name: layout.title(name) for name in layout.columns}
        report.fields = [name for name in FIELDS[layout.kind] if name != "source"]
        report.sample = [[tidy(cell)[:200] for cell in cells] for _, cells in opened.sample.rows[:_EXAMPLES]]
        report.refused = _refused_rows(result, opened)
        report.attributes = [] if layout.kind == "readings" else list(layout.named)
        report.likely_attributes = likely_attributes(layout, opened.sample)
        report.likely_size = likely_size(layout, opened.sample)
    return report


def question_of(refusal: Refusal, opened: Sequence[OpenSheet]) -> Iterator[Question]:
    """A refusal that the mapping can settle."""
    if isinstance(refusal, Unclear) and refusal.question.choices:
        sheet = next((one for one in opened if str(refusal).startswith(f"{one.result.name}: ")), None)
        yield Question(text=problem_of(refusal), choices=_choices(refusal.question.choices, sheet))


def problem_of(refusal: Refusal) -> str:
    """Why a file cannot be read, for a planner who has no settings file."""
    if isinstance(refusal, Unclear):
        return f"{str(refusal).partition(': ')[0]}: {refusal.question.text}"
    return _without_settings(str(refusal)) or str(refusal)


def _without_settings(text: str) -> str:
    """Drops each sentence or clause that quotes a setting, since the page has controls for those."""
    sentences = (re.split("; ", sentence) for sentence in re.split(r"(?<=\.) (?=[A-Z])", text))
    kept = ("; ".join(takewhile(lambda clause: "`" not in clause, clauses)) for clauses in sentences)
    return " ".join(f"{sentence.rstrip('.')}." for sentence in kept if sentence) if "`" in text else text


def _choices(choices: Mapping[str, str], sheet: OpenSheet | None) -> list[Choice]:
    return [
        Choice(label=label[0].upper() + label[1:], mapping=_for_sheet(tomllib.loads(lines), sheet))
        for label, lines in choices.items()
    ]


def _refused_rows(result: SheetResult, opened: OpenSheet) -> list[list[str]]:
    """The reader keeps no row's cells, so the sheet is opened again."""
    reasons = {
        row: f"{finding.title}: {detail}"
        for _, finding, rows in result.findings()
        for row, detail in (rows if finding.fate == "refused" else ())
    }
    if not reasons or isinstance(opened.source, Rows):
        return []
    return [
        [str(row), reasons[row], *map(str, cells)]
        for sheet in open_sheets(opened.source, result.options.encoding)
        for row, cells in (sheet.rows if sheet.title == opened.sheet.title else ())
        if row in reasons
    ]


def word_questions(result: SheetResult, opened: OpenSheet) -> Iterator[Question]:
    """The doubts that did not stop the reading, and the commonest words that are not known."""
    for text, choices in result.questions:
        yield Question(text=text, choices=_choices(choices, opened))
    for (field, word), rows in result.unknown_words.most_common(_MOST_WORDS):
        title = opened.layout.title(field)
        fragments: dict[str, FileMapping] = {
            label: {"values": {field: {word: meaning}}}
            for meaning, label in _ANSWERS.get(field, _FLAG_ANSWERS).items()
        }
        if field != "status" and len(opened.layout.columns.get(field, ())) == 1:
            fragments["Leave these rows out"] = {"skip": {title: [word]}}
        yield Question(
            text=f"What does {quoted(word)} mean under {quoted(title)}? It is in {rows:,} of the rows.",
            choices=[
                Choice(label=label, mapping=_for_sheet(one, opened)) for label, one in fragments.items()
            ],
        )


def _for_sheet(fragment: FileMapping, opened: OpenSheet | None) -> FileMapping:
    return {"sheets": {opened.sheet.title: fragment}} if opened and opened.sheet.title else fragment
