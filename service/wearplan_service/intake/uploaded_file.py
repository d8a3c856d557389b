"""Reads a file that was uploaded to the service, and stores it as `wearplan send` would.

This runs in a process of its own, so that the service is not held up. It reaches the store only through
`call_host`, whose calls go back to the service (see `web/files.py`).
"""

import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import blake2b
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wearplan_service.engine.second_process import call_host
from wearplan_service.errors import Refusal, faults
from wearplan_service.files.fields.opening import Opener, OpenSheet
from wearplan_service.files.fields.spellings import Spellings
from wearplan_service.files.reader import Records, read_records
from wearplan_service.intake.comparison import compare, described, wanted
from wearplan_service.intake.file_report import question_of, table_report, word_questions
from wearplan_service.messages.uploads import EventCounts, FileMapping, FileReport
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FieldName, FileSettings, matching

_BATCH = 1000
_ASSETS_A_LOOKUP = 50
_MOST_CHANGES = 20


@dataclass(frozen=True)
class Upload:
    folder: Path
    name: str
    mapping: FileMapping
    settings: Settings
    known: list[tuple[FieldName, str]]
    check: bool
    amend: bool


class _Progress:
    """Passes on a few reports a second, and drops the others."""

    def __init__(self) -> None:
        self._quiet_until = 0.0

    def __call__(self, text: str) -> None:
        if time.monotonic() >= self._quiet_until:
            call_host("progress", text)
            self._quiet_until = time.monotonic() + 0.25


def examine(upload: Upload) -> FileReport:
    os.chdir(upload.folder)  # so that messages name the file, and not a temporary folder
    report, path = FileReport(name=upload.name, mapping=upload.mapping), Path(upload.name)
    opened: list[OpenSheet] = []
    try:
        key = _headers_key(path, upload.settings)
        kept = call_host("kept_mapping", key)
        report.mapping, report.mapping_was_kept = _merged(kept, upload.mapping), bool(kept)
        settings = _with_mapping(upload.settings, upload.name, report.mapping)
        opened.extend(_layouts(path, settings))
        records = read_records([path], settings, time.time(), _Progress(), known=upload.known)
    except Refusal as refusal:
        report.problem, report.questions = str(refusal), list(question_of(refusal, opened))
        report.tables = [table_report(one.result, one) for one in opened]
        return report

    by_name = {one.result.name: one for one in opened}
    for result in records.sheets:
        report.tables.append(table_report(result, sheet := by_name.get(result.name)))
        report.questions += word_questions(result, sheet) if sheet else ()
    report.terms, report.problem = len(records.terms), _problem(records)
    if not report.problem:
        _store(records, upload, report)
    if report.stored and report.mapping != kept:
        call_host("keep_mapping", key, report.mapping)
    return report


def _problem(records: Records) -> str | None:
    if records.state:
        return "This is a service's export. Restore it with `wearplan send`."
    if records.lives:
        return "A life table has no dates, so a service cannot use it; `wearplan plan` can."
    return None if records.events or records.terms else "No row of this file can be used."


def _store(records: Records, upload: Upload, report: FileReport) -> None:
    """With `check`, it only counts."""
    call_host("progress", "Comparing with the stored events")
    ids, assets = wanted(records)
    stored = {event for page in _pages(assets, _ASSETS_A_LOOKUP) for event in call_host("stored", [], page)}
    unseen = sorted(set(ids) - {event.id for event in stored})
    stored |= {event for page in _pages(unseen, _BATCH) for event in call_host("stored", page, [])}
    found = compare(records, stored)
    changes = [described(change, records) for change in found.changed[:_MOST_CHANGES]]
    changes += [
        f"No longer there: {described(one, records)}" for one in found.missing[: _MOST_CHANGES - len(changes)]
    ]
    report.events = EventCounts(
        new=len(found.new),
        changed=len(found.changed),
        repeated=found.repeated + len(found.reread),
        missing=len(found.missing),
        sample=[event.as_message() for event in (found.new or records.events)[:5]],
        changes=changes,
    )
    if upload.check:
        return
    # The terms go first, since the service may yet refuse them, and then nothing is stored.
    if records.terms and (problem := call_host("change_terms", records.terms, upload.name)):
        report.problem = problem
        return
    events = found.to_send(amend=upload.amend, retract=upload.amend and not records.refused)
    for number, page in enumerate(_pages(events, _BATCH)):
        call_host("progress", f"Storing: {number * _BATCH:,} of {len(events):,} events")
        report.events.rejected += call_host("record", page)
    report.stored = True


def _layouts(path: Path, settings: Settings) -> Iterator[OpenSheet]:
    return Opener(settings, time.time(), lambda _: None, Spellings(())).sheets(path)


def _headers_key(path: Path, settings: Settings) -> str:
    """Next month's export has another name, but the same headers. The name serves if none are found."""
    plain = settings.model_copy(update={"files": {"*": FileSettings(kind="event_log")}})
    try:
        headers = repr([one.layout.header for one in _layouts(path, plain)])
    except Refusal:
        headers = path.name
    return blake2b(headers.encode(errors="replace"), digest_size=16).hexdigest()


def _with_mapping(settings: Settings, name: str, mapping: FileMapping) -> Settings:
    own = {key: value for key, value in mapping.items() if key != "sheets"}
    sheets = mapping.get("sheets", {})
    if not isinstance(sheets, dict) or not all(isinstance(one, dict) for one in sheets.values()):
        raise Refusal("The mapping's `sheets` must give a mapping for each sheet's title.")
    files = dict(settings.files)
    for pattern, given in {name: own, **{f"{name}:{title}": one for title, one in sheets.items()}}.items():
        below = matching(files, name, pattern).model_dump(mode="json", exclude_unset=True)
        files.pop(pattern, None)  # so that it comes last, and wins
        try:
            files[pattern] = FileSettings.model_validate(_merged(below, given))
        except ValidationError as error:
            raise Refusal(f"The mapping is wrong: {': '.join(faults(error)[0])}") from None
    return settings.model_copy(update={"files": files})


def _merged(below: FileMapping, above: FileMapping) -> FileMapping:
    """Key by key, at any depth. A null takes the key out."""
    merged = dict(below)
    for key, value in above.items():
        inner = merged.get(key)
        merged[key] = (
            _merged(inner if isinstance(inner, dict) else {}, value) if isinstance(value, dict) else value
        )
    return {key: value for key, value in merged.items() if value is not None}


def _pages(items: list[Any], size: int) -> Iterator[list[Any]]:
    return (items[start : start + size] for start in range(0, len(items), size))
