"""What a Maximo work order's status and type mean, whatever the plant calls them."""

from wearplan_service.connectors.maximo.client import Row
from wearplan_service.settings.systems import Progress, SystemSettings

STATUS_FIELDS = "status,statusdate,actfinish,actlabhrs,actmatcost,wostatus{status}"
"""What `progress` needs to be selected."""

_MEANINGS: dict[str, Progress] = {
    "WAPPR": "open",
    "APPR": "open",
    "WSCH": "open",
    "WMATL": "open",
    "WPCOND": "open",
    "INPRG": "in_progress",
    "COMP": "done",
    "CLOSE": "done",
    "HISTEDIT": "done",
    "CAN": "cancelled",
}


def internal_status(row: Row, options: SystemSettings) -> str:
    """Maximo's own name for the row's status, which may be a local synonym."""
    named = {local: internal for internal, local in options.synonyms.items()}
    return str(row.get("status_maxvalue") or named.get(row["status"], row["status"]))


def progress(row: Row, options: SystemSettings) -> Progress | None:
    """None if the status is not known, or if the order was closed with no sign of any work."""
    if given := options.meaning_of(row["status"]):
        return given
    if closed_without_work(row, options):
        return None
    meaning = _MEANINGS.get(internal_status(row, options))
    return "in_progress" if meaning == "open" and _has_actuals(row) else meaning


def closed_without_work(row: Row, options: SystemSettings) -> bool:
    """An order can be closed without ever being started, and Maximo may then fill in its finish by itself."""
    if internal_status(row, options) != "CLOSE" or _has_actuals(row):
        return False
    if history := row.get("wostatus"):
        return all(internal_status(step, options) not in ("INPRG", "COMP") for step in history)
    return "actlabhrs" in row or "actmatcost" in row or not row.get("actfinish")


def is_failure(row: Row, options: SystemSettings) -> bool:
    return row.get("worktype") in options.failure_types or bool(row.get("problemcode"))


def _has_actuals(row: Row) -> bool:
    return bool(row.get("actlabhrs") or row.get("actmatcost"))
