import tomllib
from datetime import date

import pandas as pd
import pytest
from helpers import run_pencil, write_series
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app
from scenarios.series.generator import Generator, ZoneGenerator
from simulator.time.clock import Clock

TRUE = {
    "wind": {
        "capacity_mw": 900,
        "capacity_factor": 0.42,
        "error_share": 0.3,
        "error_persistence": 0.85,
    },
    "solar": {"capacity_mw": 400, "latitude": 41, "longitude": -4, "cloud_error": 0.4},
    "load": {
        **{"mean_mw": 2000, "seasonal_swing": -0.2, "daily_swing": 0.2},
        **{"error_share": 0.02, "error_persistence": 0.6},
    },
    "price": {"mean_eur_mwh": 60, "seasonal_swing": 0.4, "daily_swing": 0.3, "volatility": 0.1},
}


def generated(days, parts=TRUE, zone="ES"):
    clock = Clock(date(2023, 1, 1), date.fromordinal(738520 + days), "Europe/Oslo", 60)
    generator = Generator({zone: ZoneGenerator.model_validate(parts)}, clock, 1234, 0)
    return pd.DataFrame({name: generator.column(name) for name in generator.names})


def calibrate(tmp_path, table, *options):
    table.rename_axis("time").to_csv(tmp_path / "series.csv")
    arguments = ["data", "calibrate", str(tmp_path / "series.csv"), *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


@pytest.mark.slow
def test_it_finds_the_keys_that_made_two_years_of_series(tmp_path):
    fitted = tomllib.loads(calibrate(tmp_path, generated(730)).stdout)["generator"]["ES"]
    for part, keys in TRUE.items():
        assert {key: fitted[part][key] for key in keys} == pytest.approx(
            keys, rel=0.08, abs=0.01 + 0.03 * (part == "price")
        )


@pytest.mark.slow
def test_its_tables_run_in_a_scenario_and_give_the_observed_statistics(tmp_path, any_norway_data):
    real = pd.read_csv(any_norway_data, index_col="time").filter(like="NO3_wind")
    assert calibrate(tmp_path, real, "--out", str(tmp_path / "fit.toml")).exit_code == 0
    table = tomllib.loads((tmp_path / "fit.toml").read_text())["generator"]
    assert gc.run(
        gc.load("norway", {"end": "2021-12-01", "generator.NO3.wind": table["NO3"]["wind"]})
    )
    made = generated(3650, table["NO3"], "NO3")

    def figures(series):
        error_mw = series.NO3_wind_actual_mw - series.NO3_wind_forecast_mw
        return series.NO3_wind_actual_mw.mean(), error_mw.std(), error_mw.autocorr()

    assert figures(made) == pytest.approx(figures(real), rel=0.06)
    assert (
        "Choose another name"
        in calibrate(tmp_path, real, "--out", str(tmp_path / "fit.toml")).stderr
    )


@pytest.mark.slow
def test_it_finds_how_much_the_zones_have_in_common(tmp_path):
    shares = {"A": 0.8, "B": 0.5, "C": 0.6, "D": -0.3}
    tables = [
        generated(730, {"load": {"mean_mw": 900, "shared_error": s}}, z) for z, s in shares.items()
    ]
    farms = {"wind": {"capacity_mw": 900, "shared_weather": 0.8, "shared_error": 0.5}}
    tables += [generated(730, farms, zone) for zone in "AB"]
    fitted = tomllib.loads(calibrate(tmp_path, pd.concat(tables, axis=1)).stdout)["generator"]
    assert {z: fitted[z]["load"]["shared_error"] for z in shares} == pytest.approx(shares, abs=0.07)
    for key in ("shared_weather", "shared_error"):
        assert fitted["B"]["wind"][key] == pytest.approx(farms["wind"][key], abs=0.07)


@pytest.mark.slow
def test_a_month_keeps_the_default_seasons_and_says_so(tmp_path):
    result = calibrate(tmp_path, generated(31, {"load": {"mean_mw": 500}}, "my zone"))
    load = tomllib.loads(result.stdout)["generator"]["my zone"]["load"]
    assert (load["seasonal_swing"], load["mean_mw"]) == (0.25, pytest.approx(500, rel=0.08))
    assert "keep the default seasons" in result.stderr


@pytest.mark.parametrize(
    ("days", "columns", "mend"),
    [
        (5, ["A_load_forecast_mw", "A_load_actual_mw"], "Give 14 days or more"),
        (20, ["A_load_actual_mw"], "no column 'A_load_forecast_mw'"),
        (20, ["demand"], "no series that the generator makes"),
    ],
)
def test_series_that_cannot_be_fitted_are_refused(tmp_path, days, columns, mend):
    times = pd.date_range("2024-01-01", periods=24 * days, freq="h", tz="UTC")
    result = calibrate(tmp_path, pd.DataFrame(5.0, times, columns))
    assert (result.exit_code, mend in result.stderr) == (2, True)


def test_a_scale_multiplies_the_columns_that_fit_it(tmp_path):
    data = write_series(tmp_path / "wind.csv", A_wind_actual_mw=[12] * 24, load_mw=[100] * 24)
    keys = {"agents.wind.actual_mw": "A_wind_actual_mw", "agents.town.actual_mw": "load_mw"}
    run = run_pencil({**keys, "data.scale.*_wind_*": 3}, data)
    assert run.zones.imbalance_mwh.tolist() == [-4] * 24
    with pytest.raises(gc.InputError, match="uses no column that fits"):
        run_pencil({**keys, "data.scale.*solar*": 3}, data)


def test_a_series_with_only_a_forecast_is_left_out_beside_others(tmp_path):
    table = generated(20, {"price": {"mean_eur_mwh": 50}, "wind": {"capacity_mw": 90}})
    result = calibrate(tmp_path, table.drop(columns="ES_wind_actual_mw"))
    assert list(tomllib.loads(result.stdout)["generator"]["ES"]) == ["price"]
    assert "ES's wind is left out" in " ".join(result.stderr.split())
