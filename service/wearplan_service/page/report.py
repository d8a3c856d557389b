"""Writes a plan, with the page's pictures and the code that draws them, to one file."""

import heapq
import json
import posixpath
import re
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from string import Template
from typing import Any

from pydantic_core import from_json, to_json

from wearplan_service.errors import Refusal
from wearplan_service.files.findings import SheetResult
from wearplan_service.messages.published import Due
from wearplan_service.page.figures import brief, in_full
from wearplan_service.page.report_records import records_section, refusal_banner
from wearplan_service.page.static_files import static_files
from wearplan_service.planning.due import by_urgency
from wearplan_service.planning.offline import OfflinePlan

_MOST_DRAWN = 100
_MOST_DUE = 1000
_IMPORT = re.compile(r'(?<= from ")\.[^"]+(?=";$)', re.MULTILINE)


def write_report(path: Path, outcome: OfflinePlan, sheets: Sequence[SheetResult] = ()) -> None:
    files = static_files()
    styles = re.findall(r'rel="stylesheet" href="page/static/([^"]+)"', files["index.html"].text)
    inline = {
        "style": "".join(files[name].text for name in styles),
        "modules": json.dumps({"imports": _modules("report.js")}),
        "start": 'import "report.js";',
    }
    style, modules, start = map(_fingerprint, inline.values())
    text = Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8")).substitute(
        inline,
        refused=refusal_banner(sheets),
        records=records_section(sheets),
        policy=f"default-src 'none'; img-src data:; style-src {style}; script-src {modules} {start} data:",
        icon=_data_address(files["icon.svg"].text, "image/svg+xml"),
        # With no "<" in it, no name can end the element that holds the data.
        plan=to_json(_plan(outcome), inf_nan_mode="null").decode().replace("<", "\\u003c"),
    )
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise Refusal(f"Cannot write the report to {path}: {error.strerror}") from None


def _plan(outcome: OfflinePlan) -> dict[str, Any]:
    advised = [plan.recommendation for plan in outcome.plans]
    richest = heapq.nlargest(_MOST_DRAWN, advised, key=lambda one: one.evidence.failures)
    drawn = {one.part for one in richest}
    return {
        "as_of": max((one.as_of for one in advised if one.as_of), default=None),
        "zone": outcome.settings.timezone.key,
        "parts": [from_json(brief(one)) for one in advised],
        "drawn": [in_full(plan) for plan in outcome.plans if plan.recommendation.part in drawn],
        "work": _work(outcome),
    }


def _work(outcome: OfflinePlan) -> dict[str, Any]:
    """Part by part, so that a large fleet's positions are never all in memory."""
    soonest: list[Due] = []
    total = overdue = 0
    for plan in outcome.plans:
        advised = plan.recommendation
        if advised.policy.age is not None or plan.for_units.has_own_dates(outcome.settings.of(advised.part)):
            found = [due for due in replace(outcome, plans=[plan]).positions() if due.status == "due"]
            total += len(found)
            overdue += sum(bool(due.due_at and due.due_at < due.as_of) for due in found)
            soonest += found[:_MOST_DUE]
        if len(soonest) > 2 * _MOST_DUE:
            soonest = heapq.nsmallest(_MOST_DUE, soonest, key=by_urgency)
    return {"due": heapq.nsmallest(_MOST_DUE, soonest, key=by_urgency), "total": total, "overdue": overdue}


def _modules(entry: str) -> dict[str, str]:
    """An import map of the entry and all that it needs. A data address has no folder to be relative to."""
    found: dict[str, str] = {}
    wanted = {entry}
    while wanted:
        name = wanted.pop()
        text = static_files()[name].text
        for relative in _IMPORT.findall(text):
            absolute = posixpath.normpath(posixpath.join(posixpath.dirname(name), relative))
            text = text.replace(f' from "{relative}";', f' from "{absolute}";')
            wanted.add(absolute)
        found[name] = _data_address(text, "text/javascript")
        wanted -= found.keys()
    return dict(sorted(found.items()))


def _data_address(text: str, media_type: str) -> str:
    return f"data:{media_type};base64,{b64encode(text.encode()).decode()}"


def _fingerprint(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
