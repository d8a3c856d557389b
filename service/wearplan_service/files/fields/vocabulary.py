"""The headers and words that are recognised with no settings. Earlier headers are preferred."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

from wearplan_service.files.formats.cells import Cell
from wearplan_service.settings.files import FieldName
from wearplan_service.times import TimeUnit

Meaning = Literal[
    "installed", "failed", "replaced", "repaired", "running", "removed", "retracted", "yes", "no", "unfailed"
]


def key(cell: Cell) -> str:
    """Letters and digits only, so that `Asset ID`, `asset_id` and `ASSETID` are one."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", str(cell)).casefold()))


def header_key(cell: Cell) -> str:
    """Without a remark in brackets, as in `Age (hours)`."""
    return key(re.sub(r"[(\[][^()\[\]]*[)\]]", "", str(cell)[:200])) or key(str(cell)[:200])


def _keys(text: str) -> tuple[str, ...]:
    return tuple(key(name) for name in text.split(","))


def _numbered(text: str) -> tuple[str, ...]:
    """Any thing's id is a better name for it than any thing's description."""
    things = _keys(text)
    ids = [thing + end for thing in things for end in ("id", "number", "no", "num", "nr", "code", "tag")]
    return (things[0], *ids, *things[1:], *(thing + "name" for thing in things))


def _dated(text: str) -> tuple[str, ...]:
    forms = ("{}", "{}date", "date{}", "{}on", "{}at", "{}time", "{}datetime", "dateof{}", "{}year", "year{}")
    return tuple(form.format(name) for name in _keys(text) for form in forms)


HEADERS: dict[FieldName, tuple[str, ...]] = {
    "id": _keys("id, event id"),
    "asset": (
        *_numbered("asset, equipment, machine, vehicle, device"),
        *_keys(
            "equip, equnr, tag, tag number, functional location, unit id, unit number, serial number, serial"
        ),
    ),
    "part": (
        *_numbered("part, component"),
        *_keys("part type, component type, comp, spare part, failed part, failed component"),
    ),
    "position": _keys("position, pos, slot"),
    "target": _keys("target"),
    "installed": (
        *_dated("installed, install, installation, fitted, commissioned, commissioning"),
        *_keys("in service date, date in service, in service since"),
    ),
    "removed": _dated("removed, removal, retired, retirement, decommissioned, out of service"),
    "failed_at": _keys("failed at, failure date, date of failure, date failed, failed on, breakdown date"),
    "time": (
        *_keys("date time, timestamp, event time, event date, date, time, occurred at, incident date"),
        *_dated("completed, completion, replaced, replacement, repair, maintenance, service, reading"),
        *_keys(
            "actual finish, actfinish, work date, date reported, reported date, report date, datum, fecha"
        ),
    ),
    "age": _keys("age, unit age, part age, component age, age at failure, age at removal"),
    "meter": _keys(
        "meter, meter reading, reading, odometer, mileage, hour meter, operating hours, running hours, "
        "run hours, engine hours, smu, km, miles, cycles"
    ),
    "count": _keys("count, qty, quantity, number of units, number in state, frequency, freq, n"),
    "entry": _keys("entry, entry age, age at entry, start age, truncation"),
    "in_service": _keys("in service, still in service, still running"),
    "failed": _keys("failed, failure, is failure, fail, f/s, f or s, state f or s, observed, event observed"),
    "censored": _keys("censored, is censored, right censored, suspended"),
    "type": _keys(
        "type, event type, event, work type, work order type, wo type, order type, maintenance type, "
        "job type, action, activity, removal reason, reason for removal, reason, outcome, category, "
        "status, state"
    ),
}
FAILURE_AGES = _keys("time to failure, ttf, failure time, failure age, hours to failure, cycles to failure")
"""With no other column, every row is a failure."""
LIFE_TABLE_AGES = (
    *HEADERS["age"],
    *FAILURE_AGES,
    *_keys("life, lifetime, time in service, survival time, duration, run time, state end time, time"),
    *_keys("hours, hrs, days, weeks, months, years, distance"),
    *HEADERS["meter"],
)
"""In an event log these could as well be labour or downtime."""
REGISTER_PARTS = _keys("material, model, asset type, equipment type, asset class, class, type")
STATUS = _keys("status, wo status, work order status, order status, job status, state")

_WORDS: dict[Meaning, str] = {
    "failed": "failed, failure, fail, f, corrective, corrective maintenance, cm, breakdown, broken, "
    "unplanned, unscheduled, emergency, em, reactive, fault, unplanned replacement, corrective replacement",
    "replaced": "replaced, replacement, replace, preventive, preventative, preventive maintenance, pm, "
    "planned, preventative maintenance, scheduled, preventive replacement, planned replacement, swap, "
    "swapped, renewed",
    "repaired": "repaired, repair, minimal repair, patched",
    "installed": "installed, install, installation, new, fitted, commissioned",
    "running": "running, in service, working, operating, ok, inspection, inspected, reading, meter reading",
    "removed": "removed, removal, retired, decommissioned, scrapped",
    "retracted": "retracted",
    "unfailed": "suspension, suspended, s, censored, right censored, survived, not failed, no failure",
    "yes": "true, yes, y, t, 1, wahr, vrai, verdadero, ja, oui",
    "no": "false, no, n, 0, falsch, faux, falso, nein, non",
}
WORDS: dict[str, Meaning] = {word: meaning for meaning, words in _WORDS.items() for word in _keys(words)}
CANCELLED = frozenset(_keys("cancelled, canceled, can, void, voided, rejected, deleted"))
NOT_DONE = frozenset(
    _keys("open, planned, scheduled, pending, draft, requested, in progress, wappr, appr, inprg")
)

_UNITS: dict[TimeUnit, str] = {
    "hour": "hours?|hrs?|h",
    "day": "days?|d",
    "week": "weeks?|wks?",
    "month": "months?",
    "year": "years?|yrs?",
}


def word_key(text: str) -> str:
    """Signs and points are kept in numbers: -1 is not 1, but 1.0 is."""
    number = re.fullmatch(r"([-+]?\d+)(?:[.,]0*)?|([-+]?[\d.,]+)", text)
    return number[1] or number[2] if number else key(text)


@lru_cache(4096)
def split_unit(header: str) -> tuple[str, TimeUnit | None]:
    """`Age (hours)`, `age_in_hours` and `AgeHours` are all `age`, in hours."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", header[:200]).lower().strip()
    for unit, spellings in _UNITS.items():
        if found := re.search(rf"(?:\bin )?\b(?:{spellings})\b", spaced):
            return key(spaced[: found.start()] + spaced[found.end() :]), unit
    return header_key(header), None
