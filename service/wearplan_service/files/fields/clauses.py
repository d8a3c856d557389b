"""Reads a description of work clause by clause: "replace bearing, seal OK" replaces only the bearing."""

import re
from typing import Literal

from wearplan_service.files.fields.words import UPKEEP

Work = Literal["replaced", "upkeep", "failed"]

_AND = re.compile(r"[&+/]|\b(?:and|plus)\b")
_BREAK = re.compile(rf"({_AND.pattern}|[,;]|\.\s|\s-\s|\b(?:but|then|also)\b)")
_REPLACED = r"\b(?:re?pl(?:ac\w*|d)?|chang\w*|renew\w*|swap\w*|fit(?:ted)?|install\w*|new)\b"
_UPKEEP = rf"\b(?!check valve)(?:{UPKEEP.pattern})(?:e|ed|es|d|s|ing|ion|ions|ment|ate|ated|ation)?\b"
_IN_ORDER: dict[str, Work] = {
    rf"\b(?:not?|n t)\b(?: \w+){{0,2}} {_REPLACED}": "upkeep",
    _REPLACED: "replaced",
    r"\b(?:ok|okay|good|fine|no (?:fault|fail|leak|defect|damage)\w*)\b": "upkeep",
    r"\b(?:fail|broke|seiz|burst|snapp|collaps)": "failed",
    _UPKEEP: "upkeep",
    r"\b(?:leak|worn|nois|crack|damag|fault)": "failed",
}


def clauses(text: str) -> list[tuple[str, Work | None]]:
    """Each clause of a text in lower case, with its work. One that names no work shares its neighbour's."""
    pieces = _BREAK.split(text)
    texts, breaks = pieces[::2], pieces[1::2]
    work = list(map(_work, texts))
    for at in reversed(range(len(breaks))):
        # "Seal and bearing replaced", and "inspected seal and replaced it"
        shares = not any(work[: at + 1]) and _AND.fullmatch(breaks[at])
        if shares or re.fullmatch(rf"\W*{_REPLACED}(?: it| them| both| same)?\W*", texts[at + 1]):
            work[at] = work[at + 1]
    for at in range(1, len(texts)):
        work[at] = work[at] or work[at - 1]
    return list(zip(texts, work, strict=True))


def is_only_upkeep(text: str) -> bool:
    """Whether it speaks of work such as greasing, and of no replacement or failure."""
    work = {work for _, work in clauses(text.casefold())}
    return work <= {"upkeep", None} and bool(re.search(_UPKEEP, text.casefold()))


def lists_several(text: str) -> bool:
    return bool(_AND.search(text))


def _work(clause: str) -> Work | None:
    words = re.sub(r"\W+", " ", clause)
    return next((work for pattern, work in _IN_ORDER.items() if re.search(pattern, words)), None)
