"""Each PreFlex rule, on a farm that is sure to be 10 MW short, at a day-ahead price of 40."""

import numpy as np
import pytest
from helpers import (
    aggregator,
    close,
    grid_of,
    of,
    pencil,
    producer,
    received_eur,
    retailer,
    wind,
    write_series,
)

import gateclosure as gc
from agents.wind.option_bids import over_a_block
from simulator.markets.preflex.options import call_origins

# 65% of the deviation is left an hour ahead.
KNOWN_MW = 10 * (1 - 0.65**2)
# So that none of that news is out by the auction, which closes 11 hours before the first hour.
NO_EARLY_NEWS = {"forecasts.error_left": {"1h": 0.65, "11h": 1.0}}


def scenario(rules=None, overrides=None, data=()):
    agents = {
        "town": retailer(100, 100),
        "wind": wind(40, 30, strategy="stochastic", min_bid_share=1),
        "plant": producer(200, 40, mfrr_markup=2),
        "flex": aggregator("shiftable_load", 8, 4000),
    }
    keys = {"agents": agents, "markets.preflex": rules or {}, "end": "2024-01-17", **NO_EARLY_NEWS}
    return pencil({**keys, **(overrides or {})}, data)


def run(rules=None, overrides=None, data=()):
    return gc.run(scenario(rules, overrides, data))


def first_hour(results, agent):
    return of(results, agent).iloc[0]


def paid_eur(results, payer, payee, market="preflex"):
    cash = results.cash[results.cash.time == results.cash.time.min()]
    return cash.query("market == @market and payer == @payer and payee == @payee").amount_eur.sum()


@pytest.mark.parametrize(
    ("share", "asked_mw", "offered_mw"), [(0, KNOWN_MW, 0), (0.6, KNOWN_MW, 8), (1, 0, 8)]
)
def test_an_administered_price_trades_what_both_sides_accept(share, asked_mw, offered_mw):
    """An imbalance costs nothing extra here, so a MW is worth just under 40 to the farm."""
    learning = {"prior_imbalance_cost_share": 0, "min_imbalance_cost_share": 0}
    overrides = {"learning": learning, "markets.settlement.fee_eur_mwh": 0}
    results = run({"price_share": share, "energy_price_share": 0.01}, overrides)
    hour, traded_mw = results.zones.iloc[0], min(asked_mw, offered_mw)
    assert hour.options_up_eur_mw == close(share * 40)
    assert (hour.options_up_asked_mw, hour.options_up_offered_mw) == close((asked_mw, offered_mw))
    assert hour.options_up_mw == close(traded_mw)
    assert paid_eur(results, "exchange", "flex") == close(traded_mw * share * 40)


def test_an_administered_price_rations_the_longer_side_pro_rata():
    dearer = aggregator("shiftable_load", 24, 4000, asset={"cost_eur_mwh": 2})
    results = run({"price_share": 0.8}, {"agents.dearer": dearer})
    sold_mw = [first_hour(results, name).options_up_mw for name in ("flex", "dearer")]
    assert sold_mw == close([KNOWN_MW / 4, KNOWN_MW * 3 / 4])


def test_before_day_ahead_the_share_is_of_the_expected_price():
    results = run({"price_share": 0.6, "gate": "D-1 10:00"}, {"learning.prior_price_eur_mwh": 70})
    assert results.zones.options_up_eur_mw.iloc[[0, 24]].tolist() == close([42, 24])
    assert first_hour(results, "flex").preflex_mwh == close(KNOWN_MW)


def test_a_farm_can_stay_out():
    assert not run({}, {"agents.wind.buys_options": False}).zones.options_up_asked_mw.any()


def test_called_energy_is_paid_for_on_top_of_the_capacity():
    results = run({"price_share": 0.5, "energy_price_share": 0.5})
    assert paid_eur(results, "wind", "exchange") == close(KNOWN_MW * 20)
    assert paid_eur(results, "wind", "flex") == close(KNOWN_MW * 20)
    accounts = results.aggregator_profit_eur().loc["flex"]
    assert accounts.called_energy_eur == close(20 * of(results, "flex").preflex_mwh.sum())
    assert accounts.option_revenue_eur == close(20 * results.zones.options_up_mw.sum())


