"""Each figure is worked out from the pencil scenario: see `helpers.pencil`."""

import numpy as np
import pytest
from helpers import (
    close,
    of,
    producer,
    received_eur,
    retailer,
    run_pencil,
    wind,
    write_series,
)


def first_hour(run, zone="A"):
    return run.zones[run.zones.zone == zone].iloc[0]


@pytest.mark.parametrize(
    ("system", "party", "single_eur_mwh", "dual_eur_mwh"),
    [
        ("short", "long", 33, 30),
        ("short", "short", 33, 33),
        ("long", "long", 27, 27),
        ("long", "short", 27, 30),
    ],
)
def test_two_prices_differ_from_one_only_for_a_party_that_helps(
    system, party, single_eur_mwh, dual_eur_mwh
):
    """From study notes on DTU's course. They agree with Fingrid's rule until 2021."""
    agents = {
        "town": retailer(100, 120 if system == "short" else 80),
        "party": wind(10, 11 if party == "long" else 9),
        "down": producer(90, 27),
        "up": producer(90, 33),
    }
    for pricing, expected_eur_mwh in (("single", single_eur_mwh), ("dual", dual_eur_mwh)):
        run = run_pencil({"agents": agents, "markets.settlement.pricing": pricing})
        assert first_hour(run).day_ahead_eur_mwh == 30
        price = received_eur(run, "party", "imbalance") / of(run, "party").imbalance_mwh.sum()
        assert price == close(expected_eur_mwh)


def test_a_surplus_buys_back_the_dearest_output_first():
    run = run_pencil({"agents.wind.actual_mw": 55})
    assert (of(run, "mid").mfrr_mwh.iloc[0], of(run, "base").mfrr_mwh.iloc[0]) == close((-10, -5))
    hour = first_hour(run)
    assert (hour.up_eur_mwh, hour.down_eur_mwh, hour.imbalance_eur_mwh) == (40, 20, 20)
    assert received_eur(run, "mid", "mfrr") == close(-24 * 10 * 20)


def test_imbalances_that_cancel_activate_nothing_and_settle_at_day_ahead():
    hour = first_hour(run_pencil({"agents.town.actual_mw": 90}))
    assert (hour.mfrr_up_mwh, hour.mfrr_down_mwh, hour.imbalance_eur_mwh) == (0, 0, 40)


def test_a_party_that_is_long_on_purpose_moves_the_price_against_itself():
    """It sells nothing day-ahead. Peak buys back 35 MW, mid 15, base 50, and then reserves."""
    runs = [run_pencil({"agents.wind": wind(0, surplus_mw)}) for surplus_mw in (30, 45, 90, 200)]
    assert [first_hour(run).imbalance_eur_mwh for run in runs] == [60, 40, 20, 0]
    assert runs[-1].net_cash_eur()["wind"] == close(-24 * 200 * 1.15)
    assert [run.net_cash_eur()["tso"] / 24 for run in runs] == close(
        [30 * 1.15, 45 * 1.15, 90 * 1.15, 200 * 1.15 + 100 * 20]
    )


@pytest.mark.parametrize(("deadband_mw", "mfrr_mwh", "price"), [(9, 10, 60), (10, 0, 40)])
def test_an_imbalance_inside_the_deadband_is_left_to_automatic_reserves(
    deadband_mw, mfrr_mwh, price
):
    run = run_pencil({"markets.mfrr.deadband_mw": deadband_mw})
    hour = first_hour(run)
    assert (hour.mfrr_up_mwh, hour.imbalance_eur_mwh) == close((mfrr_mwh, price))
    paid_eur = received_eur(run, "automatic_reserves", "automatic_reserves")
    assert paid_eur == close(24 * (10 - mfrr_mwh) * (40 + 20))


