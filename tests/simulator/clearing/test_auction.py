import numpy as np
import pytest
from helpers import close, grid_of, random_grid
from published_auctions import BORDURIA_AND_SYLDAVIA, FIRST_OFFER_EUR_MWH, RISE_EUR_MWH_PER_MW
from scipy.optimize import linprog

from simulator.clearing.auction import Auction
from simulator.clearing.orders import Orders


def clear(grid, *orders):
    """Each order is a zone, a signed volume and a price."""
    book = Orders.of((grid.index[zone], mw, price) for zone, mw, price in orders)
    return Auction(grid).clear(book, grid.empty_flows(range(1)))


ONE_ZONE = grid_of("A")


def test_a_price_that_is_not_unique_is_the_midpoint():
    assert clear(ONE_ZONE, ("A", 10, 20), ("A", -10, 50)).price_eur_mwh == close([35])


def test_curves_that_do_not_cross_trade_nothing():
    result = clear(ONE_ZONE, ("A", 10, 50), ("A", -10, 20))
    assert result.accepted_mw == close([0, 0])
    assert result.price_eur_mwh == close([35])


def test_the_curtailed_buyers_set_the_price_and_share_the_shortage():
    result = clear(ONE_ZONE, ("A", 60, 20), ("A", -80, 4000), ("A", -40, 4000))
    assert result.price_eur_mwh == close([4000])
    assert result.accepted_mw == close([60, -40, -20])


def test_orders_at_the_same_price_trade_the_largest_volume():
    assert clear(ONE_ZONE, ("A", 30, 20), ("A", -10, 20)).accepted_mw == close([10, -10])


def test_a_negligible_order_does_not_set_the_price():
    result = clear(ONE_ZONE, ("A", 10, 20), ("A", 1e-7, 21), ("A", -10, 50))
    assert result.price_eur_mwh == close([35])
    assert result.accepted_mw[1] == 0


def test_a_zone_with_one_side_gets_its_best_price_and_an_empty_one_none():
    prices = clear(grid_of("ABC"), ("A", 5, 30), ("A", 5, 20), ("B", -5, 70)).price_eur_mwh
    assert prices[:2] == close([20, 70])
    assert np.isnan(prices[2])


def test_the_midpoint_is_taken_over_the_zones_that_share_a_price():
    orders = ("A", 10, 20), ("A", 10, 90), ("B", -10, 60), ("B", -10, 30)
    assert clear(grid_of("AB", ("A", "B", 50, 50)), *orders).price_eur_mwh == close([45, 45])


@pytest.mark.parametrize(("capacity_mw", "sold_mw"), [(100, [30, 10]), (12, [12, 28])])
def test_ties_in_two_zones_share_pro_rata_as_far_as_the_line_allows(capacity_mw, sold_mw):
    grid = grid_of("AB", ("A", "B", capacity_mw, 0))
    result = clear(grid, ("A", 90, 20), ("B", 30, 20), ("B", -40, 99))
    assert result.accepted_mw[:2] == close(sold_mw)
    assert result.price_eur_mwh == close([20, 20])


def test_each_direction_of_a_line_has_its_own_limit():
    grid = grid_of("AB", ("A", "B", 100, 7))
    result = clear(grid, ("A", -50, 99), ("A", 50, 60), ("B", 50, 10))
    assert result.flows.flow_mw == close([-7])
    assert result.congestion_rent_eur_h == close(7 * 50)


def test_power_takes_the_direct_line_before_the_way_round():
    grid = grid_of("ABC", ("A", "B", 99, 99), ("B", "C", 99, 99), ("A", "C", 10, 10))
    assert clear(grid, ("A", 25, 1), ("C", -25, 9)).flows.flow_mw == close([15, 15, 10])


@pytest.mark.parametrize("case", BORDURIA_AND_SYLDAVIA.values(), ids=BORDURIA_AND_SYLDAVIA)
def test_borduria_and_syldavia_with_their_supply_curves_in_small_steps(case):
    orders = [(z, -mw, 4000) for z, mw in zip("AB", case.load_mw, strict=True)]
    for zone, start, slope in zip("AB", FIRST_OFFER_EUR_MWH, RISE_EUR_MWH_PER_MW, strict=True):
        orders += [(zone, 2, start + slope * (mw + 1)) for mw in range(0, 2600, 2)]
    result = clear(grid_of("AB", ("A", "B", case.line_mw, case.line_mw)), *orders)
    assert result.price_eur_mwh == close(case.prices_eur_mwh, 0.05)
    if case.rent_eur_h is not None:
        assert result.congestion_rent_eur_h == close(case.rent_eur_h, 0.05)


def random_books(seed):
    """Few distinct prices and round volumes, so that ties and full lines are common."""
    rng = np.random.default_rng(seed)
    grid = random_grid(rng)
    auction = Auction(grid)
    for _ in range(8):
        size = rng.integers(1, 40)
        volume_mw = rng.integers(-4, 5, size) * 5.0 * (rng.random(size) if seed % 3 == 0 else 1)
        price = rng.choice([-10.0, 0, 20, 35, 4000][: rng.integers(2, 6)], size)
        orders = Orders(rng.integers(0, len(grid.zones), size), volume_mw, price)
        yield grid, orders, auction.clear(orders, grid.empty_flows(range(1)))


