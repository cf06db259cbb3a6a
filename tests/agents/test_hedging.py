"""Miettinen's strategies, and what they learn of regulation."""

import numpy as np
import pytest
from helpers import close, of, run_pencil, wind, write_series

import gateclosure as gc
from agents.behaviour.experience import Prices
from agents.behaviour.regulation import Regulation, RegulationRecord
from agents.wind.catalogue import STRATEGIES
from agents.wind.cvar_lp import CvarProblem, Distribution
from agents.wind.tuning import Tuning
from agents.wind.two_stage_lp import Options
from simulator.forecasts.error_quantiles import PROBABILITIES
from simulator.forecasts.rules import LearningRules

# Outcomes of 30, 40, ... 160 MW. The first seven hold half of the probability.
PRODUCTION_MW = np.arange(30.0, 161, 10)


def bid_mw(name, regulation, forecast_mw=97.0, production_mw=PRODUCTION_MW, price=50, **tuning):
    known = (forecast_mw, 0, 0, 999, 0, None, 0, Options(), Options(), Prices(*[price] * 5, 0, 0))
    learned = {"errors_mw": production_mw - forecast_mw, "directions": regulation}
    return STRATEGIES[name]().day_ahead_mw(
        gc.WindOutlook(*known, tuning=Tuning(**tuning), **learned)
    )


def certain(short_eur_mwh, long_eur_mwh):
    return Regulation(np.ones(1), np.array([short_eur_mwh], float), np.array([long_eur_mwh], float))


def random_case(rng):
    """Few distinct numbers, so that ties are common."""
    up, down = rng.choice([0, 10, 30], 2)
    reward, fee = rng.choice([0, 1]), rng.choice([0, 0, 1.15])
    regulation = Regulation(
        rng.permutation(rng.choice([[0.25, 0.25, 0.5], [0.1, 0.3, 0.6], [0, 0, 1]])),
        np.array([up, -reward * down, 0]) + fee,
        np.array([-reward * up, down, 0]) + fee,
    )
    return regulation, float(rng.integers(0, 30)), np.sort(rng.integers(0, 25, 14)).astype(float)


@pytest.mark.parametrize("forecast_mw", [0, 4.5, 9])
def test_miettinens_example_gives_four_and_a_half_on_cost_and_zero_on_revenue(forecast_mw):
    output = Distribution(forecast_mw, np.arange(10.0), np.full(10, 0.1))
    problem = CvarProblem(10, 1)
    assert problem.bid_mw(output, certain(10, 10), 1, 0.1) == close(4.5)
    assert problem.bid_mw(output, certain(10, 10), 1, 0.1, day_ahead_eur_mwh=20) == close(0)
    # Every bid from 4 to 5 earns the most, and the one nearest the forecast is taken.
    assert output.quantile_mw(0.5) == close(min(max(forecast_mw, 4), 5))


@pytest.mark.parametrize(
    ("short", "long", "expected_mw"),
    [(15, 5, 70), (5, 15, 120), (10, 10, 97), (7, 3, 80), (0, 0, 97), (4, -4, 30), (-4, 4, 160)],
)
def test_the_quantile_is_the_cost_of_being_long_over_both_costs(short, long, expected_mw):
    assert bid_mw("quantile", certain(short, long)) == close(expected_mw)


def test_a_limit_in_value_keeps_the_bid_near_the_forecast():
    assert bid_mw("quantile_value", certain(4, -4), value_limit_share=0.1) == close(0.9 * 97)
    assert bid_mw("quantile_value", certain(-4, 4), value_limit_share=0.1) == close(1.1 * 97)
    assert bid_mw("quantile_value", certain(15, 5), value_limit_share=0.5) == close(70)


def test_a_limit_in_probability_keeps_the_level_near_that_of_the_forecast():
    assert bid_mw("quantile_probability", certain(4, -4), probability_limit=0.15) == close(80)
    assert bid_mw("quantile_probability", certain(-4, 4), probability_limit=0.15) == close(110)
    assert bid_mw("quantile_probability", certain(-4, 4), probability_limit=0) == close(97)


@pytest.mark.parametrize("name", ["cvar_cost", "cvar_revenue"])
def test_with_no_risk_weight_the_cvar_lp_bids_what_the_quantile_rule_bids(name):
    rng = np.random.default_rng(1)
    for _ in range(150):
        case = random_case(rng)
        assert bid_mw(name, *case, risk_weight=0) == close(bid_mw("quantile", *case))


