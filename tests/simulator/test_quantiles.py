import numpy as np
import pytest
from helpers import close, pencil, wind, write_series
from scipy import optimize, sparse, stats

import gateclosure as gc
from agents.behaviour.error_outcomes import ERRORS
from simulator.forecasts.error_quantiles import (
    LEVELS,
    PROBABILITIES,
    ErrorLearner,
    ErrorModel,
    regression_quantiles,
    season_of,
)


def pinball_loss(residual, level):
    return np.maximum(level * residual, (level - 1) * residual).sum()


@pytest.mark.parametrize("seed", range(3))
def test_each_line_has_the_least_loss_that_the_primal_lp_finds(seed):
    rng = np.random.default_rng(seed)
    features = np.column_stack([rng.integers(0, 9, 200), np.ones(200)])
    values = (features[:, 0] * rng.standard_t(3, 200)).round()
    rows = sparse.hstack([features, sparse.eye(200), -sparse.eye(200)])
    for level, line in zip(LEVELS, regression_quantiles(features, values), strict=True):
        costs = np.r_[0, 0, np.full(200, level), np.full(200, 1 - level)]
        bounds = [(None, None)] * 2 + [(0, None)] * 400
        least = optimize.linprog(costs, A_eq=rows, b_eq=values, bounds=bounds).fun
        assert pinball_loss(values - features @ line, level) == close(least, 1e-3)


def test_it_finds_errors_that_grow_with_the_forecast_and_differ_by_season():
    rng = np.random.default_rng(0)
    forecast_mw, season = rng.uniform(100, 300, 8000), np.repeat([0, 1], 4000)
    actual_mw = forecast_mw * rng.normal(1, 0.1, 8000) + 15 * season
    model = ErrorModel(forecast_mw, actual_mw, season, 24)
    fitted_mw = model.quantiles_mw(np.array([120.0, 280, 280, 280]), np.array([0, 0, 1, 2]))
    # Summer is unknown, and takes the intercept of the latest season.
    true_mw = stats.norm.ppf(LEVELS)[:, None] * [12, 28, 28, 28] + [0, 0, 15, 15]
    assert fitted_mw[2:-2] == close(true_mw[2:-2], 2.5)


def test_seasons_are_meteorological():
    assert season_of(np.arange(1, 13)).tolist() == [0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 0]


def test_a_solar_farm_is_sure_of_its_nights():
    rng = np.random.default_rng(0)
    forecast_mw = np.tile(np.r_[np.zeros(12), np.linspace(50, 100, 12)], 60)
    actual_mw = forecast_mw + (forecast_mw > 0) * rng.uniform(-20, 20, len(forecast_mw))
    model = ErrorModel(forecast_mw, actual_mw, np.zeros(len(forecast_mw), int), 24)
    night_mw, day_mw = model.quantiles_mw(np.array([0.0, 50]), np.zeros(2, int)).T
    assert not night_mw.any()
    assert day_mw == close(40 * LEVELS - 20, 3)


@pytest.mark.parametrize(("days", "prior_weight"), [(0, 1), (2, 5 / 7), (7, 0)])
def test_the_prior_gives_way_to_the_record_over_a_week(days, prior_weight):
    learner, hours = ErrorLearner(0.15, 24), 24 * days
    learner.learn(np.full(hours, 100.0), np.full(hours, 90.0), np.zeros(hours, int))
    errors_mw = learner.errors_mw(np.array([100.0]), np.zeros(1, int))[:, 0]
    assert errors_mw == close(prior_weight * 15 * ERRORS - (1 - prior_weight) * 10)


def outlook_at_the_first_gate(overrides, data=()):
    model, seen = gc.build(pencil(overrides, data)), []
    strategy = model.state.parties["wind"].strategy
    strategy.day_ahead_mw = lambda outlook: seen.append(outlook) or 0.0
    model.step()
    return seen[0]


@pytest.mark.parametrize("remove_bias", [False, True])
def test_a_party_knows_the_skew_and_the_bias_of_its_past_errors(tmp_path, remove_bias):
    """One hour in four is 40 MW short, and the others are on the forecast."""
    actual_mw = np.tile([60, 100, 100, 100], 6 * 31)
    data = write_series(tmp_path / "w.csv", "2023-12-15T23:00Z", actual=actual_mw)
    farm = wind(100, "actual", remove_bias=remove_bias)
    outlook = outlook_at_the_first_gate({"agents.wind": farm}, data)
    assert outlook.forecast_mw == close(90 if remove_bias else 100)
    assert outlook.production_mw == close([60] * 4 + [80] + [100] * 9)
    assert outlook.probabilities == close(PROBABILITIES)


@pytest.mark.filterwarnings("ignore:.*above capacity")
def test_a_forecast_above_capacity_is_not_corrected_twice():
    outlook = outlook_at_the_first_gate({"agents.wind": wind(300, 190)})
    assert (outlook.forecast_mw, *outlook.production_mw[[0, -1]]) == close((200, 190, 190))


def test_a_longer_record_remembers_the_last_winter(tmp_path):
    actual_mw = np.repeat([50, 100], [24 * 90, 24 * 330])
    data = write_series(tmp_path / "w.csv", "2022-11-30T23:00Z", actual=actual_mw)
    for days, lowest_mw in ((300, 100), (400, 50)):
        overrides = {"agents.wind": wind(100, "actual"), "forecasts.quantile_days": days}
        assert outlook_at_the_first_gate(overrides, data).production_mw[0] == close(lowest_mw)
