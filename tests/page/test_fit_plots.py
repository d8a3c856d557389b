"""Where the probability plot puts its failures."""

import numpy as np
import pytest
from scipy import optimize, special

from wearplan import Evidence
from wearplan_service.page.fit_plots import plotting_positions


def test_each_failure_lies_halfway_down_its_kaplan_meier_step():
    # Survival falls to 4/5 at 10, to 4/5 * 2/3 at 30, and to half of that at 40.
    ages, shares = plotting_positions(Evidence.of([10, 20, 30, 40, 50], [1, 0, 1, 1, 0]))
    assert ages.tolist() == [10, 30, 40]
    assert shares == pytest.approx([1 - 9 / 10, 1 - 10 / 15, 1 - 6 / 15])


def test_failures_found_at_inspections_lie_where_they_are_most_likely():
    last_good, found = np.array([0, 0, 10, 10, 10, 20, 0]), np.array([10, 20, 20, 30, 20, 30, 10])
    evidence = Evidence.of([*found, 30, 30], [1] * 7 + [0, 0], last_good=[*last_good, None, None])
    ages, shares = plotting_positions(evidence)

    # The most likely chances of failing in (0, 10], (10, 20], (20, 30] and later.
    covers = np.array([(low < ages) & (ages <= high) for low, high in zip(last_good, found, strict=True)])
    covers = np.block([[covers, np.zeros((7, 1))], [np.zeros((2, 3)), np.ones((2, 1))]])
    best = optimize.minimize(lambda x: -np.log(covers @ special.softmax(x)).sum(), np.zeros(4))
    chances = special.softmax(best.x)[:3]
    assert shares == pytest.approx(np.cumsum(chances) - chances / 2, abs=1e-3)
