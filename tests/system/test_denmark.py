"""What the tests on real Danish series claim, shown on generated ones."""

import numpy as np
import pytest
from helpers import close, generated_year, write_series

import gateclosure as gc


@pytest.mark.slow
def test_denmark_runs_on_a_file_across_a_gap_of_a_day(tmp_path):
    year = generated_year("denmark", 2023)
    year.loc["2023-04-11", "DK1_wind_forecast_mw"] = None
    year.to_csv(tmp_path / "2023.csv")
    days = {"start": "2023-04-10", "end": "2023-04-12"}
    with pytest.warns(gc.InputWarning, match="filled 24 missing values"):
        run = gc.run(gc.load("denmark", days, data=tmp_path / "2023.csv"))
    assert list(run.manifest["filled"]) == ["DK1_wind_forecast_mw"]
    assert run.blocks.accepted_ratio.any()


def test_a_battery_stacks_the_nordic_markets_whose_prices_the_files_have(tmp_path):
    rng, hours = np.random.default_rng(0), 72
    day_ahead = rng.normal(70, 30, hours)
    energy = {"day_ahead": day_ahead, "imbalance": day_ahead + rng.normal(0, 10, hours)}
    energy |= {"up": day_ahead + 20, "down": day_ahead - 20}
    capacity_eur_mw, reserves = rng.uniform(0, 60, hours), {}
    for side in ("up", "down"):
        reserves[f"DK2_mfrr_{side}_capacity_eur_mw"] = capacity_eur_mw
        reserves[f"DK2_mfrr_{side}_purchased_mw"] = 100
        reserves[f"DK2_mfrr_{side}_mwh"] = [150] + [10] * (hours - 1)
    files = (
        write_series(tmp_path / "a.csv", **{f"DK2_{k}_eur_mwh": v for k, v in energy.items()}),
        write_series(tmp_path / "b.csv", **reserves),
    )
    keys = {"zone": "DK2", "backcasts": []}
    with pytest.warns(gc.InputWarning, match="more is activated than procured in 1 of 72"):
        stacked = gc.value("battery", keys, data=files)
    markets = stacked.tables["markets"]
    assert list(markets.index) == ["day_ahead", "imbalance", "mfrr_up", "mfrr_down"]
    held_mw = stacked.hours.mfrr_up_reserve_mw
    assert 0 < markets.capacity_eur.mfrr_up == close(held_mw @ capacity_eur_mw, 1e-3)
    alone = gc.value("battery", keys | {"markets.day_ahead": {}}, data=files)
    assert stacked.headline["operating_profit_eur"] > alone.headline["operating_profit_eur"]
