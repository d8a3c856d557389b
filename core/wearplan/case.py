"""The question put to the planner: one part's evidence, and the terms to plan it on."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from wearplan import checks
from wearplan.evidence import Evidence, Fleet
from wearplan.prior import Prior

Method = Literal["bayes", "mle"]
PolicyKind = Literal["age", "minimal_repair"]

_METHODS = get_args(Method)
_POLICIES = get_args(PolicyKind)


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

    def __post_init__(self) -> None:
        checks.one_of("method", self.method, _METHODS)
        checks.one_of("policy", self.policy, _POLICIES)
        checks.between("shape", self.shape, checks.LEAST_SHAPE, checks.MOST_SHAPE)
        checks.positive("scale", self.scale)
        if self.scale is not None and self.shape is None:
            raise ValueError("scale needs shape: a known lifetime has both")
        checks.costs(self.cost_planned, self.cost_failure)
        checks.positive("present_interval", self.present_interval)
        checks.positive("horizon", self.horizon)
        checks.between("risk", self.risk, 1e-6, 0.999999)
        checks.not_negative("on_hand", self.on_hand)
        checks.whole("on_hand", self.on_hand)
        checks.not_negative("lead_time", self.lead_time)
