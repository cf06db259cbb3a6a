import numpy as np
import pytest
from helpers import CONTRACTS, aggregator, close, of, pencil, run_pencil, write_series

import gateclosure as gc
from agents.aggregator.scheduling_lp import Horizon, StoreProblem
from simulator.physics.assets import Storage, StoreLimits


def replay(tmp_path, day_prices, store, days=3, **overrides):
    """The same prices every day, so that the aggregator knows them from the second day on."""
    data = write_series(tmp_path / "p.csv", price=np.tile(day_prices, days))
    keys = {"end": f"2024-01-{14 + days}", "zones.A.day_ahead_eur_mwh": "price"}
    return run_pencil({**keys, "agents": {"flex": store}, **overrides}, data)


def second_day_cash_eur(run):
    cash = run.cash[run.cash.time.dt.tz_convert("Europe/Oslo").dt.day == 16]
    return cash.amount_eur[cash.payee == "flex"].sum() - cash.amount_eur[cash.payer == "flex"].sum()


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_a_battery_earns_the_spread_less_its_losses(tmp_path, step_minutes):
    """It fills 9 MWh by buying 10 at 10, and sells 8.1 at 100."""
    battery = aggregator("battery", 5, 9, asset={"efficiency": 0.9, "initial_share": 0})
    run = replay(tmp_path, [10] * 12 + [100] * 12, battery, step_minutes=step_minutes)
    assert second_day_cash_eur(run) == close(8.1 * 100 - 10 * 10)


def test_wear_that_exceeds_the_spread_keeps_a_battery_still(tmp_path):
    battery = aggregator("battery", 5, 9, asset={"efficiency": 1, "cost_eur_mwh": 46})
    assert not replay(tmp_path, [10] * 12 + [100] * 12, battery).storage.metered_mwh.any()


def test_shifted_load_comes_back_and_is_paid_for(tmp_path):
    run = replay(tmp_path, [100] * 12 + [10] * 12, aggregator("shiftable_load", 2, 6))
    assert second_day_cash_eur(run) == close(6 * 100 - 6 * 10)
    assert of(run, "flex").metered_mwh.sum() == close(0)


def test_an_asset_moves_only_in_its_hours(tmp_path):
    fleet = aggregator("shiftable_load", 2, 6, asset={"hours": [3, 20]})
    moved_mwh = replay(tmp_path, [100] * 12 + [10] * 12, fleet).storage.metered_mwh.to_numpy()
    assert np.flatnonzero(moved_mwh[24:48].round(6)).tolist() == [3, 20]


@pytest.mark.parametrize("negative_hours", [20, 24])
def test_negative_prices_do_not_make_a_battery_buy_what_it_cannot_store(tmp_path, negative_hours):
    battery = aggregator("battery", 5, 9, asset={"efficiency": 0.8})
    run = replay(tmp_path, [-200] * negative_hours + [30] * (24 - negative_hours), battery)
    assert second_day_cash_eur(run) > 0
    assert of(run, "flex").imbalance_mwh.to_numpy() == close(0)
    assert run.storage.stored_mwh.iloc[47] == close(4.5)


def test_a_charge_is_still_there_after_idling_across_midnight(tmp_path):
    """Down-regulation fills the battery at 20:00, and up-regulation empties it at 03:00."""
    regulating = np.full(72, 50)
    regulating[[20, 27]] = -400, 900
    data = write_series(tmp_path / "p.csv", regulating=regulating)
    battery = aggregator(
        "battery", 4, 4, asset={"efficiency": 1, "initial_share": 0, "hours": [3, 20]}
    )
    overrides = {
        "end": "2024-01-17",
        "zones.A": {"day_ahead_eur_mwh": 50, "imbalance_eur_mwh": "regulating"},
        "agents": {"flex": battery},
    }
    stored_mwh = run_pencil(overrides, data).storage.stored_mwh.to_numpy()
    assert stored_mwh[19:29] == close([0] + [4] * 7 + [0, 0])


def solve(method, prices, standby_eur_mw=None, backing=1, wear=4.0):
    """A lossless 5 MW store with 5 of 10 MWh, which is to end as it began."""
    clock, periods = gc.build(pencil()).clock, len(prices)
    zeros, prices = np.zeros((1, periods)), np.array(prices, float)
    storage = Storage(clock, StoreLimits(*np.tile([[5.0], [5], [0], [10]], 24)), 5)
    standby = {} if standby_eur_mw is None else {"later": np.array(standby_eur_mw, float)[:, None]}
    problem = StoreProblem([storage], clock, periods, 1, dict.fromkeys(standby, backing))
    limits = zeros, zeros - 5, zeros + 5, zeros, zeros + 10, np.arange(periods)[None] == periods - 1
    moving = np.full((2, 1, periods), wear)
    return getattr(problem, method)(Horizon([5], *limits, prices, prices, moving, standby))


def test_stored_energy_is_valued_at_the_next_best_trade():
    """An idle store replaces a MWh in the cheapest hour, and sells a spare one in the dearest."""
    replacing, gaining = solve("energy_values_eur_mwh", [50, 48, 53])
    assert replacing == close(48 + 4, 0.01)
    assert gaining == close(53 - 4, 0.01)


@pytest.mark.parametrize(("standby_eur_mw", "sold_mw"), [(11, 5), (13, 0)])
def test_a_mw_goes_to_the_market_that_pays_more(standby_eur_mw, sold_mw):
    """Buying at 40 and selling at 60 earns 12 after wear, and takes the second hour's up power."""
    trades_mw = solve("trades_mw", [40, 60], [[0, standby_eur_mw], [0, 0]])
    assert trades_mw[0] == close([-sold_mw, sold_mw])


@pytest.mark.parametrize(("backing", "sold_mw"), [(1, 5), (2, 0)])
def test_energy_that_backs_an_option_is_not_sold(backing, sold_mw):
    """The first hour's option is worth 20, and holds all the energy for `backing` hours."""
    trades_mw = solve("trades_mw", [52, 60, 45], [[20, 0, 0], [0, 0, 0]], backing)
    assert trades_mw[0] == close([0, sold_mw, -sold_mw])


def test_an_aggregator_in_every_market_stays_within_its_limits(norway):
    flex = of(norway, "NO2_flex_coast")
    assert (flex[CONTRACTS].abs().sum() > 0).all()
    assert flex[CONTRACTS].sum(axis=1).abs().max() <= 5 + 3 + 1e-6
    stored = norway.storage.query("agent == 'NO2_flex_coast'").groupby("asset").stored_mwh
    assert stored.min()["battery"] >= -1e-6
    assert stored.max()["battery"] <= 12 + 1e-6
    assert stored.last().to_dict() == close({"battery": 6, "water_heaters": 0})


def test_a_large_stores_intraday_offers_rise_with_its_own_effect_on_later_prices():
    """Wind's 10 MW raise the price by 20, so over 4 hours each MW is worth 2 * 2 / 4 more."""
    cell = aggregator("battery", 14, 400, markets=["intraday"])
    keys = {
        "agents.cell": cell,
        "agents.wind.trades_intraday": False,
        "markets.intraday.rounds": [],
    }
    keys |= {"agents.*.intraday_orders": "ioc", "end": "2024-01-16"}  # so nothing is traded
    model = gc.build(pencil(keys))
    records = model.record([36]).records[36]
    model.finish()
    bids = [b for record in records for b in record.bids if (b.agent, b.side) == ("cell", "sell")]
    assert [bid.volume_mw for bid in bids] == close([2, 4, 8])
    assert np.diff([bid.price_eur_mwh for bid in bids]) == close([4 - 1, 10 - 4])
