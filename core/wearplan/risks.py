"""What sets the units of one part apart: their attributes, their size and their position's past."""

from dataclasses import dataclass

from wearplan.advice import Estimate


@dataclass(frozen=True)
class Level:
    """One value of a text attribute."""

    name: str
    coefficient: Estimate
    """The log of its hazard ratio to the attribute's average."""
    positions: int
    failures: int


@dataclass(frozen=True)
class Factor:
    """What one attribute does to the hazard."""

    name: str
    coefficient: Estimate
    """The log of the hazard ratio for one unit more; for text, that of the worst level to the best."""
    matters: bool
    levels: tuple[Level, ...] = ()
    """Empty for a number."""
