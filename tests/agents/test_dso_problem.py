import numpy as np
import pytest
from helpers import close

from agents.dso.procurement_lp import PurchaseProblem, ReliefOffers, Scenarios
from scenarios.studies.newsvendor import Newsvendor
from simulator.common.arrays import DOWN, UP

ONE = np.eye(1, dtype=bool)
NESTED = np.array([[True, True], [False, True]])


def offers(*rows):
    """Each row is the transformer, direction, volume, cost and whether it can wait."""
    return ReliefOffers(*map(np.array, zip(*rows, strict=True)))


def solve(rows, flow_mw, probabilities, limits_mw, feeds=ONE, last_resort=(1000.0, 100.0)):
    """`limits_mw` has the infeed limits and then the load limits."""
    return PurchaseProblem(feeds).solve(
        offers(*rows),
        np.array(flow_mw, float)[..., None],
        np.array(probabilities),
        np.array(limits_mw, float)[..., None],
        np.array(last_resort),
    )


def test_it_buys_while_the_chance_of_a_penalty_outweighs_the_cost():
    """Of overloads from 1 to 10, the n-th MW is needed with a chance of (11 - n) / 10."""
    rows = [(0, DOWN, mw, cost, False) for mw, cost in ((2.0, 10), (20.0, 35), (20.0, 50))]
    purchase = solve(rows, [[np.arange(41, 51)]], [[0.1] * 10], [[40], [40]])
    assert purchase.bought_mw == close([2, 5, 0])
    assert purchase.expected_cost_eur_h == close(2 * 10 + 5 * 35 + 10 * (1 + 2 + 3), 0.01)


@pytest.mark.parametrize(("late_mw", "early_mw"), [(100.0, 0), (4.0, 6), (1e-3, 10 - 1e-3)])
def test_it_buys_early_what_the_later_offers_could_not_cover(late_mw, early_mw):
    """The overload proves 10 with a chance of 0.3. Waiting costs 6 per MW, and curtailing 30."""
    rows = [(0, DOWN, 100.0, 10, False), (0, DOWN, late_mw, 20, True)]
    purchase = solve(rows, [[[30], [50]]], [[0.7], [0.3]], [[40], [40]])
    assert purchase.bought_mw == close([early_mw, 0])


def test_one_purchase_behind_the_inner_transformer_relieves_both():
    rows = [(0, DOWN, 20.0, 10, False), (1, DOWN, 20.0, 30, False)]
    purchase = solve(rows, [[[47]], [[23]]], [[1.0]], [[40, 20], [40, 20]], NESTED)
    assert purchase.bought_mw == close([4, 3])


def test_it_does_not_relieve_the_outer_transformer_by_overloading_the_inner_one():
    rows = [(0, DOWN, 20.0, 30, False), (1, DOWN, 20.0, 10, False)]
    purchase = solve(rows, [[[47]], [[-18]]], [[1.0]], [[40, 20], [40, 20]], NESTED)
    assert purchase.bought_mw == close([5, 2])


def test_equal_offers_share_pro_rata():
    rows = [(0, UP, 10.0, 20, False), (0, UP, 30.0, 20, False), (0, DOWN, 9.0, 1, False)]
    assert solve(rows, [[[-48]]], [[1.0]], [[40], [40]]).bought_mw == close([2, 6, 0])


PAPER = {
    "A": Newsvendor(7, 4.65, 3.45, 10, 20, 85),
    "C": Newsvendor(7, 4.65, 3.45, 20, 20, 85),
    "D": Newsvendor(7, 4.65, 3.45, 10, 20, 25),
    "no overload expected": Newsvendor(-2, 4.65, 3.45, 10, 20, 85),
    "lost load": Newsvendor(7, 4.65, 3.45, 10, 20, 10_000),
}


def random_case(seed):
    rng = np.random.default_rng(seed)
    sd_mw, late = rng.uniform(1, 20), rng.uniform(5, 60)
    updated_mw, early = sd_mw * rng.uniform(0.3, 0.95), late * rng.uniform(0.2, 1)
    return Newsvendor(
        sd_mw * rng.uniform(-1, 3), sd_mw, updated_mw, early, late, late * rng.uniform(1.2, 20)
    )


def against_the_closed_form(case):
    """The LP's own expected cost, and what its purchase truly costs, as shares of the optimum."""
    scenarios = Scenarios.of(1 - (case.updated_sd_mw / case.sd_mw) ** 2)
    rows = [(0, DOWN, 1e3, case.early_eur_mwh, False), (0, DOWN, 1e3, case.late_eur_mwh, True)]
    flow_mw = [40 + case.mean_mw + case.sd_mw * scenarios.errors]
    purchase = solve(
        rows, flow_mw, scenarios.probabilities, [[40], [1e4]], ONE, [case.penalty_eur_mwh] * 2
    )
    best_eur = case.expected(case.early_mw())[1]
    true_eur = case.expected(purchase.bought_mw.sum())[1]
    return purchase.expected_cost_eur_h / best_eur, true_eur / best_eur


@pytest.mark.parametrize("case", [*PAPER.values(), *map(random_case, range(20))])
def test_with_ample_offers_it_comes_within_two_percent_of_the_closed_form(case):
    assert against_the_closed_form(case) == close((1, 1), 0.02)
