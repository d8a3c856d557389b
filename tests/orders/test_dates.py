"""Working days, full days and shared stops. In 2025, 25 December is a Thursday."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import product
from zoneinfo import ZoneInfo

import pytest
from scipy import integrate, optimize, stats

from tests.orders.plant import event
from wearplan_service.errors import Refusal
from wearplan_service.orders import listing
from wearplan_service.settings import load_settings
from wearplan_service.settings.calendar import cost_stop

_ALIVE = stats.weibull_min(3, scale=199).sf
SHARED = {"assets": {"press*": {"cost_stop": 0.3}}}


def december(day, hour=7, minute=0):
    return datetime(2025, 12, 1, hour, minute, tzinfo=UTC) + timedelta(days=day - 1)


@cache
def life_cost(age):
    """What a life that is ended at this age costs and serves, by plain integration."""
    return 5 - 4 * _ALIVE(age), integrate.quad(_ALIVE, 0, age)[0]


BEST = optimize.minimize_scalar(lambda age: life_cost(age)[0] / life_cost(age)[1], bounds=(1, 400))


def loss(due, date, today):
    def age(moment):
        return BEST.x + (moment - due) / timedelta(days=1)

    cost, served = life_cost(age(date))
    return (cost - BEST.fun * served) / _ALIVE(age(today))


def due(when, asset="press-1", part="seal"):
    return event("installed", when - timedelta(days=BEST.x), asset, part=part)


def today(when):
    return event("removed", when, "clock", part="clock")


def dated(hook):
    return {(one.asset, one.part): one.date for one in hook.system.orders() if one.status == "open"}


def by_part(hook):
    return {order.part: order for order in hook.system.orders()}


@pytest.mark.parametrize(
    ("advised", "expected"),
    [
        (december(25, 20, 59), december(24)),
        (december(27, 20), december(29)),
        (december(23, 15), december(23)),
        (december(3), december(22)),  # overdue on a Saturday
    ],
)
async def test_a_date_falls_on_the_nearest_shift_of_a_working_day(plant, hook, advised, expected):
    site = await plant(hook, settings={"calendar": {"holidays": ["2025-12-25", "2025-12-26"]}})
    await site.tell(due(advised), today(december(20)))
    assert list(dated(hook).values()) == [expected]
    assert f"When: {expected.day} December 2025, 07:00 UTC." in hook.system.orders()[0].description


@pytest.mark.parametrize(("zone", "start"), [("Europe/Berlin", "06:30"), ("Pacific/Auckland", "07:00")])
async def test_shifts_keep_to_local_days_and_times_when_the_clocks_change(plant, hook, zone, start):
    site = await plant(hook, settings={"timezone": zone, "calendar": {"start": start, "jobs_per_day": 1}})
    now = datetime(2025, 3, 26, tzinfo=UTC)
    await site.tell(*(due(now, f"press-{number}") for number in range(10)), today(now))
    local = [date.astimezone(ZoneInfo(zone)) for date in dated(hook).values()]
    assert len({date.date() for date in local}) == 10
    assert {(f"{date:%H:%M}", date.weekday() < 5) for date in local} == {(start, True)}
    assert len({date.utcoffset() for date in local}) == 2


async def test_a_date_never_passes_a_limit_for_the_sake_of_a_working_day(plant, hook):
    site = await plant(hook, {"max_age": 60}, settings={"calendar": {}})
    await site.tell(event("installed", december(14, 23) - timedelta(days=60)), today(december(5)))
    assert list(dated(hook).values()) == [december(12)]


async def test_the_dearest_delays_get_the_first_days_and_the_rest_wait(plant, hook):
    parts = {f"part-{cost}": {"cost_planned": cost, "cost_failure": 5 * cost} for cost in (1, 2, 3, 4, 5)}
    site = await plant(hook, lead_days=2, settings={"parts": parts, "calendar": {"jobs_per_day": 2}})
    await site.tell(*(due(december(-20), part, part) for part in parts), today(december(1, 12)))
    days = {part: date.day for (_, part), date in dated(hook).items()}
    assert days == {"part-5": 2, "part-4": 2, "part-3": 3, "part-2": 3}
    assert "no room on 2 December" in by_part(hook)["part-2"].description
    (held,), _ = await listing.dry_run(site.service, 10)
    assert (held.order.part, held.why) == ("part-1", "jobs_per_day leaves no room within lead_days")

    await site.advance(december(2, 12))
    assert dated(hook)["part-1", "part-1"] == december(4)
    assert len(hook.requests) == 5


@pytest.mark.parametrize("calendar", [{}, {"calendar": {}}], ids=["any time", "working days"])
async def test_jobs_on_one_asset_share_a_stop_and_say_what_it_saves(plant, hook, calendar):
    site = await plant(hook, settings=SHARED | calendar)
    advised = {"seal": december(8), "belt": december(12), "filter": december(24)}
    jobs = [due(when, asset, part) for asset in ("press-1", "pump") for part, when in advised.items()]
    await site.tell(*jobs, due(december(90), part="ram"), today(december(5)))
    shared = [order for order in hook.system.orders() if order.asset == "press-1"]
    assert {order.part for order in shared} == set(advised)
    ((date, stop, saving),) = {(order.date, order.stop, order.stop_saving) for order in shared}
    moving = sum(loss(one, date, december(5)) - loss(one, one, december(5)) for one in advised.values())
    assert stop
    assert saving == pytest.approx(2 * 0.3 - moving, abs=0.001)
    assert all(f"That saves about {saving:.3g} in all" in order.description for order in shared)
    assert [order.stop for order in hook.system.orders() if order.asset == "pump"] == [None, None]


@pytest.mark.parametrize(("factor", "stops"), [(0.9, 2), (1.1, 1)])
async def test_a_stop_is_shared_only_if_it_saves_more_than_the_moves_cost(plant, hook, factor, stops):
    advised, now = (december(8), december(28)), december(5)
    moving = min(
        sum(loss(one, december(day), now) - loss(one, one, now) for one in advised) for day in range(8, 29)
    )
    site = await plant(hook, lead_days=30, settings={"assets": {"press-1": {"cost_stop": factor * moving}}})
    await site.tell(due(advised[0]), due(advised[1], part="belt"), today(now))
    assert len(dated(hook)) == 2
    assert len(set(dated(hook).values())) == stops


async def test_holidays_a_shutdown_full_days_and_stops_together_cost_what_brute_force_finds(plant, hook):
    now, shutdown = december(19, 12), {"start": december(30, 0), "end": december(31, 0)}
    calendar = {"holidays": ["2025-12-25", "2025-12-26", "2026-01-01"], "jobs_per_day": 2}
    settings = {"calendar": calendar, "assets": {"*": {"cost_stop": 0.004}}}
    site = await plant(hook, lead_days=30, shutdowns=[shutdown], max_shutdown_cost=0.003, settings=settings)
    advised = {
        ("a", "seal"): december(10),
        ("a", "belt"): december(26),
        ("b", "seal"): december(21),
        ("b", "belt"): december(28),
        ("c", "seal"): december(20),
    }
    await site.tell(*(due(when, *place) for place, when in advised.items()), today(now))
    working = [december(day) for day in (22, 23, 24, 29, 30, 31, 33)]
    costs = {
        (place, date): loss(when, date, now) + 0.003 * (date != december(30))
        for (place, when), date in product(advised.items(), working)
    }

    def total(dates):
        jobs = list(zip(advised, dates, strict=True))
        return sum(map(costs.get, jobs)) + 0.004 * len({(asset, date) for (asset, _), date in jobs})

    allowed = (dates for dates in product(working, repeat=5) if max(Counter(dates).values()) <= 2)
    assert total([dated(hook)[place] for place in advised]) == pytest.approx(
        min(map(total, allowed)), abs=5e-5
    )


async def test_dates_stay_as_the_days_pass_and_the_advice_wavers(plant, hook):
    settings = SHARED | {"calendar": {"jobs_per_day": 3}}
    site = await plant(hook, max_per_day=99, settings=settings)
    parts = ("seal", "belt")
    jobs = [
        due(december(8 + n + 9 * k), f"press-{n}", part) for n in range(12) for k, part in enumerate(parts)
    ]
    await site.tell(*jobs, today(december(1)))
    for day in range(2, 30, 2):
        await site.change_terms(cost_failure=5 + 0.2 * (-1) ** (day // 2))
        await site.advance(december(day))
    assert {news for news, _ in hook.system.news()} == {"raised"}
    assert len(dated(hook)) == 24
    assert max(Counter(dated(hook).values()).values()) <= 3


async def test_an_order_beyond_the_lead_time_is_not_moved_to_suit_others_until_it_is_near(plant, hook):
    dear = {"belt": {"cost_planned": 100, "cost_failure": 500}}
    site = await plant(hook, settings=SHARED | {"calendar": {}, "parts": dear})
    await site.tell(due(december(9)), today(december(1)))
    await site.change_terms(scale=239)
    far = dated(hook)["press-1", "seal"]
    await site.tell(due(far + timedelta(days=14), part="belt"))
    assert dated(hook) == {("press-1", "seal"): far}

    await site.tell(today(far - timedelta(days=10)))
    assert dated(hook)["press-1", "seal"] > far + timedelta(days=7)


@pytest.mark.parametrize(("cost", "questioned"), [(0.3, False), (3, True)])
async def test_a_stop_that_costs_more_than_the_whole_job_is_questioned(plant, hook, cost, questioned):
    site = await plant(hook, settings={"assets": {"*": {"cost_stop": cost}}})
    await site.tell(due(december(9)), due(december(11), part="belt"), today(december(1)))
    assert ["Check cost_stop" in order.description for order in hook.system.orders()] == [questioned] * 2


async def test_a_new_job_joins_a_frozen_order_which_keeps_its_date(plant, hook):
    site = await plant(hook, settings=SHARED | {"calendar": {}})
    await site.tell(due(december(9)), today(december(8)))
    await site.tell(due(december(20), part="belt"))
    seal, belt = by_part(hook).values()
    assert seal.date == belt.date == december(9)
    assert seal.stop == belt.stop is not None

    await site.tell(event("failed", december(8, 9), "press-1", part="belt"))
    assert (by_part(hook)["seal"].date, by_part(hook)["seal"].stop) == (december(9), None)


@pytest.mark.parametrize(("moved_to", "follows"), [(december(18), True), (december(20), False)])
async def test_a_planners_date_holds_and_its_stop_follows_if_it_may(plant, hook, moved_to, follows):
    site = await plant(hook, settings=SHARED | {"calendar": {}})
    await site.tell(due(december(9)), due(december(11), part="belt"), today(december(1)))
    await site.report(by_part(hook)["seal"], date=moved_to)
    seal, belt = by_part(hook)["seal"], by_part(hook)["belt"]
    assert (seal.date, seal.set_by_planner) == (moved_to, True)
    assert belt.date == (moved_to if follows else december(10))
    assert seal.stop == belt.stop
    assert bool(belt.stop) == follows


async def test_a_planners_date_takes_a_place_on_its_day(plant, hook):
    site = await plant(hook, settings={"calendar": {"jobs_per_day": 1}})
    await site.tell(due(december(9)), due(december(11), part="belt"), today(december(1)))
    await site.report(by_part(hook)["seal"], date=december(11, 13))
    assert by_part(hook)["belt"].date in (december(10), december(12))


async def test_a_new_calendar_moves_orders_but_not_in_the_freeze(plant, hook):
    await (await plant(hook)).tell(due(december(6, 9)), due(december(14), part="belt"), today(december(5)))
    before = by_part(hook)["seal"].date
    await (await plant(hook, settings={"calendar": {}})).work()
    assert list(dated(hook).values()) == [before, december(15)]


async def test_a_job_that_was_brought_forward_is_not_withdrawn_as_not_due(plant, hook):
    site = await plant(hook, {"look_ahead": 1}, lead_days=5, settings=SHARED)
    await site.tell(due(december(2)), due(december(22), part="belt"), today(december(8)))
    await site.advance(december(9))
    assert hook.system.news() == [("raised", "press-1")] * 2


async def test_the_daily_cap_does_not_split_a_stop(plant, hook):
    site = await plant(hook, max_per_day=3, settings=SHARED)
    jobs = [due(december(2 + n), f"press-{n}", part) for n in range(2) for part in ("seal", "belt")]
    await site.tell(*jobs, today(december(1)))
    assert hook.system.news() == [("raised", "press-0")] * 2


async def test_spares_are_ordered_on_a_working_day_and_take_no_place_in_it(plant, hook):
    site = await plant(hook, {"on_hand": 0, "lead_time": 50}, settings={"calendar": {"jobs_per_day": 1}})
    await site.tell(due(december(1)), today(december(6)))
    assert list(dated(hook).values()) == [december(8)] * 2


def test_an_asset_takes_its_own_section_or_else_the_longest_pattern():
    given = {"*": 1, "press*": 2, "press-1*": 3, "press-10": 0, "a[1]": 4}
    assets = load_settings(
        None, {"assets": {name: {"cost_stop": cost} for name, cost in given.items()}}
    ).assets
    names = ("pump", "press-2", "press-11", "press-10", "a[1]", "PRESS-2")
    assert [cost_stop(assets, name) for name in names] == [1, 2, 3, 0, 4, 2]


@pytest.mark.parametrize(
    ("calendar", "said"),
    [
        ({"working_days": []}, "calendar.working_days"),
        ({"working_days": ["mo"]}, "'mon', 'tue'"),
        ({"holidays": [25]}, "such as 2027-12-25"),
        ({"start": 7}, "such as 07:00:00"),
        ({"start": "07:00+01:00"}, "no offset"),
        ({"jobs_per_day": 0}, "calendar.jobs_per_day"),
    ],
)
def test_a_bad_calendar_is_refused(calendar, said):
    with pytest.raises(Refusal, match=said):
        load_settings(None, {"calendar": calendar})
