"""Water heaters, space heating and EV fleets, as price takers."""

import numpy as np
import pytest
from helpers import CONTRACTS, close, of, pencil, run_pencil, write_series

import gateclosure as gc


def owner(asset, **keys):
    return {"kind": "der_aggregator", "zone": "A", "assets": {"store": asset}, **keys}


def replay(tmp_path, day_prices, asset, **overrides):
    """Four days with the same prices, which it knows from the second day on."""
    data = write_series(tmp_path / "p.csv", price=np.tile(day_prices, 4))
    keys = {"end": "2024-01-18", "zones.A.day_ahead_eur_mwh": "price"}
    results = run_pencil({**keys, "agents.flex": owner(asset), **overrides}, data)
    assert of(results, "flex").imbalance_mwh.to_numpy() == close(0)
    return results


def limits(asset, **overrides):
    model = gc.build(pencil({"agents": {"flex": owner(asset)}, "end": "2024-01-17", **overrides}))
    return model.state.ledger.assets[0].storage.limits


TANKS = {"kind": "water_heaters", "power_mw": 5, "heat_capacity_mwh_k": 1}
HOUSES = {"kind": "space_heating", "power_mw": 5, "heat_capacity_mwh_k": 4}
CARS = {"kind": "ev_fleet", "power_mw": 6, "energy_mwh": 18}


def test_the_comfort_band_limits_the_energy(tmp_path):
    houses = {**HOUSES, "comfort_below_k": 2, "comfort_above_k": 0.5}
    stored_mwh = replay(tmp_path, [10] * 6 + [100] * 12 + [10] * 6, houses).storage.stored_mwh
    assert (stored_mwh.min(), stored_mwh.max()) == close((-8, 2))


def test_tanks_are_hot_for_the_morning_however_dear_the_night(tmp_path):
    prices = [100] * 6 + [10] * 18
    assert replay(tmp_path, prices, TANKS).storage.stored_mwh[29] == close(0)
    assert replay(tmp_path, prices, {**TANKS, "ready_hours": []}).storage.stored_mwh[29] == close(
        -10
    )


def test_more_comes_back_than_was_put_off(tmp_path):
    houses = {**HOUSES, "rebound_share": 1.21, "comfort_above_k": 0}
    day_mwh = replay(tmp_path, [100] * 12 + [10] * 12, houses).storage.metered_mwh[24:48]
    assert day_mwh.clip(0).sum() > 5
    assert -day_mwh.clip(upper=0).sum() == close(1.21 * day_mwh.clip(0).sum())


def test_space_heating_rests_in_summer_and_is_warm_again_when_its_season_ends():
    spring = limits(HOUSES, start="2024-03-31", end="2024-04-01")
    assert spring.discharge_mw.tolist() == [5] * 23 + [0] * 24
    assert spring.min_mwh.tolist() == [-6] * 23 + [0] * 24


def test_a_fleet_can_wait_only_as_long_as_it_can_still_catch_up():
    """It charges 2 MW evenly from 22:00 to 07:00, and could charge 6."""
    night = [values[22:32] for values in limits(CARS)]
    assert night[0] == close([4] * 9 + [0])
    assert night[1] == close([2] * 9 + [0])
    assert night[2] == close([-2, -4, -6, -8, -10, -12, -8, -4, 0, 0])
    assert night[3] == close([4, 8, 12, 10, 8, 6, 4, 2, 0, 0])


def test_cars_that_leave_early_take_their_energy_with_them():
    """Half of the cars stay from 01:00 to 03:00, and half until 05:00. Each half charges 1 MW."""
    plugged = [0, 1, 1, 0.5, 0.5] + [0] * 19
    fleet = {**CARS, "power_mw": 4, "energy_mwh": 6, "plugged_share": plugged}
    assert limits(fleet).min_mwh[:6] == close([0, -1 - 1, -2, -1, 0, 0])
    assert limits({**fleet, "firm_share": 0.5}).discharge_mw[:4] == close([0, 1, 1, 0.5])


def test_cars_that_are_always_plugged_in_are_still_due_once_a_day():
    fleet = limits({**CARS, "plugged_share": [1] * 8 + [0.5] * 16})
    assert np.flatnonzero(fleet.min_mwh == 0).tolist() == [7, 31, 55, 71]


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_a_fleet_moves_its_charging_past_midnight_and_leaves_full(tmp_path, step_minutes):
    """All 18 MWh go into the three cheap hours from 02:00."""
    prices = [50, 50, 10, 10, 10] + [50] * 19
    results = replay(tmp_path, prices, CARS, step_minutes=step_minutes)
    shift_mwh = results.storage.set_index("time").metered_mwh.resample("h").sum().to_numpy()
    assert 2 - shift_mwh[46:55] == close([0, 0, 0, 0, 6, 6, 6, 0, 0])


