"""Describes how an uploaded file was read, and turns each doubt into a question with its choices."""

import tomllib
from collections.abc import Iterator, Sequence
from typing import get_args

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.layout import FIELDS, Unclear
from wearplan_service.files.fields.opening import OpenSheet
from wearplan_service.files.findings import Fate, SheetResult
from wearplan_service.files.formats.cells import quoted, tidy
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
    report = TableReport(
        name=result.name,
        read_as=result.reading,
        assumed=result.assumed,
        rows={fate: result.count(fate) for fate in get_args(Fate)},
        findings=[
            RowFinding(
                code=code,
                fate=finding.fate,
                count=len(rows),
                message=f"{finding.headline(len(rows))}. {finding.advice}".strip(),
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
    return report


def question_of(refusal: Refusal, opened: Sequence[OpenSheet]) -> Iterator[Question]:
    """A refusal that the mapping can settle."""
    if isinstance(refusal, Unclear) and refusal.answers:
        sheet = next((one for one in opened if str(refusal).startswith(f"{one.result.name}: ")), None)
        choices = [
            Choice(label=line, mapping=_for_sheet(tomllib.loads(line), sheet)) for line in refusal.answers
        ]
        yield Question(text=str(refusal), choices=choices)


def word_questions(result: SheetResult, opened: OpenSheet) -> Iterator[Question]:
    """One for each of the commonest words that are not known."""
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
