"""Lays a source's rows out as the tables that a user would have exported: work, equipment and so on."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from wearplan_service.files.formats.supplied import Rows
from wearplan_service.files.reader import read_records
from wearplan_service.orders.systems import history_type
from wearplan_service.orders.systems.history import Equipment, Work
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FileKind, matches
from wearplan_service.sources.copy import Copy
from wearplan_service.sources.mapping import (
    EQUIPMENT_HEADERS,
    WORK_HEADERS,
    equipment_mapping,
    more_fields,
    names_parts,
    work_mapping,
)
from wearplan_service.times import to_seconds

_SPARES_TITLE = "Parts request:"  # as `orders.wording` begins the title of one

Cells = dict[str, object]
Part = tuple[str | None, str]
"""A part, or None for the asset itself, and a position's name."""


class SourceTable(NamedTuple):
    kind: str
    rows: Rows
    """Each row's label is a key that stays the same when the row is edited."""


def source_tables(
    copy: Copy, settings: Settings, now: float, ours: Collection[str] = ()
) -> list[SourceTable]:
    """The work comes first. `ours` are the keys of wearplan's own orders, which their destination records."""
    return _Tables(copy, settings, now, ours).all()


class _Tables:
    def __init__(self, copy: Copy, settings: Settings, now: float, ours: Collection[str]) -> None:
        self._options, self._settings, self._now = copy.options, settings, now
        self._equipment = dict(sorted(copy.equipment.items()))
        self._cells = _equipment_cells(self._equipment)
        self._work = {
            key: work
            for key, work in sorted(copy.work.items(), key=lambda item: (len(item[0]), item[0]))
            if work.equipment in self._equipment
            and key not in ours
            and not work.title.startswith(_SPARES_TITLE)
        }
        self._done: dict[str | None, list[float]] = defaultdict(list)
        for work in self._work.values():
            if work.progress == "done" and work.completed:
                self._done[work.equipment].append(self._seconds(work.completed))

    def all(self) -> list[SourceTable]:
        work = self._work_table()
        parts = self._parts(work)
        tables = [
            work,
            self._table("equipment", "register", ("part", "position", "installed"), self._units(parts)),
            self._table("retired", "event_log", ("type", "time"), self._retirements()),
            self._table(
                "meters", "event_log", ("part", "position", "type", "time", "meter"), self._readings(parts)
            ),
        ]
        return [table for table in tables if table.rows.records]

    def _work_table(self) -> SourceTable:
        options, rows = self._options, dict[str, Cells]()
        by_item = "itemnum" in map(str.casefold, options.columns.get("part", ()))
        planned = {(one.equipment, one.title, one.reported) for one in self._work.values() if not one.failure}
        for key, work in self._work.items():
            # A copy of a recurring job keeps the date on which the first of them was requested.
            copied = (work.equipment, work.title, work.reported) in planned
            cells = work.cells | self._cells[str(work.equipment)] | self._work_cells(work, copied=copied)
            if by_item and work.items:
                rows |= {f"{key}/{item}": cells | {"itemnum": item} for item in work.items}
            else:
                rows[key] = cells
        header = [*EQUIPMENT_HEADERS, *WORK_HEADERS, *history_type(options).fields, *more_fields(options)]
        mapping = work_mapping(options, self._work.values())
        return SourceTable(
            "work", Rows(f"{options.name} work", list(rows.values()), mapping, header, labels=list(rows))
        )

    def _work_cells(self, work: Work, *, copied: bool) -> Cells:
        reported = work.reported if work.failure and work.completed and not copied else None
        if reported and work.completed and self._seconds(reported) >= self._seconds(work.completed):
            reported = None  # it was entered after the event
        return {
            "type": work.type,
            "status": work.status,
            "failed_at": _moment(reported),
            "completed": _moment(work.completed),
            "itemnum": " ".join(work.items),
        }

    def _parts(self, work: SourceTable) -> dict[str, set[Part]]:
        """The parts of each piece of equipment. Those that never needed work are evidence too."""
        options = self._options
        seen: dict[str | None, set[Part]] = defaultdict(set)
        if work.rows.records and names_parts(options):
            for row, events in (
                read_records([work.rows], self._settings, self._now).by_row(work.rows.name).items()
            ):
                category, place = work.rows.records[row - 1]["category"], events[0].position
                if not place.names_no_part:
                    seen[str(category) if category else None].add((place.part, place.name))

        def parts_of(key: str, one: Equipment) -> set[Part]:
            names = [str(name) for name in (self._cells[key]["asset"], one.name, one.category) if name]
            for pattern, parts in options.equipment_parts.items():
                if any(matches(pattern, name) for name in names):
                    positioned = {(part, name) for part, name in seen[one.category] if part in parts}
                    return positioned | {(part, "") for part in parts if part not in dict(positioned)}
            if names_parts(options):
                return seen[one.category]
            return {(part, "") for part in options.constants.get("part", (one.category,))}

        return {key: parts_of(key, one) for key, one in self._equipment.items()}

    def _units(self, parts: Mapping[str, set[Part]]) -> Iterator[tuple[str, str, Cells]]:
        first_reports: dict[str | None, float] = {}
        for work in self._work.values():
            if work.progress == "done" and (when := work.reported if work.failure else None):
                earlier = first_reports.get(work.equipment, self._now)
                first_reports[work.equipment] = min(earlier, self._seconds(when))
        for key, one in self._equipment.items():
            # Odoo fills in the day on which the equipment was entered. Earlier work shows it to be wrong.
            earliest = min([first_reports.get(key, self._now), *self._done[key]])
            known = one.installed and self._seconds(one.installed) <= earliest
            installed = _moment(one.installed) if known else None
            for part, position in sorted(parts[key], key=str):
                yield (
                    key,
                    f"/{part or ''}/{position}",
                    {"part": part, "position": position, "installed": installed},
                )

    def _retirements(self) -> Iterator[tuple[str, str, Cells]]:
        for key, one in self._equipment.items():
            if one.retired and self._seconds(one.retired) <= self._now:
                # A job that was closed afterwards must not put the asset back in service.
                late = max(self._done[key], default=-1e18) + 1 - self._seconds(one.retired)
                time = datetime.fromisoformat(one.retired) + timedelta(seconds=max(late, 0))
                yield key, "", {"type": "retired", "time": time}

    def _readings(self, parts: Mapping[str, set[Part]]) -> Iterator[tuple[str, str, Cells]]:
        """A day's last reading of each meter that some part ages by."""
        settings = self._settings
        kinds = {own.meter.casefold() for own in (settings.defaults, *settings.parts.values()) if own.meter}
        names = {name for one in self._equipment.values() for name in one.meters}
        meanings = {name.casefold(): kind.casefold() for name, kind in self._options.meters.items()}
        only_one = len(names) == 1 and len(kinds) <= 1 and not meanings
        for key, one in self._equipment.items():
            for name, (time, value) in one.meters.items():
                kind = meanings.get(name.casefold(), name.casefold())
                if one.retired or not (only_one or kind in kinds):
                    continue
                # With two kinds of meter, a reading must name a part that ages by its own.
                metered = sorted(
                    (part, position)
                    for part, position in parts[key]
                    if part and (settings.of(part).meter or "").casefold() == kind
                )
                for part, position in metered[:1] if len(kinds) > 1 else [("", "")]:
                    cells = {"part": part, "position": position, "type": "running", "time": _moment(time)}
                    yield key, f"/{name}/{time[:10]}", {**cells, "meter": value}

    def _table(
        self, name: str, kind: FileKind, fields: tuple[str, ...], rows: Iterator[tuple[str, str, Cells]]
    ) -> SourceTable:
        """Each row is its equipment's key, what tells it from that equipment's other rows, and its cells."""
        keyed = {key + suffix: self._cells[key] | cells for key, suffix, cells in rows}
        mapping, header = equipment_mapping(self._options, kind, fields), [*EQUIPMENT_HEADERS, *fields]
        table = Rows(
            f"{self._options.name} {name}", list(keyed.values()), mapping, header, labels=list(keyed)
        )
        return SourceTable(name, table)

    def _seconds(self, time: str) -> float:
        return to_seconds(datetime.fromisoformat(time), self._settings.timezone)


def _equipment_cells(equipment: Mapping[str, Equipment]) -> dict[str, Cells]:
    """Equipment that shares its name with other equipment gets its key too, or the two would be one asset."""
    uses = Counter(
        name for one in equipment.values() for name in {one.name.casefold(), (one.code or "").casefold()}
    )
    cells: dict[str, Cells] = {}
    for key, one in equipment.items():
        name = one.name if uses[one.name.casefold()] == 1 else f"{one.name} #{key}"
        cells[key] = {
            "asset": one.code or name,
            "equipment": name,
            "category": one.category,
            "site": one.site,
        }
    return cells


def _moment(time: str | None) -> datetime | None:
    return datetime.fromisoformat(time) if time else None