def test_a_battery_keeps_its_backup(tmp_path):
    battery = {"kind": "battery", "power_mw": 5, "energy_mwh": 10, "backup_share": 0.3}
    assert replay(tmp_path, [100] * 12 + [10] * 12, battery).storage.stored_mwh.min() == close(3)


def test_profit_is_cash_less_wear(tmp_path):
    """On three days it shifts 6 MWh from a price of 100 to one of 10."""
    houses = {**HOUSES, "comfort_above_k": 0, "cost_eur_mwh": 2}
    accounts = replay(tmp_path, [100] * 12 + [10] * 12, houses).aggregator_profit_eur().loc["flex"]
    assert accounts.tolist() == close([0, 0, 3 * 6 * 90, 3 * 12 * 2, 3 * (540 - 24)])


def test_compensation_leaves_no_gain_in_shifting_load_day_ahead(tmp_path):
    rule = {"markets.settlement.shifted_load": "compensated"}
    assert not replay(tmp_path, [100] * 12 + [10] * 12, HOUSES, **rule).storage.metered_mwh.any()


@pytest.mark.parametrize("market", ["day_ahead", "preflex", "intraday", "mfrr"])
def test_an_aggregator_enters_only_the_markets_that_it_may(market):
    results = gc.run(gc.load("starter", {"agents.flex.markets": [market]}))
    volumes_mwh = of(results, "flex")[CONTRACTS].abs().sum()
    assert volumes_mwh[volumes_mwh > 0].index.tolist() == [f"{market}_mwh"]


def test_with_no_energy_market_the_rebound_follows_at_once_as_an_imbalance(tmp_path):
    regulating = np.full(48, 50)
    regulating[5] = 900
    data = write_series(tmp_path / "p.csv", regulating=regulating)
    overrides = {
        "end": "2024-01-16",
        "zones.A": {"day_ahead_eur_mwh": 50, "imbalance_eur_mwh": "regulating"},
        "agents": {"flex": owner({**HOUSES, "boost_mw": 2}, markets=["mfrr"], backing_hours=1)},
    }
    flex = of(run_pencil(overrides, data), "flex")
    assert flex.mfrr_mwh.iloc[5] == close(5)
    assert flex.imbalance_mwh.iloc[4:10].tolist() == close([0, 0, -2, -2, -1, 0])


def test_it_learns_to_keep_its_power_for_a_market_that_pays_more(tmp_path):
    """Day-ahead offers 10 for moving a MWh from the night to 20:00. At 20:00, mFRR pays 900."""
    day_ahead, regulating = np.full((2, 24), 50)
    day_ahead[20], regulating[20] = 60, 900
    data = write_series(tmp_path / "p.csv", da=np.tile(day_ahead, 5), mfrr=np.tile(regulating, 5))
    load = {"kind": "shiftable_load", "power_mw": 1, "energy_mwh": 50, "hours": [3, 4, 20]}
    overrides = {
        "end": "2024-01-19",
        "zones.A": {"day_ahead_eur_mwh": "da", "imbalance_eur_mwh": "mfrr"},
        "agents": {"flex": owner(load)},
    }
    evenings = of(run_pencil(overrides, data), "flex").iloc[20::24]
    assert evenings.day_ahead_mwh.iloc[:4].tolist() == close([0, 1, 0, 0])
    assert evenings.mfrr_mwh.iloc[:4].tolist() == close([1, 0, 1, 1])


def test_more_shiftable_load_than_the_zone_has_gets_a_warning():
    with pytest.warns(gc.InputWarning, match="in A can put off up to 4,900.0 MW more load"):
        gc.build(pencil({"agents.flex": owner({**TANKS, "power_mw": 5000})}))


@pytest.mark.parametrize(
    ("asset", "message"),
    [
        ({**CARS, "energy_mwh": 55}, "chargers give at most 54 MWh"),
        ({**CARS, "plugged_share": [1, 0]}, "plugged_share: .*24"),
        ({**TANKS, "kind": "water_heater"}, "Did you mean 'water_heaters'"),
        ({"kind": "battery", "power_mw": 1, "energy_mwh": 1, "backup_share": 0.9}, "initial_share"),
    ],
)
def test_an_asset_that_cannot_be_is_refused(asset, message):
    with pytest.raises(gc.InputError, match=message):
        limits(asset)
