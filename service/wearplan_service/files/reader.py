"""The one way in for records. Every command, and every work-order system, reads its rows through here."""

import gc
import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.loading import Progress
from wearplan_service.files.fields.opening import Input, Opener
from wearplan_service.files.fields.spellings import Spellings
from wearplan_service.files.fields.table import Table
from wearplan_service.files.findings import Origin, SheetResult, errors_naming
from wearplan_service.files.records.audit import SortedEvents, audit
from wearplan_service.files.records.dated_lives import add_lives
from wearplan_service.files.records.event_logs import EventLogs
from wearplan_service.files.records.life_tables import life_tables
from wearplan_service.files.records.log import Log
from wearplan_service.files.records.log_rows import prepare_logs
from wearplan_service.files.records.order_ids import OrderIds
from wearplan_service.files.records.plausibility import note_shared_positions, note_silent_assets
from wearplan_service.files.records.practice import chosen_terms, note_practice
from wearplan_service.files.records.readings import ReadingTables
from wearplan_service.files.records.refits import carry_ages
from wearplan_service.files.records.register import Register, usable_registers
from wearplan_service.files.records.repeats import ask_about_short_lives, merge_repeats
from wearplan_service.files.records.terms import Terms, read_terms
from wearplan_service.messages.events import Event, Position
from wearplan_service.messages.state import State
from wearplan_service.planning.condition import with_readings
from wearplan_service.planning.life_tables import LifeTable, life_table_cases
from wearplan_service.planning.offline import event_cases
from wearplan_service.planning.readings import Readings
from wearplan_service.planning.solver import PartCase
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FieldName, FileKind
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import YEAR, to_moment


@dataclass(frozen=True)
class Records:
    events: list[Event]
    """With distinct keys."""
    lives: dict[str, LifeTable]
    terms: Terms
    state: list[State]
    """What an export holds besides events."""
    settings: Settings
    """Those to plan with: the given ones, with the terms and the units that the files supply."""
    sheets: list[SheetResult]
    log: Log
    """Knows the row that each event came from."""
    term_rows: dict[str, Origin]
    readings: Readings

    @property
    def refused(self) -> int:
        """The refused rows that the settings do not allow."""
        return sum(sheet.unallowed for sheet in self.sheets)

    def cases(self, now: float) -> tuple[list[PartCase], dict[str, dict[Position, Unit]]]:
        """Each part's case to solve, sorted by part, and the units in service that have dates."""
        if not self.events and not self.lives:
            raise Refusal("There are no records to plan from.")
        with _no_collection():
            dated, units = event_cases(self.events, self.settings, now, self.readings.newest)
        if both := sorted(self.lives.keys() & units.keys()):
            raise Refusal(
                f"{both[0]!r} is in both a life table and a dated file, so its lives could count twice."
            )
        cases = dated + life_table_cases(self.lives, self.settings)
        if self.readings:
            cases = with_readings(cases, units, self.events, self.readings, self.settings)
        return sorted(cases, key=lambda case: case.part), units

    def by_row(self, name: str) -> dict[int, list[Event]]:
        """The events that each row of one sheet gave. Skipped and refused rows gave none."""
        rows: dict[int, list[Event]] = {}
        for event in self.events:
            sheet, row = self.log.origin(event)
            if sheet.name == name:
                rows.setdefault(row, []).append(event)
        return rows


