import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from helpers import close
from scipy.stats import spearmanr
from scoring_cases import TWO_DAYS, market, observed, series
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app
from scenarios.backtesting.regression import regressed
from scenarios.fitting.files import fitted_files


def backtest(data, overrides=None, **keys):
    return gc.backtest(market(overrides), data, **{"seeds": 1, "jobs": 1, **keys})


@pytest.fixture(scope="module")
def scores():
    return backtest(observed(), seeds=2).tables["zones"].loc["A"]


def test_the_day_ahead_error_stands_beside_that_of_yesterdays_price(scores):
    """40 against 42 and 46, and then 34 and 38. Yesterday's was 6 and then 8 too high."""
    assert scores.day_ahead_error_eur_mwh == close(4)
    assert scores.yesterday_error_eur_mwh == close(7)
    assert scores.day_ahead_error_ratio == close(4 / 7)
    assert scores.observed_within_day_deviation_eur_mwh == close(2)
    assert scores.within_day_deviation_ratio == close(0)


def test_the_figures_of_the_gap_and_of_mfrr_are_those_of_a_pencil(scores):
    expected = {
        "up_share": 0.25,
        "observed_up_share": 0.5,
        "down_share": 0.5,
        "observed_down_share": 0.25,
        "up_share_off": 0.25,
        "down_share_off": 0.25,
        "mean_gap_ratio": 15 / 20,
        "gap_p1_eur_mwh": -20,
        "observed_gap_p99_eur_mwh": 30,
        "gap_rank_correlation": 4.5 / np.sqrt(4.5 * 5),  # ranks 4, 3, 1.5, 1.5 and 4, 3, 2, 1
        "mfrr_up_mw": 2.5,
        "mfrr_down_mw": 7.5,
        "mfrr_ratio": 10 / 5,
    }
    assert scores[list(expected)].to_dict() == close(expected)
    real = np.resize([1, 1, 0, -1], 48)
    assert scores.observed_persistence == close(np.corrcoef(real[1:], real[:-1])[0, 1])


def test_the_rank_correlation_is_that_of_the_mean_over_the_seeds():
    rng = np.random.default_rng(0)
    real = series(A_day_ahead_eur_mwh=40, A_imbalance_eur_mwh=rng.normal(40, 10, 72))
    real["A_wind_forecast_mw"] = rng.uniform(36, 70, 72)
    with pytest.warns(gc.InputWarning, match="drawn around"):
        result = backtest(real.drop(columns="A_wind_actual_mw"), seeds=3)
    gaps = result.hours.pivot(index="time", columns="seed", values="gap_eur_mwh")
    assert not gaps[0].equals(gaps[1])
    expected = spearmanr(gaps.mean(axis=1).round(6), real.A_imbalance_eur_mwh[24:]).statistic
    assert result.headline["gap_rank_correlation"] == close(expected)


def test_the_regression_finds_a_gap_that_follows_the_errors_despite_a_spike():
    rng = np.random.default_rng(1)
    errors = pd.DataFrame(rng.normal(size=(500, 2)), columns=["load", "wind"]).assign(solar=np.nan)
    gap = 3 * errors.load - 2 * errors.wind
    errors.loc[7, "load"] = 1e4
    assert regressed(gap, errors).corr(gap) > 0.98
    assert abs(regressed(pd.Series(rng.normal(size=500)), errors).corr(gap.shift(1))) < 0.2
    assert regressed(gap[:20], errors[:20]).isna().all()


def test_an_hour_that_was_not_observed_counts_on_neither_side():
    real = observed()
    real.loc[real.A_wind_actual_mw == 55, ["A_up_eur_mwh", "A_mfrr_up_mwh"]] = None
    scores = backtest(real).tables["zones"].loc["A"]
    assert scores[["up_share", "observed_up_share", "down_share"]].tolist() == close([0.5, 1, 0])
    assert scores[["mfrr_up_mw", "observed_mfrr_up_mw"]].tolist() == close([5, 6])


def test_quarter_hours_and_other_names_of_the_prices_give_the_same_scores(scores):
    real = (
        observed().resample("15min").ffill().pipe(lambda t: t.reindex(series(3, 15).index)).ffill()
    )
    real[["A_mfrr_up_mwh", "A_mfrr_down_mwh"]] *= [0.25, -0.25]
    real = real.rename(
        columns={
            "A_up_eur_mwh": "A_imbalance_short_eur_mwh",
            "A_down_eur_mwh": "A_imbalance_long_eur_mwh",
        }
    )
    finer = backtest(real, {"step_minutes": 15}).tables["zones"].loc["A"]
    names = ["day_ahead_error_ratio", "gap_rank_correlation", "mean_gap_ratio", "mfrr_ratio"]
    assert finer[names].tolist() == close(scores[names].tolist())


def test_intraday_figures_are_scored_where_the_data_has_them():
    real = series(A_day_ahead_eur_mwh=40, A_intraday_eur_mwh=[43, 35], A_intraday_mwh=12)
    scores = backtest(real).tables["zones"].loc["A"]
    names = ["observed_intraday_gap_eur_mwh", "observed_intraday_persistence"]
    assert scores[[*names, "observed_intraday_mw", "intraday_mw"]].tolist() == close([4, -1, 12, 0])


