"""The prior: what is assumed of a part's Weibull before any of its records are seen."""

from dataclasses import dataclass, replace
from typing import Self

from wearplan.inputs import checks, columns, elicit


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

    def __post_init__(self) -> None:
        checks.between("shape_low", self.shape_low, 0, checks.MOST_SHAPE)
        checks.between("shape_high", self.shape_high, 2 * checks.LEAST_SHAPE, checks.MOST_SHAPE)
        if self.shape_high - self.shape_low < 1e-6:
            raise ValueError(f"shape_high must be above shape_low ({self.shape_low}), not {self.shape_high}")
        checks.between("shape_c", self.shape_c, 1e-3, 1e7)
        checks.between("shape_d", self.shape_d, 1e-3, 1e7)
        checks.between("a", self.a, 0, 1e9)
        checks.not_negative("b", self.b)
        if not isinstance(self.reference_age, int | float):
            object.__setattr__(
                self, "reference_age", float(columns.ages("reference_age", self.reference_age)[0])
            )
        checks.positive("reference_age", self.reference_age)
        checks.between("cells", self.cells, 1, 10_000)
        checks.whole("cells", self.cells)

    @classmethod
    def from_words(
        cls, life: tuple[float, float] | None = None, shape: tuple[float, float] | None = None
    ) -> Self:
        """The prior for "it lasts about 3 to 6 years, and the shape is between 2 and 4".

        Each range is a central 90%. `life` is the typical life: the scale, by which 63% have failed.
        Time spans become days.

        >>> prior = Prior.from_words(life=(3, 6), shape=(2, 4))
        >>> round(prior.a, 1), round(prior.reference_age, 1)
        (3.3, 4.0)
        """
        prior = cls()
        if shape is not None:
            low, high = _range("shape", shape, 2 * checks.LEAST_SHAPE, checks.MOST_SHAPE / 2)
            least, most = min(prior.shape_low, low / 2), max(prior.shape_high, high * 2)
            c, d = elicit.beta((low - least) / (most - least), (high - least) / (most - least))
            prior = cls(shape_low=least, shape_high=most, shape_c=c, shape_d=d)
        if life is not None:
            low, high = _range("life", tuple(columns.ages("life", life)[0].tolist()), 1e-100, 1e100)
            shapes = elicit.typical_shapes(prior.shape_low, prior.shape_high, prior.shape_c, prior.shape_d)
            a, b, reference_age = elicit.gamma(low, high, shapes)
            prior = replace(prior, a=a, b=b, reference_age=reference_age)
        return prior


def _range(name: str, ends: tuple[float, ...], least: float, most: float) -> tuple[float, float]:
    if len(ends) != 2:
        raise ValueError(f"{name} must be two numbers, low and high, not {len(ends)}")
    low, high = ends
    checks.between(name, low, least, most)
    checks.between(name, high, least, most)
    if not 1.02 <= high / low <= 1000:
        raise ValueError(f"{name} must go from low to high, 1.02 to 1,000 times as much, not {low} to {high}")
    return low, high
