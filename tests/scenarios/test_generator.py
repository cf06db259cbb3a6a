"""The ranges are those observed in Norway in 2021: see docs/reference/data.md."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from helpers import close

import gateclosure as gc
from scenarios.series.generator import Generator
from simulator.time.clock import Clock

WIND_ZONES = ["NO1", "NO2", "NO3", "NO4"]


def generated(start, end, step_minutes=60, seed=0):
    source = Generator(gc.load().generator, Clock(start, end, "Europe/Oslo", step_minutes), seed)
    return {name: source.column(name) for name in source.names}


@pytest.fixture(scope="module")
def years():
    return pd.DataFrame(generated(date(2030, 1, 1), date(2034, 12, 31)))


def error_mw(years, zone, kind):
    return years[f"{zone}_{kind}_actual_mw"] - years[f"{zone}_{kind}_forecast_mw"]


@pytest.mark.parametrize("zone", WIND_ZONES)
def test_wind_has_the_observed_statistics(years, zone):
    error, output = error_mw(years, zone, "wind"), years[f"{zone}_wind_actual_mw"]
    assert 0.68 <= error.autocorr(1) <= 0.78
    assert 0.23 <= error.autocorr(6) <= 0.43
    assert 1.9 <= error.kurt() <= 5.8
    assert 0.97 <= output.autocorr(1) <= 0.99
    assert 0.37 <= output.autocorr(24) <= 0.53
    observed_mean_mw = {"NO1": 61, "NO2": 431, "NO3": 571, "NO4": 235}[zone]
    assert output.mean() == pytest.approx(observed_mean_mw, rel=0.12)


def test_wind_errors_are_weakly_correlated_between_zones(years):
    between = np.corrcoef([error_mw(years, zone, "wind") for zone in WIND_ZONES])
    assert all(0 <= value <= 0.14 for value in between[np.triu_indices(4, 1)])


@pytest.mark.parametrize("zone", [*WIND_ZONES, "NO5"])
def test_load_errors_have_the_observed_size(years, zone):
    assert (
        0.03 <= error_mw(years, zone, "load").std() / years[f"{zone}_load_actual_mw"].mean() <= 0.07
    )


def test_an_hour_has_the_same_weather_whatever_the_dates_and_the_step():
    hourly = generated(date(1965, 5, 1), date(1965, 5, 20))
    quarterly = generated(date(1965, 5, 10), date(1965, 6, 30), step_minutes=15)
    for name, column in hourly.items():
        days = slice("1965-05-10", "1965-05-19")
        assert quarterly[name].resample("h").mean()[days].to_numpy() == close(
            column[days].to_numpy()
        )
    assert quarterly["NO1_wind_actual_mw"].between(0, 208).all()
