"""The intraday price of a zone at given prices: news moves it, and so does trading with it."""

import numpy as np
import pytest
from helpers import EMPTY, close, received_eur

import gateclosure as gc


def with_neighbour(party, zone, overrides=None):
    keys = {
        "zones.DE": {"day_ahead_eur_mwh": 100, **zone},
        "agents.it": {"kind": party, "zone": "A"},
    }
    keys |= {"lines": [{"from": "A", "to": "DE", "capacity_mw": 1000}]}
    keys |= {"markets": {"day_ahead": {}, "intraday": {"rounds": ["T-3h"]}}}
    return gc.run(gc.load(EMPTY, keys | (overrides or {})))


class Buyer(gc.Party):
    def bid_intraday(self, gate):
        return [gc.Order("buy", product, 70, 999) for product in gate.products]


def test_each_mw_that_is_bought_raises_the_price_for_the_next():
    """Two rounds buy 70 MW each. Along the line, 140 MW cost 100 + 0.1 * 70 on average."""
    run = with_neighbour(Buyer, {"intraday_impact_eur_mwh_per_mw": 0.1})
    assert received_eur(run, "it", "intraday") == close(-24 * 140 * 107)


def test_an_auction_meets_the_same_line():
    """The 70th MW lies in the step from 30 to 70, and the next one is priced at 70 + 80 / 2."""
    rules = {"markets.intraday": {"continuous": False, "auctions": ["D-1 15:00"]}}
    run = with_neighbour(Buyer, {"intraday_impact_eur_mwh_per_mw": 0.1}, rules)
    assert received_eur(run, "it", "intraday") == close(-24 * 70 * (105 + 111) / 2)


@pytest.mark.slow
def test_news_is_unpredictable_and_as_large_as_the_key_says():
    seen = {}

    class Watcher(gc.TraderStrategy):
        def bid_intraday(self, gate):
            seen.setdefault(gate.periods.start, []).append(self.view.book(gate.periods).best_ask[0])
            return ()

    keys = {"agents.it.strategy": Watcher, "end": "2024-03-14", "markets.settlement": {}}
    keys |= {"forecasts": {"error_left": {"1h": 0.6, "3h": 0.8, "12h": 1}, "persistence": 0}}
    with_neighbour("trader", {"intraday_news_share": 0.2}, keys)
    early, late = np.array(list(seen.values())).T - 100
    assert (early.std(), late.std()) == pytest.approx((20 * 0.6, 20 * 0.8), rel=0.06)
    assert (late.mean(), np.corrcoef(early, late - early)[0, 1]) == (close(0, 1.5), close(0, 0.08))


def test_news_that_passes_a_resting_order_fills_it_at_its_own_price():
    class Patient(gc.Party):
        def bid_intraday(self, gate):
            if len(gate.products) > 1:
                yield from (gc.Order("buy", product, 5, 95) for product in gate.products)

    run = with_neighbour(
        Patient, {"intraday_news_share": 0.3}, {"markets.intraday.rounds": ["D-1 12:00"]}
    )
    trades = run.trades.query("market == 'intraday'")
    assert 0 < len(trades) < 24
    assert set(trades.price_eur_mwh) == {95}


@pytest.mark.parametrize(
    ("zone", "message"),
    [
        ({"zones.A.intraday_news_share": 0.1}, "needs day_ahead_eur_mwh too"),
        ({"zones.DE.intraday_eur_mwh": 90}, "give either intraday_eur_mwh or intraday_news_share"),
    ],
)
def test_news_needs_a_day_ahead_price_and_no_intraday_one(zone, message):
    with pytest.raises(gc.InputError, match=message):
        with_neighbour(Buyer, {"intraday_news_share": 0.1}, zone)


def test_a_party_inside_a_zone_with_news_is_pointed_out():
    with pytest.warns(gc.InputWarning, match="a party inside it can gain with no risk"):
        with_neighbour(Buyer, {"intraday_news_share": 0.1}, {"agents.it.zone": "DE"})
