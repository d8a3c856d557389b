"""From readings of a part's condition to each unit's life left and the age at which to replace it."""

from wearplan.condition.model import Condition, ConditionSummary, SignalUse, fit_condition
from wearplan.condition.paths import Path
from wearplan.condition.prognosis import Outlook, Prognosis, ReadUnits

__all__ = [
    "Condition",
    "ConditionSummary",
    "Outlook",
    "Path",
    "Prognosis",
    "ReadUnits",
    "SignalUse",
    "fit_condition",
]