def test_an_energy_price_gives_down_options_a_use():
    overrides = {"agents.wind.actual_mw": 50, "learning.prior_imbalance_cost_share": 0.5}
    results = run({"energy_price_share": 1}, overrides)
    assert first_hour(results, "flex").preflex_mwh == close(-KNOWN_MW)
    assert paid_eur(results, "flex", "wind") == close(KNOWN_MW * 40)
    assert not run({}, overrides).zones.options_down_mw.any()


def test_each_direction_has_its_own_strike():
    rules = {"up_strike_share": 0.25, "down_strike_share": 1.25}
    short, long = run(rules), run(rules, {"agents.wind.actual_mw": 50})
    assert paid_eur(short, "wind", "flex") == close(KNOWN_MW * 10)
    assert paid_eur(long, "flex", "wind") == close(KNOWN_MW * 50)
    assert long.zones.loc[0, ["call_eur_mwh", "down_call_eur_mwh"]].tolist() == close([10, 50])


class Seller(gc.Party):
    def set_up(self, inputs):
        return [gc.Asset("gas", inputs.known(0, "x"), inputs.known(30, "x"))]

    def bid_preflex(self, gate):
        return [gc.Order("sell", p, 30, 1, 0, "up") for p in gate.products]


class Caller(gc.WindStrategy):
    class Settings(gc.StrategySettings):
        called_mw: float = 10
        bid_eur_mw: float = 99

    def option_bids(self, outlook):
        return [gc.OptionBid("up", 10, self.settings.bid_eur_mw)]

    def call_mw(self, outlook):
        return self.settings.called_mw


SELLER = {"agents.flex": {"kind": Seller, "zone": "A"}}


@pytest.mark.parametrize(
    ("cover", "actual_mw", "called_mw"),
    [("open_position", 40, 20), ("forecast_change", 40, 0), ("forecast_change", 30, KNOWN_MW)],
)
def test_options_cover_the_news_and_not_what_was_oversold(cover, actual_mw, called_mw):
    conduct = {"oversold_mw": 20, "gap_cover": "options"}
    farm = {"agents.wind": wind(40, actual_mw, conduct=conduct)}
    hour = first_hour(run({"cover": cover}, SELLER | farm), "wind")
    assert (hour.day_ahead_mwh, hour.options_up_mw, hour.preflex_mwh) == close(
        (60, -20, -called_mw)
    )


def test_news_from_before_the_auction_is_not_covered():
    """The variance left 11 hours ahead lies between that at 6 hours and all of it, at 12."""
    farm = {"agents.wind.strategy": Caller, "forecasts": {}}
    called_mw = -first_hour(run({}, SELLER | farm), "wind").preflex_mwh
    assert called_mw == close(10 * (0.94**2 + 5 / 6 * (1 - 0.94**2) - 0.65**2))


def test_a_plant_cannot_call_by_claiming_that_its_plan_has_changed():
    class Pretender(gc.Party):
        set_up = Seller.set_up

        def bid_day_ahead(self, gate):
            return [gc.Order("sell", p, 10, 0) for p in gate.products]

        def bid_preflex(self, gate):
            return [gc.Order("buy", p, 10, 99, 0, "up") for p in gate.products]

        def call_options(self, gate):
            return [gc.Order("buy", gate.periods, 10, 0)]

        def planned_mw(self, periods):
            return np.zeros((1, len(periods)))

    agents = SELLER | {"agents.wind": {"kind": Pretender, "zone": "A"}}
    assert first_hour(run({"cover": "open_position"}, agents), "wind").preflex_mwh == close(-10)
    assert first_hour(run({}, agents), "wind").preflex_mwh == 0


def test_each_buyer_pays_for_what_it_usually_calls():
    """At first 35% is expected. A call of free energy is worth the day-ahead price of 40."""
    farms = {
        f"agents.{name}": wind(20, 20, strategy=Caller, strategy_settings={"called_mw": called_mw})
        for name, called_mw in (("wind", 10), ("rare", 1))
    }
    results = run({"resale": True, "prices_by_buyer": True}, SELLER | farms)
    surcharge_eur = {n: of(results, n).option_surcharge_eur.iloc[[0, -1]] for n in ("wind", "rare")}
    assert surcharge_eur["wind"].tolist() == close([-10 * 14, -10 * 40])
    assert surcharge_eur["rare"].tolist() == close([-10 * 14, -10 * 4])
    assert paid_eur(results, "exchange", "flex") == close(20 * (1 + 14))
    assert "It paid 140.00 EUR on top" in str(gc.explain(results, "wind", "2024-01-15 00:00"))


