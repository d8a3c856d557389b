"""From the lives of a part to its lifetime, its replacement age and its spares, with the doubt stated."""

from wearplan.advice import (
    Advice,
    Estimate,
    Exceedance,
    Group,
    Life,
    LifeBound,
    LifeCounts,
    Limit,
    Mode,
    Notice,
    Order,
    Policy,
    Saving,
    Span,
    Spares,
    Yearly,
)
from wearplan.case import Case
from wearplan.evidence import Evidence, Fleet
from wearplan.fit import Fit
from wearplan.known import best_ages
from wearplan.lives import Lives
from wearplan.planner import recommend
from wearplan.posterior import Posterior
from wearplan.prior import Prior
from wearplan.risks import Factor, Level
from wearplan.units import recommend_units

__all__ = [
    "Advice",
    "Case",
    "Estimate",
    "Evidence",
    "Exceedance",
    "Factor",
    "Fit",
    "Fleet",
    "Group",
    "Level",
    "Life",
    "LifeBound",
    "LifeCounts",
    "Limit",
    "Lives",
    "Mode",
    "Notice",
    "Order",
    "Policy",
    "Posterior",
    "Prior",
    "Saving",
    "Span",
    "Spares",
    "Yearly",
    "best_ages",
    "recommend",
    "recommend_units",
]