@pytest.mark.parametrize(("reserve_mw", "shed_mwh", "price"), [(50, 0, 60), (2, 3, 10_000)])
def test_what_the_bids_leave_goes_to_automatic_reserves_and_then_is_shed(
    reserve_mw, shed_mwh, price
):
    run = run_pencil({"agents.peak.capacity_mw": 0, "balancing.automatic_reserve_mw": reserve_mw})
    hour = first_hour(run)
    assert (hour.mfrr_up_mwh, hour.up_eur_mwh) == close((5, 40))
    assert (hour.automatic_reserves_mwh, hour.load_shed_mwh) == close((5 - shed_mwh, shed_mwh))
    assert hour.imbalance_eur_mwh == price
    assert received_eur(run, "shedding", "shedding") == close(24 * shed_mwh * 10_000)
    assert set(run.cash.payee) <= set(run.agents.agent)


def test_a_surplus_that_nobody_can_take_is_spilled():
    hour = first_hour(
        run_pencil({"agents.wind.actual_mw": 110, "balancing.automatic_reserve_mw": 4})
    )
    assert (hour.mfrr_down_mwh, hour.automatic_reserves_mwh, hour.spilled_mwh) == close((60, -4, 6))
    assert hour.imbalance_eur_mwh == -500


def test_a_day_ahead_shortage_is_priced_at_the_cap():
    hour = first_hour(run_pencil({"agents.town": retailer(300, 300)}))
    assert hour.day_ahead_eur_mwh == 4000
    assert hour.imbalance_mwh == close(-(300 - 205) - 10)


@pytest.mark.parametrize(
    ("capacity_mw", "from_b_mwh", "up_a", "up_b"), [(50, 5, 45, 45), (3, 3, 60, 45), (0, 0, 60, 45)]
)
def test_mfrr_crosses_zones_within_the_capacity_that_is_left(capacity_mw, from_b_mwh, up_a, up_b):
    line = {"from": "B", "to": "A", "capacity_mw": capacity_mw}
    run = run_pencil({"zones.B": {}, "lines": [line], "agents.far": producer(50, 45, "B")})
    assert first_hour(run, "B").mfrr_up_mwh == close(from_b_mwh)
    assert (first_hour(run).up_eur_mwh, first_hour(run, "B").up_eur_mwh) == (up_a, up_b)
    assert run.flows.flow_mw.iloc[0] == close(from_b_mwh)


def test_a_line_that_day_ahead_filled_carries_no_mfrr_and_earns_rent():
    line = {"from": "B", "to": "A", "capacity_mw": 4}
    run = run_pencil({"zones.B": {}, "lines": [line], "agents.far": producer(50, 10, "B")})
    assert first_hour(run, "B").mfrr_up_mwh == 0
    assert (first_hour(run).imbalance_eur_mwh, first_hour(run, "B").imbalance_eur_mwh) == (60, 10)
    assert received_eur(run, "tso", "congestion_rent") == close(24 * 4 * (40 - 10))
    assert run.net_cash_eur()["exchange"] == close(0)


def test_opposite_imbalances_in_two_zones_net_over_the_line():
    line = {"from": "B", "to": "A", "capacity_mw": 50}
    run = run_pencil({"zones.B": {}, "lines": [line], "agents.far": wind(0, 10, "B")})
    assert run.zones[["mfrr_up_mwh", "mfrr_down_mwh"]].to_numpy() == close(0)


@pytest.mark.parametrize(("period_minutes", "cash_eur"), [(15, -(2 * 2.5 * 40 + 11.5)), (60, 0)])
def test_hourly_trading_leaves_imbalances_within_the_hour(tmp_path, period_minutes, cash_eur):
    """Wind is 10 MW short at 60 for two quarters, and 10 MW long at 20 for the other two."""
    data = write_series(tmp_path / "q.csv", minutes=15, wind_mw=np.tile([30, 30, 50, 50], 24))
    overrides = {
        "step_minutes": 15,
        "agents.wind.actual_mw": "wind_mw",
        "agents.mid.capacity_mw": 5,
        "agents.town": retailer(92, 92),
        "markets.settlement.period_minutes": period_minutes,
    }
    run = run_pencil(overrides, data)
    assert of(run, "wind").imbalance_mwh.iloc[:4].tolist() == close([-2.5, -2.5, 2.5, 2.5])
    settled_eur = received_eur(run, "wind", "imbalance") + received_eur(
        run, "wind", "imbalance_fee"
    )
    assert settled_eur == close(24 * cash_eur)


