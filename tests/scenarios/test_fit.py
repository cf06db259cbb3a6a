import json

import numpy as np
import pandas as pd
import pytest
from helpers import close
from scoring_cases import market, series
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app
from scenarios.config.ranges import Range
from scenarios.fitting import search
from scenarios.fitting.files import fitted_files
from scenarios.fitting.misses import loss

TRAIN, TEST = "2024-01-15..2024-01-16", "2024-01-17..2024-01-17"
COST, DEADBAND = "agents.mid.marginal_cost_eur_mwh", "markets.mfrr.deadband_mw"


@pytest.fixture(scope="module")
def real():
    """What the market does with a cost of 47 and a deadband of 8 MW."""
    actual_mw = np.random.default_rng(0).uniform(15, 65, 96).round(1)
    wind = series(4, A_wind_forecast_mw=[40, 40, 40, 40, 55], A_wind_actual_mw=actual_mw)
    keys = {COST: 47, DEADBAND: 8, "start": "2024-01-14", "end": "2024-01-17"}
    zones = gc.run(gc.load(market(keys), data=wind)).zones.set_index("time")
    names = ["day_ahead_eur_mwh", "imbalance_eur_mwh", "mfrr_up_mwh", "mfrr_down_mwh"]
    # pandas 2.2 joins times of two resolutions into an index of plain objects.
    zones.index = zones.index.as_unit(wind.index.unit)
    return wind.join(zones[names].add_prefix("A_"))


def fit(data, **keys):
    usual = {"keys": {COST: (25, 58), DEADBAND: (0, 20)}, "train": TRAIN, "test": TEST}
    return gc.fit(market(), data, **{**usual, "trials": 5, "jobs": 1, **keys})


def searched(misses, keys, trials):
    places = search.first_places(keys)
    while len(places) < trials:
        places = np.vstack([places, search.next_places(places, misses(places))])
    return places, loss(misses(places))


@pytest.mark.slow
def test_a_fit_finds_the_values_that_made_the_data(real, tmp_path):
    result = fit(real, trials=21, out=tmp_path)
    best = result.tables["keys"].best
    assert best.tolist() == close([47, 8], 1)
    assert result.headline["loss"] < result.headline["loss_before"] / 3
    assert result.hours.time.min() == pd.Timestamp("2024-01-16T23:00Z")

    again = gc.backtest(tmp_path / "best.toml", real, spans=TEST, seeds=1, jobs=1)
    scores = result.tables["scores"].loc["test"].to_dict()
    assert again.headline == pytest.approx(scores, nan_ok=True)
    assert len(pd.read_csv(tmp_path / "trials.csv")) == 21


@pytest.mark.slow
def test_the_test_days_do_not_reach_the_fit(real):
    other = real.copy()
    other.loc["2024-01-16T23:00Z":, "A_imbalance_eur_mwh"] += 30
    first, second = fit(real, trials=9), fit(other, trials=9)
    pd.testing.assert_frame_equal(first.tables["trials"], second.tables["trials"])
    assert first.headline["test_loss"] != second.headline["test_loss"]


@pytest.mark.slow
def test_more_trials_carry_on_from_the_earlier_ones(real, tmp_path):
    fewer = fit(real, trials=6, out=tmp_path).tables["trials"]
    stamps = {path: path.stat().st_mtime_ns for path in (tmp_path / "runs").iterdir()}
    more = fit(real, trials=9, out=tmp_path).tables["trials"]
    pd.testing.assert_frame_equal(more[:6], fewer)
    assert stamps == {path: path.stat().st_mtime_ns for path in stamps}


@pytest.mark.slow
def test_the_search_finds_the_least_loss_among_a_dozen_keys():
    rng = np.random.default_rng(2)
    truth, slopes = rng.uniform(0.2, 0.8, 12), rng.normal(size=(12, 14))
    _, losses = searched(lambda x: np.expm1((x - truth) @ slopes / 2) * 4, 12, 55)
    assert losses.min() < losses[:15].min() / 4


def test_keys_that_stand_in_for_each_other_give_good_fits_that_lie_far_apart():
    places, losses = searched(lambda x: 10 * (x.sum(axis=1, keepdims=True) - 1), 2, 25)
    assert np.ptp(places[losses <= losses.min() + search.ABOUT_AS_WELL, 0]) > 0.5


def test_the_search_goes_on_past_trials_that_fail():
    def misses(places):
        return np.where(places[:, :1] > 0.7, np.nan, 5 * (places - 0.4))

    assert np.nanmin(searched(misses, 2, 21)[1]) < 0.1


def test_a_range_above_zero_has_equal_factors_and_a_factor_scales_lists():
    assert [Range("a", 1, 100).value_at(place) for place in (0, 0.5, 1)] == [1, 10, 100]
    assert Range("a", 0, 100).value_at(0.5) == 50
    assert Range("a", 1000, 1001).value_at(0.5) == close(1000.5, 0.01)
    assert Range("*", 1, 3, {"a": [1, 2], "b": 4}).changes(1.5) == {"a": [1.5, 3], "b": 6}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"keys": {}}, "name 1 to 40 keys"),
        ({"keys": {COST: (50, 40)}}, "is no range"),
        ({"keys": {"markets.mfrr.deadbnd_mw": (0, 5)}}, "deadband_mw"),
        ({"keys": {DEADBAND: (-5, 5)}}, "deadband_mw=-5..5: .*will not do"),
        ({"keys": {"seed": (0, 5)}}, "a fit to chance"),
        ({"scales": {"agents.*.marginal_cost_eur_mwh": (1, 2)}}, f"both change {COST}"),
        ({"scales": {"agents.*.nothing": (1, 2)}}, "no key of the scenario fits"),
        ({"scales": {"agents.*.mfrr_markup": (1, 2)}}, "no number but 0"),
        ({"test": "2024-01-16..2024-01-17"}, "the fit would have seen these days"),
        ({"test": ()}, "others to score on"),
        ({"trials": 4}, "trials: 4 will not do; give a whole number, 5 or more"),
    ],
)
def test_bad_input_is_refused_before_any_run(real, keys, message):
    with pytest.raises(gc.InputError, match=message):
        fit(real, **keys)


@pytest.mark.slow
def test_the_command_writes_good_fits_that_compare_runs(real, tmp_path, monkeypatch):
    """Neither key changes a result here, so all trials fit equally well."""
    monkeypatch.chdir(tmp_path)
    keys = market().model_dump(by_alias=True, exclude_unset=True, warnings=False)
    (tmp_path / "mine.toml").write_text(fitted_files(keys, {"best": {}})["best.toml"])
    real.to_csv("real.csv")
    command = (
        "fit mine.toml --data real.csv --key forecasts.history_days=5..9 --jobs 1 --trials 5 "
        f"--scale agents.peak.capacity_mw=1..2 --train {TRAIN} --test {TEST}"
    )
    assert "No trial beat the scenario's own values" in CliRunner().invoke(app, command).stdout
    changes = json.loads(CliRunner().invoke(app, f"{command} --json").stdout)["changes"]
    assert {type(arm["forecasts.history_days"]) for arm in changes.values()} == {int}
    with pytest.warns(gc.InputWarning):
        comparison = gc.compare("runs/fit-mine/fits.toml", data="real.csv", seeds=1, jobs=1)
    assert comparison.arms == list(changes) == ["best", *(f"other {n}" for n in range(1, 5))]
    ran = comparison.run("other 4", 0).manifest["scenario"]["agents"]["peak"]["capacity_mw"]
    assert ran == changes["other 4"]["agents.peak.capacity_mw"]
