"""Finds the unit that a header names, as in `Age (hours)` or `Distance_km`."""

import re
import unicodedata
from functools import lru_cache

from wearplan_service.files.fields.words import key, spaced

_THOUSAND = r"x? ?1 ?000s?|000s?|thousands?|x? ?10 ?3|1e3|tsd"
_MILLION = r"x? ?1 ?000 ?000s?|millions?|x? ?10 ?6|1e6|mio"


def _times(multiple: str, unit: str) -> str:
    return rf"(?:{multiple}) (?:of )?(?:{unit})|(?:{unit}) (?:in )?(?:{multiple})"


# The first that matches is the unit, so the longer phrases come first.
_SPELLINGS = {
    "million cycles": _times(_MILLION, "cycles") + "|mega ?cycles",
    "million revolutions": _times(_MILLION, "revolutions|revs?") + "|mega ?revolutions",
    "thousand km": _times(_THOUSAND, "kms?|kilomet(?:er|re)s") + "|tkm",
    "thousand miles": _times(_THOUSAND, "miles") + "|k ?miles",
    "thousand hours": _times(_THOUSAND, "hours|hrs|h") + "|k ?hours|khrs?",
    "kilocycles": _times(_THOUSAND, "cycles") + "|k ?cycles|kilo ?cycles",
    "working days": r"(?:working|business|work) ?days",
    "running hours": r"(?:running|run|run ?time|operating|operation|op|engine|machine|flight|flying|working"
    r"|power on) (?:time )?(?:in )?(?:hours?|hrs?|h)|smu|hour meter|betriebsstunden",
    "km": r"kms?|kilomet(?:er|re)s?",
    "miles": r"miles?|mi",
    "cycles": r"cycles?|zyklen",
    "revolutions": r"revolutions|revs",
    "landings": r"landings",
    "starts": r"starts",
    "operations": r"operations|actuations",
    "strokes": r"strokes",
    "tonnes": r"tonnes|tons",
    **{name: name for name in ("shots", "flights", "rounds", "pages", "prints", "trips", "heats")},
    "kWh": r"k ?wh",
    "MWh": r"mwh",
    "hour": r"hours?|hrs?|h|stunden|heures|horas",
    "day": r"days?|d|tagen?|jours|d[ií]as",
    "week": r"weeks?|wks?",
    "month": r"months?|mths?",
    "year": r"years?|yrs?",
    "minutes": r"minutes|mins?",
    "seconds": r"seconds|secs?",
}
_PATTERNS = {unit: re.compile(rf"(?:\bin )?\b(?:{spelled})\b") for unit, spelled in _SPELLINGS.items()}

_DISTANCE = "units of distance"
_DISTANCES = ("distance", "distancetofailure", "mileage", "odometer", "odometerreading", "laufleistung")
_IN_BRACKETS = re.compile(r"[(\[]([a-z]{2,20}[^\W\dsu]s)[)\]]")  # any plural, as in `Life (bottles)`
_SIZES: tuple[dict[str, float], ...] = (
    {"km": 1, "miles": 1.609344, "thousand km": 1000, "thousand miles": 1609.344},
    {"cycles": 1, "kilocycles": 1e3, "million cycles": 1e6},
    {"seconds": 1, "minutes": 60, "hour": 3600, "day": 86_400, "week": 604_800}
    | {"working days": 604_800 / 5, "month": 2_629_800, "year": 31_557_600},
    {"running hours": 1, "hour": 1, "thousand hours": 1000, "minutes": 1 / 60},
)


@lru_cache(4096)
def split_unit(header: str) -> tuple[str, str | None]:
    """The key of the header without its unit, and the unit: `AgeHours` is `age`, in hours."""
    words = spaced(unicodedata.normalize("NFKC", header.replace("\u00d7", "x")))
    for unit, pattern in _PATTERNS.items():
        if found := pattern.search(words):
            return key(words[: found.start()] + words[found.end() :]), unit
    return key(words), None


def split_measure(text: str) -> tuple[str, str | None]:
    """The number and the unit of a cell such as `5,000 km`. Any other text comes back whole."""
    if text[-1:].isalpha() and (found := re.fullmatch(r"([-+\d.,' ]{0,30}\d) ?(\D{1,30})", text)):
        rest, unit = split_unit(found[2])
        if unit and not rest:
            return found[1], unit
    return text, None


def header_unit(title: str) -> str | None:
    if unit := split_unit(title)[1]:
        return unit
    if (found := _IN_BRACKETS.search(title.lower())) and found[1] != "units":
        return found[1]
    return _DISTANCE if key(re.sub(r"[(\[].*", "", title)) in _DISTANCES else None


def hours_in(text: str) -> float | None:
    """The length of a duration such as `1384:15`."""
    found = re.fullmatch(r"(\d{1,9}):([0-5]\d)(?::([0-5]?\d(?:\.\d+)?))?", text, re.ASCII)
    return int(found[1]) + int(found[2]) / 60 + float(found[3] or 0) / 3600 if found else None


def measures_alike(given: str, wanted: str | None) -> bool:
    """False only if the two are known to measure different things, as km and hours do."""
    first, second = (_DISTANCE if unit in _SIZES[0] else unit for unit in (given, wanted or given))
    return conversion(first, second) is not None


def conversion(given: str, wanted: str) -> float | None:
    """What to multiply by to turn one unit into another. None if they measure different things."""
    if given == wanted:
        return 1.0
    return next((sizes[given] / sizes[wanted] for sizes in _SIZES if {given, wanted} <= sizes.keys()), None)
