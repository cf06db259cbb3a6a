"""Books with few orders, in which zones and periods lack a buyer or a seller, always clear."""

import numpy as np
import pytest
from helpers import EMPTY, close, of, producer, random_grid, retailer

import gateclosure as gc
from simulator.clearing.auction import Auction
from simulator.clearing.blocks import NONE, Blocks
from simulator.clearing.day_auction import Book, clear_day
from simulator.clearing.orders import Orders

PERIODS = 4
NO_LIMITS, LIMITS = (-np.inf, np.inf), (-20.0, 100.0)


def sparse_day(seed):
    rng = np.random.default_rng(seed)
    grid = random_grid(rng)

    def terms(count):
        zone = rng.integers(len(grid.zones), size=count)
        volume_mw = rng.choice([-1, 1], count) * rng.choice([5, 10, 10, 35.5], count)
        return zone, volume_mw, rng.choice([-20, 10, 20, 50, 50, 77.7, 100], count)

    books = []
    for _ in range(PERIODS):
        orders = Orders(*terms(rng.integers(3)))
        rise = np.sign(orders.volume_mw) * rng.choice([0, 30], len(orders.zone))
        ends = (orders.price_eur_mwh + rise).clip(*LIMITS) if seed % 10 == 0 else None
        books.append(Book(orders, grid.empty_flows(range(1)), ends))
    zone, volume_mw, price = terms(count := rng.integers(1, 6))
    first = rng.integers(PERIODS - 1, size=count)
    spans = (np.arange(PERIODS) >= first[:, None]) & (
        np.arange(PERIODS) <= rng.integers(first + 1, PERIODS)[:, None]
    )
    is_long = rng.random(count) < 0.6
    parent, group = np.full(count, NONE), np.where(~is_long & (rng.random(count) < 0.3), 0, NONE)
    if len(plain := np.flatnonzero(~is_long & (group == NONE))) > 1 and rng.random() < 0.5:
        parent[plain[1]] = plain[0]
    profile = np.where(is_long[:, None], 1.0, rng.choice([0.5, 1], (count, PERIODS)))
    min_ratio = np.where(is_long, 0.0, rng.choice([0, 0.5, 1], count))
    volumes_mw = volume_mw[:, None] * spans * profile
    return grid, books, Blocks(zone, volumes_mw, price, min_ratio, parent, group, is_long)


def check_day(seed, limits):
    grid, books, blocks = sparse_day(seed)
    day = clear_day(Auction(grid), books, blocks, limits_eur_mwh=limits)
    prices, ratio, zones = day.price_eur_mwh, day.ratio, len(grid.zones)
    assert not ((prices < limits[0] - 1e-4) | (prices > limits[1] + 1e-4)).any()
    assert ((ratio == 0) | (ratio >= blocks.min_ratio - 1e-6)).all()
    for t, ((orders, _, ends), product) in enumerate(zip(books, day.products, strict=True)):
        sold_mw = np.bincount(orders.zone, product.accepted_mw, zones)
        sold_mw = sold_mw + np.bincount(blocks.zone, ratio * blocks.volume_mw[:, t], zones)
        assert sold_mw == close(grid.exports_mw(np.array(product.flows.flow_mw)), 1e-4)
        cheaper = prices[:, t, None] < prices[:, t] - 1e-4
        assert not (cheaper & product.flows.reachable()).any()
        if ends is None:
            share = product.accepted_mw / orders.volume_mw
            margin = np.sign(orders.volume_mw) * (prices[orders.zone, t] - orders.price_eur_mwh)
            assert ((share < 1e-6) | (margin > -1e-4)).all()
            assert ((share > 1 - 1e-6) | (margin < 1e-4)).all()
    gain_eur = blocks.surplus_eur_h(prices)
    assert (blocks.family @ np.where(ratio > 0, ratio * gain_eur, 0) > -0.01).all()
    if limits == NO_LIMITS:
        assert (gain_eur[blocks.is_long_order & (ratio < 1 - 1e-6)] < 0.01).all()


@pytest.mark.slow
@pytest.mark.parametrize("limits", [NO_LIMITS, LIMITS], ids=["no limits", "limits"])
@pytest.mark.parametrize("first_seed", range(0, 400, 100))
def test_a_sparse_book_clears_at_prices_that_no_order_regrets(first_seed, limits):
    for seed in range(first_seed, first_seed + 100):
        check_day(seed, limits)


def run_hourly_town(**agents):
    town = retailer(100, 100, order_minutes=60)
    keys = {"step_minutes": 15, "markets.day_ahead.product_minutes": 15}
    return gc.run(gc.load(EMPTY, {**keys, "agents": {"town": town, **agents}}))


@pytest.mark.parametrize("agents", [{}, {"idle": producer(0, 20)}])
def test_an_hourly_buyer_with_no_seller_gets_nothing_and_sets_the_price(agents):
    run = run_hourly_town(**agents)
    assert set(of(run, "town").day_ahead_mwh) == {0}
    assert set(run.zones.day_ahead_eur_mwh) == {4000}
