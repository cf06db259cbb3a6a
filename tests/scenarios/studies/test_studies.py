import json

import numpy as np
import pandas as pd
import pytest
from helpers import close, shared_file, write_series
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app
from scenarios.studies.bidding import cvar
from scenarios.studies.generated import generated_imbalance_eur_mwh, generated_zone

pytestmark = pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(*arguments):
    return CliRunner().invoke(app, ["study", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.real_data
def test_preflex_gives_the_reference_figures(norway_data, tmp_path):
    """Separate code found these for NO1 to NO4, in the case study of Rognes (2023)."""
    printed = json.loads(call("preflex", "--data", norway_data, "--json").stdout)
    costs_eur = {"july": (2_337_842, 1_892_541), "december": (7_267_265, 6_285_793)}
    for month, expected_eur in costs_eur.items():
        found_eur = printed[f"{month}_cost_without_eur"], printed[f"{month}_cost_with_eur"]
        assert found_eur == pytest.approx(expected_eur, rel=0.02)
    assert (printed["july_peak_price_share"], printed["december_peak_price_share"]) == (0.3, 0.2)
    assert len(list((tmp_path / "runs/study-preflex").glob("*.png"))) == 4


def steady_year(path, price=100.0, year=2024, minutes=60):
    """Always 10 MW short of 100. Only the first day of July and of December has a price."""
    times = pd.date_range(f"{year}-06-30T22:00Z", f"{year}-12-02T00:00Z", freq=f"{minutes}min")
    priced = times.tz_convert("Europe/Oslo").strftime("%m-%d").isin(["07-01", "12-01"])
    columns = {
        "NO1_wind_forecast_mw": 100,
        "NO1_wind_actual_mw": np.where(np.arange(len(times)) == 500, np.nan, 90),
        "NO1_day_ahead_eur_mwh": np.where(priced, price, np.nan),
    }
    return write_series(path, times[0], minutes, **columns)


@pytest.mark.parametrize("minutes", [60, 15])
def test_preflex_by_pencil_in_a_leap_year_with_gaps(tmp_path, minutes):
    """A sure deficit of 10 takes all the flexibility: 4 MW in 15 hours, and 6 MW in 9."""
    data = steady_year(tmp_path / "y.csv", minutes=minutes)
    keys = {"zones": ["NO1"], "flexibility_mw.NO1": [4, 6, 20, 20]}
    with pytest.warns(gc.InputWarning, match="720 of the hours of July 2024 lack"):
        study = gc.study("preflex", keys, data=data)
    assert any("averaged" in notice for notice in study.inputs["notices"]) == (minutes < 60)
    bought_mwh = 4 * 15 + 6 * 9
    assert study.headline["year"] == 2024
    assert study.headline["july_cost_without_eur"] == close(240 * 100)
    assert study.headline["july_cost_with_eur"] == close((240 - bought_mwh) * 100 + bought_mwh * 30)
    assert study.headline["december_cost_with_eur"] == close(240 * 30)
    assert study.tables["flexibility"].loc["july", "NO1"].tolist() == close(
        [bought_mwh / 24, 30, 1]
    )
    assert study.tables["median_deficits"].loc["july", "NO1"].tolist() == close([10, 6, 10, 6])
    curve = study.tables["revenue_curve"].loc["december"]
    assert curve.loc[0.9].tolist() == close([240 * 90, 10, 480 * 90, 20])
    assert curve.loc[1.0].tolist() == close([0, 0, 0, 0])


@pytest.mark.parametrize("price", [0, -20])
def test_preflex_prints_sound_json_where_prices_are_not_positive(tmp_path, price):
    data = steady_year(tmp_path / "y.csv", price)
    printed = json.loads(call("preflex", "--data", data, "--set", 'zones=["NO1"]', "--json").stdout)
    assert printed["july_peak_price_share"] is None
    assert all(row["bought_mw"] == 0 for row in printed["flexibility"])
    assert printed["july_cost_with_eur"] == printed["july_cost_without_eur"]
    assert any("negative price" in notice for notice in printed["notices"]) == (price < 0)


@pytest.mark.slow
def test_preflex_runs_on_generated_series_and_options_never_lower_the_revenue():
    study = gc.study("preflex", {"zones": ["NO4"], "year": 2030})
    assert study.as_dict()["generated"]
    revenue_eur = study.tables["costs"]["revenue_eur"].unstack()
    assert (revenue_eur["with"] > revenue_eur["without"]).all()
    assert (study.tables["revenue_curve"]["fixed_mw"].groupby("month").diff().dropna() <= 0).all()
    assert (study.tables["costs"]["deficit_eur"] > 0).sum() == 4


def market(days=24, seed=0):
    table = generated_zone("NO2", 2021, "Europe/Oslo", seed, "zone").iloc[: 24 * days]
    return table.assign(imbalance_eur_mwh=generated_imbalance_eur_mwh(table, seed))


def write_market(path, table):
    columns = {f"X_{'wind_' * name.endswith('mw')}{name}": table[name].to_numpy() for name in table}
    return write_series(path, table.index[0].tz_convert("UTC"), **columns)


def backtest(path, table, **keys):
    return gc.study("bidding", {"warm_up_days": 14, **keys}, data=write_market(path, table))


def test_no_bid_depends_on_later_data(tmp_path):
    """The bids for 20 January close at noon on the 19th, with the forecasts for the 20th."""
    table = market()
    changed = table.copy()
    changed.loc["2021-01-19 12:00":, ["actual_mw", "imbalance_eur_mwh"]] *= 3
    changed.loc["2021-01-20 00:00":, "day_ahead_eur_mwh"] *= 0.2
    changed.loc["2021-01-21 00:00":, "forecast_mw"] *= 2
    first, second, shorter = (
        backtest(tmp_path / "m.csv", rows).hours.set_index(["strategy", "time"]).sort_index()
        for rows in (table, changed, table.loc[:"2021-01-20"])
    )
    decisions = ["pricing", "bid_mw", "options_mw", "options_eur"]
    closed = first.index.get_level_values("time").day <= 20
    assert closed.sum() == 6 * 24 * 2 * 8
    for other in (second[closed], shorter):
        pd.testing.assert_frame_equal(first[closed][decisions], other[decisions], check_exact=True)
    assert (first.bid_mw != second.bid_mw)[~closed].groupby("strategy").any().all()


@pytest.mark.parametrize("fee_eur_mwh", [0, 1.15])
def test_with_no_risk_weight_cvar_earns_what_the_quantile_rule_earns(tmp_path, fee_eur_mwh):
    study = backtest(tmp_path / "m.csv", market(), risk_weight=0, fee_eur_mwh=fee_eur_mwh)
    revenue_eur = study.tables["strategies"]["revenue_eur"].unstack()
    for name in ("cvar_cost", "cvar_revenue"):
        assert revenue_eur[name].to_numpy() == close(revenue_eur["quantile"].to_numpy(), 0.01)
    assert (revenue_eur["quantile"] != revenue_eur["point"]).all()


@pytest.mark.slow
@pytest.mark.real_data
def test_the_point_forecast_earns_what_the_denmark_replay_does(tmp_path):
    """The figures are those of March in the reference scenario."""
    year = pd.read_csv(shared_file("data/denmark_2023.csv"))
    year[year.time.between("2023-02-28T23", "2023-03-31T22")].to_csv("march.csv", index=False)
    study = gc.study("bidding", {"warm_up_days": 0, "fee_eur_mwh": 0.13}, data="march.csv")
    revenue_eur = study.tables["strategies"]["revenue_eur"].xs("point", level="strategy")
    assert (study.headline["zone"], study.headline["hours"]) == ("DK1", 743)
    assert revenue_eur.tolist() == close([103_693_806.33, 101_898_703.53], 0.01)


def test_the_point_forecast_earns_the_sale_and_the_settlement_less_the_fee(tmp_path):
    table = market(days=3)
    study = backtest(tmp_path / "m.csv", table, warm_up_days=0, fee_eur_mwh=0.13)
    surplus_mwh = table.actual_mw - table.forecast_mw
    single_eur = surplus_mwh * table.imbalance_eur_mwh
    dual_eur = np.minimum(single_eur, surplus_mwh * table.day_ahead_eur_mwh)
    sale_eur = table.forecast_mw @ table.day_ahead_eur_mwh - 0.13 * surplus_mwh.abs().sum()
    revenue_eur = study.tables["strategies"]["revenue_eur"].xs("point", level="strategy")
    assert revenue_eur.tolist() == close(
        sale_eur + np.array([sum(single_eur), sum(dual_eur)]), 0.01
    )


def test_revenue_is_the_sale_plus_the_settlement_less_the_options(tmp_path):
    table = market()
    table.iloc[400, 1] = np.nan
    study = backtest(tmp_path / "m.csv", table)
    hours = study.hours.query("pricing == 'single' and strategy == 'stochastic_options'")
    left_mwh = hours.actual_mw + hours.called_mwh - hours.bid_mw
    cash_eur = hours.bid_mw @ hours.day_ahead_eur_mwh + left_mwh @ hours.imbalance_eur_mwh
    scores = study.tables["strategies"].loc["single"]
    assert len(hours) == 10 * 24 - 1
    assert 0 < hours.called_mwh.sum() < hours.options_mw.sum()
    assert scores.revenue_eur["stochastic_options"] == close(
        cash_eur - hours.options_eur.sum(), 0.01
    )
    assert scores.gain_eur.to_numpy() == close(
        scores.revenue_eur - scores.revenue_eur["point"], 0.01
    )
    sources_eur = scores.revenue_eur + scores.imbalance_cost_eur + scores.options_eur
    output_eur = hours.actual_mw @ hours.day_ahead_eur_mwh
    assert (sources_eur - scores.called_energy_eur).to_numpy() == close(output_eur, 0.01)
    assert study.tables["example"].bid_mw.tolist() == close([4.5, 4.5, 0])


@pytest.mark.parametrize("keys", [{}, {"capacity_mw": 700}])
def test_no_bid_exceeds_both_the_forecast_and_the_capacity(tmp_path, keys):
    """Regulation is always down, so the plain quantile bids as much as it can."""
    table = market().assign(imbalance_eur_mwh=0.0)
    table["actual_mw"] = table["actual_mw"].clip(upper=700)
    hours = backtest(tmp_path / "m.csv", table, **keys).hours
    assert hours.bid_mw[hours.bid_mw > hours.forecast_mw + 1e-6].max() == close(700)


def test_the_cvar_takes_a_part_of_the_loss_at_its_edge():
    assert cvar(np.array([1.0, 10, 4, 2]), 0.375) == close((10 + 4 / 2) / 1.5)


def test_generated_imbalance_prices_are_within_the_ranges_seen_in_denmark():
    table = market(days=365)
    gap = table.imbalance_eur_mwh - table.day_ahead_eur_mwh
    assert 0.21 < (gap > 0).mean() < 0.29
    assert 0.32 < (gap < 0).mean() < 0.40
    assert 0.29 < gap.abs().mean() / table.day_ahead_eur_mwh.mean() < 0.39
    assert 0.54 < np.sign(gap).autocorr() < 0.63


def test_the_command_prints_tables_saves_figures_and_keeps_earlier_results(tmp_path):
    arguments = "bidding", "--data", write_market(tmp_path / "m.csv", market(days=30))
    printed = call(*arguments, "--out", "here").stdout
    saved = json.loads((tmp_path / "here/study.json").read_text())
    assert f"{saved['strategies'][0]['revenue_eur'] / 1000:,.0f}" in printed
    assert (tmp_path / "here/gains.png").read_bytes().startswith(b"\x89PNG")
    assert len(pd.read_parquet("here/hours.parquet")) == 2 * 24 * 2 * 8
    assert "--overwrite" in call(*arguments, "--out", "here").stderr
    assert "other files" in call(*arguments, "--out", ".", "--overwrite").stderr
    assert json.loads(call(*arguments, "--out", "here", "--overwrite", "--json").stdout) == saved


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["biding"], "Did you mean 'bidding'"),
        (["bidding", "--set", "risk_wieght=1"], "Did you mean 'risk_weight'"),
        (["preflex", "--set", "price_share=30"], "price_share: 30 will not do"),
        (["preflex", "--set", 'zones=["DK1"]'], "no limits for the zone 'DK1'"),
        (["preflex", "--set", "timezone=Oslo"], "not a time zone"),
        (["bidding", "--set", "source=sun"], "'wind' or 'solar'"),
        (["bidding", "--set", "zone=DK1"], "no generated series for 'DK1'"),
        (["bidding", "--data", "year.csv"], "no imbalance price"),
        (["bidding", "--data", "short.csv"], "lower warm_up_days"),
        (["bidding", "--data", "marked.csv"], "X_wind_actual_mw: it is -999 at"),
        (["preflex", "--data", "year.csv"], "no column 'NO2_wind_forecast_mw'"),
        (
            ["preflex", "--data", "year.csv", "--set", 'zones=["NO1"]', "--set", "year=2021"],
            "July 2021",
        ),
    ],
)
def test_bad_input_names_the_cause_and_saves_nothing(tmp_path, arguments, message):
    steady_year(tmp_path / "year.csv")
    table = market(days=5)
    write_market(tmp_path / "short.csv", table)
    write_market(tmp_path / "marked.csv", table.assign(actual_mw=[-999] + [1] * 119))
    result = call(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not (tmp_path / "runs").exists()
