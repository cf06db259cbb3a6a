"""Parties that adapt: leaning on the published imbalance, and a learned markup."""

import numpy as np
import pytest
from helpers import (
    aggregator,
    close,
    of,
    pencil,
    producer,
    retailer,
    run_pencil,
    wind,
    write_series,
)

import gateclosure as gc

# Too dear for day-ahead, at 40, and cheaper than half of the way to the imbalance price of 60.
LEANER = producer(50, 45, mfrr_limit_mw=0, lean_mw=4)


def leaning_mw(overrides=None, data=()):
    run = run_pencil({"agents.leaner": LEANER, **(overrides or {})}, data)
    return (
        of(run, "leaner").imbalance_mwh.to_numpy() * 60 / run.manifest["scenario"]["step_minutes"]
    )


@pytest.mark.parametrize(
    ("delay_minutes", "step_minutes", "first"),
    [(0, 60, 1), (30, 60, 2), (60, 60, 2), (61, 60, 3), (30, 15, 3), (600, 60, 11)],
)
def test_it_leans_from_when_the_first_imbalance_is_published(delay_minutes, step_minutes, first):
    rules = {"balancing.publication_delay_minutes": delay_minutes, "step_minutes": step_minutes}
    leaned_mw = leaning_mw(rules)
    assert (leaned_mw[:first], leaned_mw[first:]) == (close(0), close(4))


def test_under_a_single_price_it_pays_and_lessens_the_imbalance():
    run = run_pencil({"agents.leaner": LEANER, "end": "2024-01-17"})
    assert run.profit_eur()["leaner"] == close(70 * 4 * (60 - 1.15 - 45))
    hour = run.zones.iloc[-1]
    assert (hour.imbalance_mwh, hour.from_wind_mwh, hour.from_intent_mwh) == close((-6, -10, 4))


def test_under_dual_pricing_it_tries_and_learns_not_to():
    leaned_mw = leaning_mw({"markets.settlement.pricing": "dual", "end": "2024-01-19"})
    # The first day is settled just after the next one's first hour has begun.
    assert (leaned_mw[2:25], leaned_mw[25:]) == (close(4), close(0))


def test_it_learns_not_to_where_the_published_imbalance_misleads(tmp_path):
    """The wind's error turns every two hours, which is just how late the news comes."""
    data = write_series(tmp_path / "wind.csv", actual_mw=np.tile([10, 10, 70, 70], 24))
    leaned_mw = leaning_mw({"agents.wind.actual_mw": "actual_mw", "end": "2024-01-18"}, data)
    assert leaned_mw[:24].max() == close(4)
    assert leaned_mw[48:] == close(0)


@pytest.mark.parametrize("delay_minutes", [0, 120])
def test_two_that_answer_the_same_news_overshoot_for_as_long_as_the_delay(delay_minutes):
    eager = producer(50, 41, mfrr_limit_mw=0, lean_mw=50)
    rules = {"agents.a": eager, "agents.b": eager}
    run = run_pencil({**rules, "balancing.publication_delay_minutes": delay_minutes})
    hours = 1 + delay_minutes // 60
    expected_mwh = np.tile(np.repeat([-10, 10], hours), 12)[:24]
    assert run.zones.imbalance_mwh.to_numpy() == close(expected_mwh)


def test_a_battery_leans_too():
    cell = aggregator("battery", 3, 60, markets=["day_ahead"], lean_mw=2, asset={"efficiency": 1})
    run = run_pencil({"agents.cell": cell, "learning.prior_price_eur_mwh": 40})
    assert of(run, "cell").imbalance_mwh.iloc[:4].tolist() == close([0, 0, 2, 2])
    assert run.zones.from_intent_mwh.iloc[:4].tolist() == close([0, 0, 2, 2])


@pytest.mark.parametrize(
    "party", [producer(5, 1, lean_mw=1), aggregator("battery", 1, 1, lean_mw=1)]
)
def test_a_party_that_bids_all_into_mfrr_is_told_that_it_cannot_lean(party):
    with pytest.raises(gc.InputError, match="leaves nothing for lean_mw"):
        pencil({"agents.leaner": party})


def markups(rivals, days=40, **keys):
    """Demand is 100 MW, and a fringe offers each MW 0.5 EUR dearer than the last, from 20."""
    learner = producer(200, 20, learns_markup=True, markup_step=0.1, **keys)
    agents = {
        "town": retailer(100, 100),
        "fringe": producer(100, 20, steps=np.linspace(1, 3.5, 101)[1:].tolist()),
        **{f"learner{n}": learner for n in range(rivals)},
    }
    end = str(np.datetime64("2024-01-15") + days - 1)
    run = run_pencil({"agents": agents, "markets": {"day_ahead": {}}, "end": end})
    return of(run, "learner0").day_ahead_markup.to_numpy().reshape(days, 24).mean(axis=1)


@pytest.mark.parametrize("start", [0, 3])
def test_a_dominant_producer_learns_the_markup_that_theory_gives(start):
    """It sells 100 - 2 (p - 20), so its best price is 45: a markup of 1.25."""
    assert markups(1, days=55, day_ahead_markup=start)[-12:].mean() == close(1.25, 0.1)


def test_two_learners_that_can_each_serve_all_compete_the_markup_away():
    assert markups(2, day_ahead_markup=1.25)[-10:].mean() < 0.2


def test_a_given_markup_stays():
    run = run_pencil({"agents.mid.day_ahead_markup": 0.25, "end": "2024-01-18"})
    assert run.zones.day_ahead_eur_mwh.to_numpy() == close(50)
    assert of(run, "town").day_ahead_markup.isna().all()


def test_each_step_off_its_schedule_costs_a_plant_more():
    """Of the 10 MW, 4 lose a tenth of the cost of 40, 4 a quarter and 2 a half."""
    lake = producer(200, 40, moving_costs=[0.1, 0.25, 0.5], moving_step_mw=4)
    for actual_mw, sign in ((30, 1), (50, -1)):
        agents = {"town": retailer(100, 100), "wind": wind(40, actual_mw), "lake": lake}
        run = run_pencil({"agents": agents})
        assert run.zones.imbalance_eur_mwh.to_numpy() == close(40 + sign * 20)
        cost_eur = (60 + sign * 10) * 40 + 4 * 4 + 4 * 10 + 2 * 20
        assert of(run, "lake").running_cost_eur.to_numpy() == close(cost_eur)
