import pytest

from wearplan_service.errors import Refusal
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
        ("defaults = 3", "defaults"),
        ("[defaults", "line 1|end of document"),
    ],
)
def test_bad_settings_are_refused_by_name(load, text, said):
    with pytest.raises(Refusal, match=said):
        load(text, {"defaults": {"unit": None}})
