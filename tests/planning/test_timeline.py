from itertools import permutations

import pytest

from tests.harness import day, event, parsed, settings_of
from wearplan_service.planning.offline import plan_events, timelines


def traced(*events, **defaults):
    """The observations as (entry, exit, failures), and the unit in service as (age, entry), if known."""
    ((_, timeline),) = timelines(parsed(events), settings_of(**defaults))
    unit = timeline.unit
    in_service = (
        "empty" if unit is None else (unit.age_at(timeline.latest, 86400), unit.entry) if unit.known else None
    )
    return [(seen.entry, seen.exit, seen.failures) for seen in timeline.observations], in_service


@pytest.mark.parametrize(
    ("kinds", "observations", "unit"),
    [
        ("failed", [(0, 10, 1)], (0, 0)),
        ("replaced", [(0, 10, 0)], (0, 0)),
        ("repaired", [(0, 10, 1)], (10, 10)),
        ("running", [], (10, 0)),
        ("removed", [(0, 10, 0)], "empty"),
        ("installed", [(0, 10, 0)], (0, 0)),
        ("failed replaced", [(0, 10, 1)], (0, 0)),
        ("failed removed", [(0, 10, 1)], "empty"),
        ("failed installed", [(0, 10, 1)], (0, 0)),
        ("failed running", [(0, 10, 1)], (0, 0)),
        ("repaired replaced", [(0, 10, 1)], (0, 0)),
        ("removed installed", [(0, 10, 0)], (0, 0)),
    ],
)
def test_what_one_job_means(kinds, observations, unit):
    for order in permutations(kinds.split()):
        assert traced(event("installed", 0), *(event(kind, 10) for kind in order)) == (observations, unit)


def test_a_used_unit_is_watched_from_its_age():
    assert traced(event("installed", 0, age=100), event("failed", 10), event("installed", 10, age=7)) == (
        [(100, 110, 1)],
        (7, 7),
    )


def test_an_age_stands_in_for_a_missing_start_and_only_then():
    assert traced(event("failed", 10, age=50), event("failed", 30, age=999)) == (
        [(0, 50, 1), (0, 20, 1)],
        (0, 0),
    )


def test_a_life_with_no_start_gives_no_evidence():
    assert traced(event("repaired", 5), event("failed", 10)) == ([(0, None, 2)], (0, 0))
    assert traced(event("running", 10)) == ([], None)


def test_a_later_age_dates_earlier_repairs():
    assert traced(event("repaired", 5), event("running", 10, age=50)) == ([(0, 45, 1)], (50, 45))


def test_units_are_watched_only_since_records_began():
    history = event("replaced", 0), event("failed", 20), event("repaired", 25), event("failed", 50)
    assert traced(*history, records_began=day(30)) == ([(10, 30, 1)], (0, 0))
    assert traced(event("failed", 50, age=80), records_began=day(30)) == ([(60, 80, 1)], (0, 0))


def test_a_retraction_can_be_retracted():
    history = [
        event("installed", 0),
        event("failed", 10, id="f"),
        {"id": "r", "type": "retracted", "target": "f"},
    ]
    assert traced(*history) == ([], (0, 0))
    assert traced(*history, {"type": "retracted", "target": "r"}) == ([(0, 10, 1)], (0, 0))


def plan(events, as_of="latest", now=None, **defaults):
    return {
        one.recommendation.part: one.recommendation
        for one in plan_events(parsed(events), settings_of(as_of, **defaults), now or 0).plans
    }


def test_events_after_a_fixed_as_of_time_are_ignored():
    history = [event("installed", 0), event("failed", 10), event("failed", 30)]
    assert plan(history, as_of=day(20)) == plan([*history[:2], event("running", 20)])


def test_an_asset_with_no_part_is_a_part_of_its_own():
    assert list(plan([event("installed", 0, part=None), event("installed", 0, asset="fan", part=None)])) == [
        "fan",
        "pump-1",
    ]


def test_unknown_starts_are_counted_in_a_notice():
    advised = plan([event("failed", 5), event("running", 9, asset="pump-2")])["seal"]
    assert advised.evidence.model_dump() == {"failures": 0, "censored": 0, "in_service": 2}
    assert advised.notices[0].message == "2 lives have no known start and were left out, with 1 failure."


@pytest.mark.parametrize(("as_of", "silent"), [(140, False), (3000, True)])
def test_a_log_that_has_stopped_is_noticed(as_of, silent):
    advised = plan([event("failed", when) for when in (0, 30, 70, 100)], as_of=day(as_of))["seal"]
    assert ("silent_log" in {notice.code for notice in advised.notices}) == silent


def test_a_new_part_whose_lives_have_yet_to_end_is_not_silent():
    advised = plan([event("installed", 0)], as_of=day(60))["seal"]
    assert "silent_log" not in {notice.code for notice in advised.notices}
