"""The words for what happened to a unit that are known with no settings, and how words are compared."""

import re
import unicodedata
from typing import Literal

from wearplan_service.files.formats.cells import Cell

Meaning = Literal[
    "installed", "failed", "replaced", "repaired", "running", "removed", "retired", "retracted",
    "yes", "no", "unfailed", "found", "mark",
]  # fmt: skip
"""An event's type, or one of these: `unfailed` does not say whether the unit is still in service,
`found` is a failure found at an inspection, and `mark` is a tick or a cross, which means yes in a flag."""


def key(cell: Cell) -> str:
    """Letters and digits only, so that `Asset ID`, `asset_id` and `ASSETID` are one."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", str(cell)).casefold()))


def keys(text: str) -> tuple[str, ...]:
    """The key of each name in a list with commas."""
    return tuple(key(name) for name in text.split(","))


def spaced(header: str) -> str:
    """Its words in lower case, so that `AgeHours` and `age_hours` are both `age hours`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", header[:200]).lower().strip()


def word_key(text: str) -> str:
    """Like `key`, but numbers keep their sign and point (-1 is not 1, but 1.0 is), and symbols stay."""
    number = re.fullmatch(r"([-+]?\d+)(?:[.,]0*)?(?:[eE][-+]?0+)?|([-+]?[\d.,]+)", text)
    return number[1] or number[2] if number else key(text) or text.strip(" \ufe0f")


_SWAPS = "replaced, replacement, replace, swap, swapped, renewed"
SWAPS = keys(_SWAPS)
"""These say what was done, and not why."""
_WORDS: dict[Meaning, str] = {
    "failed": "failed, failure, fail, f, corrective, corrective maintenance, cm, breakdown, broken, "
    "unplanned, unscheduled, emergency, em, reactive, fault, unplanned replacement, corrective replacement, "
    "breakdown maintenance, emergency maintenance, reactive maintenance, unplanned maintenance, "
    "unscheduled maintenance, unscheduled removal, exact, exact failure, uncensored, not censored, "
    "dead, died, death, event, cracked, ausfall, ausgefallen, panne, correctif, correctivo, falla, fallo, "
    "störung, avería, défaillance, corretiva, guasto",
    "replaced": f"{_SWAPS}, preventive, preventative, preventive maintenance, pm, planned, scheduled, "
    "preventative maintenance, preventive replacement, planned replacement, planned maintenance, "
    "scheduled maintenance, scheduled removal, préventif, preventivo, preventiva, vorbeugend",
    "repaired": "repaired, repair, minimal repair, patched",
    "installed": "installed, install, installation, new, fitted, commissioned",
    "running": "running, in service, working, operating, ok, inspection, inspected, reading, meter reading, "
    "still running, still working, still in service, in use, alive, operational",
    # `Retired` has always emptied one position. It retires a whole asset where the row names no part.
    "removed": "removed, removal, decommissioned, scrapped",
    "retired": "retired",
    "retracted": "retracted",
    "unfailed": "suspension, suspended, s, susp, censored, censor, cens, right censored, survived, survivor, "
    "not failed, no failure, unfailed, non failure, did not fail, run out, right, rc",
    "found": "found failed, left censored, interval censored, left, interval",
    "yes": "true, yes, y, t, 1, wahr, vrai, verdadero, ja, j, oui, si, sí, sim",
    "no": "false, no, n, 0, falsch, faux, falso, nein, non, não",
    "mark": "x",
}
WORDS: dict[str, Meaning] = {word: meaning for meaning, words in _WORDS.items() for word in keys(words)}
WORDS |= dict.fromkeys("*+\u2713\u2714\u2611\u2612\u221a\u2705\u2717\u2718\u00d7\u25cf\u2022", "mark")
WORDS["\u2610"] = "no"  # an empty box

LIFE_WORDS: dict[str, Meaning] = WORDS | {"active": "running", "current": "running"}
LIFE_WORDS |= dict.fromkeys(
    keys("c, good, pass, passed, intact, end, end of test, end of observation"), "unfailed"
)
"""Where a row is a life, `C` is censored. In a log of work it could as well be corrective."""
INSPECTION_RESULTS: dict[str, Meaning] = dict.fromkeys(
    keys("pass, passed, good, ok, satisfactory"), "running"
)
INSPECTION_RESULTS |= dict.fromkeys(keys("fail, failed, nok, not ok, unsatisfactory, defective"), "found")
CENSORING_CODES: dict[str, Meaning] = {
    "u": "failed",
    "e": "failed",
    "r": "unfailed",
    "l": "found",
    "i": "found",
}
"""Uncensored, exact, right, left and interval. Only a header such as `Censoring` makes these plain."""

MOVEMENTS = dict.fromkeys(keys("issue, issued, goods issue, withdrawal, 261"), 1)
"""The sign of a part's way from the storeroom. The numbers are SAP's."""
MOVEMENTS |= dict.fromkeys(keys("return, returned, reversal, 262"), -1)
DITTO = ("", '"', "\u3003", "ditto")
"""In a printed report, these stand for the cell above."""
UPKEEP = re.compile(r"greas|lubric|lube|inspect|check|clean|adjust|calibrat|tighten|survey")
"""Matches the start of a word for work that replaces nothing."""
_SURVIVAL = re.compile(
    r"\b(no|not|non|never|without|didn t)( yet)? (fail|fault|defect)|\bunfailed|\bsurviv|^suspen(ded|sion)$"
    r"|(?<!left )(?<!interval )(?<!not )\bcensored|^still\b|^(end of|stopped) test|^test (end|stop)"
    r"|\brun ?out$|^(in service|in use|running|ongoing|present|current|active|to date|now|today)$"
)


def header_meaning(header: str) -> Meaning | None:
    """What a yes means under a header such as `Is planned?` or `Breakdown flag`: replaced or failed."""
    words = re.sub(r"\b(is|was|flag|indicator|y n|yes no|job|work|order)\b", "", spaced(header))
    meaning = WORDS.get(key(words))
    return meaning if meaning in ("replaced", "failed") and key(words) not in SWAPS else None


def says_it_survived(text: str) -> bool:
    """For phrases such as `Not yet failed`, where a failure mode or a date would stand."""
    return bool(_SURVIVAL.search(spaced(text)))
