import re

import numpy as np
import pytest
from helpers import (
    aggregator,
    close,
    of,
    pencil,
    producer,
    received_eur,
    retailer,
    run_pencil,
    wind,
    write_series,
)

import gateclosure as gc
from simulator.clearing.merit_order import cheapest_mw, in_bids_of_at_least

# The parties expect the day-ahead price of 40 from the start.
RESERVE = {"markets.reserve_capacity": {}, "learning.prior_price_eur_mwh": 40}


def first_hour(run):
    return run.zones.iloc[0]


def test_upward_reserve_is_held_out_of_day_ahead_and_priced_at_what_that_loses():
    """Peak and mid lose nothing by standing idle. Base loses 40 - 20, and sets the price."""
    run = run_pencil({**RESERVE, "zones.A.reserve_up_mw": 120, "agents.town": retailer(70, 70)})
    assert [of(run, name).reserve_up_mw.iloc[0] for name in ("base", "mid", "peak")] == close(
        [5, 15, 100]
    )
    assert first_hour(run).reserve_up_eur_mw == 20
    assert received_eur(run, "peak", "reserve_capacity") == close(24 * 100 * 20)
    tight = run_pencil({**RESERVE, "zones.A.reserve_up_mw": 120})
    assert [of(tight, name).day_ahead_mwh.iloc[0] for name in ("base", "mid", "peak")] == close(
        [45, 0, 0]
    )


def test_a_plant_keeps_its_dearest_steps_back_and_still_bids_them():
    plant = producer(100, 40, steps=[0.5, 0.6, 0.7, 0.8])
    agents = {"town": retailer(80, 90), "plant": plant, "other": producer(50, 35, mfrr_limit_mw=0)}
    run = run_pencil(
        {
            **RESERVE,
            "agents": agents,
            "zones.A.reserve_up_mw": 25,
            "markets.intraday.enabled": False,
        }
    )
    hour = of(run, "plant").iloc[0]
    assert (hour.day_ahead_mwh, hour.mfrr_mwh, hour.reserve_missing_mw) == close((75, 10, 0))
    assert (first_hour(run).reserve_up_eur_mw, first_hour(run).up_eur_mwh) == close(
        (40 - 32, 32 + 3)
    )


def test_reserve_stays_out_of_intraday_too():
    overrides = {
        "markets.intraday": {},
        "agents.town.actual_mw": 300,
        "zones.A.reserve_up_mw": 30,
        "agents.mid.mfrr_limit_mw": 0,
    }
    hour = of(
        run_pencil({**RESERVE, **overrides, "learning.prior_imbalance_cost_share": 1}), "peak"
    ).iloc[0]
    assert (hour.intraday_mwh, hour.mfrr_mwh) == close((70, 30))


def test_downward_reserve_must_run_below_its_cost():
    run = run_pencil({**RESERVE, "zones.A.reserve_down_mw": 70, "agents.town": retailer(150, 150)})
    hour = of(run, "peak").iloc[0]
    assert (hour.reserve_down_mw, first_hour(run).reserve_down_eur_mw) == close((5, 60 - 40))
    low = run_pencil({**RESERVE, "zones.A.reserve_down_mw": 70})
    assert [of(low, name).day_ahead_mwh.iloc[0] for name in ("mid", "peak", "wind")] == close(
        [15, 5, 30]
    )


def test_reserve_that_cannot_be_bid_costs_twice_its_price():
    """The town takes only 35 MW, so half of the 70 MW that must run is not sold."""
    run = run_pencil({**RESERVE, "zones.A.reserve_down_mw": 70, "agents.town": retailer(35, 35)})
    assert of(run, "base").reserve_missing_mw.to_numpy() == close(25)
    assert received_eur(run, "base", "reserve_penalty") == close(-24 * 25 * 2 * 20)


