"""Each pricing rule by pencil, and through the audit of a whole run."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import close, producer, received_eur, retailer, run_pencil, wind, write_series

import gateclosure as gc
from simulator.markets.settlement.national import PRICING_RULES, BelgianPrice, GermanPrice
from simulator.markets.settlement.rules import SettlementRules
from simulator.markets.settlement.system_state import SystemState

PRICING = "markets.settlement.pricing"


def hourly_eur(run, *agents):
    return [received_eur(run, agent, "imbalance") / 24 for agent in agents]


def system(short_mw, **figures):
    """One zone. Regulation costs 100 upwards, and brings 10 downwards."""
    price = 100 if short_mw > 0 else 10
    figures = {
        "regulating_eur_mwh": price,
        "up_eur_mwh": 100,
        "down_eur_mwh": 10,
        "mean_eur_mwh": price,
        "mid_eur_mwh": 50,
        "index_eur_mwh": np.nan,
        "short_mw": short_mw,
        "earlier_short_mw": short_mw,
        "reserve_mw": 2000,
        "spare_up_mw": 1000,
    } | figures
    arrays = {name: np.array([float(figure)]) for name, figure in figures.items()}
    path = np.zeros((1, 2))
    return SystemState(
        SettlementRules(), **arrays, regulation_path_mw=path, price_path_eur_mwh=path
    )


HELPERS = {
    "agents.wind": wind(40, 25),
    "agents.gusty": wind(10, 13),
    "agents.town": retailer(110, 108),
}


def test_under_two_positions_helping_pays_consumption_and_not_production():
    # The system is 15 - 3 - 2 short, so the up price is 60, and day-ahead 40.
    run = run_pencil(HELPERS | {PRICING: "two_position"})
    assert hourly_eur(run, "wind", "gusty", "town") == close([-15 * 60, 3 * 40, 2 * 60])


def test_a_surplus_that_was_in_the_production_plan_gets_the_single_price():
    keys = {PRICING: "two_position", "markets.settlement.production_plan": "forecast"}
    known_early = {"forecasts.error_left": {"2h": 0, "12h": 1}}
    run = run_pencil(HELPERS | keys | known_early)
    assert hourly_eur(run, "gusty") == close([3 * 60])


def test_the_dutch_price_is_the_up_price_in_state_one():
    assert hourly_eur(run_pencil(HELPERS | {PRICING: "dutch"}), "wind", "gusty") == close(
        [-15 * 60, 3 * 60]
    )


def test_the_dutch_price_is_the_mid_price_in_state_zero():
    # The best bid up is the peaker's 90, and the best down is base's 20.
    keys = {"agents.mid.mfrr_limit_mw": 0, "agents.peak.mfrr_markup": 0.5}
    run = run_pencil(keys | {PRICING: "dutch", "agents.town": retailer(100, 90)})
    assert hourly_eur(run, "wind", "town") == close([-10 * 55, 10 * 55])


def test_dutch_state_two_has_two_prices(tmp_path):
    # Regulation goes 10 up at 60, 15 down at 20, and 10 up again. The mid price is 40.
    data = write_series(tmp_path / "wind.csv", minutes=15, gusts_mw=[29, 54, 29, 39] * 24)
    keys = {"agents.wind": wind(40, "gusts_mw"), "agents.town": retailer(100, 99)}
    keys |= {"step_minutes": 15, "markets.settlement.period_minutes": 60, PRICING: "dutch"}
    assert hourly_eur(run_pencil(keys, data), "wind", "town") == close([-2.25 * 60, 1 * 20])


def test_the_german_price_is_the_mean_of_the_activated_energy():
    run = run_pencil(
        {PRICING: "german", "markets.mfrr": {"pricing": "pay_as_bid", "shading_share": 0}}
    )
    assert hourly_eur(run, "wind") == close([-(5 * 40 + 5 * 60)])


@pytest.mark.parametrize(
    ("state", "price"),
    [
        (system(250, index_eur_mwh=60), 100),
        (system(250, index_eur_mwh=120), 120 + 30 / 2),
        (system(900, index_eur_mwh=120), 120 + 30),
        (system(-500, index_eur_mwh=12), 12 - 10),
        # At 90% of the reserves, the parabola is halfway along and a quarter up.
        (system(1800, index_eur_mwh=120), 150 + (19_998 - 150) / 4),
        (system(-2500), -19_998),
    ],
)
def test_the_german_price_is_the_worst_of_its_modules(state, price):
    assert GermanPrice().zone_price_eur_mwh(state) == close([price])


def test_the_belgian_alpha_is_half_at_450_mw():
    keys = {"agents.wind": wind(500, 50, capacity_mw=600), "agents.town": retailer(560, 560)}
    run = run_pencil(keys | {"agents.peak": producer(1000, 60), PRICING: "belgian"})
    assert hourly_eur(run, "wind") == close([-450 * (60 + 100)])


@pytest.mark.parametrize(
    ("state", "price"),
    [
        (system(150), 100),
        (system(450, up_eur_mwh=300), 300 + 100 / 2),
        (system(450, up_eur_mwh=500), 500),
        (system(-450), 10 - 100),
        (system(-450, down_eur_mwh=-150), -150 - 100 / 4),
        (replace(system(515), earlier_short_mw=np.array([-385.0])), 100 + 100),
    ],
)
def test_the_belgian_alpha_fades_with_the_price_and_counts_the_period_before(state, price):
    assert BelgianPrice().zone_price_eur_mwh(state) == close([price])


def test_the_scarcity_adder_is_the_chance_of_lost_load_times_its_worth():
    # 95 MW of bids and 300 of automatic reserves are left, which is one deviation.
    run = run_pencil({"markets.settlement.scarcity.deviation_mw": 395})
    assert hourly_eur(run, "wind") == close([-10 * (60 + 0.158655 * (10_000 - 60))], 0.1)
    assert received_eur(run, "peak", "mfrr") == close(24 * 5 * 60)


def test_quarters_that_share_an_hourly_price_are_still_settled_apart(tmp_path):
    data = write_series(tmp_path / "wind.csv", minutes=15, gusts_mw=[30, 30, 44, 40] * 24)
    keys = {"agents.wind": wind(40, "gusts_mw"), "step_minutes": 15, PRICING: "dual"}
    run = run_pencil(keys | {"markets.settlement.price_minutes": 60}, data)
    assert set(run.zones.imbalance_eur_mwh) == {60}
    assert hourly_eur(run, "wind") == close([-5 * 60 + 1 * 40])


@pytest.mark.slow
@pytest.mark.parametrize("pricing", PRICING_RULES)
@pytest.mark.parametrize("minutes", [15, 60])
def test_each_rule_passes_the_audit_of_a_whole_run(pricing, minutes):
    keys = {"step_minutes": minutes, "markets.settlement.period_minutes": 60}
    keys |= {"markets.settlement.scarcity.enabled": minutes == 60, PRICING: pricing}
    run = gc.run(gc.load("starter", keys | {"start": "2024-03-31", "end": "2024-04-01"}))
    assert run.manifest["status"] == "complete"
    assert (run.zones.imbalance_eur_mwh != run.zones.day_ahead_eur_mwh).mean() > 0.2