def test_a_market_that_is_off_leaves_zero_volumes_and_null_prices():
    run = run_pencil({"markets.mfrr.enabled": False})
    assert run.zones[["intraday_eur_mwh", "up_eur_mwh", "down_eur_mwh"]].isna().all(axis=None)
    assert not run.positions[["preflex_mwh", "intraday_mwh", "mfrr_mwh"]].any(axis=None)
    assert set(run.zones.imbalance_eur_mwh) == {40}


def test_in_a_replay_a_producer_is_a_price_taker_in_every_market():
    prices = {"day_ahead_eur_mwh": 30, "intraday_eur_mwh": 45, "imbalance_eur_mwh": 70}
    run = run_pencil({"zones.A": prices, "markets.intraday": {}})
    assert of(run, "base").day_ahead_mwh.iloc[0] == close(50)
    assert received_eur(run, "mid", "intraday") == close(24 * 15 * 45)
    assert received_eur(run, "peak", "mfrr") == close(24 * 100 * 70)
    assert run.positions.metered_mwh.sum() == close(0)
    assert set(run.zones.imbalance_eur_mwh) == {70}


def test_a_replayed_neighbour_sells_over_its_line_at_its_given_price():
    line = {"from": "B", "to": "A", "capacity_mw": 30}
    run = run_pencil({"zones.B": {"day_ahead_eur_mwh": 25}, "lines": [line]})
    assert first_hour(run).day_ahead_eur_mwh == 25
    assert of(run, "rest_of_market_B").day_ahead_mwh.iloc[0] == close(10)


@pytest.mark.parametrize("price", [100 / 3, 200 / 3])
def test_in_a_replay_an_order_at_exactly_the_given_price_is_filled(price):
    agents = {"plant": producer(50, price), "wind": wind(40, 45, min_price_eur_mwh=price)}
    run = run_pencil({"zones.A.day_ahead_eur_mwh": price, "agents": agents})
    assert of(run, "plant").day_ahead_mwh.to_numpy() == close(50)
    assert of(run, "wind").metered_mwh.to_numpy() == close(45)


@pytest.mark.parametrize(
    ("deadband_for", "line_mw", "mfrr_mwh"),
    [("system", 0, [10, 30]), ("area", 0, [0, 30]), ("area", 4, [0, 26]), ("area", 50, [0, 20])],
)
def test_each_area_that_a_full_line_cuts_off_can_have_the_deadband(deadband_for, line_mw, mfrr_mwh):
    """A is 10 MW short and B is 30 MW long, with a deadband of 15 MW."""
    other = {"zones.B": {}, "lines": [{"from": "B", "to": "A", "capacity_mw": line_mw}]}
    other |= {"agents.b_town": retailer(100, 70, "B"), "agents.b_plant": producer(100, 40, "B")}
    rules = {"markets.mfrr": {"deadband_mw": 15, "deadband_for": deadband_for}}
    zones = run_pencil({**other, **rules, "lines.0.reverse_capacity_mw": 0}).zones.iloc[:2]
    activated_mwh = [zones.mfrr_up_mwh.sum(), zones.mfrr_down_mwh.sum()]
    assert activated_mwh == close(mfrr_mwh)


@pytest.mark.parametrize(
    "rule",
    [
        {},
        {"agents.peak.indivisible_bids": True},
        {"markets.mfrr.activation": "forecast", "forecasts.error_left": {"20min": 0, "12h": 1}},
    ],
)
def test_the_deadband_falls_on_the_zone_that_caused_it_under_any_way_of_activating(rule):
    """A is 10 MW short and B is in balance, with a deadband of 15 MW."""
    other = {"zones.B": {}, "lines": [{"from": "B", "to": "A", "capacity_mw": 500}]}
    other |= {"agents.b_town": retailer(100, 100, "B"), "agents.b_plant": producer(100, 10, "B")}
    zones = run_pencil({**other, "markets.mfrr.deadband_mw": 15, **rule}).zones.iloc[:2]
    assert list(zones.automatic_reserves_mwh) == close([10, 0])
