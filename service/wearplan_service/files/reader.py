"""The one way in for files: `plan`, `send`, `check`, `init` and `backtest` all read through here."""

import gc
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from wearplan_service.files.fields.loading import Progress
from wearplan_service.files.fields.opening import Input, Opener
from wearplan_service.files.findings import SheetResult, errors_naming
from wearplan_service.files.records.audit import audit
from wearplan_service.files.records.dated_lives import Register, add_lives
from wearplan_service.files.records.event_logs import add_events
from wearplan_service.files.records.life_tables import life_tables
from wearplan_service.files.records.log import Log
from wearplan_service.messages.events import Event
from wearplan_service.planning.offline import LifeTable
from wearplan_service.settings import Settings
from wearplan_service.times import YEAR, to_moment


@dataclass(frozen=True)
class Records:
    events: list[Event]
    """With distinct ids."""
    lives: dict[str, LifeTable]
    sheets: list[SheetResult]
    log: Log
    """Knows the row that each event came from."""

    def by_row(self, name: str) -> dict[int, list[Event]]:
        """The events that each row of one sheet gave. Skipped and refused rows gave none."""
        rows: dict[int, list[Event]] = {}
        for event in self.events:
            sheet, row = self.log.origin(event)
            if sheet.name == name:
                rows.setdefault(row, []).append(event)
        return rows


def read_records(
    paths: Sequence[Input], settings: Settings, now: float, progress: Progress = lambda _: None
) -> Records:
    """Raises `Refusal` if a whole file cannot be read. Rows that cannot be are in the results."""
    with _no_collection():
        opener = Opener(settings, now, progress)
        tables = [table for path in paths for table in opener.tables(path)]

        logs = [table.result for table in tables if table.layout.kind == "event_log"]
        log = Log(settings.timezone, now)
        register: Register = {}
        for kind in ("register", "dated_lives", "event_log"):
            for table in (table for table in tables if table.layout.kind == kind):
                with errors_naming(table.result.name):
                    if kind == "event_log":
                        add_events(table, log, register, settings, progress)
                    else:
                        add_lives(table, log, register)
                table.close()
        lives = life_tables([table for table in tables if table.layout.kind == "life_table"], settings)

        _say_if_older_than_log(log, register, logs, settings)
        progress("Looking for jobs logged twice")
        dropped = audit(log, logs)
        events = [event for event in log.events if event.id not in dropped] if dropped else log.events
    return Records(events, lives, opener.results, log)


def _say_if_older_than_log(log: Log, register: Register, logs: list[SheetResult], settings: Settings) -> None:
    """A register often reaches back further than the log, and those years would count as free of failures."""
    installed = [
        since
        for places in register.values()
        for place, since in places.items()
        if since > -math.inf and not settings.of(place.part).records_began
    ]
    first = (
        min((event for event in log.events if event.type != "installed"), default=None) if installed else None
    )
    if logs and first and min(installed) < first.time - YEAR:
        log.origin(first).result.assumed.append(
            f"Units were installed from {to_moment(min(installed)):%Y-%m-%d}, and none is taken to have "
            f"failed before {to_moment(first.time):%Y-%m-%d}. If the log began later than the register, "
            "set `records_began`."
        )


@contextmanager
def _no_collection() -> Iterator[None]:
    """Reading makes millions of objects and no cycles, which the collector would go over many times."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
