"""The answers that say how a file is read: those kept from an earlier export, and those given with it."""

import json
from collections.abc import Mapping, Sequence

from pydantic import ValidationError

from wearplan_service.errors import Refusal, faults
from wearplan_service.intake.proposing import are_alike, header_names
from wearplan_service.messages.uploads import FileMapping
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FileSettings, matching
from wearplan_service.store.state.imports import StoredImport

Headers = Mapping[str, Sequence[str]]
"""Those of each sheet, by its title."""


def kept_answers(headers: Headers, heads: Sequence[StoredImport]) -> FileMapping | None:
    """Those of the newest upload with the same headers, or else much the same. None if there is none."""
    names = header_names(*headers.values())
    uploads = [head for head in reversed(heads) if head.mapping is not None and not head.undo]
    same = (head for head in uploads if header_names(*head.sheets.values()) == names)
    alike = (head for head in uploads if any(_alike_sheets(head.sheets, headers).values()))
    head = next(same, None) or next(alike, None)
    return _carried_over(head.mapping or {}, head.sheets, headers) if head else None


def _alike_sheets(old: Headers, new: Headers) -> dict[str, list[str]]:
    """For each new sheet, the old ones with much the same headers. One with the same title comes first."""
    return {
        title: [
            earlier
            for earlier in sorted(old, key=title.__ne__)
            if are_alike(header_names(old[earlier]), header_names(header))
        ]
        for title, header in new.items()
    }


def _carried_over(mapping: FileMapping, old: Headers, new: Headers) -> FileMapping:
    """Each sheet's answers go to the sheet with its headers, less those about a column that has gone."""
    carried, sheets = _for_whole_file(mapping), mapping.get("sheets", {})
    for title, earlier in _alike_sheets(old, new).items():
        if answers := earlier and sheets.get(earlier[0]):
            carried = merged(carried, {"sheets": {title: answers}} if title else answers)
    names = header_names(*new.values())
    gone = [json.dumps(name) for name in header_names(*old.values()) - names]

    def still_apply(answers: FileMapping, depth: int = 0) -> FileMapping:
        kept = {}
        for key, value in answers.items():
            if isinstance(value, dict):
                value = still_apply(value, depth + 1)
            about = json.dumps([key if depth else "", None if isinstance(value, dict) else value]).casefold()
            if value != {} and not any(name in about for name in gone):
                kept[key] = value
        return kept

    return still_apply(carried)


def with_answers(settings: Settings, name: str, mapping: FileMapping) -> Settings:
    sheets = mapping.get("sheets", {})
    if not isinstance(sheets, dict) or not all(isinstance(answers, dict) for answers in sheets.values()):
        raise Refusal("The mapping's `sheets` must give a mapping for each sheet's title.")
    sections = {name: _for_whole_file(mapping)} | {f"{name}:{title}": sheets[title] for title in sheets}
    files = dict(settings.files)
    for pattern, given in sections.items():
        below = matching(files, name, pattern).model_dump(mode="json", exclude_unset=True)
        files.pop(pattern, None)  # so that it comes last, and wins
        try:
            files[pattern] = FileSettings.model_validate(merged(below, given))
        except ValidationError as error:
            raise Refusal(f"The mapping is wrong: {': '.join(faults(error)[0])}") from None
    return settings.model_copy(update={"files": files})


def _for_whole_file(mapping: FileMapping) -> FileMapping:
    return {key: value for key, value in mapping.items() if key != "sheets"}


def merged(below: FileMapping, above: FileMapping) -> FileMapping:
    """Key by key, at any depth. A null takes the key out."""
    result = dict(below)
    for key, value in above.items():
        inner = result.get(key)
        result[key] = (
            merged(inner if isinstance(inner, dict) else {}, value) if isinstance(value, dict) else value
        )
    return {key: value for key, value in result.items() if value not in (None, {})}
