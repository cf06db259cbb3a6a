from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import (
    aggregator,
    close,
    of,
    producer,
    received_eur,
    retailer,
    run_pencil,
    wind,
    write_series,
)

from agents.behaviour.error_outcomes import ERRORS
from agents.behaviour.experience import Prices
from agents.wind.outlook import WindOutlook
from agents.wind.two_stage import TwoStage
from agents.wind.two_stage_lp import Options, SecondStage, WindProblem
from simulator.forecasts.error_quantiles import PROBABILITIES


def outlook(deficit_price=60, surplus_price=40, **keys):
    prices = Prices(50, deficit_price, surplus_price, deficit_price, surplus_price, 0.5, 0.5)
    known = {"forecast_mw": 100, "deviation_mw": 20, "revision_mw": 20, "capacity_mw": 500}
    known |= {"min_bid_mw": 0, "day_ahead_mw": 100, "position_mw": 100, "prices": prices}
    return WindOutlook(**{**known, "options_up": Options(), "options_down": Options(), **keys})


def reference_hours():
    lists = dict.fromkeys(
        ["production_mw", "intraday_eur_mwh", "illiquid"],
        lambda cell: np.array(cell.split(), float),
    )
    file = Path(__file__).parents[1] / "data" / "two_stage_hours.csv"
    return list(pd.read_csv(file, comment="#", converters=lists).itertuples())


def test_the_lps_equal_the_milp_of_the_reference_hours():
    assert close([0.025, 0.025, 0.05, *[0.1] * 8, 0.05, 0.025, 0.025]) == PROBABILITIES
    hours = reference_hours()
    assert len(hours) == 24
    problem = WindProblem(PROBABILITIES)
    for hour in hours:
        price = hour.intraday_eur_mwh
        if not price.size:
            price = np.full(14, hour.day_ahead_eur_mwh)
        outcomes = SecondStage(
            hour.production_mw,
            price,
            price,
            hour.deficit_eur_mwh,
            hour.surplus_eur_mwh,
            ~np.isin(range(14), hour.illiquid),
            resale=hour.intraday == "resale",
        )
        for limit_mw, revenue_eur in (
            (hour.options_mw, hour.with_options_eur),
            (0, hour.without_options_eur),
        ):
            options, bids_mw = Options(limit_mw, hour.options_eur_mw), (0, hour.forecast_mw)
            plan = problem.plan(outcomes, hour.day_ahead_eur_mwh, bids_mw, options, options)
            assert plan.expected_revenue_eur_h == close(revenue_eur, 0.01), hour


def best_over_a_grid(outcomes, day_ahead_eur_mwh, bids_mw, options):
    """The most that any bid and any options earn, each outcome taking the better of two calls."""
    bid, up, down = np.meshgrid(bids_mw, *[np.arange(options.limit_mw + 1)] * 2)
    revenue = day_ahead_eur_mwh * bid - options.price_eur_mw * (up + down)
    for chance, production_mw, price in zip(
        PROBABILITIES, outcomes.production_mw, outcomes.buy_eur_mwh, strict=True
    ):
        gap_mw = production_mw - bid
        gain = np.clip(-gap_mw, -down, up) * (price - outcomes.call_eur_mwh)
        revenue = revenue + chance * (gap_mw * price + np.maximum(gain, 0))
    return revenue.max()


@pytest.mark.parametrize("call_eur_mwh", [0, 45, 70])
def test_the_plan_is_the_best_of_all_whole_bids_and_options(call_eur_mwh):
    rng, problem = np.random.default_rng(call_eur_mwh), WindProblem(PROBABILITIES)
    for _ in range(40):
        prices = rng.uniform(-20, 90) + rng.uniform(-15, 15, 14)
        production_mw = np.sort(rng.integers(0, 20, 14)).astype(float)
        outcomes = SecondStage(production_mw, prices, prices, 200, -200, call_eur_mwh=call_eur_mwh)
        options, day_ahead = Options(4, rng.uniform(0, 15)), prices.mean() + rng.normal(0, 4)
        plan = problem.plan(outcomes, day_ahead, (2, 15), options, options)
        best_eur = best_over_a_grid(outcomes, day_ahead, np.arange(2, 16), options)
        assert plan.expected_revenue_eur_h == close(best_eur, 1e-3)


@pytest.mark.parametrize("may_resell", [False, True])
@pytest.mark.parametrize("call_eur_mwh", [0, 50, 70])
def test_intraday_trades_what_the_lp_would_leave_after_its_calls(may_resell, call_eur_mwh):
    held = {"options_up": Options(12), "options_down": Options(5), "revision_mw": 0}
    for forecast_mw in (70, 95, 103, 120):
        known = outlook(
            forecast_mw=forecast_mw, may_resell=may_resell, call_eur_mwh=call_eur_mwh, **held
        )
        left_mw = forecast_mw + TwoStage().call_mw(known) - 100
        assert TwoStage().intraday_mw(known) == close(left_mw)


def test_the_bid_is_the_newsvendor_quantile():
    """Long costs 5 and short costs 15, so bid the outcome that holds the 25% quantile."""
    assert TwoStage().day_ahead_mw(outlook(65, 45)) == close(100 + 20 * ERRORS[4])


def test_the_bid_stays_between_its_lower_bound_and_the_forecast():
    assert TwoStage().day_ahead_mw(outlook(500, 49, min_bid_mw=80)) == close(80)
    assert TwoStage().day_ahead_mw(outlook(51, 0)) == close(100)
    assert TwoStage().day_ahead_mw(outlook(50, 50)) == close(100)


