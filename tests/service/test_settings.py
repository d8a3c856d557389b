import pytest

from wearplan import Evidence, Fleet, recommend
from wearplan_service.errors import Refusal
from wearplan_service.planning.solver import about_settings
from wearplan_service.settings import load_settings


@pytest.fixture
def load(tmp_path):
    def from_text(text, flags=None):
        (tmp_path / "wearplan.toml").write_text(text)
        return load_settings(tmp_path / "wearplan.toml", flags)

    return from_text


def test_a_part_beats_a_flag_which_beats_the_files_defaults(load):
    settings = load(
        "[defaults]\nrisk = 0.1\nhorizon = 9\n[parts.seal]\nhorizon = 3", {"defaults": {"horizon": 5}}
    )
    assert (settings.of("seal").horizon, settings.of("fan").horizon, settings.of("seal").risk) == (3, 5, 0.1)


def test_a_parts_prior_in_words_displaces_the_default_numbers(load):
    settings = load("[defaults.prior]\na = 1\nb = 1\nshape_high = 5\n[parts.seal.prior]\nlife = [3, 6]")
    prior = settings.of("seal").prior.belief
    assert prior.shape_high == 5
    assert prior.a > 1


def test_the_horizon_is_a_year_in_any_unit(load):
    assert load('[defaults]\nunit = "month"').defaults.period == pytest.approx(12)


def test_a_time_with_no_offset_is_in_the_configured_zone(load):
    assert load('timezone = "Asia/Seoul"\nas_of = 1970-01-02').cutoff == 15 * 3600


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[defaults]\ncost_faliure = 5", "defaults.cost_faliure: no such field"),
        ('[parts.seal]\nunit = "km"', "parts.seal.unit: .*set meter"),
        ("[defaults]\nrisk = 5", "defaults: risk"),
        ("[defaults]\nscale = 5", "defaults: scale"),
        ("[defaults]\nhorizon = inf", "defaults.horizon"),
        ("[defaults.prior]\nshape_low = 9", "shape_"),
        ("[defaults.prior]\nlife = [3, 6]\na = 2", "either life or a"),
        ('timezone = "Mars/Olympus"', "timezone"),
        ('as_of = "yesterday"', "as_of: must be now, latest"),
        ('[defaults]\naliases = ["x"]', "defaults.aliases"),
        ('[parts.a]\naliases = ["x"]\n[parts.b]\naliases = ["x"]', "'x' is also an alias"),
        ('[parts.a]\naliases = ["b"]\n[parts.b]', "'b' has a section of its own"),
        ("[defaults]\ndiscount_rate = 4", "defaults.discount_rate"),
        ("[defaults]\nmax_failure_chance = 10", "defaults.max_failure_chance"),
        ('[defaults]\nmodel = "normal"', "defaults.model"),
        ("defaults = 3", "defaults"),
        ("[defaults", "line 1|end of document"),
    ],
)
def test_bad_settings_are_refused_by_name(load, text, said):
    with pytest.raises(Refusal, match=said):
        load(text, {"defaults": {"unit": None}})


@pytest.mark.parametrize(
    ("spelt", "unit"),
    [("DAY", "day"), ("Days", "day"), (" hrs ", "hour"), ("Yr.", "year"), ("MONTHS", "month")],
)
def test_a_unit_may_be_spelt_as_people_do(load, spelt, unit):
    assert load(f'[defaults]\nunit = "{spelt}"').defaults.unit == unit


def test_an_alias_stands_for_its_part(load):
    settings = load('[parts.seal]\naliases = ["gland", 4711]\n[parts.fan]\naliases = "blower"')
    names = [settings.part_named(name) for name in ("gland", "4711", "blower", "seal", "belt")]
    assert names == ["seal", "seal", "fan", "seal", "belt"]


def test_a_parts_modes_are_added_to_the_defaults(load):
    settings = load("[defaults]\nmodes.surge.cost_failure = 9\n[parts.seal]\nmodes.wear.cost_failure = 2")
    assert {name: own.cost_failure for name, own in settings.of("seal").modes.items()} == {
        "surge": 9,
        "wear": 2,
    }


def test_terms_stand_over_the_file_key_by_key(load):
    settings = load("[defaults]\nrisk = 0.1\n[parts.seal]\nhorizon = 3\nprior = {a = 1, b = 1, cells = 9}")
    own = settings.with_terms({"seal": {"horizon": 4, "prior": {"life": [3, 6]}}}).of("seal")
    assert (own.risk, own.horizon, own.prior.life, own.prior.a, own.prior.cells) == (0.1, 4, (3, 6), None, 9)
    assert settings.of("seal").horizon == 3


def test_a_rate_of_use_puts_a_life_tables_horizon_on_the_calendar(load):
    own = load('[defaults]\nmeter = "running hours"\nrate_of_use = 8\nshape = 1\nscale = 1000').defaults
    (advice,) = recommend([own.case(Evidence.of([], []), Fleet.of([0], 10), dated=False)])
    assert advice.spares.expected_failures == pytest.approx(10 * 8 * 365.25 / 1000, rel=0.01)


def test_a_rate_of_use_with_no_meter_is_not_ignored_in_silence(load):
    settings = load('[defaults]\nrate_of_use = 8\n[parts.tyre]\nmeter = "km"')
    assert [notice.code for notice in about_settings(settings, "seal")] == ["rate_of_use_ignored"]
    assert list(about_settings(settings, "tyre")) == []
