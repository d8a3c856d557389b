"""Reads a file that was uploaded to the service, and stores it as `wearplan send` would."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from hashlib import blake2b
from itertools import starmap

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.opening import Opener, OpenSheet, Received
from wearplan_service.files.fields.spellings import Spellings
from wearplan_service.files.reader import Records, read_records
from wearplan_service.intake.answers import kept_answers, merged, with_answers
from wearplan_service.intake.contents import Batch, is_sheet_of, read_files
from wearplan_service.intake.file_report import problem_of, question_of, table_report, word_questions
from wearplan_service.intake.importing import Importer
from wearplan_service.messages.imports import FileReport, Upload
from wearplan_service.messages.terms import BadTerms
from wearplan_service.messages.uploads import FileMapping
from wearplan_service.planning.solver import Plan, solve
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FileSettings

_MOST_PLANS = 30


def store_upload(importer: Importer, upload: Upload) -> FileReport:
    file, report = Received(upload.name, upload.content), FileReport(name=upload.name, mapping=upload.mapping)
    opened: list[OpenSheet] = []
    try:
        headers = _headers(file, importer.settings)
        kept = _kept(importer, file, headers)
        report.mapping = merged(kept, upload.mapping)
        report.mapping_was_kept = report.mapping != merged({}, upload.mapping)
        settings = with_answers(importer.settings, upload.name, report.mapping)
        opened.extend(_layouts(file, settings))
        companions: list[Received] = []
        if any(sheet.layout.kind == "event_log" for sheet in opened):
            companions, settings = _companions(importer, upload, settings)
        known = importer.ask("names")
        records = read_records([file, *companions], settings, time.time(), _Progress(importer), known=known)
    except Refusal as refusal:
        report.problem, report.questions = problem_of(refusal), list(question_of(refusal, opened))
        report.tables = [table_report(sheet.result, sheet) for sheet in opened]
        return report

    by_name = {sheet.result.name: sheet for sheet in opened}
    for result in filter(lambda result: is_sheet_of(result, upload.name), records.sheets):
        report.tables.append(table_report(result, sheet := by_name.get(result.name)))
        report.questions += word_questions(result, sheet) if sheet else ()
    if companions:
        report.tables[0].assumed.append(f"It was read with {', '.join(other.name for other in companions)}.")
    try:
        return _stored(importer, upload, records, report, headers)
    except Refusal as refusal:
        return report.model_copy(update={"problem": str(refusal)})


def _companions(importer: Importer, upload: Upload, settings: Settings) -> tuple[list[Received], Settings]:
    """The files beside a log that give its parts, and the settings with their kept answers."""
    companions = []
    for file in starmap(Received, upload.beside):
        with suppress(Refusal):  # the file's own turn will show what is wrong with it
            kept = _kept(importer, file, _headers(file, importer.settings))
            with_kept = with_answers(settings, file.name, kept)
            kinds = {sheet.layout.kind for sheet in _layouts(file, with_kept)}
            if kinds and kinds <= {"register", "parts_used"} and file.name != upload.name:
                if "register" in kinds:
                    read_records([file], with_kept, time.time())
                companions.append(file)
                settings = with_kept
    return companions, settings


def _stored(
    importer: Importer, upload: Upload, records: Records, report: FileReport, headers: dict[str, list[str]]
) -> FileReport:
    if records.state:
        raise Refusal("This is a service's export. Restore it with `wearplan send`.")
    if records.lives:
        report.plans = _plans(importer, records, upload)
        more = f" Only its first {_MOST_PLANS} parts are planned here." * (len(records.lives) > _MOST_PLANS)
        raise Refusal(f"A life table has no dates, so it gives advice but cannot be stored.{more}")
    if not (files := read_files(records, [upload.name])):
        raise Refusal("No row of this file can be used.")
    head = files[0].head
    head.mapping, head.sheets = report.mapping, headers
    options = upload.options.model_copy(update={"retract": upload.options.amend and not records.refused})
    outcome = importer.store(Batch.model_construct(files=files, options=options))
    counts = {
        "terms": head.terms,
        "readings": head.readings,
        "import_id": head.id if outcome.stored else None,
    }
    return report.model_copy(update=dict(outcome) | counts)


def _plans(importer: Importer, records: Records, upload: Upload) -> list[Plan]:
    """As `wearplan plan` gives it, with the costs of the request over the terms that are stored."""
    stored = importer.ask("terms", list(records.lives))
    terms = {part: stored[part] | records.terms.get(part, {}) | upload.costs for part in records.lives}
    try:
        settings = records.settings.with_terms(terms)
    except BadTerms as fault:
        raise Refusal(str(fault)) from None
    cases, _ = replace(records, settings=settings).cases(time.time())
    return solve(cases[:_MOST_PLANS])


class _Progress:
    """Passes on a few reports a second, and drops the others."""

    def __init__(self, importer: Importer) -> None:
        self._ask, self._quiet_until = importer.ask, 0.0

    def __call__(self, text: str) -> None:
        if time.monotonic() >= self._quiet_until:
            self._ask("progress", text)
            self._quiet_until = time.monotonic() + 0.25


def _layouts(file: Received, settings: Settings) -> Iterator[OpenSheet]:
    return Opener(settings, time.time(), lambda _: None, Spellings(())).sheets(file)


def _headers(file: Received, settings: Settings) -> dict[str, list[str]]:
    """Each sheet's, as they are found with no answers. If none are, the file's name stands for them."""
    plain = settings.model_copy(update={"files": {"*": FileSettings(kind="event_log")}})
    try:
        return {opened.sheet.title or "": opened.layout.header for opened in _layouts(file, plain)}
    except Refusal:
        return {"": [file.name]}


def _kept(importer: Importer, file: Received, headers: dict[str, list[str]]) -> FileMapping:
    if (kept := kept_answers(headers, importer.heads)) is not None:
        return kept
    # Format 2 had no imports, and kept answers under a digest of the headers.
    text = file.name if headers == {"": [file.name]} else repr(list(headers.values()))
    return dict(
        importer.ask("kept_mapping", blake2b(text.encode(errors="replace"), digest_size=16).hexdigest())
    )