@pytest.mark.parametrize("price_eur_mw", [2, 8, 15, 27, 31])
def test_the_demand_for_options_is_what_the_lp_would_buy_at_each_price(price_eur_mw):
    wanted_mw = sum(
        bid.volume_mw
        for bid in TwoStage().option_bids(outlook())
        if bid.price_eur_mw > price_eur_mw
    )
    outcomes, options = SecondStage(100 + 20 * ERRORS, 60, 40, 60, 40), Options(999, price_eur_mw)
    plan = WindProblem(PROBABILITIES).plan(outcomes, 50, (100, 100), options, options)
    assert (plan.up_mw, plan.down_mw) == close((wanted_mw, 0))


def test_down_options_are_worth_something_only_where_a_surplus_costs_money():
    assert {bid.direction for bid in TwoStage().option_bids(outlook())} == {"up"}
    bids = [b for b in TwoStage().option_bids(outlook(surplus_price=-30)) if b.direction == "down"]
    assert bids[0].price_eur_mw == close(0.5 * 30)
    held = outlook(surplus_price=-30, forecast_mw=104, options_down=Options(9))
    assert TwoStage().call_mw(held) == close(-4)


def test_it_buys_intraday_only_what_its_options_do_not_cover():
    short = outlook(forecast_mw=70, revision_mw=0, options_up=Options(12))
    assert TwoStage().intraday_mw(short) == close(-18)
    assert TwoStage().call_mw(short) == close(12)


def test_it_waits_with_a_small_gap_while_much_news_is_still_due():
    assert TwoStage().intraday_mw(outlook(forecast_mw=97)) == 0
    assert TwoStage().intraday_mw(outlook(forecast_mw=97, revision_mw=0)) == close(-3)


@pytest.mark.parametrize("strategy", ["point", "stochastic"])
def test_intraday_closes_the_part_of_the_error_that_is_known_at_closing(strategy):
    """65% of the deviation is left an hour ahead, so the forecast has moved by 1 - 0.65^2."""
    overrides = {
        "markets.intraday": {},
        "agents.mid.capacity_mw": 30,
        "agents.wind.strategy": strategy,
    }
    run = run_pencil({**overrides, "agents.wind.min_bid_share": 1})
    assert of(run, "wind").intraday_mwh.to_numpy() == close(-10 * (1 - 0.65**2))
    assert run.zones.left_after_intraday_mwh.to_numpy() == close(-10 * 0.65**2)


def test_perfect_forecasts_leave_nothing_to_trade_or_settle():
    run = run_pencil({"markets.intraday": {}, "agents.wind": wind(40, 40, strategy="stochastic")})
    assert set(run.trades.market) == {"day_ahead"}
    assert run.positions.imbalance_mwh.to_numpy() == close(0)


def test_wind_that_day_ahead_turns_down_produces_only_what_it_sold():
    run = run_pencil({"agents.wind": wind(150, 160), "agents.base": producer(50, -20)})
    assert set(run.zones.day_ahead_eur_mwh) == {0}
    hour = of(run, "wind").iloc[0]
    assert (hour.day_ahead_mwh, hour.metered_mwh, hour.curtailed_mwh) == close((50, 50, 110))


def run_with_options(step_minutes=60):
    agents = {
        "town": retailer(100, 100),
        "wind": wind(40, 30, strategy="stochastic", min_bid_share=1),
        "plant": producer(200, 40, mfrr_markup=0.5),
        "flex": aggregator("shiftable_load", 4, 400),
    }
    overrides = {"markets.preflex": {}, "end": "2024-01-16", "step_minutes": step_minutes}
    return run_pencil({"agents": agents, **overrides})


def test_options_cost_and_move_the_same_at_both_steps():
    def first_day(run):
        steps = len(run.zones) // 2
        premiums_eur = run.cash.query("market == 'preflex' and payer == 'wind'").amount_eur
        return premiums_eur.iloc[:steps].sum(), -of(run, "wind").preflex_mwh.iloc[:steps].sum()

    hourly, quarterly = first_day(run_with_options(60)), first_day(run_with_options(15))
    assert min(hourly) > 0
    assert quarterly == close(hourly)


def test_options_are_paid_for_by_capacity_and_called_against_the_deficit():
    with_options = run_with_options()
    day = with_options.zones.iloc[:24]
    farm, flex = of(with_options, "wind").iloc[:24], of(with_options, "flex").iloc[:24]
    assert farm.options_up_mw.max() < -1
    assert flex.options_up_mw.to_numpy() == close(-farm.options_up_mw.to_numpy())
    known_deficit_mwh = 10 * (1 - 0.65**2)
    called_mwh = np.minimum(flex.options_up_mw.to_numpy(), known_deficit_mwh)
    assert flex.preflex_mwh.to_numpy() == close(called_mwh)
    assert farm.preflex_mwh.to_numpy() == close(-called_mwh)
    assert flex.imbalance_mwh.to_numpy() == close(0)
    premium_eur = (with_options.zones.options_up_mw * with_options.zones.options_up_eur_mw).sum()
    assert received_eur(with_options, "flex", "preflex") == close(premium_eur)
    assert day.options_down_mw.sum() == 0


def test_options_that_are_not_called_are_released_to_mfrr(tmp_path):
    """With no past the farm fears a deficit, and has a surplus. The town is short by more."""
    agents = {
        "town": retailer(100, 150),
        "wind": wind(40, "actual", strategy="stochastic", min_bid_share=1),
        "plant": producer(200, 40, mfrr_markup=2),
        "flex": aggregator("shiftable_load", 0.5, 400),
    }
    data = write_series(tmp_path / "w.csv", actual=[70] * 48)
    run = run_pencil({"agents": agents, "markets.preflex": {}, "end": "2024-01-16"}, data)
    hour = of(run, "flex").iloc[3]
    assert (hour.options_up_mw, hour.preflex_mwh, hour.mfrr_mwh) == close((0.5, 0, 0.5))
