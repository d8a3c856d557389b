"""Finds the unit that a header names, as in `Age (hours)` or `Distance_km`."""

import re
from functools import lru_cache

from wearplan_service.files.fields.words import key, spaced

# The first that matches is the unit, so the longer phrases come first.
_SPELLINGS = {
    "thousand km": r"(?:1 ?000s?|thousands?) (?:of )?(?:km|kilomet(?:er|re)s)",
    "thousand miles": r"(?:1 ?000s?|thousands?) (?:of )?miles|k ?miles",
    "thousand hours": r"(?:1 ?000s?|thousands?) (?:of )?(?:hours|hrs|h)|k ?hours|khrs?",
    "kilocycles": r"(?:1 ?000s?|thousands?) (?:of )?cycles|k ?cycles|kilo ?cycles",
    "million cycles": r"millions? (?:of )?cycles|mega ?cycles",
    "million revolutions": r"millions? (?:of )?(?:revolutions|revs)|mega ?revolutions",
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
    "hour": r"hours?|hrs?|h|stunden|heures|horas",
    "day": r"days?|d|tagen?|jours|d[ií]as",
    "week": r"weeks?|wks?",
    "month": r"months?|mths?",
    "year": r"years?|yrs?",
    "minutes": r"minutes|mins?",
    "seconds": r"seconds|secs?",
}
_PATTERNS = {unit: re.compile(rf"(?:\bin )?\b(?:{spelled})\b") for unit, spelled in _SPELLINGS.items()}

_SIZES: tuple[dict[str, float], ...] = (
    {"km": 1, "miles": 1.609344, "thousand km": 1000, "thousand miles": 1609.344},
    {"cycles": 1, "kilocycles": 1e3, "million cycles": 1e6},
    {"seconds": 1, "minutes": 60, "hour": 3600, "day": 86_400, "week": 604_800}
    | {"month": 2_629_800, "year": 31_557_600},
    {"running hours": 1, "hour": 1, "thousand hours": 1000, "minutes": 1 / 60},
)


@lru_cache(4096)
def split_unit(header: str) -> tuple[str, str | None]:
    """The key of the header without its unit, and the unit: `AgeHours` is `age`, in hours."""
    words = spaced(header)
    for unit, pattern in _PATTERNS.items():
        if found := pattern.search(words):
            return key(words[: found.start()] + words[found.end() :]), unit
    return key(words), None


def conversion(given: str, wanted: str) -> float | None:
    """What to multiply by to turn one unit into another. None if they measure different things."""
    if given == wanted:
        return 1.0
    return next((sizes[given] / sizes[wanted] for sizes in _SIZES if {given, wanted} <= sizes.keys()), None)


def plural(unit: str) -> str:
    return f"{unit}s" if unit in ("hour", "day", "week", "month", "year") else unit
