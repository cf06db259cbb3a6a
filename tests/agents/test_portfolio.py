"""Klyve et al.'s strategies, as price takers that know their error and the price in time."""

import numpy as np
import pandas as pd
import pytest
from helpers import EMPTY, close, of, write_series

import gateclosure as gc

STRATEGIES = ["internal", "mfrr", "combined"]
FARM = {"kind": "wind", "capacity_mw": 200, "forecast_mw": "forecast_mw", "actual_mw": "actual_mw"}
# At a day-ahead price of 40 it runs 20 MW that cost 30, and has 20 MW more that cost 50.
HYDRO = {"kind": "hydro", "capacity_mw": 40, "marginal_cost_eur_mwh": 40, "steps": [0.75, 1.25]}

pytestmark = pytest.mark.filterwarnings("ignore:The parties that use")


def replay(tmp_path, error_mw, price, fee=1.15, assets=None, overrides=None, day_ahead=40, **keys):
    columns = {
        "forecast_mw": 100,
        "actual_mw": 100 + np.array(error_mw),
        "da": day_ahead,
        "price": price,
    }
    data = write_series(
        tmp_path / "hours.csv", **{k: np.broadcast_to(v, 24) for k, v in columns.items()}
    )
    party = {
        "kind": "portfolio",
        "zone": "A",
        "assets": {"farm": FARM, **({"lake": HYDRO} if assets is None else assets)},
        "curtails_surplus": False,
        "expected_imbalance_eur_mwh": "price",
        **keys,
    }
    table = {
        "zones.A": {"day_ahead_eur_mwh": "da", "imbalance_eur_mwh": "price"},
        "markets": {"day_ahead": {}, "mfrr": {}, "settlement": {"fee_eur_mwh": fee}},
        "forecasts.error_left": {"1h": 0, "2h": 1},
        "agents": {strategy: {**party, "strategy": strategy} for strategy in STRATEGIES},
    }
    return gc.run(gc.load(EMPTY, {**table, **(overrides or {})}, data=data))


def hourly_profit_eur(run):
    def by_hour(role):
        return run.cash.pivot_table("amount_eur", "time", role, "sum").reindex(columns=STRATEGIES)

    cost_eur = run.positions.pivot(index="time", columns="agent", values="running_cost_eur")
    return by_hour("payee").sub(by_hour("payer"), fill_value=0) - cost_eur[STRATEGIES]


@pytest.mark.parametrize(
    ("error_mw", "price", "gains_eur"),
    [
        (-8, 70, [-8 * 50, -8 * 71 + 20 * 20, -8 * 50 + 12 * 20]),
        (-8, 49.5, [-8 * 50, -8 * 50.5, -8 * 50]),
        (-8, 10, [-8 * 50, -8 * 11 + 20 * 20, -8 * 11 + 20 * 20]),
        (-30, 70, [-20 * 50 - 10 * 71, -30 * 71 + 20 * 20, -20 * 50 - 10 * 71]),
        (8, 10, [8 * 30, 8 * 9 + 20 * 20, 8 * 30 + 12 * 20]),
        (8, 40, [8 * 30, 8 * 39, 8 * 39]),
    ],
)
def test_each_strategy_earns_what_its_equation_says(tmp_path, error_mw, price, gains_eur):
    """Eqs. 3, 6 and A.1, with a fee of 1, beyond what day-ahead brings."""
    run = replay(tmp_path, error_mw, price, fee=1)
    day_ahead_eur = 100 * 40 + 20 * (40 - 30)
    assert run.profit_eur()[STRATEGIES].to_numpy() / 24 - day_ahead_eur == close(gains_eur)


@pytest.fixture(params=range(12))
def random_day(request, tmp_path):
    rng = np.random.default_rng(request.param)
    fee, steps = rng.choice([0, 0.13, 1.15, 8]), np.sort(rng.uniform(0.3, 2, rng.integers(1, 5)))
    lake = {**HYDRO, "capacity_mw": rng.uniform(5, 80), "steps": steps.tolist()}
    day_ahead = rng.uniform(20, 70, 24).round(2)
    # A third of the prices lie within the fee of a step's cost, where the strategies differ most.
    near_cost = 40 * rng.choice(steps, 24) + rng.uniform(-fee, fee, 24)
    price = np.choose(rng.integers(3, size=24), [day_ahead, rng.normal(40, 50, 24), near_cost])
    run = replay(
        tmp_path, rng.normal(0, 20, 24), price, float(fee), {"lake": lake}, day_ahead=day_ahead
    )
    balanced_mwh = (of(run, "mfrr").imbalance_mwh - of(run, "internal").imbalance_mwh).abs()
    assert balanced_mwh.sum() > 10
    return hourly_profit_eur(run), fee * balanced_mwh