@pytest.mark.parametrize(("bid_eur_mw", "bought_mw"), [(14.9, 0), (15.1, 10)])
def test_a_buyers_limit_covers_its_surcharge_too(bid_eur_mw, bought_mw):
    farm = wind(40, 40, strategy=Caller, strategy_settings={"bid_eur_mw": bid_eur_mw})
    results = run({"prices_by_buyer": True}, SELLER | {"agents.wind": farm})
    assert first_hour(results, "wind").options_up_mw == close(-bought_mw)


def test_down_options_trade_and_are_called_in_norway(norway):
    assert norway.zones.options_down_mw.mean() > 1
    farms = norway.positions[norway.positions.agent.str.contains("wind")]
    assert (farms.preflex_mwh > 0.1).any()


OWN_CLASSES = """
import gateclosure as gc
class Greedy(gc.WindStrategy):
    def option_bids(self, outlook): return [gc.OptionBid("up", 8, 99)]
    def call_mw(self, outlook): return 8
class Writer(gc.Party):
    def set_up(self, inputs): return [gc.Asset("gas", inputs.known(0, "x"), inputs.known(5, "x"))]
    def bid_preflex(self, gate): return [gc.Order("sell", p, 5, 1, 0, "up") for p in gate.products]
"""


@pytest.mark.parametrize(("resale", "called_mw"), [(False, KNOWN_MW), (True, 8)])
def test_only_resale_lets_a_call_exceed_the_error(tmp_path, resale, called_mw):
    (tmp_path / "mine.py").write_text(OWN_CLASSES)
    results = run({"resale": resale}, {"agents.wind.strategy": f"{tmp_path}/mine.py:Greedy"})
    assert first_hour(results, "flex").preflex_mwh == close(called_mw)


@pytest.mark.parametrize(("resale", "mw"), [(False, 0), (True, 5)])
def test_with_resale_a_farm_in_balance_buys_cheap_options_and_sells_their_energy(
    tmp_path, resale, mw
):
    (tmp_path / "mine.py").write_text(OWN_CLASSES)
    overrides = {
        "agents.wind.actual_mw": 40,
        "agents.flex": {"kind": f"{tmp_path}/mine.py:Writer", "zone": "A"},
        "markets.intraday": {},
        "zones.A.day_ahead_eur_mwh": 40,
    }
    hour = first_hour(run({"resale": resale}, overrides), "wind")
    assert (hour.preflex_mwh, hour.intraday_mwh, hour.imbalance_mwh) == close((-mw, mw, 0))


@pytest.mark.parametrize(("intraday_eur_mwh", "bought_mw"), [(19, 5), (21, 0)])
def test_a_farm_buys_intraday_in_place_of_a_dearer_call(tmp_path, intraday_eur_mwh, bought_mw):
    (tmp_path / "mine.py").write_text(OWN_CLASSES)
    overrides = {
        "agents.flex": {"kind": f"{tmp_path}/mine.py:Writer", "zone": "A"},
        "markets.intraday": {},
        "zones.A": {"day_ahead_eur_mwh": 40, "intraday_eur_mwh": intraday_eur_mwh},
    }
    hour = first_hour(run({"energy_price_share": 0.5}, overrides), "wind")
    assert hour.preflex_mwh == close(bought_mw - 5)
    assert hour.intraday_mwh + hour.preflex_mwh == close(-KNOWN_MW)


@pytest.mark.parametrize(
    ("release", "mfrr_mwh"), [("call", 8), ("T-45min", 8), ("T-30min", 0), ("never", 0)]
)
def test_uncalled_capacity_reaches_mfrr_only_if_it_is_released_in_time(tmp_path, release, mfrr_mwh):
    (tmp_path / "mine.py").write_text(OWN_CLASSES)
    farm = wind(40, 40, strategy=f"{tmp_path}/mine.py:Greedy")
    results = run({"release": release}, {"agents.wind": farm, "agents.town.actual_mw": 150})
    hour = first_hour(results, "flex")
    assert (hour.options_up_mw, hour.preflex_mwh, hour.mfrr_mwh) == close((8, 0, mfrr_mwh))