def test_it_runs_the_days_of_the_data_if_that_lacks_the_scenarios_own():
    result = backtest(observed().iloc[5:], {"start": "2030-01-01", "end": "2030-01-02"})
    assert result.inputs["spans"] == [TWO_DAYS]


def test_spans_from_files_with_other_columns_are_scored_by_season_after_their_warm_up():
    summer = series(A_day_ahead_eur_mwh=[39, 41]).shift(freq=pd.Timedelta(days=182, hours=-1))
    spans = [TWO_DAYS, (date(2024, 7, 15), "2024-07-16")]
    with pytest.warns(gc.InputWarning, match="drawn around"):
        result = backtest(
            [observed(), summer.drop(columns="A_wind_actual_mw")], spans=spans, warm_up_days=1
        )
    seasons = result.tables["seasons"]
    assert seasons.hours.to_dict() == {"all": 48, "Dec-Feb": 24, "Jun-Aug": 24}
    assert seasons.day_ahead_error_eur_mwh.tolist() == close([2.5, 4, 1])


def test_a_file_may_have_only_what_is_scored(scores, recwarn):
    wind = observed().filter(like="wind")
    prices = observed().drop(columns=wind.columns).rename(columns=lambda name: f"X{name}")
    result = backtest([wind, prices], {"data.rename": {"XA": "A"}})
    pd.testing.assert_series_equal(result.tables["zones"].loc["A"], scores)
    assert result.inputs["repairs"] == result.inputs["notices"] == []

    generated = {"generator.A.wind.capacity_mw": 80}
    [notice] = backtest(prices, {"data.rename": {"XA": "A"}} | generated).inputs["notices"]
    assert "takes none of its series from the data" in notice


def test_a_scored_column_that_the_scenario_is_given_gets_a_warning():
    with pytest.warns(gc.InputWarning, match="zones.A.day_ahead_eur_mwh is given A_day_ahead_eur"):
        result = backtest(observed(), {"zones.A.day_ahead_eur_mwh": "A_day_ahead_eur_mwh"})
    assert result.headline["day_ahead_error_ratio"] == close(0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"data": ()}, "nothing to score against. Give real series with --data"),
        ({"data": series()}, "no column to score against, such as A_day_ahead_eur_mwh"),
        ({"spans": "January"}, "span: 'January' is no span"),
        ({"spans": "2024-01-16..2024-01-15"}, "ends before it starts"),
        ({"spans": [TWO_DAYS, "2024-01-16..2024-01-16"]}, "the hours would count twice"),
        ({"spans": "2025-01-01..2025-01-02"}, "The data has 2024-01-14..2024-01-16"),
        ({"warm_up_days": 2}, "2 days leave nothing of 2024-01-15..2024-01-16"),
        ({"seeds": 0}, "seeds: 0 will not do"),
    ],
)
def test_bad_input_is_refused_with_its_mend(keys, message):
    with pytest.raises(gc.InputError, match=message):
        backtest(**{"data": observed(), **keys})


@pytest.mark.slow
def test_a_folder_carries_on_and_keeps_another_backtest_until_told(tmp_path, monkeypatch):
    first = backtest(observed(), out=tmp_path)
    [kept] = (tmp_path / "runs").iterdir()
    with monkeypatch.context() as patch:
        patch.setattr("scenarios.experiments.workers.run_job", lambda job: pytest.fail("ran again"))
        assert backtest(observed(), out=tmp_path).as_dict() == first.as_dict()
    kept.write_bytes(b"damaged")
    with pytest.warns(gc.InputWarning, match="bak"):
        assert backtest(observed(), out=tmp_path).as_dict() == first.as_dict()

    dearer = {"agents.mid.marginal_cost_eur_mwh": 44}
    with pytest.raises(gc.InputError, match="holds a backtest of other keys"):
        backtest(observed(), dearer, out=tmp_path)
    backtest(observed(), dearer, out=tmp_path, overwrite=True)
    assert not kept.exists()
    assert json.loads((tmp_path / "backtest.json").read_text())["zones"][0]["price_eur_mwh"] == 44


@pytest.mark.slow
def test_the_command_prints_a_table_or_json_and_writes_a_page(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    zone = "<b>A&"
    keys = market().model_dump(by_alias=True, exclude_unset=True, warnings=False)
    keys["zones"] = {zone: {}}
    for agent in keys["agents"].values():
        agent["zone"] = zone
    (tmp_path / "mine.toml").write_text(fitted_files(keys, {"best": {}})["best.toml"])
    observed().rename(columns=lambda n: n if "wind" in n else zone + n[1:]).to_csv("real.csv")
    command = ["backtest", "mine.toml", "--data", "real.csv", "--seeds", "1", "--jobs", "1"]

    printed = CliRunner().invoke(app, command, catch_exceptions=False).stdout
    assert "4.0 (7.0)" in printed
    figures = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert figures["day_ahead_error_ratio"] == close(4 / 7)
    assert figures["zones"][0]["observed_intraday_mw"] is None

    page.goto((tmp_path / "runs/backtest-mine/report.html").as_uri())
    assert page.locator("tbody th", has_text=zone).count() == 5
    assert page.evaluate("[...document.images].filter(i => i.naturalWidth).length") == 5
    assert page.errors == []
