"""What modes, inspections, groups, versions, sources and retirement mean in a log."""

import numpy as np
import pytest

from tests.harness import COSTS, event, parsed, settings_of
from wearplan import Case, Evidence, recommend
from wearplan_service.planning.offline import plan_events, timelines
from wearplan_service.planning.retractions import in_force


def by_part(*events, **settings):
    return {place.part: timeline for place, timeline in timelines(parsed(events), settings_of(**settings))}


def advised(*events, **settings):
    plans = plan_events(parsed(events), settings_of(**settings), 0).plans
    return {plan.recommendation.part: plan.recommendation for plan in plans}


def notices(recommendation):
    return {notice.code: notice.message for notice in recommendation.notices}


def test_a_failure_sent_again_with_its_mode_is_still_one_failure():
    seal = by_part(event("installed", 0), event("failed", 10), event("failed", 10, mode="wear"))["seal"]
    assert [(seen.exit, seen.failures, seen.mode) for seen in seal.observations] == [(10, 1, "wear")]


@pytest.mark.parametrize(
    ("before", "last_good"),
    [
        ([event("installed", 0)], 0),
        ([event("installed", 0, age=7)], 7),
        ([event("installed", 0), event("running", 10), event("running", 20)], 20),
        ([event("installed", 0), event("running", 10), event("repaired", 15)], 15),
        ([event("installed", 0), event("running", 30)], 0),  # the inspection that found it
        ([event("installed", -20), event("running", -10), event("replaced", 0)], 0),
        ([event("running", 5, age=100), event("running", 20)], 115),
    ],
)
def test_a_unit_found_failed_was_last_good_when_last_seen_working(before, last_good):
    seal = by_part(*before, event("failed", 30, found=True))["seal"]
    assert seal.observations[-1].last_good == last_good


def test_found_failures_in_a_tally_give_the_fit_of_their_exact_intervals():
    random, events, rows = np.random.default_rng(3), [], []
    for asset in map(str, range(300)):
        life, good, age = 200 * random.weibull(2.5), 0, random.uniform(1, 120)
        events.append(event("installed", 0, asset))
        while age < life:
            events.append(event("running", age, asset))
            good, age = age, age + random.uniform(1, 120)
        events += [event("failed", age, asset, found=True), event("removed", age, asset)]
        rows.append((age, good))

    age, good = zip(*rows, strict=True)
    (exact,) = recommend([Case(evidence=Evidence.of(age, True, last_good=good), method="mle")])
    life = advised(*events, method="mle")["seal"].life
    assert life.shape.estimate == pytest.approx(exact.life.shape.estimate, rel=1e-3)
    assert life.scale.estimate == pytest.approx(exact.life.scale.estimate, rel=1e-3)
    assert life.shape.estimate == pytest.approx(2.5, rel=0.15)


def test_a_life_counts_in_its_last_group_and_the_position_keeps_it():
    seal = by_part(
        event("installed", 0, group="light"),
        event("failed", 10),
        event("repaired", 15),
        event("running", 18, group="heavy"),
        event("removed", 20),
        event("installed", 25),
        event("installed", 30, group="light"),
    )["seal"]
    assert [seen.group for seen in seal.observations] == ["light", "heavy", "heavy", "heavy"]
    assert seal.unit.group == "light"


def test_only_a_job_that_fits_a_new_unit_uses_a_spare():
    seal = by_part(
        event("installed", 0, age=5),
        event("failed", 10),
        event("replaced", 10),
        event("repaired", 15),
        event("failed", 20),
        event("removed", 20),
        event("installed", 25),
    )["seal"]
    assert seal.fittings == tuple(one.time for one in parsed([event("failed", 10), event("failed", 25)]))


def retraction(name, target, **more):
    return {"id": name, "type": "retracted", "target": target, **more}


ERP, SCADA = event("failed", 1, id="7", source="erp"), event("failed", 2, id="7", source="scada")
PLAIN = event("failed", 3, id="7")


@pytest.mark.parametrize(
    ("sent", "left"),
    [
        ([PLAIN, PLAIN | {"version": 2}, PLAIN | {"version": 10}], [2]),
        ([PLAIN, PLAIN | {"version": 1}, retraction("r", "7")], []),
        ([PLAIN, retraction("r", "7"), retraction("r", "8", version=1)], [0]),
        ([PLAIN, retraction("r", "7"), retraction("s", "7"), retraction("t", "r")], []),
        ([PLAIN, retraction("r", "7"), retraction("s", "r"), retraction("t", "s")], []),
        ([ERP, SCADA], [0, 1]),
        ([ERP, SCADA, ERP | {"version": 1}], [1, 2]),
        ([ERP, PLAIN | {"version": 1}], [1]),
        ([ERP, SCADA, retraction("r", "7", source="erp")], [1]),
        ([PLAIN, SCADA, retraction("r", "7", source="erp")], [1]),
        ([ERP, retraction("r", "7")], []),
        ([ERP, retraction("r", "7", source="planner")], []),
    ],
)
def test_which_events_are_in_force(sent, left):
    events = parsed(sent)
    assert in_force(events) == [events[index] for index in left]
    assert in_force(events[::-1]) == [events[index] for index in reversed(left)]


PUMP = [event("installed", 0), event("installed", 0, part="bearing")]
RETIRED = event("retired", 50, part=None)


def test_retirement_empties_every_position_and_makes_no_part():
    plans = advised(*PUMP, RETIRED)
    assert {part: plan.evidence.model_dump() for part, plan in plans.items()} == {
        part: {"failures": 0, "censored": 1, "in_service": 0} for part in ("seal", "bearing")
    }


def test_work_on_a_retired_asset_is_left_out_with_a_notice_until_something_is_installed():
    seal = advised(*PUMP, RETIRED, event("failed", 60), event("running", 70))["seal"]
    assert (seal.evidence.failures, seal.evidence.in_service) == (0, 0)
    assert "pump-1" in notices(seal)["after_retirement"]

    back = advised(*PUMP, RETIRED, event("installed", 60), event("failed", 70))
    assert (back["seal"].evidence.failures, back["seal"].evidence.in_service) == (1, 1)
    assert back["bearing"].evidence.in_service == 0


@pytest.mark.parametrize("kind", ["failed", "removed"])
def test_a_job_with_no_part_on_an_asset_that_has_parts_gets_a_notice(kind):
    plans = advised(*PUMP, event(kind, 20, part=None), **COSTS)
    assert plans.keys() == {"seal", "bearing"}
    assert all("pump-1" in notices(plan)["no_part"] for plan in plans.values())


def test_an_asset_that_was_installed_as_a_whole_is_a_part_beside_its_parts():
    plans = advised(*PUMP, event("installed", 0, part=None), event("failed", 20, part=None))
    assert plans["pump-1"].evidence.failures == 1
    assert "no_part" not in notices(plans["seal"])


def test_a_life_goes_on_under_an_alias():
    events = event("installed", 0, part="S-100"), event("failed", 10), event("failed", 25, part="S-100A")
    (seal,) = by_part(*events, parts={"seal": {"aliases": ["S-100", "S-100A"]}}).values()
    assert [seen.exit for seen in seal.observations] == [10, 15]
