"""What is believed of a part's life before any evidence."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Prior:
    """Beta(c, d) on the shape between two bounds, and Gamma(a, b) on the rate at the reference age."""

    shape_low: float = 0.5
    shape_high: float = 8.0
    shape_c: float = 1.5
    shape_d: float = 4.0
    a: float = 0.0
    b: float = 0.0
    reference_age: float = 1.0
    cells: int | None = None
    """Exactly this many shapes, as in the paper. Unset, the grid never limits the answer."""
