"""Thermal plants and batteries that bid blocks in a run."""

import pytest
from helpers import EMPTY, aggregator, close, of, producer, retailer, run_pencil, wind, write_series

import gateclosure as gc


@pytest.fixture
def replay(tmp_path):
    def run(agent, prices):
        data = write_series(tmp_path / "prices.csv", price=prices)
        keys = {"zones.A.day_ahead_eur_mwh": "price", "end": f"2024-01-{14 + len(prices) // 24}"}
        keys |= {"markets": {"day_ahead": {}, "settlement": {}}, "agents.it": agent}
        return gc.run(gc.load(EMPTY, keys, data=data))

    return run


PEAK_DAY = [0] * 8 + [80] * 4 + [40] * 2 + [80] * 4 + [0] * 6


@pytest.mark.parametrize(("start_eur", "runs"), [(5_000, True), (24_000, False)])
def test_a_plant_rides_a_dip_at_minimum_load_if_the_day_pays_its_start(replay, start_eur, runs):
    # Eight hours gain 30 on 100 MW, and two lose 10 on 40 MW: 23,200 EUR.
    run = replay(producer(100, 50, min_load_share=0.4, start_cost_eur=start_eur), PEAK_DAY * 8)
    last = of(run, "it").iloc[-24:]
    output_mw = [0] * 8 + [100] * 4 + [40] * 2 + [100] * 4 + [0] * 6
    assert last.metered_mwh.tolist() == close([mw * runs for mw in output_mw])
    profit_eur = last.metered_mwh @ PEAK_DAY - last.running_cost_eur.sum()
    assert profit_eur == close((23_200 - start_eur) * runs)


def test_a_block_that_would_sink_its_own_price_is_reported_as_paradoxically_rejected():
    # Without it, mid sets 40. Its 30 MW would push mid out, and base would set 20.
    run = run_pencil({"agents.coal": producer(30, 35, min_load_share=1)})
    assert set(run.zones.day_ahead_eur_mwh) == {40}
    assert run.blocks.paradoxically_rejected.all()
    assert not run.blocks.accepted_ratio.any()
    assert run.blocks.surplus_eur.max() == close(24 * 30 * 5)


def test_a_battery_with_linked_blocks_stays_idle_on_a_day_that_does_not_pay(replay):
    usual, flat = [10] * 12 + [90] * 12, [50] * 12 + [51] * 12
    asset = {"efficiency": 1, "cost_eur_mwh": 5, "initial_share": 0}
    days = {}
    for linked in (False, True):
        battery = aggregator("battery", 1, 2, asset=asset, linked_blocks=linked)
        sold_mwh = of(replay(battery, usual * 4 + flat), "it").day_ahead_mwh.to_numpy()
        days[linked] = sold_mwh.reshape(-1, 24).clip(0).sum(axis=1)[-2:].tolist()
    assert days == {False: close([2, 2]), True: close([2, 0])}


def test_an_hourly_bidder_is_flat_among_quarter_hours(tmp_path):
    data = write_series(tmp_path / "load.csv", minutes=15, load_mw=[92, 96, 100, 104] * 24)
    keys = {"step_minutes": 15, "markets.day_ahead.product_minutes": 15}
    for minutes, bought_mw in ((15, [92, 96, 100, 104]), (60, [98] * 4)):
        town = retailer("load_mw", "load_mw", order_minutes=minutes)
        run = run_pencil(keys | {"agents.town": town}, data)
        assert (-4 * of(run, "town").day_ahead_mwh).tolist() == close(bought_mw * 24)


@pytest.mark.parametrize(("cost_eur_mwh", "plant_mw"), [(900, 5), (2000, 0)])
def test_a_shortage_in_one_quarter_stops_at_the_cap_and_leaves_no_hourly_order_at_a_loss(
    tmp_path, cost_eur_mwh, plant_mw
):
    # The first quarter limits what the town can get all hour, so the mean price is 4000 / 4.
    data = write_series(tmp_path / "wind.csv", minutes=15, gusts_mw=[10, 50, 50, 50] * 24)
    agents = {
        "town": retailer(30, 30, order_minutes=60),
        "wind": wind("gusts_mw", "gusts_mw"),
        "plant": producer(5, cost_eur_mwh, order_minutes=60),
    }
    keys = {"step_minutes": 15, "markets.day_ahead.product_minutes": 15, "agents": agents}
    keys["markets.day_ahead.max_nodes"] = 1  # the first dive must end in a valid result
    run = run_pencil(keys, data)
    assert run.zones.day_ahead_eur_mwh.tolist() == close([4000, 0, 0, 0] * 24)
    assert (4 * of(run, "plant").day_ahead_mwh).tolist() == close([plant_mw] * 96)
    assert (4 * of(run, "town").day_ahead_mwh).tolist() == close([-10 - plant_mw] * 96)


def test_a_start_cost_needs_a_minimum_load():
    with pytest.raises(gc.InputError, match="Give min_load_share too"):
        run_pencil({"agents.base.start_cost_eur": 100})
