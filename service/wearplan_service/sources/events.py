"""Reads a source's tables as files are read, and gives each event an id that comes from its row."""

from collections import Counter
from collections.abc import Collection, Container
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import get_args

from wearplan_service.files.findings import Fate, SheetResult
from wearplan_service.files.reader import read_records
from wearplan_service.messages.events import MAX_NAME, Event
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FieldName
from wearplan_service.sources.copy import Copy
from wearplan_service.sources.equipment import Overview
from wearplan_service.sources.tables import SourceTable, source_tables

ID_PREFIX = "wearplan-source-"

_ROOM_FOR_SUFFIX = 30  # characters, for an event's type and the number of a retraction


@dataclass
class SourceEvents:
    """The events that a source's rows now give, and what became of the other rows."""

    prefix: str
    """Begins the id of each of the source's events."""
    rows: dict[str, list[Event]] = field(default_factory=dict)
    """The events of each row, the earliest first, by the row's id."""
    undecided: set[str] = field(default_factory=set)
    """The ids of the rows that were refused. What is stored for them is left as it is."""
    fates: Counter[str] = field(default_factory=Counter)
    """The number of work orders with each fate."""
    refusals: list[str] = field(default_factory=list)
    """A sentence for each kind of refusal that the settings do not allow."""
    unallowed: int = 0
    """The number of refused rows that `allow_refused` does not cover."""
    assumed: list[str] = field(default_factory=list)
    gauges: set[str] = field(default_factory=set)
    """The ids that a gauge's readings would have, less their day."""

    def keeps(self, event_id: str) -> bool:
        """Whether a stored event stays although no row gives it. Only a meter's last reading has a row."""
        if event_id.startswith(f"{self.prefix}meters:"):
            return event_id.rpartition("/")[0] not in self.gauges
        return row_of(event_id) in self.undecided


def row_of(event_id: str) -> str:
    return event_id.partition("#")[0]


def events_of(
    copy: Copy,
    settings: Settings,
    now: float,
    ours: Container[str],
    overview: Overview,
    known: Collection[tuple[FieldName, str]] | None = None,
) -> SourceEvents:
    """`known` are the names whose spelling wins."""
    pulled = SourceEvents(f"{ID_PREFIX}{copy.options.name}:")
    for key, piece in copy.equipment.items():
        gauges = (name for name, counts_use in piece.counts_use.items() if not counts_use)
        pulled.gauges.update(f"{pulled.prefix}meters:{key}/{name}" for name in gauges)
    tables = source_tables(copy, settings, now, ours, overview)
    records = read_records([table.rows for table in tables], settings, now, known=known)
    results = {result.name: result for result in records.sheets}
    for table in tables:
        for row, events in records.by_row(table.rows.name).items():
            name = _row_id(pulled, table, row)
            first, *others = sorted(events, key=lambda event: (event.time, event.type == "removed"))
            # The first event's id has no type in it, so that a change of type is a new version.
            pulled.rows[name] = [
                first._replace(id=name),
                *(one._replace(id=f"{name}#{one.type}") for one in others),
            ]
        _note_refusals(pulled, table, results[table.rows.name])
        pulled.assumed += results[table.rows.name].assumed if table.kind == "work" else table.rows.assumed
        if table.kind == "work":
            pulled.fates.update({fate: results[table.rows.name].count(fate) for fate in get_args(Fate)})
    return pulled


def _note_refusals(pulled: SourceEvents, table: SourceTable, result: SheetResult) -> None:
    pulled.unallowed += result.unallowed
    for code, finding, found in result.findings():
        if finding.fate != "refused":
            continue
        pulled.undecided.update(_row_id(pulled, table, row) for row, _ in found)
        if not result.options.allows(code):
            row, detail = found[0]
            example = f"{table.kind} {table.rows.labels[row - 1]}: {detail}"
            pulled.refusals.append(f"{len(found):,} refused for {finding.title} ({example}).")


def _row_id(pulled: SourceEvents, table: SourceTable, row: int) -> str:
    """Stores hold these, so they must never change."""
    name = f"{pulled.prefix}{table.kind}:{table.rows.labels[row - 1]}"
    if len(name) > MAX_NAME - _ROOM_FOR_SUFFIX or "#" in name or not name.isprintable():
        return f"{pulled.prefix}{table.kind}:{blake2b(name.encode(), digest_size=10).hexdigest()}"
    return name