def solve_with_scipy(grid, orders, cost):
    balance = np.zeros((len(grid.zones), len(orders.zone) + len(grid.lines)))
    balance[orders.zone, range(len(orders.zone))] = 1
    for column, (source, target) in enumerate(grid.ends, len(orders.zone)):
        balance[[source, target], column] = -1, 1
    bounds = [sorted((0, mw)) for mw in orders.volume_mw]
    bounds += [(-line.reverse_capacity_mw[0], line.capacity_mw[0]) for line in grid.lines]
    cost = np.append(cost, np.zeros(len(grid.lines)))
    return linprog(cost, A_eq=balance, b_eq=np.zeros(len(balance)), bounds=bounds).x[
        : len(orders.zone)
    ]


@pytest.mark.parametrize("seed", range(20))
def test_one_zone_clears_by_sorting_to_what_the_lp_gives(seed):
    rng, two_zones = np.random.default_rng(seed), grid_of("AB")
    for size in rng.integers(1, 30, 10):
        volume_mw = np.r_[rng.integers(-4, 5, size) * rng.choice([5.0, 1.7]), 1e12, -1e12]
        price = np.r_[rng.choice([-10.0, 0, 20, 35], size), 4000, -500]
        orders, must_take_mw = Orders(np.zeros(size + 2, int), volume_mw, price), rng.normal(0, 20)
        found, solved = (
            Auction(grid).clear(orders, grid.empty_flows(range(1)), np.array(taken_mw))
            for grid, taken_mw in ((ONE_ZONE, [must_take_mw]), (two_zones, [must_take_mw, 0]))
        )
        assert found.accepted_mw == close(solved.accepted_mw)
        assert found.price_eur_mwh[0] == solved.price_eur_mwh[0]


@pytest.mark.parametrize("seed", range(60))
class TestRandomBooks:
    def test_welfare_is_the_best_and_so_is_the_volume_at_that_welfare(self, seed):
        for grid, orders, result in random_books(seed):
            nudged_price = orders.price_eur_mwh - 1e-3 * np.sign(orders.volume_mw)
            best_mw = solve_with_scipy(grid, orders, nudged_price)
            assert result.accepted_mw @ orders.price_eur_mwh == close(
                best_mw @ orders.price_eur_mwh
            )
            assert np.abs(result.accepted_mw).sum() == close(np.abs(best_mw).sum())

    def test_no_order_regrets_its_outcome(self, seed):
        for _, orders, result in random_books(seed):
            price = result.price_eur_mwh[orders.zone]
            margin = np.sign(orders.volume_mw) * (price - orders.price_eur_mwh)
            assert np.isfinite(price[orders.volume_mw != 0]).all()
            assert result.accepted_mw[margin > 0] == close(orders.volume_mw[margin > 0])
            assert result.accepted_mw[margin < 0] == close(0)
            assert (result.accepted_mw * (orders.volume_mw - result.accepted_mw) >= 0).all()

    def test_zones_balance_and_differ_in_price_only_across_a_full_line(self, seed):
        for grid, orders, result in random_books(seed):
            left_mw = np.bincount(orders.zone, result.accepted_mw, len(grid.zones))
            for line, (a, b), mw in zip(grid.lines, grid.ends, result.flows.flow_mw, strict=True):
                left_mw[[a, b]] += -mw, mw
                assert -line.reverse_capacity_mw[0] - 1e-9 <= mw <= line.capacity_mw[0] + 1e-9
                if result.price_eur_mwh[b] > result.price_eur_mwh[a]:
                    assert mw == close(line.capacity_mw[0])
                if result.price_eur_mwh[b] < result.price_eur_mwh[a]:
                    assert mw == close(-line.reverse_capacity_mw[0])
            assert left_mw == close(0)
            paid_eur = -np.nansum(result.accepted_mw * result.price_eur_mwh[orders.zone])
            assert paid_eur == close(result.congestion_rent_eur_h, 1e-4)

    def test_a_tied_order_gets_a_smaller_share_only_behind_a_full_line(self, seed):
        for _, (zone, volume_mw, price), result in random_books(seed):
            reach = result.flows.reachable()
            for a in np.flatnonzero(volume_mw):
                for b in np.flatnonzero((price == price[a]) & (volume_mw * volume_mw[a] > 0)):
                    if reach[zone[a], zone[b]] if volume_mw[a] > 0 else reach[zone[b], zone[a]]:
                        share_a, share_b = result.accepted_mw[[a, b]] / volume_mw[[a, b]]
                        assert share_a >= share_b - 1e-6

    def test_the_order_of_the_orders_does_not_matter(self, seed):
        for grid, orders, result in random_books(seed):
            backwards = Orders(*(column[::-1] for column in orders))
            other = Auction(grid).clear(backwards, grid.empty_flows(range(1)))
            assert other.accepted_mw[::-1] == close(result.accepted_mw)
            np.testing.assert_array_equal(other.price_eur_mwh, result.price_eur_mwh)
