import numpy as np
import pytest
from helpers import close, of, pencil, retailer, run_pencil, write_series

import gateclosure as gc

HYDRO = {"kind": "producer", "zone": "A", "capacity_mw": 400, "water_value_eur_mwh": "price"}


def test_the_water_value_is_the_mean_of_the_days_before(tmp_path):
    data = write_series(
        tmp_path / "p.csv", "2024-01-11T23:00Z", price=np.repeat([5, 10, 30, 90, 7], 24)
    )
    hydro = {**HYDRO, "water_value_days": 2, "steps": [0.5, 1.5, 2, 3]}
    run = run_pencil(
        {"end": "2024-01-16", "agents": {"town": retailer(150, 150), "hydro": hydro}}, data
    )
    assert run.zones.day_ahead_eur_mwh.unique() == close([1.5 * 20, 1.5 * 60])


def test_with_no_earlier_prices_the_first_day_uses_the_prior_and_says_so(tmp_path):
    data = write_series(tmp_path / "p.csv", price=[90] * 24)
    with pytest.warns(gc.InputWarning, match="no values before the first day"):
        run = run_pencil({"agents": {"town": retailer(150, 150), "hydro": HYDRO}}, data)
    assert set(run.zones.day_ahead_eur_mwh) == {50}


def test_a_markup_and_a_limit_shape_the_mfrr_bid():
    run = run_pencil({"agents.mid.mfrr_limit_mw": 2, "agents.peak.mfrr_markup": 0.5})
    assert of(run, "mid").mfrr_mwh.iloc[0] == close(2)
    assert set(run.zones.up_eur_mwh) == {90}


@pytest.mark.parametrize(("limit_mw", "trades_late"), [(None, False), (1, True)])
def test_volume_that_is_bid_into_mfrr_is_kept_out_of_a_later_book(limit_mw, trades_late):
    mid = {"agents.mid.capacity_mw": 30} | (
        {"agents.mid.mfrr_limit_mw": limit_mw} if limit_mw else {}
    )
    run = gc.run(pencil({"markets.intraday.gate": "T-5min", **mid}))
    trades = run.trades.query("market == 'intraday'")
    late = trades.time - trades.traded_at < np.timedelta64(45, "m")
    assert len(trades) > 0
    assert late.any() == trades_late
