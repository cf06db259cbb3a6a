"""Going out of balance on purpose: only where it pays, and small at first."""

import numpy as np
import pytest
from helpers import aggregator, close, of, pencil, producer, run_pencil, write_series

import gateclosure as gc
from benchmarks.behaviour import fleet

# Too dear for day-ahead, at 40, and cheaper than the imbalance price of 60.
LEANER = producer(50, 45, mfrr_limit_mw=0, lean_mw=4)
# Its own deviation moves no price here.
REPLAY = {"zones.A": {"day_ahead_eur_mwh": 40, "imbalance_eur_mwh": 60}}


def by_day_mw(overrides=None, data=(), days=6, name="leaner"):
    keys = {"agents.leaner": LEANER, "end": f"2024-01-{14 + days}", **(overrides or {})}
    return of(run_pencil(keys, data), name).imbalance_mwh.to_numpy().reshape(days, 24)


def test_it_waits_for_a_days_evidence_starts_small_and_doubles_up_to_its_limit():
    """A day is settled just after the next one's first hour has begun."""
    leaned_mw = by_day_mw(REPLAY, days=7)
    assert leaned_mw[:, 12] == close([0, 0.4, 0.8, 1.6, 3.2, 4, 4])


def test_it_stops_where_one_more_mw_would_lower_the_price_by_what_it_earns():
    """After a day, half of the spread of 20 is trusted. The 10 MW of regulation made 2 EUR/MW."""
    leaned_mw = by_day_mw({"learning.prior_stake_share": 1}, days=2)
    assert leaned_mw[1, 1:] == close((40 + 20 / 2 - 45 - 1.15) / (2 * 2))


def test_under_a_single_price_it_pays_and_lessens_the_imbalance():
    run = run_pencil({"agents.leaner": LEANER, "end": "2024-01-22"})
    leaned_mwh = of(run, "leaner").imbalance_mwh
    assert run.profit_eur()["leaner"] == close(leaned_mwh.sum() * (60 - 1.15 - 45))
    assert leaned_mwh.iloc[-1] > 2
    assert run.zones.from_intent_mwh.tolist() == close(leaned_mwh.tolist())
    assert run.zones.imbalance_mwh.tolist() == close((leaned_mwh - 10).tolist())


class Worse(gc.PricingRule):
    """Dual pricing, which does not say what it pays."""

    def price_eur_mwh(self, i):
        prices = i.day_ahead_eur_mwh, i.regulating_eur_mwh
        return np.where(i.imbalance_mwh > 0, np.minimum(*prices), np.maximum(*prices))


class Same(gc.PricingRule):
    def price_eur_mwh(self, i):
        return i.regulating_eur_mwh


@pytest.mark.parametrize(
    ("pricing", "pays"),
    [("dual", False), ("two_position", False), (Worse, False), ("belgian", True), (Same, True)],
)
def test_it_never_tries_what_the_rule_cannot_pay(pricing, pays):
    """The town is 1 MW long, so that a rule is seen to meet an imbalance that helps."""
    keys = {"markets.settlement.pricing": pricing, "agents.town.actual_mw": 99}
    assert by_day_mw(keys).any() == pays


def test_it_learns_from_the_news_even_where_that_turns(tmp_path):
    """The price turns every two hours, which is just how late the news comes."""
    data = write_series(tmp_path / "price.csv", price=np.tile([80, 80, 0, 0], 6 * 10))
    keys = {"zones.A": {"day_ahead_eur_mwh": 40, "imbalance_eur_mwh": "price"}}
    assert by_day_mw(keys, data, days=10)[-1] == close(np.tile([4, 4, 0, 0], 6))


def test_a_day_that_loses_halves_its_stake(tmp_path):
    data = write_series(tmp_path / "price.csv", price=np.repeat([90, 90, 90, 41, 41], 24))
    keys = {"zones.A": {"day_ahead_eur_mwh": 40, "imbalance_eur_mwh": "price"}}
    keys["balancing.publication_delay_minutes"] = 24 * 60
    assert by_day_mw(keys, data, days=5)[:, 12] == close([0, 0.4, 0.8, 1.6, 0.8])


def test_a_battery_balances_passively_too():
    cell = aggregator("battery", 3, 60, markets=["day_ahead"], lean_mw=2, asset={"efficiency": 1})
    keys = {"agents.cell": cell, "learning.prior_price_eur_mwh": 40, **REPLAY}
    assert by_day_mw(keys, days=3, name="cell")[1, 1:4] == close(0.2)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (REPLAY, "It planned 0.4 MW more than it had sold, to gain 3.85 EUR/MWh."),
        ({}, "It took its own move to be 10% of all that would answer the same news."),
        ({"agents.leaner.marginal_cost_eur_mwh": 59}, "No deviation would have earned its cost"),
        ({"markets.settlement.pricing": "dual"}, "The rules pay it nothing for helping"),
    ],
)
def test_explain_gives_its_reason(keys, reason):
    run = run_pencil({"agents.leaner": LEANER, "end": "2024-01-16", **keys})
    assert reason in " ".join(str(gc.explain(run, "leaner", "2024-01-16 12:00")).split())


@pytest.mark.parametrize(
    "party", [producer(5, 1, lean_mw=1), aggregator("battery", 1, 1, lean_mw=1)]
)
def test_a_party_that_bids_all_into_mfrr_is_told_that_it_cannot_lean(party):
    with pytest.raises(gc.InputError, match="leaves nothing for lean_mw"):
        pencil({"agents.leaner": party})


def intent_mw(run):
    return run.zones.from_intent_mwh.abs().mean()


def test_under_dual_pricing_a_large_fleet_has_no_deliberate_imbalance():
    dual = gc.load(fleet(4, 1000, 1000, days=6), {"markets.settlement.pricing": "dual"})
    assert intent_mw(gc.run(dual)) == 0


@pytest.mark.slow
@pytest.mark.parametrize("owners", [1, 4])
def test_over_a_month_it_pays_its_owners(owners):
    leaning, idle = (gc.run(fleet(owners, 1000, lean_mw)) for lean_mw in (1000, 0))
    assert (leaning.profit_eur() - idle.profit_eur()).filter(like="owner").sum() > 0


@pytest.mark.slow
def test_its_volume_levels_off_as_the_fleet_grows():
    small, large, huge = (gc.run(fleet(4, each_mw, each_mw)) for each_mw in (5, 1000, 4000))
    assert 2 * intent_mw(small) < intent_mw(large)
    assert intent_mw(huge) < min(2 * intent_mw(large), small.zones.imbalance_mwh.abs().mean() / 2)
