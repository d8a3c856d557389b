import math

import pytest

from tests.harness import COSTS, day, event, parsed, settings_of
from wearplan_service.planning.meters import Meter
from wearplan_service.planning.offline import plan_events, timelines

BY_KM = {"tyre": {"meter": "km"}}


@pytest.mark.parametrize(
    ("readings", "use", "resets", "misreadings"),
    [
        ([1000, 1100, 1200, 1300, 1400], 400, 0, 0),
        ([1000, 1100, 1200, 60, 160], 360, 1, 0),  # restarted from zero
        ([90_000, 90_100, 90_200, 5000, 5100], 400, 1, 0),  # a used meter went in
        ([99_700, 99_800, 99_950, 50, 150], 450, 1, 0),  # it rolled over
        ([1000, 1100, 120, 1300, 1400], 400, 0, 1),  # a digit was dropped
        ([1000, 1100, 12_000, 1300, 1400], 400, 0, 1),  # a digit was added
        ([1000, 1100, 1200, 1300, 14_000], 400, 0, 1),  # to the last reading
        ([100, 1100, 1200, 1300, 1400], 400, 0, 1),  # the first lost one
        ([1000, 1100, 1200, 1300, 1700], 700, 0, 0),  # a busy spell
        ([0, 100, 50, 150, 250], 350, 1, 0),  # an early reset looks like a slip, but for the rates
        ([500, 500, 500, 500, 500], 0, 0, 0),
    ],
)
def test_use_between_the_first_and_last_reading(readings, use, resets, misreadings):
    meter = Meter(enumerate(readings))
    assert (meter.between(0, 4), meter.resets, meter.misreadings) == (use, resets, misreadings)


def test_an_old_and_a_new_meter_read_at_one_instant():
    assert Meter([(0, 1000), (1, 1100), (1, 300), (2, 400)]).between(0, 2) == 200


def test_one_reading_gives_no_rate():
    meter = Meter([(5, 1000)])
    assert meter.rate is None
    assert math.isnan(meter.between(5, 6))


def reading(when, km, asset="van"):
    return event("running", when, asset, part=None, meter=km)


def test_an_assets_readings_age_all_its_metered_parts():
    events = [
        reading(0, 0),
        reading(100, 5000),
        event("installed", 20, "van", "tyre"),
        event("failed", 80, "van", "tyre"),
    ]
    found = {place.part: timeline for place, timeline in timelines(parsed(events), settings_of(parts=BY_KM))}
    assert found["tyre"].observations[0].exit == pytest.approx(3000)
    assert (found["tyre"].unit.age, found["tyre"].unit.pace) == pytest.approx((1000, 50))
    assert found["van"].unit is None


def test_due_dates_and_spares_follow_each_assets_rate_of_use():
    events = [
        event(kind, when, asset, "tyre", meter=when * rate)
        for asset, rate in (("busy", 100), ("quiet", 10))
        for kind, when in (("installed", 0), ("running", 10))
    ]
    settings = settings_of(parts=BY_KM, shape=40, scale=10_000, horizon=200, **COSTS)
    outcome = plan_events(parsed(events), settings, 0)
    advised = outcome.plans[0].recommendation
    busy, quiet = outcome.positions()

    assert (advised.unit, advised.horizon_unit) == ("km", "day")
    assert (busy.rate_of_use, quiet.rate_of_use) == pytest.approx((100, 10))
    assert (busy.status, quiet.status) == ("due", "not_due")
    assert busy.due_at.date().isoformat() == day(advised.policy.age / 100)[:10]
    assert advised.spares.stock == 2


def test_a_unit_with_no_rate_of_use_is_noticed_and_has_no_date():
    settings = settings_of(parts=BY_KM, shape=3, scale=10_000, **COSTS)
    outcome = plan_events(parsed([event("installed", 0, "van", "tyre", meter=70)]), settings, 0)
    assert outcome.plans[0].recommendation.notices[0].code == "no_rate_of_use"
    assert outcome.positions()[0].due_at is None


def test_a_given_rate_of_use_serves_until_the_readings_show_one():
    settings = settings_of(meter="km", rate_of_use=20)
    events = [event("installed", 0), event("failed", 10, meter=500)]
    ((_, timeline),) = timelines(parsed(events), settings)
    assert (timeline.observations[0].exit, timeline.unit.pace) == pytest.approx((200, 20))
    ((_, timeline),) = timelines(parsed([*events, event("running", 20, meter=1000)]), settings)
    assert (timeline.observations[0].exit, timeline.unit.pace) == pytest.approx((500, 50))


def test_a_last_reading_with_a_digit_too_many_is_left_out_and_its_asset_named():
    kms = {0: 0, 100: 10_000, 200: 21_000, 300: 310_000}
    events = [event("installed", 0, "van", "tyre"), *(reading(*pair) for pair in kms.items())]
    outcome = plan_events(parsed(events), settings_of(parts=BY_KM), 0)
    assert outcome.positions()[0].age == pytest.approx(31_500)
    (notice,) = (one for one in outcome.plans[0].recommendation.notices if one.code == "meter_misread")
    assert "van" in notice.message


def test_a_leap_that_no_meter_could_make_gets_a_notice():
    kms = {0: 0, 100: 10_000, 200: 21_000, 300: 530_000, 400: 540_000, 500: 551_000}
    events = [event("installed", 0, "van", "tyre"), *(reading(*pair) for pair in kms.items())]
    notices = plan_events(parsed(events), settings_of(parts=BY_KM), 0).plans[0].recommendation.notices
    assert "van" in next(notice.message for notice in notices if notice.code == "meter_leap")
