"""A producer's day-ahead markup, given or learned."""

import numpy as np
import pytest
from helpers import (
    close,
    of,
    producer,
    retailer,
    run_pencil,
)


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