@pytest.mark.parametrize(
    ("day", "hours"),
    [("2024-01-15", [4] * 6), ("2024-03-31", [3] + [4] * 5), ("2024-10-27", [5] + [4] * 5)],
)
def test_blocks_follow_the_local_clock(day, hours):
    model = gc.build(scenario({"product_minutes": 240}, {"start": day, "end": day}))
    model.step()
    model.step()
    assert [len(product) for product in model.gate.products] == hours
    model.finish()


def test_a_block_is_bought_flat_and_called_by_the_hour(tmp_path):
    """The farm is short only at the forecast of 40, which it has in two hours of four."""
    forecast_mw, actual_mw = np.tile([40, 40, 20, 20], 6 * 33), np.tile([30, 30, 20, 20], 6 * 33)
    data = write_series(tmp_path / "w.csv", "2023-12-15T23:00Z", f=forecast_mw, a=actual_mw)
    overrides = {"agents.wind.forecast_mw": "f", "agents.wind.actual_mw": "a"}
    flex = of(run({"product_minutes": 240}, overrides, data), "flex").iloc[:4]
    assert flex.options_up_mw.to_numpy() == close(KNOWN_MW, 1e-3)
    assert flex.preflex_mwh.to_numpy() == close([KNOWN_MW, KNOWN_MW, 0, 0], 1.5)


def test_the_demand_for_a_block_is_the_mean_of_its_hours():
    first = [gc.OptionBid("up", 2, 10), gc.OptionBid("up", 3, 30)]
    bids = list(over_a_block([first, [gc.OptionBid("up", 4, 20)]]))
    assert bids == [("up", 3, 25), ("up", 1, 15), ("up", 1, 5)]


def two_zones(link_mw, line_mw=1000, cost_eur_mwh=50, **rules):
    """The aggregator is in B, which is dearer unless it is given another cost."""
    overrides = {
        "zones.B": {},
        "lines": [{"from": "A", "to": "B", "capacity_mw": 0, "reverse_capacity_mw": line_mw}],
        "agents.flex.zone": "B",
        "agents.village": retailer(20, 20, "B"),
        "agents.hydro": producer(100, cost_eur_mwh, "B"),
    }
    links = [{"from": "B", "to": "A", "capacity_mw": link_mw}] if link_mw else []
    return run({"links": links, **rules}, overrides)


@pytest.mark.parametrize(("link_mw", "line_mw", "mw"), [(0, 99, 0), (3, 99, 3), (99, 2, 2)])
def test_options_cross_zones_within_the_link_and_the_line(link_mw, line_mw, mw):
    results = two_zones(link_mw, line_mw)
    flow = results.flows.iloc[0]
    assert first_hour(results, "flex").preflex_mwh == close(mw)
    assert (flow.options_up_mw, flow.scheduled_mw) == close((-mw, -mw))


def test_whichever_closes_first_gets_a_scarce_line():
    """B is cheap, so day-ahead wants all 5 MW of the line."""
    after, before = (two_zones(3, 5, 10, gate=gate) for gate in ("D-1 13:00", "D-1 10:00"))
    assert after.flows.loc[0, ["day_ahead_mw", "options_up_mw"]].tolist() == close([-5, 0])
    assert before.flows.loc[0, ["day_ahead_mw", "options_up_mw"]].tolist() == close([-2, -3])


def test_each_side_deals_at_its_own_zones_prices_and_the_tso_takes_the_difference():
    results = two_zones(3, price_share=0.5, energy_price_share=0.5)
    capacity = [("wind", "exchange"), ("tso", "exchange"), ("exchange", "flex")]
    assert [paid_eur(results, *ends) for ends in capacity] == close([60, 15, 75])
    assert [paid_eur(results, payer, "flex") for payer in ("wind", "tso")] == close([60, 15])


