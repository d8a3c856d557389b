"""Lays a source's rows out as the tables that a user would have exported: the work, then the equipment."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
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
from wearplan_service.sources.dating import JobDates
from wearplan_service.sources.equipment import Cells, EquipmentRows, Overview, Part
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
    copy: Copy, settings: Settings, now: float, ours: Container[str] = (), overview: Overview | None = None
) -> list[SourceTable]:
    """`ours` are the keys of wearplan's own orders, which their destination records.

    An excerpt of a copy needs the `overview` of the whole.
    """
    options, overview = copy.options, overview or Overview.of(copy.equipment)
    # A fixed order keeps each event with the same row, where two rows say the same.
    keys = sorted((key for key in copy.work if key not in ours), key=lambda key: (len(key), key))
    work = {key: copy.work[key] for key in keys}
    dates = JobDates(work.values(), options.work_type, overview.first_closed)
    cells = {key: _work_cells(job, overview.names, dates, settings) for key, job in work.items()}
    work_table = _work_table(work, cells, options, _doubted_dates(work, dates))

    job_times: dict[str | None, list[float]] = defaultdict(list)
    for key, one in work.items():
        times = (cells[key]["failed_at"], cells[key]["completed"]) if one.progress == "done" else ()
        job_times[one.equipment] += [to_seconds(time, settings.timezone) for time in times if time]
    for category, part in _parts_named(work_table, options, settings, now):
        overview.parts_named[category].add(part)
    rows = EquipmentRows(copy, settings, now, job_times, overview)

    tables = [
        SourceTable("work", work_table),
        _equipment_table("equipment", "register", rows.units(), options, rows.assumed),
        _equipment_table("retired", "event_log", rows.retirements(), options),
        _equipment_table("meters", "event_log", rows.readings(), options),
    ]
    return [table for table in tables if table.rows.records]


def _work_cells(job: Work, names: Mapping[str, Cells], dates: JobDates, settings: Settings) -> Cells:
    return {
        **job.cells,
        **({} if job.title.startswith(PARTS_REQUEST) else names.get(job.equipment or "", {})),
        "type": job.type,
        "status": job.status,
        "failed_at": dates.failure_time(job, settings.timezone),
        "completed": datetime.fromisoformat(done) if (done := dates.done_at(job)) else None,
        "itemnum": " ".join(job.items),
    }


def _doubted_dates(work: Mapping[str, Work], dates: JobDates) -> list[str]:
    """A sentence for each reason why some of the system's dates were not believed."""
    doubted = {
        "a close date that a move to another stage or an import seems to have rewritten. The earlier one was "
        "used if it had been read, and otherwise the day that the work was asked or planned for": [
            key for key, job in work.items() if dates.done_at(job) != job.completed
        ],
        "the request date of an earlier job that they seem to be copies of. They are dated by when they were "
        "entered, or else completed": [key for key, job in work.items() if dates.is_copy(job)],
    }
    return [f"{len(keys):,} jobs, such as {keys[0]}, have {why}." for why, keys in doubted.items() if keys]


def _work_table(
    work: Mapping[str, Work], cells: Mapping[str, Cells], options: SourceSettings, assumed: Sequence[str]
) -> Rows:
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
    return Rows(
        name, list(rows.values()), mapping, header, labels=list(rows), assumed=assumed, title_header=title
    )


def _parts_named(
    work: Rows, options: SourceSettings, settings: Settings, now: float
) -> Iterator[tuple[object, Part]]:
    """The parts that the work names, each with its equipment's category. Only reading the work can tell."""
    if work.records and names_parts(options):
        for row, (event, *_) in read_records([work], settings, now).by_row(work.name).items():
            if not event.position.names_no_part:
                yield work.records[row - 1].get("category"), (event.position.part, event.position.name)


def _equipment_table(
    name: str, kind: FileKind, rows: Mapping[str, Cells], options: SourceSettings, assumed: Sequence[str] = ()
) -> SourceTable:
    header = list(next(iter(rows.values()), ()))
    mapping = equipment_mapping(options, kind, [field for field in header if field not in EQUIPMENT_HEADERS])
    table = Rows(
        f"{options.name} {name}", list(rows.values()), mapping, header, labels=list(rows), assumed=assumed
    )
    return SourceTable(name, table)
