"""What the page and the report show of a part."""

from collections.abc import Mapping
from typing import Any

from pydantic_core import to_json

from wearplan.curves import curves, evidence_to_draw
from wearplan_service.messages.published import Recommendation
from wearplan_service.page.fit_plots import fit_plots
from wearplan_service.planning.solver import Plan

_TERMS = "cost_planned", "cost_failure", "risk", "present_interval", "lead_time", "method", "shape", "scale"
_BRIEF: dict[str, Any] = {
    **dict.fromkeys(("part", "revision", "as_of", "unit", "horizon_unit", "evidence", "yearly"), True),
    "life": {"wear_out"},
    "policy": {
        "action",
        "kind",
        "age",
        "interval",
        "age_interval",
        "saving_over_failure",
        "saving_over_present",
    },
    "spares": {"stock", "on_hand", "on_order", "order"},
    "groups": {"__all__": {"name": True, "policy": {"age"}}},
    "notices": {"__all__": {"code"}},
}


def brief(advised: Recommendation | Mapping[str, Any]) -> bytes:
    """A row of the fleet's table. It keeps a recommendation's layout, so a streamed one can stand in."""
    return to_json(advised, include=_BRIEF)


def in_full(plan: Plan) -> dict[str, Any]:
    return {
        "advised": plan.recommendation,
        "terms": {name: getattr(plan.case, name) for name in _TERMS},
        "curves": curves(plan.case, plan.advice),
        "fit": fit_plots(evidence_to_draw(plan.case), plan.advice),
    }
