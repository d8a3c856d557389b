"""The question put to the planner: one part's evidence, and the terms to plan it on."""

from dataclasses import dataclass, field
from typing import Literal

from wearplan.evidence import Evidence, Fleet
from wearplan.prior import Prior

Method = Literal["bayes", "mle"]
PolicyKind = Literal["age", "minimal_repair"]


@dataclass(frozen=True, kw_only=True)
class Case:
    """One part to plan. Ages share one unit; the horizon and the lead time share one too."""

    evidence: Evidence
    fleet: Fleet = field(default_factory=Fleet.of)
    prior: Prior = field(default_factory=Prior)
    method: Method = "bayes"
    shape: float | None = None
    """A known shape; 1 is the constant-hazard model."""
    scale: float | None = None
    """With `shape`, a fully known lifetime."""
    policy: PolicyKind = "age"
    cost_planned: float | None = None
    cost_failure: float | None = None
    present_interval: float | None = None
    """The age at which units are replaced today, to compare with."""
    horizon: float | None = None
    """The period to hold spares for. Without it there are no spares."""
    risk: float = 0.05
    renewals: bool = True
    on_hand: int | None = None
    lead_time: float = 0.0
    unit: str | None = None
    """What ages are counted in, for sentences only."""
    horizon_unit: str | None = None
