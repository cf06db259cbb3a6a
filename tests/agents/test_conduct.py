"""A party's conduct: markups, withholding, inc-dec, overselling, and markups that it learns."""

import numpy as np
import pytest
from gaming_cases import against_a_fringe, overloaded, reserve_auction
from helpers import assert_same_tables, close, of, pencil, producer, retailer, wind, write_series
from random_systems import with_gaming

import gateclosure as gc
from agents.conduct.orders import marked_up


def test_an_empty_conduct_changes_nothing():
    plain = gc.run(gc.load("starter"))
    assert_same_tables(plain, gc.run(gc.load("starter", {"agents.*.conduct": {}})))


@pytest.mark.parametrize(
    ("conduct", "sold_mw", "price"),
    [
        ({}, 80, 21),
        ({"markup_eur_mwh": {"day_ahead": 30.5}}, 50.5, 50.5),
        ({"withheld_share": {"day_ahead": 0.5}}, 40, 61),
    ],
)
def test_a_markup_and_withholding_move_the_price_up_the_fringe(conduct, sold_mw, price):
    run = gc.run(against_a_fringe(100.5, large=producer(80, 20, conduct=conduct)))
    assert of(run, "large").day_ahead_mwh.to_numpy() == close(sold_mw)
    assert run.zones.day_ahead_eur_mwh.to_numpy() == close(price)


def test_a_markup_stops_at_the_cap_and_keeps_a_family_of_blocks_together():
    parent = gc.Block("sell", range(4), 10, 50)
    orders = [parent, gc.Block("sell", range(4, 6), 5, 95, parent=parent)]
    orders += [
        gc.Order("buy", range(1), 5, 30, end_price_eur_mwh=5),
        gc.Order("sell", range(1), 5, 200),
    ]
    first, child, sloped, too_dear = marked_up(orders, lambda product: (10, 0, 100))
    assert (first.price_eur_mwh, child.price_eur_mwh, child.parent) == (60, 100, first)
    assert (sloped.price_eur_mwh, sloped.end_price_eur_mwh, too_dear.price_eur_mwh) == (20, 0, 200)


@pytest.mark.parametrize(
    ("cover", "intraday_mwh", "imbalance_mwh"), [("intraday", -10, 0), ("none", 0, -10)]
)
def test_an_oversold_gap_is_bought_back_or_settled(cover, intraday_mwh, imbalance_mwh):
    farm = wind(40, 40, conduct={"oversold_share": 0.25, "gap_cover": cover})
    run = gc.run(
        pencil({"agents.wind": farm, "agents.town": retailer(102, 102), "markets.intraday": {}})
    )
    hour = of(run, "wind").iloc[0]
    assert (hour.day_ahead_mwh, hour.intraday_mwh, hour.imbalance_mwh) == close(
        (50, intraday_mwh, imbalance_mwh)
    )
    assert "10 MW more than its strategy chose" in str(gc.explain(run, "wind", "2024-01-15 00:00"))


@pytest.mark.parametrize(
    ("leftover", "rest"), [("buy_back", (-6, 0, 0)), ("short", (0, 0, -6)), ("run", (0, 6, 0))]
)
def test_inc_dec_is_played_in_windy_hours_alone(tmp_path, leftover, rest):
    """The DSO needs 34 + 10 - 40 MW, and the generator undercuts all others."""
    game = {"share": 1, "above_wind_mw": 30, "leftover": leftover}
    conduct = {"inc_dec": game, "markup_eur_mwh": {"congestion": 20}}
    overrides = {
        "data.files": [write_series(tmp_path / "wind.csv", wind=np.repeat([20, 34], 12))],
        "markets.intraday": {},
        "forecasts.prior_error_share": 0,
        "agents.farm": wind("wind", "wind", transformer="hill"),
        "agents.generator": producer(10, 60, transformer="hill", conduct=conduct),
    }
    run = gc.run(overloaded(overrides))
    calm, windy = (of(run, "generator").iloc[hour] for hour in (0, -1))
    assert (calm.day_ahead_mwh, windy.day_ahead_mwh, windy.congestion_mwh) == close((0, 10, -4))
    assert (windy.intraday_mwh, windy.metered_mwh, windy.imbalance_mwh) == close(rest)
    story = str(gc.explain(run, "generator", "2024-01-15 23:00"))
    assert "pay it not to run" in story
    assert "a markup of 20.00 EUR" in story


