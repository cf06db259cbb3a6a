import json

import numpy as np
import pytest
from helpers import close, shared_file, write_series
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app


def call(*arguments):
    return CliRunner().invoke(app, ["study", "balancing", *map(str, arguments)])


@pytest.mark.real_data
def test_it_gives_the_reference_gain_and_says_how_many_hours_it_left_out(tmp_path):
    """Separate code found the gain of the default battery, in the model of Klyve et al. (2023)."""
    data = shared_file("data/denmark_2023.csv")
    result = call("--data", data, "--set", "zone=DK1", "--json", "--out", tmp_path)
    printed = json.loads(result.stdout)
    assert printed["mfrr_gain_eur"] == pytest.approx(63_738.32, rel=0.005)
    assert f"{printed['hours_left_out']} of 8760 hours have a gap" in result.stderr
    assert (tmp_path / "battery.png").is_file()


def six_hours(path, actual_mw=(1000, 500, 400, 400, np.nan, 500, 500)):
    """Scaled to 10 MW, the errors are +2, 0, -1, -1, 0 and 0, and one hour is a gap."""
    return write_series(
        path,
        X_solar_forecast_mw=[800] + [500] * 6,
        X_solar_actual_mw=actual_mw,
        X_day_ahead_eur_mwh=50,
        X_imbalance_eur_mwh=[50, 20, 30, 90, 999, 50.02, 70],
    )


@pytest.mark.filterwarnings("ignore:X. 1 of 7 hours")
def test_by_pencil(tmp_path):
    keys = {"cycles_per_day": 24, "fee_eur_mwh": 1}
    uses = gc.study("balancing", keys, data=six_hours(tmp_path / "d.csv")).tables["uses"]
    assert uses.income_eur["plant alone"] == close(33 * 50 + 2 * 50 - 30 - 90 - 4)
    # The battery keeps a MWh worth 50 for a deficit that costs 30 or 90, and saves two fees.
    internal = ["internal", "internal, at worst", "internal, at best"]
    assert uses.gain_eur[internal].tolist() == close([-18, -18, 42], 1e-4)
    assert uses.imbalance_mwh[["plant alone", "internal", "mfrr"]].tolist() == close(
        [4, 2, 4], 1e-4
    )
    assert uses.gain_eur["mfrr"] == close(90 - 20)


@pytest.mark.filterwarnings("ignore:X. 1 of 7 hours")
def test_the_cycle_limit_counts_the_hours_that_are_used(tmp_path):
    study = gc.study("balancing", {"cycles_per_day": 2}, data=six_hours(tmp_path / "d.csv"))
    assert study.headline["mfrr_gain_eur"] == close(0.5 * 70)


def test_the_command_counts_the_hours_that_it_left_out_and_draws_the_battery(tmp_path):
    result = call("--data", six_hours(tmp_path / "d.csv"), "--json", "--out", tmp_path / "out")
    assert json.loads(result.stdout)["hours_left_out"] == 1
    assert "1 of 7 hours have a gap" in result.stderr
    assert (tmp_path / "out/battery.png").is_file()


def test_it_runs_on_generated_series_within_the_batterys_limits():
    with pytest.warns(gc.InputWarning, match="has used all its cycles by 2021-08"):
        hours = gc.study("balancing").hours
    assert not hours.actual_mw[hours.time.dt.hour == 0].any()
    for output_mwh in (hours.internal_mwh, hours.mfrr_mwh):
        stored_mwh = -output_mwh.cumsum()
        assert (stored_mwh.min(), stored_mwh.max()) == close((0, 1))
        assert output_mwh.clip(0).sum() <= 365 / 2 + 1e-6


def test_a_zone_with_no_sun_is_refused(tmp_path):
    result = call("--data", six_hours(tmp_path / "d.csv", actual_mw=0))
    assert result.exit_code == 2
    assert "no hour of X has solar output" in result.stderr
