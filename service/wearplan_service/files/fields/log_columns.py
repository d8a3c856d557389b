"""Finds the columns that only a log of events or work orders has: its times, its status and its numbers."""

import re

from wearplan_service.files.fields import headers
from wearplan_service.files.fields.column_search import ColumnSearch
from wearplan_service.files.fields.statuses import work_status
from wearplan_service.files.fields.words import Meaning

_STATUS = re.compile(r"status|state$|stage|phase|progress")
_NOT_THE_WORKS = re.compile(r"asset|equip|machine|part|material|kanban|activity|user|approv|invoice|pay|date")


def complete_event_log(search: ColumnSearch, metered: bool) -> Meaning | None:
    """Returns what every row means, if a header implies it. `metered` says if any part ages by a meter."""
    sample = search.sample
    _find_numbers(search)
    _find_status(search)
    if metered:
        search.find("meter", ("hours", "hrs"))
    search.drop_unless("last_good", sample.may_hold_dates)
    search.drop_assets_own_serial()

    if (at := search.guessed("time")) is not None and not any(":" in text for text in sample.texts(at)):
        clock = search.best(("time", "eventtime", "timeofday"), sample.holds_clocks)
        search.columns["time"] += () if clock is None else (clock,)
    if "failed_at" not in search.columns:
        return "running" if search.has("meter") and not search.has("part", "failed_at") else None
    if not search.has("time"):
        search.find("time", headers.RESTORATION_DATES, sample.may_hold_dates)
    elif (at := search.guessed("time")) is not None and search.keys[at] not in headers.COMPLETION_DATES:
        search.find(
            "completed_at", (*headers.COMPLETION_DATES, *headers.RESTORATION_DATES), sample.may_hold_dates
        )
    if search.has("time"):
        return None
    search.move("failed_at", "time")
    return "failed"


def _find_numbers(search: ColumnSearch) -> None:
    def differs_in_every_row(at: int) -> bool:
        return len(set(texts := search.sample.texts(at))) == len(texts)

    def numbers_each_row(at: int) -> bool:
        texts = search.sample.texts(at)
        return (
            len(texts) > 2 and differs_in_every_row(at) and all(re.search(r"\d{3}", text) for text in texts)
        )

    # `ID` stands in for a missing asset column, unless it differs in every row.
    at = search.guessed("asset")
    if at is not None and search.keys[at] in headers.HEADERS["id"] and differs_in_every_row(at):
        search.move("asset", "id")
    search.find("order", ("code", "reference", "ref", "number"), numbers_each_row)
    search.drop_unless("version", lambda _: search.has("id", "order"))


def _find_status(search: ColumnSearch) -> None:
    def holds_statuses(at: int) -> bool:
        """Under a header that is not known, the words must show it."""
        found, name = list(map(work_status, search.sample.texts(at))), search.keys[at]
        if _NOT_THE_WORKS.search(name) or "done" not in found:
            return False
        return bool(_STATUS.search(name)) or (None not in found and len(set(found)) > 1)

    search.find("status", headers.STATUSES, lambda at: any(map(work_status, search.sample.texts(at))))
    search.find_only("status", holds_statuses)
    search.find("status", headers.STATUSES)
    search.find("status", headers.DONE_FLAGS, search.sample.holds_flags)
