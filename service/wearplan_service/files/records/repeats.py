"""Finds jobs that a log gives more than once, at times that differ."""

from collections.abc import Sequence
from datetime import datetime, time

import numpy as np

from wearplan_service.files.findings import SheetResult, errors_naming
from wearplan_service.files.questions import Unclear
from wearplan_service.files.records.audit import SortedEvents, described
from wearplan_service.files.records.log import Log
from wearplan_service.messages.events import FAILURES, Event
from wearplan_service.times import DAY

JOBS = ("failed", "repaired", "replaced")
_FEWEST_DOUBTFUL, _DOUBTFUL_SHARE = 5, 0.15


def merge_repeats(log: Log, events: SortedEvents, logs: Sequence[SheetResult]) -> bool:
    """Takes the repeats out of the log, and says whether there were any."""
    repeats = _without_clock_times(log, events) if len(logs) > 1 else {}
    if any(result.options.same_day == "one_job" for result in logs):
        repeats = _within_a_day(log, events) | repeats
    for event, kept in repeats.items():
        result, row = origin = log.origin(event)
        result.used -= 1
        result.note("same_job", row, f"{described(event)}: with {log.origin(kept)}")
        if log.origin(kept).result is not result:
            log.repeats.append((kept, origin))
    if repeats:
        log.remove_rows_of(repeats)
    return bool(repeats)


def ask_about_short_lives(log: Log, events: SortedEvents, logs: Sequence[SheetResult]) -> None:
    """Many lives of under a day, among others of weeks, are more likely one job's rows or several units'."""
    open_logs = [result for result in logs if result.may_ask and not result.options.same_day]
    if not open_logs or any(result.options.same_job_hours for result in logs):
        return
    earlier, later = events.pairs(*JOBS)
    gaps, failed = events.time[later] - events.time[earlier], events.are(*FAILURES)
    # A failure and its maintenance at one instant are one job, as everywhere.
    short = later[(gaps < DAY) & ((gaps > 0) | (failed[earlier] == failed[later]))]
    merged = [(result, row) for result in open_logs for row, _ in result.found.get("same_day", ())]
    count, lives = len(short) + len(merged), len(gaps) + len(merged)
    if (
        count < max(_FEWEST_DOUBTFUL, _DOUBTFUL_SHARE * lives)
        or not gaps.size
        or np.quantile(gaps, 0.9) < 7 * DAY
    ):
        return
    result, row = merged[0] if merged else log.origin(events.event(short[0]))
    if result.may_ask and not result.options.same_day:
        with errors_naming(result.name):
            raise Unclear(
                f"{count:,} of {lives:,} lives last under a day, as in {result.row_name(row)}. "
                "If the rows are of different parts or positions, choose the column that says so.",
                {
                    "jobs within a day at one position are one job": 'same_day = "one_job"',
                    "each ends a life of its own": 'same_day = "separate"',
                },
            )


def _without_clock_times(log: Log, events: SortedEvents) -> dict[Event, Event]:
    """One export gives a job's date, and another its time of day too. The second is kept."""
    repeats = {}
    for kind in (*JOBS, "installed", "removed"):
        earlier, later = events.pairs(kind)
        gaps = events.time[later] - events.time[earlier]
        close = (gaps > 0) & (gaps < DAY)
        for dated, timed in zip(
            map(events.event, earlier[close]), map(events.event, later[close]), strict=True
        ):
            result, other = log.origin(dated).result, log.origin(timed).result
            at_midnight = datetime.fromtimestamp(dated.time, log.zone).time() == time()
            if at_midnight and result is not other and result.is_log and not result.exact:
                repeats[dated] = timed
    return repeats


def _within_a_day(log: Log, events: SortedEvents) -> dict[Event, Event]:
    """Of each run of jobs that lie under a day apart, the first failure is kept, or else the first job."""
    earlier, later = events.pairs(*JOBS)
    close = events.time[later] - events.time[earlier] < DAY
    runs: list[list[int]] = []
    for before, after in zip(earlier[close].tolist(), later[close].tolist(), strict=True):
        if not runs or runs[-1][-1] != before:
            runs.append([before])
        runs[-1].append(after)
    repeats: dict[Event, Event] = {}
    for run in runs:
        kept, *others = sorted(map(events.event, run), key=lambda event: event.type not in FAILURES)
        repeats |= {event: kept for event in others if log.origin(event).result.options.same_day == "one_job"}
    return repeats