def read_records(
    inputs: Sequence[Input],
    settings: Settings,
    now: float,
    progress: Progress = lambda _: None,
    *,
    known: Collection[tuple[FieldName, str]] | None = None,
) -> Records:
    """Raises `Refusal` if a whole file cannot be read. Rows that cannot be are in `sheets`.

    `known` are the names that a service already has, such as `("asset", "P-01")`, whose spelling wins.
    Without it the records are to be planned here, so terms are kept only for the parts that they have.
    """
    with _no_collection():
        parts = [("part", name) for name in (*settings.parts, *settings.aliases)]
        opener = Opener(settings, now, progress, Spellings([*(known or ()), *parts]))
        tables = [table for source in inputs for table in opener.tables(source)]
        opener.insist_settings_were_used()

        def of_kind(kind: FileKind) -> list[Table]:
            return [table for table in tables if table.layout.kind == kind]

        log, register, logs = Log(settings, now), Register(), of_kind("event_log")
        prepare_logs(logs, of_kind("parts_used"))
        for table in (*usable_registers(of_kind("register"), logs), *of_kind("dated_lives")):
            with errors_naming(table.result.name):
                add_lives(table, log, register)
            table.close()
        event_logs = EventLogs(log, register, OrderIds(logs), settings, progress)
        for table in logs:
            with errors_naming(table.result.name):
                event_logs.add(table)
            table.close()
        register.describe(log)
        carry_ages(log, settings)

        logged = [table.result for table in logs]
        _say_if_older_than_log(log, register, logged, settings)
        progress("Looking for jobs logged twice")
        dropped = _judge(log, logged, register, settings)

        lives, meters = life_tables(of_kind("life_table"), settings)
        readings = ReadingTables(log, lives, meters, known).read(of_kind("readings"), opener.state)
        events = [event for event in log.events if event.id not in dropped] if dropped else log.events
        settings = settings.with_parts(
            {part: _metered(settings.of(part), meter) for part, meter in meters.items()}
        )
        if known is None and settings.as_of == "latest" and log.reaches > -math.inf:
            latest = max([log.reaches, readings.newest, *(event.time for event in events)])
            settings = settings.model_copy(update={"as_of": to_moment(latest)})

        @cache
        def planned() -> set[str]:
            named = {event.position.part for event in events}
            stored = (name for field, name in known or () if field == "part")
            return {*map(settings.part_named, (*named, *stored)), *lives, *settings.parts}

        terms, rows = read_terms(of_kind("terms"), settings, planned, keep_all=known is not None)
        for result, part, chosen in chosen_terms(opener.results):
            terms[part] = chosen | terms.get(part, {})
            rows.setdefault(part, Origin(result, 1))
    settings = settings.with_terms(terms)
    return Records(events, lives, terms, opener.state, settings, opener.results, log, rows, readings)


def _judge(log: Log, logs: list[SheetResult], register: Register, settings: Settings) -> set[str]:
    """Looks over the whole log. Returns the ids of the events that the settings merge away."""
    events = SortedEvents(log)
    if merge_repeats(log, events, logs):
        events = SortedEvents(log)
    dropped = audit(log, logs, events)
    if logs:
        ask_about_short_lives(log, events, logs)
        note_shared_positions(log, events)
        note_silent_assets(log, events, register)
    note_practice(log, events, settings)
    return dropped


def _metered(own: PartSettings, meter: str) -> PartSettings:
    return PartSettings.model_validate(own.model_dump(exclude_unset=True) | {"meter": meter})


def _say_if_older_than_log(log: Log, register: Register, logs: list[SheetResult], settings: Settings) -> None:
    """A register often reaches back further than the log, and those years would count as free of failures."""
    installed = [
        since
        for places in register.assets.values()
        for place, since in places.items()
        if since > -math.inf and not settings.of(place.part).records_began
    ]
    jobs = (event for event in log.events if event.type != "installed")
    first = min(jobs, key=lambda event: event.time, default=None) if installed else None
    if logs and first and min(installed) < first.time - YEAR:
        log.origin(first).result.assume(
            f"Units were installed from {to_moment(min(installed)):%Y-%m-%d}, and none is taken to have "
            f"failed before {to_moment(first.time):%Y-%m-%d}. If the log began later than the register, "
            "set `records_began`."
        )


@contextmanager
def _no_collection() -> Iterator[None]:
    """Pauses the garbage collector, which would go over the millions of new objects many times."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
