"""The file mappings by which a source's tables are read: fixed columns, with the user's own on top."""

from collections.abc import Iterable, Mapping

from wearplan_service.connectors import history_type
from wearplan_service.connectors.history import Work
from wearplan_service.settings.files import EVENT_FIELDS, FileKind, FileSettings, Rule
from wearplan_service.settings.sources import SourceSettings

EQUIPMENT_HEADERS = ("asset", "equipment", "category", "site")
"""Every table has these. `equipment` is the name, and `asset` the number or else the name."""
WORK_HEADERS = ("type", "status", "failed_at", "completed", "itemnum")

_NEVER_GUESSED = (*EVENT_FIELDS, "order", "failed", "censored", "count", "installed", "removed", "failed_at")
_STATUSES = {"open": "not_done", "in_progress": "not_done", "done": "done", "cancelled": "cancelled"}


def more_fields(options: SourceSettings) -> list[str]:
    """The fields that the user's mapping names, beyond those that are always read."""
    named = {header for headers in options.columns.values() for header in headers}
    named |= {*options.skip, *options.keep, *(header for rule in options.rules for header in rule.when)}
    known = {"", *EQUIPMENT_HEADERS, *WORK_HEADERS, *history_type(options).fields}
    return sorted({header.casefold() for header in named} - known)


def names_parts(options: SourceSettings) -> bool:
    """Whether each work order says for itself which part it was for."""
    return "part" in options.ruled_fields or any(options.columns.get("part", ()))


def work_mapping(options: SourceSettings, work: Iterable[Work]) -> FileSettings:
    own = options.mapping
    columns = {
        "asset": "asset",
        "type": "type",
        "status": "status",
        "time": "completed",
        "failed_at": "failed_at",
    }
    values = {
        "type": {options.work_type: ("replaced",), **dict.fromkeys(options.failure_types, ("failed",))},
        "status": {one.status: (_STATUSES[one.progress],) for one in work if one.progress},
    }
    changes: dict[str, object] = {
        "skip": own.skip | {"asset": ("", *own.skip.get("asset", ()))},  # work with no equipment
        "kind": "event_log",
        "columns": _columns(columns) | own.columns,
        "values": own.values | {field: words | own.values.get(field, {}) for field, words in values.items()},
    }
    # Work for none of the named parts must not be put down to the only part that its equipment has.
    if names_parts(options) and "part" not in own.constants:
        headers = own.columns.get("part", ())
        changes["rules"] = (*own.rules, Rule(when=dict.fromkeys(filter(None, headers), ("",)), skip=True))
    return own.model_copy(update=changes)


def equipment_mapping(options: SourceSettings, kind: FileKind, fields: Iterable[str]) -> FileSettings:
    """For a table made from the equipment, whose headers are its fields. Assets are named as in the work."""

    def about_equipment(lists: Mapping[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        return {header: values for header, values in lists.items() if header.casefold() in EQUIPMENT_HEADERS}

    columns = _columns({field: field for field in ("asset", *fields)})
    return FileSettings(
        kind=kind,
        columns=columns | {field: headers for field, headers in options.columns.items() if field == "asset"},
        values={field: words for field, words in options.values.items() if field == "asset"},
        skip=about_equipment(options.skip),
        keep=about_equipment(options.keep),
        match_case=options.match_case,
        allow_refused=options.allow_refused,
    )


def _columns(given: Mapping[str, str]) -> dict[str, tuple[str, ...]]:
    """Every other field is turned off, so that none is guessed from one of the system's headers."""
    return {field: (given.get(field, ""),) for field in (*_NEVER_GUESSED, *given)}