def test_no_mw_is_sold_both_ways_and_a_shortfall_is_recorded():
    run = run_pencil({**RESERVE, "zones.A": {"reserve_up_mw": 100, "reserve_down_mw": 100}})
    hour = first_hour(run)
    assert (hour.reserve_up_mw, hour.reserve_down_mw, hour.reserve_down_needed_mw) == close(
        (100, 65, 100)
    )


@pytest.mark.parametrize(
    ("quantile", "up_mw", "down_mw"), [(0.99, 20, 10), (0.9, 17, 7), (0.5, 5, 0)]
)
def test_the_need_is_a_quantile_of_the_imbalances_seen_by_the_gate(
    tmp_path, quantile, up_mw, down_mw
):
    """By 07:30 on the second day the TSO has seen 32 hours, with deficits from -10 to 20 and 5."""
    deficits_mw = np.r_[np.random.default_rng(0).permutation(np.arange(-10, 21)), 5, [38] * 40]
    data = write_series(tmp_path / "wind.csv", wind_mw=40 - deficits_mw)
    overrides = {
        "end": "2024-01-17",
        "agents.wind.actual_mw": "wind_mw",
        "zones.A.initial_reserve_mw": 3,
    }
    zones = run_pencil(
        {**RESERVE, **overrides, "markets.reserve_capacity.quantile": quantile}, data
    ).zones
    assert zones.reserve_up_needed_mw.tolist() == close([3] * 48 + [up_mw] * 24)
    assert zones.reserve_down_mw.tolist() == close([3] * 48 + [down_mw] * 24)


def test_a_battery_sells_reserve_and_keeps_the_energy_for_it():
    costly = {f"agents.{name}.reserve_cost_eur_mw": 9 for name in ("base", "mid", "peak")}
    cell = aggregator("battery", 10, 80, asset={"cost_eur_mwh": 30})
    run = run_pencil(
        {
            **RESERVE,
            **costly,
            "zones.A.reserve_up_mw": 4,
            "agents.cell": cell,
            "agents.wind.actual_mw": 40,
        }
    )
    assert of(run, "cell").reserve_up_mw.iloc[:12].to_numpy() == close(4)
    assert of(run, "cell").reserve_missing_mw.sum() == 0


def test_without_mfrr_no_reserve_is_bought():
    run = run_pencil({**RESERVE, "zones.A.reserve_up_mw": 20, "markets.mfrr.enabled": False})
    assert run.zones.reserve_up_mw.sum() == 0
    assert run.zones.reserve_up_eur_mw.isna().all()


def test_equal_offers_share_pro_rata():
    taken_mw = cheapest_mw(np.array([10.0, 30, 5, 5]), np.array([2.0, 2, 1, 3]), 13)
    assert taken_mw == close([2, 6, 5, 0])


@pytest.mark.parametrize(
    ("steps", "bids"),
    [
        ([(4, 30), (20, 40), (10, 50)], [(4, 40), (20, 40), (10, 50)]),
        ([(20, 30), (4, 40)], [(14, 30), (6, 40), (4, 40)]),
        ([(12, 30), (4, 40)], [(12, 40), (4, 40)]),
    ],
)
def test_steps_under_10_mw_are_joined_at_the_worse_price(steps, bids):
    for side, sign in (("sell", 1), ("buy", -1)):
        orders = [gc.Order(side, range(1), mw, sign * price) for mw, price in steps]
        assert [
            (o.volume_mw, sign * o.price_eur_mwh) for o in in_bids_of_at_least(orders, 10)
        ] == bids


@pytest.mark.parametrize(("min_bid_mw", "mid_mwh"), [(5, 5), (5.1, 0)])
def test_a_party_with_less_than_the_minimum_bid_stays_out(min_bid_mw, mid_mwh):
    run = run_pencil({"markets.mfrr.min_bid_mw": min_bid_mw})
    assert (of(run, "mid").mfrr_mwh.iloc[0], of(run, "peak").mfrr_mwh.iloc[0]) == close(
        (mid_mwh, 10 - mid_mwh)
    )


