"""A linear program whose variables are 0 or 1, built up piece by piece and solved by SciPy's HiGHS."""

import numpy as np

from wearplan.numerics.arrays import Floats

_WHOLE = 1e-6  # a value this near to 0 or 1 counts as whole


class BinaryProgram:
    def __init__(self) -> None:
        self._costs: list[float] = []
        self._favoured: list[bool] = []
        self._cells: list[tuple[int, int, float]] = []
        self._bounds: list[tuple[float, float]] = []

    def variable(self, cost: float, *, favoured: bool = False) -> int:
        """Adds a variable, and returns its number. Of several fractions, a `favoured` one is rounded up."""
        self._favoured.append(favoured)
        self._costs.append(cost)
        return len(self._costs) - 1

    def require(self, weights: dict[int, float], low: float, high: float) -> None:
        """The weighted sum of these variables must lie between the two bounds."""
        self._cells += [(len(self._bounds), column, weight) for column, weight in weights.items()]
        self._bounds.append((low, high))

    def minimum(self, unit: float, *, exact: bool, gap: float = 1e-6) -> tuple[Floats, bool]:
        """The variables' values, and whether their cost is surely the least. With `exact`, it always is.

        Costs are counted in `unit`, since the solver's tolerances are absolute. A cost within the share
        `gap` of the least counts as the least.
        """
        from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import, and seldom needed
        from scipy.sparse import csc_array

        rows, columns, weights = np.array(self._cells).T
        shape = len(self._bounds), len(self._costs)
        matrix = csc_array((weights, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)
        constraints = LinearConstraint(matrix, *np.array(self._bounds).T)

        def solve(least: Floats, *, whole: bool) -> Floats:
            found = milp(
                np.array(self._costs) / unit,
                constraints=constraints,
                integrality=np.full(len(least), int(whole)),
                bounds=Bounds(least, 1),
                options={"mip_rel_gap": gap},
            )
            if found.x is None:
                raise ArithmeticError(f"the program has no answer: {found.message}")
            return np.asarray(found.x)

        # With fractions allowed the program is much quicker, and its answer is usually whole anyway.
        least = np.zeros(shape[1])
        values = solve(least, whole=False)
        while (fractions := np.where(np.abs(values - values.round()) > _WHOLE, values, 0)).any():
            if exact:
                return solve(least, whole=True), True
            # Keep what is whole, round the largest fraction up, and solve the rest again.
            least[values > 1 - _WHOLE] = 1
            least[(fractions + (fractions > 0) * np.array(self._favoured)).argmax()] = 1
            values = solve(least, whole=False)
        return values, not least.any()