def test_flows_that_went_round_a_reserved_line_return_to_it_once_it_is_freed():
    grid = grid_of("ABC", ("A", "B", 9, 9), ("B", "C", 9, 9), ("A", "C", 5, 5))
    flows = grid.empty_flows(range(1))
    flows.reserve(np.array([0, 0, 4.0]))
    flows.send(0, 2, 3)
    assert flows.flow_mw == close([2, 2, 1])
    flows.free_reserved()
    flows.send(0, 2, 1)
    assert flows.flow_mw == close([0, 0, 4])


def test_a_call_draws_on_its_zones_pool_pro_rata():
    """A sends 4 of its 6 to B, which adds 4 of its own and sends 2 on to C."""
    grid = grid_of("ABC", ("A", "B", 9, 9), ("C", "B", 9, 9))
    origins = call_origins(grid, np.array([6.0, 4, 0]), np.array([4.0, -2]))
    assert origins == close(np.array([[1, 0.5, 0.5], [0, 0.5, 0.5], [0, 0, 0]]))


def with_rule(rule, **overrides):
    keys = {
        "markets.settlement.shifted_load": rule,
        "agents.flex.markets": ["preflex", "day_ahead"],
    }
    return run({"price_share": 1}, {**keys, **overrides})


def test_uncorrected_the_retailer_is_left_with_the_call_and_its_rebound():
    results = with_rule("uncorrected")
    town, flex = of(results, "town"), of(results, "flex")
    shift_mwh = results.storage.metered_mwh.to_numpy()
    assert (shift_mwh[0], shift_mwh.sum()) == close((KNOWN_MW, 0))
    assert town.imbalance_mwh.to_numpy() == close(shift_mwh)
    assert flex.metered_mwh.to_numpy() == close(0)
    settled_eur = shift_mwh @ results.zones.imbalance_eur_mwh
    assert received_eur(results, "town", "imbalance") == close(settled_eur)
    # The aggregator is settled on what it delivered, as if it had a meter of its own.
    assert results.net_cash_eur()["flex"] == close(with_rule("corrected").net_cash_eur()["flex"])


def test_compensated_the_retailer_is_in_balance_and_paid_the_day_ahead_price():
    results = with_rule("compensated")
    assert of(results, "town").imbalance_mwh.to_numpy() == close(0)
    assert paid_eur(results, "flex", "town", "compensation") == close(KNOWN_MW * 40)
    # The price is flat, so it pays as much for the rebound as it got for the calls.
    assert received_eur(results, "town", "compensation") == close(0)


@pytest.mark.parametrize(("named", "shares"), [(None, [0.25, 0.75]), ("city", [0, 1])])
def test_retailers_share_a_shift_by_their_load_unless_one_is_named(named, shares):
    overrides = {"agents.town": retailer(25, 25), "agents.city": retailer(75, 75)}
    results = with_rule("uncorrected", **overrides, **{"agents.flex.retailer": named})
    left_mwh = [first_hour(results, name).imbalance_mwh for name in ("town", "city")]
    assert left_mwh == close(KNOWN_MW * np.array(shares))


@pytest.mark.parametrize(
    ("rules", "overrides", "message"),
    [
        ({"price_share": 30}, {}, "price_share: 30 will not do; give 'auction', or a share"),
        ({"release": "T-2h"}, {}, "release .T-2h. comes before call_gate"),
        ({"release": False}, {}, "give 'call', 'never', or a time"),
        ({"links": [{"from": "A", "to": "B", "capacity_mw": 1}]}, {"zones.B": {}}, "no line joins"),
        ({"links": [{"from": "A", "to": "C", "capacity_mw": 1}]}, {}, "no zone 'C'"),
        ({}, {"agents.flex.retailer": "plant"}, "no retailer in A named 'plant'"),
        ({}, {"agents.flex.markets": ["mFRR"]}, "markets.0: 'mFRR' will not do"),
        (
            {},
            {"markets.settlement.shifted_load": "compensated", "agents.town": producer(1, 1)},
            "'flex' shifts load in a zone with no retailer",
        ),
    ],
)
def test_a_rule_that_will_not_do_is_named(rules, overrides, message):
    with pytest.raises(gc.InputError, match=message):
        scenario(rules, overrides)
