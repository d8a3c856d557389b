"""The backtest, on simulated fleets whose truth is known."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from tests.files.helpers import COSTS as FLAGS
from tests.files.helpers import run
from tests.harness import COSTS, day, event, parsed, settings_of
from tests.service.unlike import unlike_fleet
from wearplan_service.backtest.replay import replay
from wearplan_service.backtest.units import ranking

SHAPE, SCALE = 2.5, 100


def fleet(seed, part="seal", assets=30, days=600, swap_at=math.inf):
    chance = np.random.default_rng(seed)
    for number in range(assets):
        now, kind = 0.0, "installed"
        while now < days:
            yield event(kind, now, f"pump-{number}", part)
            life = SCALE * chance.weibull(SHAPE)
            now, kind = now + min(life, swap_at), "failed" if life < swap_at else "replaced"


def replayed(messages, days, **defaults):
    times = [one.time for one in parsed([event("running", when) for when in days])]
    return replay(parsed(messages), settings_of(**defaults), times, lambda _: None)


def test_a_period_is_scored_on_the_ages_that_were_at_risk_in_it():
    messages = [event("installed", 0), event("failed", 10), event("failed", 25), event("failed", 30)]
    messages += [event("replaced", 35), event("failed", 15, "pump-2")]
    first, second = replayed(messages, [10, 30, 50], shape=2, scale=10, **COSTS).parts[0].periods
    # A failure at a cut-off belongs to the period before it.
    assert [(one.failures_before, one.failures, one.unscored_failures) for one in (first, second)] == [
        (1, 2, 1),
        (3, 0, 0),
    ]
    assert first.advised.failures.expected == pytest.approx(1.5**2 + 0.5**2 + 1.5**2)
    assert second.advised.failures.expected == pytest.approx(0.5**2 + 1.5**2 + (3.5**2 - 1.5**2))
    assert first.actual_cost_rate == pytest.approx((2 * 5 + 1) / (40 + 35))


def test_nothing_after_a_cut_off_changes_what_was_advised_at_it():
    past = [*fleet(1, days=200), event("failed", 150, "pump-0", id="typo"), event("repaired", 50, "old")]
    futures = [
        [],
        [event("failed", 201 + number, f"pump-{number}") for number in range(30)],
        [{"type": "retracted", "target": "typo", "time": day(250)}],
        [event("running", 250, "old", age=900)],
    ]
    periods = [replayed(past + future, [200, 300], **COSTS).parts[0].periods[0] for future in futures]
    said = {
        (
            one.failures_before,
            *((trial.age, trial.predicted_cost_rate) for trial in (one.advised, one.best_fit)),
        )
        for one in periods
    }
    assert len(said) == 1
    assert [one.failures for one in periods] == [0, 30, 0, 0]


def test_a_later_meter_reading_does_not_reach_back():
    def metered(last):
        readings = [
            event("running", when, part=None, meter=km) for when, km in ((0, 0), (50, 500), (150, last))
        ]
        messages = [*readings, event("installed", 0), event("failed", 30), event("failed", 80)]
        return replayed(messages, [100, 150], meter="km", **COSTS).parts[0].periods[0].advised

    slow, fast = metered(600), metered(9000)
    assert slow.predicted_cost_rate == fast.predicted_cost_rate
    assert slow.failures.expected < fast.failures.expected


def test_later_periods_do_not_change_a_prediction():
    def first(days):
        messages = [one for one in fleet(2) if one["time"] <= day(days)]
        return replayed(messages, [200, 300, 600]).parts[0].periods[0].advised.failures

    assert first(300) == first(600)


def test_under_a_true_model_the_intervals_hold_and_the_cost_is_right():
    messages = [one for seed in range(10) for one in fleet(seed, f"part-{seed}", assets=20)]
    result = replayed(messages, range(200, 601, 40), **COSTS)
    assert result.advised.periods == 100
    assert 85 <= result.advised.held <= 99
    assert result.advised.expected_failures == pytest.approx(result.advised.actual_failures, rel=0.1)
    rates = [part.periods[0].run_to_failure.cost_rate for part in result.parts]
    costs = [rate.estimate for rate in rates if rate]
    assert len(costs) > 5
    assert np.mean(costs) == pytest.approx(5 / (SCALE * math.gamma(1 + 1 / SHAPE)), rel=0.05)


def test_a_part_that_changes_is_caught():
    sudden = [event("failed", when, f"pump-{number}") for number in range(30) for when in range(310, 400, 20)]
    result = replayed([*fleet(3, days=300), *sudden], [300, 400])
    assert (result.advised.periods, result.advised.held) == (1, 0)


def test_the_command_says_what_censoring_hides(tmp_path):
    path = tmp_path / "log.json"
    path.write_text(json.dumps([*fleet(4, swap_at=70)]))
    said = " ".join(run("backtest", path, *FLAGS).out.split())
    assert "Run to failure is unknowable" in said
    assert "of 8 periods" in said
    assert "Set the two costs" in run("backtest", path).out
    periods = run("backtest", path, "--json", "--start", day(100), "--periods", 2, "--as-of", day(300)).json
    assert [one["cutoff"] for one in periods["parts"][0]["periods"]] == [day(100), day(200)]
    assert "before the history's end" in run("backtest", path, "--start", day(900)).err
    assert "ISO 8601" in run("backtest", path, "--start", "May").err


@pytest.mark.parametrize("model", ["auto", "weibull"])
def test_the_azure_figures_in_the_manual(field_data, model):
    root = Path(__file__).parents[2]
    files = [field_data / "azure-pdm" / name for name in ("PdM_failures.csv", "PdM_maint.csv")]
    text = run("backtest", *files, "--config", root / "examples/azure-pdm.toml", "--model", model).out
    totals = text.partition("All parts")[2]
    assert "held in" in totals
    printed, manual = (" ".join(one.split()) for one in (totals, (root / "docs/backtest.md").read_text()))
    if model == "auto":
        assert printed in manual
    else:
        figures = re.search(r"held in (\d+) .*?predicted ([\d.]+) .*units had (\d+%)", printed).groups()
        assert (
            "holds in {} periods, {} failures are predicted, and the riskiest units have {}".format(*figures)
            in manual
        )


def test_unlike_units_are_ranked_and_costed_by_their_own_risk():
    result = replayed(unlike_fleet(days=2000), [1000, 1500, 2000], present_interval=300, **COSTS)
    ranked, first = result.ranking, result.parts[0].periods[0]
    assert (ranked, ranked.riskiest, ranked.units) == (result.parts[0].ranking, 20, 120)
    assert ranked.by_chance == pytest.approx(ranked.failures / 6)
    assert ranked.advised > 1.5 * ranked.by_chance
    assert result.advised.expected_failures == pytest.approx(result.advised.actual_failures, rel=0.15)
    assert first.advised.own_ages
    assert first.advised.held_out.cost_rate.estimate < 0.9 * first.present.cost_rate.estimate


def test_positions_that_tie_share_the_last_places():
    foreseen, past, came = [9, 1, 1, 1, 1, 1, 1, 1], [0, 3, 3, 3, 3, 0, 0, 0], [4, 2, 0, 0, 0, 0, 0, 5]
    found = ranking([np.column_stack((foreseen, past, came))])
    assert (found.riskiest, found.advised, found.by_past_failures, found.by_chance) == (2, 5, 1, 2.75)


def test_present_practice_is_found_in_the_log_and_scored(tmp_path):
    rows = [",".join(one.values()) for one in fleet(3, swap_at=60)]
    (tmp_path / "log.csv").write_text("\n".join(["asset,part,type,time", *rows]))
    out = run("backtest", tmp_path / "log.csv", *FLAGS, "--periods", 2).out
    assert "Present practice: replace at 60 days" in out
    assert "A count of past failures finds" in " ".join(out.split())
