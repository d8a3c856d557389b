"""The tally stands in for the exact lives."""

import numpy as np
import pytest

from tests.harness import COSTS, event, parsed, settings_of
from wearplan import Case, Evidence, Fleet, recommend
from wearplan_service.planning.offline import plan_events


@pytest.mark.parametrize(("unit", "days", "scale"), [("day", 1, 200), ("day", 1, 5), ("hour", 1 / 24, 30)])
def test_events_give_the_advice_of_their_exact_life_table(unit, days, scale):
    random, end = np.random.default_rng(7), 2.5 * scale
    events, failures, serving = [event("running", end * days, asset="0")], [], []
    for asset in map(str, range(400)):
        start = random.uniform(0, scale)
        events.append(event("installed", start * days, asset))
        while start + (life := scale * random.weibull(3)) < end:
            start += life
            failures.append(life)
            events.append(event("failed", start * days, asset))
        serving.append(end - start)

    evidence = Evidence.of(failures + serving, [True] * len(failures) + [False] * len(serving))
    (exact,) = recommend([Case(evidence=evidence, fleet=Fleet.of(serving), horizon=scale, **COSTS)])
    (plan,) = plan_events(parsed(events), settings_of(unit=unit, horizon=scale, **COSTS), 0).plans

    assert plan.recommendation.evidence.model_dump() == {
        "failures": len(failures),
        "censored": 0,
        "in_service": 400,
    }
    assert plan.advice.life.shape.estimate == pytest.approx(exact.life.shape.estimate, rel=1e-4)
    assert plan.advice.policy.age == pytest.approx(exact.policy.age, rel=1e-4)
    assert plan.advice.spares.stock == pytest.approx(exact.spares.stock, rel=0.01)
