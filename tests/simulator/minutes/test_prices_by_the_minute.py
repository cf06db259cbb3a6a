import numpy as np
import pandas as pd
import pytest
from helpers import close, of, producer, retailer, run_pencil, shared_file, wind, write_series
from minute_cases import BY_THE_MINUTE, load, minutes_of, sudden_load

import gateclosure as gc
from simulator.markets.settlement.national import DanishPrice, FinnishPrice
from simulator.markets.settlement.rules import SettlementRules

PRICING = "markets.settlement.pricing"


def system(dominating_mw, regulating_eur_mwh, afrr_mw, afrr_eur_mwh, mfrr_mw=0):
    figures = np.array(np.broadcast_arrays(dominating_mw, mfrr_mw, afrr_mw, afrr_eur_mwh), float)
    price = np.array(regulating_eur_mwh, float)
    return gc.SystemState(SettlementRules(), price, *[None] * 11, *figures)


@pytest.mark.real_data
def test_the_danish_rule_gives_energinets_prices_from_their_parts():
    file = shared_file("data/exports/energinet/ImbalancePrice_DK1_15min_2025.csv")
    rows = pd.read_csv(file, sep=";", decimal=",").query("TimeDK >= '2025-03-19'")
    ways = [rows.DominatingDirection > 0, rows.DominatingDirection < 0]
    mfrr_prices = [rows.mFRRMarginalPriceUpEUR, rows.mFRRMarginalPriceDownEUR]
    state = system(
        np.select(ways, [1, -1]),
        np.select(ways, mfrr_prices, rows.SpotPriceEUR),
        np.select(ways, [rows.aFRRUpMW, -rows.aFRRDownMW]),
        np.select(ways, [rows.aFRRVWAUpEUR, rows.aFRRVWADownEUR]),
    )

    def share_right(price):
        return np.mean(np.abs(price - rows.ImbalancePriceEUR) < 0.011)

    assert share_right(DanishPrice().zone_price_eur_mwh(state)) > 0.98
    assert share_right(state.regulating_eur_mwh) == close(0.51, 0.005)


@pytest.mark.parametrize(
    ("figures", "danish", "finnish"),
    [
        ((50, 60, 10, 100, 30), 100, 70),
        ((50, 60, 10, 100, 0), 100, 100),
        ((50, 60, 10, 45, 0), 60, 60),
        ((-50, 30, 10, -10, 30), -10, 20),
        ((-50, 30, 0, 0, 30), 30, 30),
        ((0, 40, 0, 0, 0), 40, 40),
    ],
)
def test_denmark_takes_the_worse_price_and_finland_the_mean(figures, danish, finnish):
    state = system(*([figure] for figure in figures))
    assert DanishPrice().zone_price_eur_mwh(state) == close([danish])
    assert FinnishPrice().zone_price_eur_mwh(state) == close([finnish])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pricing", "price"),
    [("single", 80), ("danish", 80), ("finnish", 80), ("german", 68), ("dutch", 80)],
)
def test_rules_see_the_afrr_that_was_activated(tmp_path, pricing, price):
    # The bids run out at 60 MW, at 60 EUR/MWh, and 40 MW of aFRR costs 80.
    keys = {"markets.mfrr": {}, PRICING: pricing}
    run = gc.run(sudden_load(tmp_path, 600, 100, keys, {"peak": producer(60, 60)}))
    assert run.zones.imbalance_eur_mwh[60] == close(price)


@pytest.mark.slow
@pytest.mark.parametrize(("pricing", "price"), [("single", 60), ("danish", 80), ("finnish", 65)])
def test_afrr_weighs_in_where_mfrr_has_left_something(tmp_path, pricing, price):
    class ThreeQuarters(gc.TsoStrategy):
        def activation_mw(self, outlook):
            return 0.75 * outlook.imbalance_mw

    keys = {"markets.mfrr": {}, PRICING: pricing, "tso.strategy": ThreeQuarters}
    keys["balancing.afrr_holding_eur_mwh"] = 1e6
    run = gc.run(sudden_load(tmp_path, 0, 100, keys, {"peak": producer(300, 60)}))
    assert minutes_of(run).loc[900, ["mfrr_mw", "afrr_mw"]].tolist() == close([75, 25])
    assert run.zones.imbalance_eur_mwh[60] == close(price)


def test_the_dutch_state_follows_the_minutes_of_each_quarter(tmp_path):
    load_mw = np.full(1440, 100.0)
    load_mw[602:606], load_mw[606:609] = 130, 70  # up and then down, within one quarter
    load_mw[632:640] = 130
    file = write_series(tmp_path / "load.csv", minutes=1, load_mw=load_mw)
    agents = {"town": retailer(100, "load_mw"), "farm": wind(10, 11), "plant": producer(500, 40)}
    keys = {"step_minutes": 15, PRICING: "dutch", "forecasts.error_left": {"0min": 1, "12h": 1}}
    keys["agents.town.margin_share"] = -0.01
    run = gc.run(load(agents, keys, file))
    cash = run.cash.query("market == 'imbalance' and payee == 'farm'").set_index("time").amount_eur
    price = cash / of(run, "farm").imbalance_mwh
    # The farm's surplus helps in both. In state 2 it gets the down price, and in state 1 the up.
    assert price.iloc[40:43].tolist() == close([20, 40, 60])


def test_each_zone_can_have_its_own_rule():
    helpers = {"agents.gusty": wind(10, 13, "B"), "agents.breezy": wind(10, 13)}
    grid = {
        "zones.B.imbalance_pricing": "dual",
        "lines": [{"from": "A", "to": "B", "capacity_mw": 99}],
    }
    run = run_pencil(
        helpers | grid | {"agents.town": retailer(120, 120), "agents.wind": wind(40, 20)}
    )
    cash = run.cash.query("market == 'imbalance'").groupby("payee").amount_eur.mean()
    assert [cash.breezy, cash.gusty] == close([3 * 60, 3 * 40])


def test_a_zones_unknown_rule_is_named():
    with pytest.raises(gc.InputError, match=r"zones\.A\.imbalance_pricing: 'dansih'.*danish"):
        run_pencil({"zones.A.imbalance_pricing": "dansih"})


def test_with_minutes_the_rules_of_2025_have_direct_activation_and_each_countrys_price():
    keys = {"rules": "nordic-2025", "zones.FI": {}, "zones.NO2": {}}
    flat, fine = gc.load("denmark", keys), gc.load("denmark", keys | BY_THE_MINUTE)
    rules = dict(zip(fine.zones, (rule for rule, _ in fine.pricing_by_zone()), strict=True))
    assert [rules[z] for z in ("DK1", "DK2", "FI", "NO2")] == ["danish"] * 2 + ["finnish", "single"]
    assert fine.markets.mfrr.direct_activation
    assert {rule for rule, _ in flat.pricing_by_zone()} == {"single"}
    assert not flat.markets.mfrr.direct_activation


def test_the_dutch_state_ends_at_a_link_that_has_room():
    # With no mFRR, each side's aFRR meets its own imbalance: 10 MW down in NL, and 50 MW up in A.
    agents = {"town": retailer(100, 150), "plant": producer(500, 40), "farm": wind(10, 20, "NL")}
    line = {"from": "A", "to": "NL", "capacity_mw": 500}
    run = gc.run(load(agents, {"zones.NL": {}, "lines": [line], PRICING: "dutch"}))
    assert run.zones.groupby("zone").imbalance_eur_mwh.last().tolist() == close([60, 20])