def last_week_eur(run, agent, market):
    cash = run.cash.query("market == @market and (payee == @agent or payer == @agent)")
    cash = cash[cash.time > cash.time.max() - np.timedelta64(7, "D")]
    return cash.amount_eur @ np.where(cash.payee == agent, 1, -1) / (7 * 24)


def test_a_supplier_learns_to_ask_nearly_what_its_rival_costs():
    """The best markup is just under 10, for 100 EUR an hour. Each trial above that is lost."""
    overrides = {"end": "2024-02-10", "agents.compressor.conduct.learns_markup": ["congestion"]}
    run = gc.run(overloaded(overrides))
    taken_mw = -of(run, "compressor").congestion_mwh.iloc[-7 * 24 :].mean()
    markup = (last_week_eur(run, "compressor", "congestion") + 35 * taken_mw) / taken_mw
    assert 6 < markup < 10


def test_a_seller_of_reserve_learns_the_best_point_of_the_demand_curve():
    """From a price of 50 on it sells 90 - p MW at a margin of p - 5, so 50 is best."""
    rules = {"demand_cap_eur_mw": 150, "slope_from_eur_mw": 50}
    learner = {"agents.large.conduct.learns_markup": ["reserve_capacity"], "end": "2024-03-05"}
    run = gc.run(reserve_auction(learner | {"markets.reserve_capacity": rules}))
    assert run.zones.reserve_up_eur_mw.iloc[-7 * 24 :].mean() == close(50, 10)


def test_a_regulating_plant_that_is_paid_as_bid_learns_to_ask_more():
    overrides = {"end": "2024-02-05", "markets.mfrr": {"pricing": "pay_as_bid", "shading_share": 0}}
    run = gc.run(pencil(overrides | {"agents.mid.conduct.learns_markup": ["mfrr"]}))
    taken_mw = of(run, "mid").mfrr_mwh.iloc[-7 * 24 :].mean()
    assert 50 < last_week_eur(run, "mid", "mfrr") / taken_mw < 60  # from its cost to its rival's


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")
@pytest.mark.parametrize("seed", range(40))
def test_no_conduct_under_any_protection_breaks_the_books_or_the_story(seed):
    run = gc.run(with_gaming(seed))
    assert run.net_cash_eur().sum() == close(0, 1e-3)
    assert (run.flags.hours <= run.flags.checked_hours).all()
    at = run.zones.time.iloc[len(run.zones) // 2].to_pydatetime()
    assert not gc.explain(run, ("wind A0", "plant A0", "site 0", "brp 1")[seed % 4], at).notice


@pytest.mark.parametrize(
    ("agent", "message"),
    [
        (producer(5, 5, conduct={"markup_eur_mwh": {"dayahead": 1}}), "Did you mean 'day_ahead'"),
        (producer(5, 5, conduct={"withheld_share": {"mfrr": 30}}), "withheld_share.mfrr"),
        (producer(5, 5, conduct={"false_plan_mw": 3}), "it reports to no DSO"),
        (retailer(5, 5, conduct={"oversold_share": 0.1}), "A retailer has margin_share"),
        (wind(5, 5, conduct={"inc_dec": {"share": 1}}), "this takes a producer"),
    ],
)
def test_conduct_that_does_not_fit_is_named(agent, message):
    with pytest.raises(gc.InputError, match=message):
        pencil({"agents.odd": agent})


def test_conduct_in_a_market_that_is_missing_gets_a_warning():
    with pytest.warns(gc.InputWarning, match=r"does nothing without \[markets.intraday\]"):
        gc.build(pencil({"agents.mid.conduct.markup_eur_mwh.intraday": 5}))