def test_internal_balancing_beats_mfrr_by_at_most_the_fee_on_what_it_balances(random_day):
    profit_eur, fees_eur = random_day
    assert (profit_eur.internal - profit_eur.mfrr <= fees_eur + 1e-4).all()


def test_the_combination_is_never_worse_than_either(random_day):
    profit_eur, _ = random_day
    assert (profit_eur.combined >= profit_eur[["internal", "mfrr"]].max(axis=1) - 1e-4).all()


def test_the_errors_of_two_farms_are_settled_on_their_net(tmp_path):
    sun = {**FARM, "kind": "solar", "forecast_mw": 20, "actual_mw": 26}
    run = replay(tmp_path, -8, 70, assets={"sun": sun})
    assert of(run, "mfrr").imbalance_mwh.to_numpy() == close(-2)
    assert run.profit_eur()["mfrr"] == close(24 * (120 * 40 - 2 * 71.15))


def test_a_battery_balances_until_it_is_empty(tmp_path):
    cell = {"kind": "battery", "power_mw": 5, "energy_mwh": 24, "efficiency": 1, "cost_eur_mwh": 5}
    run = replay(tmp_path, -8, 40, assets={"cell": cell})
    assert of(run, "internal").imbalance_mwh.iloc[:4].tolist() == close([-3, -3, -6, -8])
    assert of(run, "internal").running_cost_eur.iloc[0] == close(25)
    assert run.aggregator_profit_eur().empty


@pytest.mark.parametrize(
    ("price", "curtails", "curtailed_mwh"),
    [(-20, True, 8), (1, True, 8), (2, True, 0), (-20, False, 0)],
)
def test_a_surplus_is_curtailed_where_the_price_less_the_fee_is_negative(
    tmp_path, price, curtails, curtailed_mwh
):
    run = replay(tmp_path, 8, price, assets={}, curtails_surplus=curtails)
    for strategy in STRATEGIES:
        hour = of(run, strategy).iloc[0]
        assert (hour.curtailed_mwh, hour.imbalance_mwh) == close((curtailed_mwh, 8 - curtailed_mwh))


def test_it_saves_water_before_it_curtails(tmp_path):
    hour = of(replay(tmp_path, 26, -20, curtails_surplus=True), "internal").iloc[0]
    assert (hour.curtailed_mwh, hour.imbalance_mwh, hour.running_cost_eur) == close((6, 0, 0))


def test_without_a_price_forecast_it_neither_sells_nor_produces_below_zero(tmp_path):
    keys = {"curtails_surplus": True, "expected_imbalance_eur_mwh": None}
    run = replay(tmp_path, 8, -20, assets={}, day_ahead=-20, **keys)
    assert of(run, "mfrr").metered_mwh.to_numpy() == close(0)
    assert run.profit_eur()["mfrr"] == 0


def test_the_combination_bids_the_reserve_that_it_sold(tmp_path):
    reserve = {
        "markets.reserve_capacity": {},
        "zones.A.reserve_up_mw": 30,
        "learning.prior_price_eur_mwh": 40,
    }
    run = replay(tmp_path, -8, 70, overrides=reserve)
    hour = of(run, "combined").iloc[0]
    assert (hour.reserve_up_mw, hour.mfrr_mwh, hour.imbalance_mwh) == close((15, 15, -3))
    assert run.positions.reserve_missing_mw.sum() == 0
    assert of(run, "internal").reserve_up_mw.sum() == 0


def test_it_trades_its_net_error_intraday(tmp_path):
    run = replay(tmp_path, -8, 70, assets={}, overrides={"markets.intraday": {}})
    assert of(run, "mfrr").imbalance_mwh.to_numpy() == close(0)
    assert of(run, "mfrr").intraday_mwh.to_numpy() == close(-8)


def test_in_the_shipped_scenario_internal_balancing_leaves_less_imbalance_and_earns_less():
    run = gc.run(gc.load("portfolio", {"end": "2024-05-07"}))
    imbalance_mwh = pd.Series(
        {name: of(run, name).imbalance_mwh.abs().sum() for name in STRATEGIES}
    )
    assert imbalance_mwh.internal < 0.3 * imbalance_mwh.mfrr
    assert run.profit_eur().internal < run.profit_eur().mfrr
    assert of(run, "internal").mfrr_mwh.abs().sum() == 0


def test_output_that_day_ahead_turned_down_is_not_run_for_the_imbalance_price(tmp_path):
    run = replay(tmp_path, 0, 10, assets={}, day_ahead=-2, curtails_surplus=True)
    for strategy in STRATEGIES:
        assert of(run, strategy).imbalance_mwh.to_numpy() == close(0)
        assert of(run, strategy).curtailed_mwh.to_numpy() == close(100)
