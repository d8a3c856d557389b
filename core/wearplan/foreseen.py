"""What the planner needs to know of units whose end is foreseen. `condition.ReadUnits` supplies it."""

from typing import Protocol

from wearplan.advice import Advice, Estimate
from wearplan.case import Case


class Foreseen(Protocol):
    @property
    def age(self) -> float: ...

    @property
    def pace(self) -> float: ...

    @property
    def count(self) -> int: ...

    @property
    def usual_life(self) -> float:
        """Of the units that will follow them."""

    def ahead(self, case: Case, advice: Advice) -> tuple[Estimate | None, float | None]:
        """Their life left and their replacement age."""
