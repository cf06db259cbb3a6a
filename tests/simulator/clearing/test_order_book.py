import numpy as np
import pytest
from helpers import close, grid_of, random_grid

from simulator.clearing.order_book import LimitOrder, OrderBook


def order(owner, side, volume_mw, price, zone=0):
    return LimitOrder(owner, 0, zone, side, volume_mw, price)


def book_on(grid):
    flows = grid.empty_flows(range(1))
    return OrderBook([flows]), flows


def matched(incoming, bids=None, asks=None):
    """Who trades with the incoming order, how much and at what price, and what still rests."""
    book, _ = book_on(grid_of("A"))
    for side, resting in (("buy", bids or {}), ("sell", asks or {})):
        for owner, (volume_mw, price) in resting.items():
            assert not book.submit(order(owner, side, volume_mw, price))
    trades = [
        ((buyer if seller is incoming else seller).owner, volume_mw, price)
        for seller, buyer, volume_mw, price in book.submit(incoming)
    ]
    return trades, {left.owner: left.volume_mw for left in book}


def test_at_one_price_the_earlier_order_trades_first():
    """The example of FIFO matching in the book Learn Algorithmic Trading."""
    bids = {"A": (1, 10), "B": (2, 10), "C": (3, 10), "D": (1, 9)}
    asks = {"X": (1, 11), "Y": (2, 11), "Z": (2, 12)}
    trades, left_mw = matched(order("K", "sell", 4, 10), bids, asks)
    assert trades == [("A", 1, 10), ("B", 2, 10), ("C", 1, 10)]
    assert left_mw == {"C": 2, "D": 1, "X": 1, "Y": 2, "Z": 2}


def test_a_large_order_pays_each_resting_order_its_own_price():
    """The example of continuous matching that the commodity exchange SDiX gives."""
    asks = {"S1": (20, 3040), "S2": (60, 3050), "S3": (40, 3060)}
    trades, left_mw = matched(order("B", "buy", 90, 3060), asks=asks)
    assert trades == [("S1", 20, 3040), ("S2", 60, 3050), ("S3", 10, 3060)]
    assert left_mw == {"S3": 30}


def test_a_rounding_error_does_not_jump_the_queue():
    book, _ = book_on(grid_of("A"))
    book.submit(order("first", "sell", 5, 0.1 + 0.2))
    book.submit(order("second", "sell", 5, 0.3))
    assert book.submit(order("buyer", "buy", 5, 0.3))[0].seller.owner == "first"


def test_a_party_does_not_trade_with_itself_and_can_withdraw():
    book, _ = book_on(grid_of("A"))
    book.submit(order("a", "sell", 5, 10))
    assert not book.submit(order("a", "buy", 5, 20))
    book.withdraw("a")
    assert not list(book)


def test_a_full_line_sends_the_buyer_to_a_dearer_seller_at_home():
    book, flows = book_on(grid_of("AB", ("A", "B", 10, 0)))
    flows.send(0, 1, 6)
    book.submit(order("far", "sell", 50, 10, zone=0))
    book.submit(order("near", "sell", 50, 30, zone=1))
    matches = book.submit(order("buyer", "buy", 20, 40, zone=1))
    assert [(m.seller.owner, m.volume_mw, m.price_eur_mwh) for m in matches] == [
        ("far", 4, 10),
        ("near", 16, 30),
    ]


def test_an_hourly_trade_must_fit_in_every_quarter():
    grid = grid_of("AB", ("A", "B", 10, 0))
    quarters = [grid.empty_flows(range(1)) for _ in range(4)]
    quarters[2].send(0, 1, 7)
    book = OrderBook(quarters)
    book.submit(order("a", "sell", 50, 10, zone=0))
    assert book.submit(order("b", "buy", 50, 40, zone=1))[0].volume_mw == 3
    assert [flows.flow_mw[0] for flows in quarters] == [3, 3, 10, 3]


@pytest.mark.parametrize("seed", range(30))
def test_a_random_book_keeps_limits_and_lines_and_is_never_left_crossed(seed):
    rng = np.random.default_rng(seed)
    grid = random_grid(rng)
    book, flows = book_on(grid)
    exports_mw = np.zeros(len(grid.zones))
    for number in range(80):
        side, zone = rng.choice(["buy", "sell"]), rng.integers(len(grid.zones))
        new = order(str(number), side, float(rng.integers(1, 20)), float(rng.integers(8)), zone)
        for seller, buyer, volume_mw, price in book.submit(new):
            assert seller.price_eur_mwh <= price <= buyer.price_eur_mwh
            assert price == (buyer if seller is new else seller).price_eur_mwh
            exports_mw[seller.zone] += volume_mw
            exports_mw[buyer.zone] -= volume_mw
    assert grid.exports_mw(np.array(flows.flow_mw)) == close(exports_mw)
    assert np.clip(flows.flow_mw, flows.lowest_mw, flows.highest_mw) == close(flows.flow_mw)
    reach = flows.reachable()
    for seller in (o for o in book if o.side == "sell"):
        for buyer in (o for o in book if o.side == "buy" and reach[seller.zone, o.zone]):
            assert seller.price_eur_mwh > buyer.price_eur_mwh
