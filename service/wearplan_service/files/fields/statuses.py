"""Tells from a work order's status whether the work was done. Only done work is evidence."""

import re
from typing import Literal

from wearplan_service.files.fields.words import WORDS, key, keys, spaced, word_key

WorkStatus = Literal["done", "not_done", "cancelled"]

_PHRASES: dict[WorkStatus, str] = {
    "done": "done, complete, completed, closed, close, comp, finished, resolved, repaired, scrap, fixed, "
    "work complete, work completed, job complete, repair completed, technically completed, "
    "technically complete, business completed, closed completed, closed complete, completed late, "
    "completed on time, performed, executed, signed off, verified, invoiced, history, "
    "erledigt, abgeschlossen, geschlossen, fertig, terminé, terminée, clôturé, fermé, réparé, "
    "completado, completada, cerrado, cerrada, terminado, finalizado, concluído, concluída, completato, "
    "chiuso, gereed, voltooid, afgesloten",
    "not_done": "not done, open, opened, reopened, new, new request, request, requested, created, draft, "
    "planned, planning, in planning, scheduled, unscheduled, pending, assigned, unassigned, approved, "
    "released, submitted, issued, dispatched, ready, queued, backlog, to do, not started, started, "
    "in progress, in process, work in progress, wip, ongoing, on hold, hold, paused, suspended, deferred, "
    "postponed, rescheduled, blocked, due, overdue, past due, late, upcoming, outstanding, incomplete, "
    "partially completed, partly done, wappr, appr, inprg, wmatl, wsch, wpcond, unresolved, "
    "unfinished, à faire, "
    "offen, neu, geplant, in bearbeitung, in arbeit, freigegeben, ouvert, en cours, planifié, nouveau, "
    "en attente, abierto, abierta, pendiente, en curso, en proceso, programado, aberto, em andamento",
    "cancelled": "cancelled, canceled, cancel, can, void, voided, rejected, declined, denied, deleted, "
    "duplicate, skipped, missed, abandoned, aborted, withdrawn, not required, not needed, "
    "storniert, abgelehnt, annulé, annulée, cancelado, cancelada, annullato, geannuleerd",
}
_STATUSES = {phrase: status for status, phrases in _PHRASES.items() for phrase in keys(phrases)}

# SAP lists all of an order's statuses in one cell, in any of three languages. The first kind decides.
_SAP_CODES: dict[WorkStatus, set[str]] = {
    "cancelled": {*keys("ncmp, dlfl, dlt, nabs, lövm, lökz")},
    "done": {*keys("teco, clsd, noco, tabg, abgs, mmab, ctec, cerr, mece")},
    "not_done": {
        *keys("crtd, rel, prel, osno, nopr, nopo, lkd, eröf, frei, moff, miar, pcnf, abie, meab, metr")
    },
}
# One of these words settles a longer phrase, such as `Closed, Incomplete` or `Waiting for parts`.
_DECIDING_WORDS: dict[WorkStatus, set[str]] = {
    "cancelled": {"cancelled", "canceled", "rejected", "duplicate", "void", "skipped", "deleted"},
    "not_done": {"not", "incomplete", "uncompleted", "waiting", "awaiting", "hold", "pending", "deferred"},
}
_DONE_FLAGS = ("completed", "complete", "done", "closed", "finished", "executed", "performed", "erledigt")


def work_status(text: str) -> WorkStatus | None:
    """None if the status is not known."""
    if share := re.search(r"(\d+)([.,]\d+)? ?%", text[:200]):
        return "done" if share[1] == "100" else "not_done"
    if status := _STATUSES.get(key(text)):
        return status
    words = re.findall(r"[^\W\d_]+", re.sub(r"^(work order|wo|order|job|task)\b", "", text[:200].casefold()))
    if words[:2] == ["to", "be"]:
        return "not_done"
    if status := next((status for status, codes in _SAP_CODES.items() if codes.intersection(words)), None):
        return status
    # `Completed, pending review` could be either, so it is asked about.
    if words and words[0] in ("complete", "completed", "done") and "not" not in words:
        return _STATUSES.get("".join(words))
    settled = (status for status, deciding in _DECIDING_WORDS.items() if deciding.intersection(words))
    # Without its digits, `60 - Closed` is a known phrase.
    return next(settled, None) or _STATUSES.get("".join(words))


def is_done_flag(header: str) -> bool:
    """Such as `Completed?` or `Work done`."""
    words = re.sub(r"\b(is|was|wo|work|order|job|task|flag|y n|yes no)\b", "", spaced(header)).split()
    return len(words) == 1 and words[0] in _DONE_FLAGS and not is_share_done(header)


def is_share_done(header: str) -> bool:
    return bool(re.search(r"%|percent|pct", header.lower()) and re.search("compl|done|progress", key(header)))


def share_status(text: str) -> WorkStatus | None:
    """Under `% complete`. A spreadsheet holds 100% as 1."""
    if not re.fullmatch(r"(\d{1,3}([.,]\d+)? ?%?)?", text):
        return None
    whole = ("100",) if "%" in text else ("100", "1")
    return "done" if word_key(text.rstrip("% ")) in whole else "not_done"


def flag_status(text: str, when_set: WorkStatus) -> WorkStatus | None:
    """The status that a cell gives under a header such as `Completed?` or `Cancelled?`."""
    answer = WORDS.get(word_key(text)) if text else "no"
    if answer in ("yes", "mark"):
        return when_set
    if answer == "no":
        return "not_done" if when_set == "done" else "done"
    return work_status(text)
