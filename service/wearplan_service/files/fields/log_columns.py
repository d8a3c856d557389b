"""Finds the columns that only a log of events or work orders has: its times, its status and its numbers."""

import re
from collections.abc import Sequence

from wearplan_service.files.fields import headers
from wearplan_service.files.fields.column_search import ColumnSearch
from wearplan_service.files.fields.layout import OUTCOMES
from wearplan_service.files.fields.statuses import is_done_flag, is_share_done, work_status
from wearplan_service.files.fields.units import header_unit, measures_alike
from wearplan_service.files.fields.words import MOVEMENTS, Meaning, header_meaning, key, spaced

_STATUS = re.compile(r"status|state$|stage|phase|progress")
_NOT_THE_WORKS = re.compile(r"asset|equip|machine|part|material|kanban|activity|user|approv|invoice|pay|date")
_OF_THE_WORK = re.compile(r"^(wo|work|order|job|task|ticket|request|notif|auftrag)|^n?o?ot$")
_FITTED = re.compile(r"\b(on|in|new|fitted|installed)\b")


def complete_event_log(search: ColumnSearch, meters: Sequence[str]) -> Meaning | None:
    """Returns what every row means, if a header implies it. Parts age by the `meters`."""
    sample = search.sample
    _find_numbers(search)
    _find_status(search)
    if meters:
        _find_meter(search, meters[0])
    search.find("cost", headers.JOB_COSTS)
    search.find("retired", headers.DISPOSAL_DATES, sample.holds_spelled_dates)
    search.find_only(
        "movement", lambda at: {MOVEMENTS.get(key(text)) for text in sample.texts(at)} == {1, -1}
    )
    if not search.has(*OUTCOMES, "failed_at"):
        search.find_only(
            "type", lambda at: bool(header_meaning(search.header[at])) and sample.holds_flags(at)
        )
    search.drop_unless("last_good", sample.may_hold_dates)
    _find_serials(search)

    if (at := search.guessed("time")) is not None and not any(":" in text for text in sample.texts(at)):
        clock = search.best(("time", "eventtime", "timeofday"), sample.holds_clocks)
        search.columns["time"] += () if clock is None else (clock,)
    if "failed_at" not in search.columns:
        return "running" if search.has("meter") and not search.has("part", "failed_at") else None
    at = search.guessed("time")
    if not search.has("time") or (at is not None and not headers.dates_completion(search.header[at])):
        field = "completed_at" if search.has("time") else "time"
        search.find(field, (*headers.COMPLETION_DATES, *headers.RESTORATION_DATES), sample.may_hold_dates)
        search.find_dates(field, headers.dates_completion)
    if search.has("time"):
        return None
    search.move("failed_at", "time")
    return "failed"


def _find_meter(search: ColumnSearch, meter: str) -> None:
    """Of several meters' columns, the one with the meter's name is taken, or else one in its unit."""
    guess = search.columns.pop("meter") if search.guessed("meter") is not None else None

    def counts_alike(at: int) -> bool:
        unit = header_unit(search.header[at])
        return bool(unit and measures_alike(unit, header_unit(meter)))

    search.find("meter", [key(meter)], search.sample.holds_numbers)
    search.find("meter", headers.HEADERS["meter"], counts_alike)
    if guess:
        search.columns.setdefault("meter", guess)
    search.find("meter", ("hours", "hrs"))


def _find_serials(search: ColumnSearch) -> None:
    """A log of swaps may name both the unit that came out and the one that went in."""

    fitted = [at for at in search.serials() if _FITTED.search(spaced(search.header[at]))]
    search.find_only("serial_in", fitted.__contains__)
    search.find_serial()


def _find_numbers(search: ColumnSearch) -> None:
    def differs_in_every_row(at: int) -> bool:
        return len(set(texts := search.sample.texts(at))) == len(texts)

    def numbers_each_row(at: int) -> bool:
        texts = search.sample.texts(at)
        return (
            len(texts) > 2 and differs_in_every_row(at) and all(re.search(r"\d{3}", text) for text in texts)
        )

    def names_an_order(at: int) -> bool:
        plain = search.sample.holds_spelled_dates(at) or re.search(
            "cost|price|hour|time|value", search.keys[at]
        )
        return bool(_OF_THE_WORK.search(search.keys[at]) and not plain)

    def names_one_job(at: int) -> bool:
        """`Job` may hold a task's name or a recurring plan's number, which come again on other days."""
        numbers = search.sample.cells(at)
        dates = search.columns.get("time") or search.columns.get("failed_at") or (at,)
        jobs = {pair for pair in zip(numbers, search.sample.cells(dates[0]), strict=True) if pair[0]}
        numbered = [number for number, _ in jobs if re.search(r"\d", number)]
        return 2 * len(numbered) >= len(jobs) and len(jobs) <= 1.5 * len(set(numbers)) + 1

    # `ID` stands in for a missing asset column, unless it differs in every row.
    at = search.guessed("asset")
    if at is not None and search.keys[at] in headers.HEADERS["id"] and differs_in_every_row(at):
        search.move("asset", "id")
    search.find("order", ("code", "reference", "ref", "number"), numbers_each_row)
    search.find_only("order", lambda at: names_an_order(at) and numbers_each_row(at))
    search.drop_unless("order", names_one_job)
    search.drop_unless("version", lambda _: search.has("id", "order"))


def _find_status(search: ColumnSearch) -> None:
    def holds_statuses(at: int) -> bool:
        """Under a header that is not known, its words and the cells' together must show it."""
        found, name = list(map(work_status, search.sample.texts(at))), search.keys[at]
        if _NOT_THE_WORKS.search(name) or is_share_done(search.header[at]):
            return False
        if _STATUS.search(name):
            splits = "stat" in name and "state" not in name and len(set(search.sample.texts(at))) > 1
            return any(found) or splits or bool(found and _OF_THE_WORK.search(name))
        return "done" in found and len(set(found) - {None}) > 1 and 2 * found.count(None) < len(found)

    search.find("status", headers.STATUSES, lambda at: any(map(work_status, search.sample.texts(at))))
    search.find_only("status", holds_statuses)
    # With no word that is known, a state may as well be a place.
    search.find("status", headers.STATUSES, lambda at: search.keys[at] != "state")
    search.find_only("status", lambda at: is_done_flag(search.header[at]) and search.sample.holds_flags(at))
    search.find_only(
        "status", lambda at: is_share_done(search.header[at]) and search.sample.holds_numbers(at)
    )