@pytest.mark.parametrize(("offers", "wind_mwh"), [(True, -10), (False, 0)])
def test_wind_that_offers_down_regulation_is_curtailed_in_place_of_automatic_reserves(
    offers, wind_mwh
):
    overrides = {"agents.wind": wind(40, 110, offers_mfrr=offers, min_price_eur_mwh=5)}
    run = run_pencil(overrides)
    hour = of(run, "wind").iloc[0]
    assert (hour.mfrr_mwh, hour.curtailed_mwh, hour.imbalance_mwh) == close(
        (wind_mwh, -wind_mwh, 70)
    )
    assert first_hour(run).automatic_reserves_mwh == close(-10 - wind_mwh)
    assert first_hour(run).imbalance_eur_mwh == (5 if offers else 20 - 20)
    assert first_hour(run).left_after_day_ahead_mwh == close(70)


@pytest.mark.parametrize(
    ("actual_mw", "automatic_mwh", "automatic_eur_mwh", "price"),
    [(20, 15, 40 + 20, 40), (60, -15, 40 - 20, 40)],
)
def test_on_a_forecast_automatic_reserves_take_what_the_tso_did_not_see(
    actual_mw, automatic_mwh, automatic_eur_mwh, price
):
    """A quarter of the wind's error of 20 MW shows before delivery."""
    overrides = {
        "markets.mfrr.activation": "forecast",
        "forecasts.error_left": {"5min": 0.75**0.5, "2h": 0.75**0.5, "3h": 1},
        "agents.wind.actual_mw": actual_mw,
    }
    run = run_pencil(overrides)
    hour, sign = first_hour(run), np.sign(automatic_mwh)
    assert (hour.imbalance_forecast_mwh, hour.mfrr_up_mwh - hour.mfrr_down_mwh) == close(
        (-5 * sign, 5 * sign)
    )
    assert (hour.automatic_reserves_mwh, hour.imbalance_eur_mwh) == close((automatic_mwh, price))
    assert received_eur(run, "automatic_reserves", "automatic_reserves") == close(
        24 * automatic_mwh * automatic_eur_mwh
    )


def a_day_of_known_weather(activation, lean_mw):
    """The stores stay idle, as the TSO cannot see one run out."""
    overrides = {
        "end": "2021-12-02" if lean_mw else "2021-12-01",  # passive balancing needs a day to learn
        "learning.prior_stake_share": 1,
        "forecasts.error_left": {"20min": 0, "12h": 1},
        "agents.*flex*.markets": [],
        "agents.*small_hydro.lean_mw": lean_mw,
        "markets.mfrr.activation": activation,
    }
    return gc.run(gc.load("norway", overrides))


def test_a_perfect_forecast_gives_what_the_outcome_does():
    outcome, forecast = (a_day_of_known_weather(on, lean_mw=0) for on in ("outcome", "forecast"))
    assert forecast.net_cash_eur().to_dict() == close(outcome.net_cash_eur().to_dict(), 0.01)


def test_the_forecast_misses_what_parties_lean_at_delivery():
    run = a_day_of_known_weather("forecast", lean_mw=40)
    zones, positions = run.zones.set_index(["time", "zone"]), run.positions
    leaning = positions[positions.agent.str.endswith("small_hydro")]
    leaned_mwh = leaning.set_index(["time", "zone"]).imbalance_mwh.reindex(zones.index).fillna(0)
    assert leaned_mwh.abs().max() > 10
    assert list(zones.imbalance_mwh - zones.imbalance_forecast_mwh) == close(list(leaned_mwh))


def test_a_forecast_before_the_bids_is_refused():
    with pytest.raises(gc.InputError, match=re.escape("forecast_gate (T-1h) comes before gate")):
        pencil({"markets.mfrr": {"activation": "forecast", "forecast_gate": "T-1h"}})
