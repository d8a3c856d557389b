"""Lays a source's rows out as the tables that a user would have exported: the work, then the equipment."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from wearplan_service.connectors import history_type
from wearplan_service.connectors.history import Work
from wearplan_service.connectors.wording import PARTS_REQUEST
from wearplan_service.files.formats.supplied import Rows
from wearplan_service.files.reader import read_records
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FileKind
from wearplan_service.settings.sources import SourceSettings
from wearplan_service.sources.copy import Copy
from wearplan_service.sources.equipment import Cells, EquipmentRows, Part, equipment_cells
from wearplan_service.sources.mapping import (
    EQUIPMENT_HEADERS,
    WORK_HEADERS,
    equipment_mapping,
    more_fields,
    names_parts,
    work_mapping,
)
from wearplan_service.times import to_seconds


class SourceTable(NamedTuple):
    kind: str
    rows: Rows
    """Each row's label is a key that stays the same when the row is edited."""


def source_tables(
    copy: Copy, settings: Settings, now: float, ours: Collection[str] = ()
) -> list[SourceTable]:
    """`ours` are the keys of wearplan's own orders, which their destination records."""
    options, names = copy.options, equipment_cells(copy.equipment)
    # A fixed order keeps each event with the same row, where two rows say the same.
    keys = sorted(copy.work.keys() - ours, key=lambda key: (len(key), key))
    work = {key: copy.work[key] for key in keys}
    cells = _work_cells(work, names, options, settings)
    work_table = _work_table(work, cells, options)

    job_times: dict[str | None, list[float]] = defaultdict(list)
    for key, one in work.items():
        times = (cells[key]["failed_at"], cells[key]["completed"]) if one.progress == "done" else ()
        job_times[one.equipment] += [to_seconds(time, settings.timezone) for time in times if time]
    rows = EquipmentRows(copy, settings, now, job_times, _parts_named(work_table, options, settings, now))

    tables = [
        SourceTable("work", work_table),
        _equipment_table("equipment", "register", rows.units(), options, rows.assumed),
        _equipment_table("retired", "event_log", rows.retirements(), options),
        _equipment_table("meters", "event_log", rows.readings(), options),
    ]
    return [table for table in tables if table.rows.records]


def _work_cells(
    work: Mapping[str, Work], names: Mapping[str, Cells], options: SourceSettings, settings: Settings
) -> dict[str, Cells]:
    planned = {
        (one.equipment, one.title, one.reported)
        for one in work.values()
        if one.type in ("preventive", options.work_type)
    }

    def failed_at(one: Work) -> datetime | None:
        # A copy of a recurring job keeps the first one's date, even if it is then made corrective.
        if not (one.reported and one.type) or (one.equipment, one.title, one.reported) in planned:
            return None
        reported, zone = datetime.fromisoformat(one.reported), settings.timezone
        completed = datetime.fromisoformat(one.completed) if one.completed else None
        entered_afterwards = completed and to_seconds(reported, zone) >= to_seconds(completed, zone)
        return None if entered_afterwards else reported

    return {
        key: {
            **one.cells,
            **({} if one.title.startswith(PARTS_REQUEST) else names.get(one.equipment or "", {})),
            "type": one.type,
            "status": one.status,
            "failed_at": failed_at(one),
            "completed": datetime.fromisoformat(one.completed) if one.completed else None,
            "itemnum": " ".join(one.items),
        }
        for key, one in work.items()
    }


def _work_table(work: Mapping[str, Work], cells: Mapping[str, Cells], options: SourceSettings) -> Rows:
    """If the items are the parts, a work order has a row for each."""
    by_item = "itemnum" in map(str.casefold, options.columns.get("part", ()))
    rows: dict[str, Cells] = {}
    for key, one in work.items():
        if by_item and one.items:
            rows |= {f"{key}/{item}": cells[key] | {"itemnum": item} for item in one.items}
        else:
            rows[key] = cells[key]
    title, *others = history_type(options).fields
    header = [*EQUIPMENT_HEADERS, *WORK_HEADERS, title, *others, *more_fields(options)]
    mapping = work_mapping(options, work.values())
    name = f"{options.name} work"
    return Rows(name, list(rows.values()), mapping, header, labels=list(rows), title_header=title)


def _parts_named(
    work: Rows, options: SourceSettings, settings: Settings, now: float
) -> dict[object, set[Part]]:
    """The parts that the work names, for each category of equipment. Only reading the work can tell."""
    named: dict[object, set[Part]] = defaultdict(set)
    if work.records and names_parts(options):
        for row, (event, *_) in read_records([work], settings, now).by_row(work.name).items():
            if not event.position.names_no_part:
                named[work.records[row - 1].get("category")].add((event.position.part, event.position.name))
    return named


def _equipment_table(
    name: str, kind: FileKind, rows: Mapping[str, Cells], options: SourceSettings, assumed: Sequence[str] = ()
) -> SourceTable:
    header = list(next(iter(rows.values()), ()))
    mapping = equipment_mapping(options, kind, [field for field in header if field not in EQUIPMENT_HEADERS])
    table = Rows(
        f"{options.name} {name}", list(rows.values()), mapping, header, labels=list(rows), assumed=assumed
    )
    return SourceTable(name, table)
