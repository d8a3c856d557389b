"""A command's parts, solved on several cores."""

import os
import sys

import pytest

from tests.core.plain import figures
from tests.core.test_models import member
from wearplan import Fleet
from wearplan_service.planning import parallel
from wearplan_service.planning.solver import PartCase, solve, solve_on_all_cores
from wearplan_service.planning.statistics import Statistics

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(parallel, "_cores", lambda: 2)


def test_results_come_in_order_from_other_processes():
    found = list(parallel.on_all_cores(lambda some: [(item, os.getpid()) for item in some], range(100), 7))
    assert [item for item, _ in found] == list(range(100))
    assert os.getpid() not in {process for _, process in found}


def test_a_workers_error_reaches_the_command():
    with pytest.raises(ZeroDivisionError):
        list(parallel.on_all_cores(lambda some: [1 / item for item in some], range(100), 7))


def test_a_family_that_is_split_among_cores_gets_the_same_plans():
    cases = [member(seed, 3) for seed in range(40)]
    asked = [PartCase("seal", case, Statistics(case.evidence, Fleet.of(), 3, 97)) for case in cases]
    apart, together = solve_on_all_cores(asked), solve(asked)
    assert [one.recommendation for one in apart] == [one.recommendation for one in together]
    assert figures(apart[-1].advice) == figures(together[-1].advice)
    assert apart[-1].advice.lifetime.to_data() == together[-1].advice.lifetime.to_data()