def mean_and_cvar(bid, regulation, production_mw, price, weight, tail):
    gap_mw = (production_mw - bid)[:, None]
    cost = np.where(
        gap_mw > 0, gap_mw * regulation.long_eur_mwh, -gap_mw * regulation.short_eur_mwh
    )
    chance = np.outer(PROBABILITIES, regulation.probabilities).ravel()
    loss = (cost - price * production_mw[:, None]).ravel()
    worst = np.argsort(-loss)
    in_tail = np.diff(np.minimum(np.cumsum(chance[worst]), tail), prepend=0)
    return (1 - weight) * chance @ loss + weight * in_tail @ loss[worst] / tail


@pytest.mark.parametrize(("name", "price"), [("cvar_cost", 0), ("cvar_revenue", 50)])
def test_no_bid_on_a_grid_beats_the_cvar_lp(name, price):
    rng = np.random.default_rng(2)
    for _ in range(25):
        regulation, forecast_mw, production_mw = random_case(rng)
        weight, tail = float(rng.choice([0.3, 1])), float(rng.choice([0.05, 0.2, 1]))
        bid = bid_mw(
            name, regulation, forecast_mw, production_mw, risk_weight=weight, tail_share=tail
        )
        terms = regulation, production_mw, price, weight, tail
        grid = np.linspace(production_mw[0], production_mw[-1], 97)
        assert mean_and_cvar(bid, *terms) <= min(mean_and_cvar(b, *terms) for b in grid) + 1e-4


def test_the_direction_and_its_cost_are_learned_from_published_prices():
    """Half of the hours are 20 above a price of 100, and a quarter are 40 below."""
    record = RegulationRecord(LearningRules(half_life_days=1e6))
    assert record.expected(100, 0, 0).expected_costs_eur_mwh() == close((10, 10))
    for _ in range(3000):
        record.learn(np.full(5, 100.0), np.array([120, 120, 60, 100, np.nan]))
    assert record.expected(100, 0, 0).probabilities == close([0.5, 0.25, 0.25], 1e-3)
    assert record.expected(50, 0, 1).expected_costs_eur_mwh() == close((6, 6), 0.01)
    assert record.expected(50, 1, 0).short_eur_mwh == close([10, -20, 0], 0.01)


@pytest.mark.parametrize("pricing", ["single", "dual"])
@pytest.mark.parametrize(("regulating_eur_mwh", "leans"), [(90, -1), (10, 1)])
def test_a_party_learns_to_lean_away_from_the_dear_side(
    tmp_path, pricing, regulating_eur_mwh, leans
):
    actual_mw = np.random.default_rng(0).uniform(70, 130, 24 * 36)
    data = write_series(tmp_path / "w.csv", "2023-12-15T23:00Z", actual=actual_mw)
    overrides = {
        "end": "2024-01-19",
        "zones.A": {"day_ahead_eur_mwh": 50, "imbalance_eur_mwh": regulating_eur_mwh},
        "markets.settlement.pricing": pricing,
        "agents": {"wind": wind(100, "actual", strategy="quantile")},
    }
    bids_mw = of(run_pencil(overrides, data), "wind").day_ahead_mwh
    assert bids_mw.iloc[0] == close(100, 5)
    assert leans * (bids_mw.iloc[-1] - 100) > 20


@pytest.mark.parametrize("name", STRATEGIES)
def test_every_strategy_serves_a_solar_farm_and_sells_nothing_at_night(tmp_path, name):
    forecast_mw = np.tile(np.r_[np.zeros(8), np.linspace(40, 100, 8), np.zeros(8)], 33)
    actual_mw = forecast_mw * np.random.default_rng(0).uniform(0.6, 1.3, len(forecast_mw))
    data = write_series(tmp_path / "s.csv", "2023-12-15T23:00Z", f=forecast_mw, a=actual_mw)
    overrides = {"end": "2024-01-16", "markets.intraday": {}, "agents.town.share": 1}
    farm = of(run_pencil({**overrides, "agents.wind": wind("f", "a", strategy=name)}, data), "wind")
    is_day = forecast_mw[:48] > 0
    assert (farm.day_ahead_mwh[is_day] > 10).all()
    assert not farm.day_ahead_mwh[~is_day].any()


def test_each_party_has_its_own_tuning(tmp_path):
    farms = {
        name: wind(100, 50, strategy="quantile_value", value_limit_share=share)
        for name, share in (("bold", 0.3), ("shy", 0.1))
    }
    run = run_pencil({"agents": farms, "zones.A.day_ahead_eur_mwh": 50})
    assert [of(run, name).day_ahead_mwh.iloc[0] for name in farms] == close([70, 90])
