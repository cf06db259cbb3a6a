"""Intraday auctions, order types, the closing of borders, and the indices."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    assert_same_tables,
    close,
    grid_of,
    of,
    pencil,
    producer,
    received_eur,
    run_pencil,
)

import gateclosure as gc
from scenarios.history.intraday_volume import traded_mwh
from simulator.clearing.order_book import LimitOrder, OrderBook

AUCTIONS = ["D-1 15:00", "D-1 22:00", "D 10:00"]
# Ten hours ahead, wind knows that it is 10 MW short. It fears to pay 80 for that.
KNOWN_EARLY = {
    "forecasts.error_left": {"10h": 0, "12h": 1},
    "learning": {"prior_imbalance_cost_share": 1},
}


def intraday(run):
    return run.trades[run.trades.market == "intraday"]


def test_the_third_auction_covers_the_day_from_noon():
    model = gc.build(pencil({"markets.intraday": {"auctions": AUCTIONS, "continuous": False}}))
    gates = []
    while model.running:
        model.step()
        if model.gate.kind == "intraday":
            gates.append((f"{model.gate.time:%d %H:%M}", model.gate.periods))
    assert gates == [("14 15:00", range(24)), ("14 22:00", range(24)), ("15 10:00", range(12, 24))]


def test_an_auction_has_one_price_for_all():
    run = run_pencil(
        KNOWN_EARLY | {"markets.intraday": {"auctions": AUCTIONS, "continuous": False}}
    )
    known = [0, 1, *range(3, 9), *range(12, 21)]  # all the news comes before one auction
    assert of(run, "wind").intraday_mwh.iloc[known].tolist() == close([-10] * 17)
    assert traded_mwh(run, "A")[run.zones.time[known]].tolist() == close([10] * 17)
    assert set(run.zones.intraday_auction_eur_mwh[known]) == {60}
    assert received_eur(run, "mid", "intraday") >= 17 * 5 * 60  # though it asks only 40
    assert run.zones.id3_eur_mwh.isna().all()


@pytest.mark.parametrize(
    ("execution", "traded_mw", "rests"), [("limit", 4, True), ("ioc", 4, False), ("fok", 0, False)]
)
def test_only_a_limit_order_rests_and_fill_or_kill_heeds_the_line(execution, traded_mw, rests):
    flows = grid_of("AB", ("A", "B", 4, 4)).empty_flows(range(1))
    book = OrderBook([flows])
    book.submit(LimitOrder("far", 0, 0, "sell", 50, 10))
    matches = book.submit(LimitOrder("buyer", 1, 1, "buy", 10, 20, execution))
    assert sum(match.volume_mw for match in matches) == traded_mw == flows.flow_mw[0]
    assert bool(book.submit(LimitOrder("near", 2, 1, "sell", 1, 15))) == rests


def test_fill_or_kill_takes_several_orders():
    book = OrderBook([grid_of("A").empty_flows(range(1))])
    for account, price in enumerate([10, 12]):
        book.submit(LimitOrder(f"seller {account}", account, 0, "sell", 6, price))
    matches = book.submit(LimitOrder("buyer", 2, 0, "buy", 10, 20, "fok"))
    assert [match[2:] for match in matches] == [(6, 10), (4, 12)]


@pytest.mark.parametrize(("gate", "seller"), [("T-2h", "abroad"), ("T-3h", "peak")])
def test_after_the_cross_zonal_gate_trades_stay_in_their_zone(gate, seller):
    keys = {"zones.B": {}, "lines": [{"from": "A", "to": "B", "capacity_mw": 50}]}
    keys |= {"agents.abroad": producer(20, 41, "B"), "markets.intraday.cross_zonal_gate": gate}
    news_at_two_hours = {"forecasts.error_left": {"2h": 0, "3h": 1}}
    trades = intraday(run_pencil(keys | KNOWN_EARLY | news_at_two_hours))
    sold_mwh = trades[trades.buyer == "wind"].groupby("seller").volume_mwh.sum()
    assert sold_mwh.to_dict() == close({"mid": 24 * 5, seller: 24 * 5})


def test_the_indices_are_means_of_the_last_continuous_trades():
    rules = {"gate": "T-15min", "rounds": ["T-6h", "T-3h", "T-45min"], "auctions": AUCTIONS}
    keys = {"markets.intraday": rules, "markets.mfrr.gate": "T-10min"}
    run = gc.run(gc.load("starter", keys | {"start": "2024-01-15", "end": "2024-01-16"}))
    trades = intraday(run).query("seller != 'exchange' and buyer != 'exchange'")
    leads = (trades.time - trades.traded_at) / pd.Timedelta(minutes=1)
    assert leads.min() < 30 < 180 < leads.max()
    for column, minutes in (("id1_eur_mwh", 60), ("id3_eur_mwh", 180)):
        counted = trades[leads.between(30, minutes)].groupby("time")
        means = {time: np.average(t.price_eur_mwh, weights=t.volume_mwh) for time, t in counted}
        assert len(means) > 10
        assert run.zones.set_index("time")[column].dropna().to_dict() == close(means)


@pytest.mark.parametrize(
    ("rules", "message"),
    [({"continuous": False}, "it needs auctions"), ({"auctions": ["D-1 09:00"]}, "Move it later")],
)
def test_auctions_that_cannot_run_are_refused(rules, message):
    with pytest.raises(gc.InputError, match=message):
        pencil({"markets.intraday": rules})


@pytest.mark.parametrize(("left_mw", "trades"), [(1e-14, 0), (1e-7, 2)])
def test_what_rounding_leaves_of_an_auction_sets_no_price(left_mw, trades):
    model = gc.build(
        pencil({"markets.intraday": {"auctions": AUCTIONS}, "agents.wind.actual_mw": 40})
    )
    model.step()
    ledger, sold_mw = model.state.ledger, np.array([left_mw, -left_mw, 0, 0, 0])
    ledger.trade_all("intraday", range(1), ledger.exchange, sold_mw, np.full(5, 999.0))
    run = model.finish()
    assert (run.trades["price_eur_mwh"] == 999).sum() == trades
    assert np.isnan(run.zones["intraday_auction_eur_mwh"][0])


def test_listing_a_round_that_exists_changes_nothing():
    def run(*rounds):
        return gc.run(gc.load("starter", {"markets.intraday.rounds": ["T-3h", *rounds]}))

    assert_same_tables(run("T-1h"), run())
