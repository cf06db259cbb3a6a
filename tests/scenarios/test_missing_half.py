"""Data with only a forecast, or only the actual value."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, generated_year, of, pencil, retailer, wind

import gateclosure as gc


@pytest.fixture(scope="module")
def year():
    return generated_year("denmark", 2024)


def forecast_and_actual_mw(table, part, keys=None):
    columns = f"DK1_{part}_forecast_mw", f"DK1_{part}_actual_mw"
    party = retailer(*columns) if part == "load" else wind(*columns, capacity_mw=9000)
    keys = {"agents": {"it": party}, "zones.A.day_ahead_eur_mwh": 50, **(keys or {})}
    keys |= {"markets": {"day_ahead": {}}, "start": "2024-05-01", "end": "2024-06-30"}
    own = of(gc.run(pencil(keys, table)), "it")
    return own.day_ahead_mwh.abs(), own.metered_mwh.abs()


@pytest.mark.slow
@pytest.mark.parametrize("part", ["wind", "solar", "load"])
@pytest.mark.parametrize("given", ["forecast", "actual"])
def test_the_other_half_is_drawn_with_an_error_like_the_generators(year, part, given):
    column, table = (
        f"DK1_{part}_{given}_mw",
        gc.load("denmark").generator["DK1"].model_dump(exclude_none=True),
    )
    with pytest.warns(gc.InputWarning, match=f"has {column} and not .* drawn around it"):
        forecast_mw, actual_mw = forecast_and_actual_mw(
            year[[column]], part, {"generator.DK1": table}
        )
    real = year.loc[actual_mw.index]
    assert (actual_mw if given == "actual" else forecast_mw).to_numpy() == close(
        real[column].to_numpy()
    )
    real_error_mw = real[f"DK1_{part}_actual_mw"] - real[f"DK1_{part}_forecast_mw"]
    assert (actual_mw - forecast_mw).std() == pytest.approx(real_error_mw.std(), rel=0.35)
    assert actual_mw.mean() == pytest.approx(forecast_mw.mean(), rel=0.08)


def test_it_needs_no_generator_table_and_the_manifest_says_what_was_drawn(year):
    keys = {
        "agents.town": retailer("DK1_load_forecast_mw", "DK1_load_actual_mw"),
        "agents.peak.capacity_mw": 9000,
    }
    with pytest.warns(gc.InputWarning, match="follows the generator's defaults"):
        run = gc.run(pencil(keys, year[["DK1_load_forecast_mw"]]))
    assert run.manifest["columns"]["DK1_load_actual_mw"].endswith("around DK1_load_forecast_mw")


def test_a_gap_in_the_given_half_is_not_papered_over(year):
    table = year[["DK1_load_forecast_mw"]].copy()
    table.loc[pd.Timestamp("2024-05-10T12:00Z")] = np.nan
    with pytest.raises(gc.InputError, match="missing"):
        forecast_and_actual_mw(table, "load")
