"""What leaving its schedule costs a plant, and what it quotes for that in each market."""

from math import exp

import pytest
from helpers import close, of, pencil, producer, retailer, run_pencil, wind

import gateclosure as gc

LAKE = producer(200, 40, moving_costs=[0.1, 0.25, 0.5], moving_step_mw=4)


def test_each_step_off_its_schedule_costs_a_plant_more():
    """Of the 10 MW, 4 lose a tenth of the cost of 40, 4 a quarter and 2 a half."""
    for actual_mw, sign in ((30, 1), (50, -1)):
        agents = {"town": retailer(100, 100), "wind": wind(40, actual_mw), "lake": LAKE}
        run = run_pencil({"agents": agents})
        assert run.zones.imbalance_eur_mwh.to_numpy() == close(40 + sign * 20)
        cost_eur = (60 + sign * 10) * 40 + 4 * 4 + 4 * 10 + 2 * 20
        assert of(run, "lake").running_cost_eur.to_numpy() == close(cost_eur)


def buyer(volume_mw):
    class Buyer(gc.Party):
        def bid_intraday(self, gate):
            yield gc.Order(
                "buy", gate.periods, volume_mw + self.account.position_mw[gate.periods].item(), 999
            )

    return {"kind": Buyer, "zone": "A"}


@pytest.mark.parametrize(("gate", "share"), [("T-6h", 1 / 4), ("T-2h", 1 / 2), ("T-0min", 1)])
def test_the_same_move_costs_less_intraday_the_more_notice_there_is(gate, share):
    agents = {"town": retailer(100, 100), "lake": LAKE, "buyer": buyer(10)}
    run = run_pencil(
        {"agents": agents, "markets": {"day_ahead": {}, "intraday": {"gate": gate, "rounds": []}}}
    )
    cost_eur = 110 * 40 + share * (4 * 4 + 4 * 10 + 2 * 20)
    assert of(run, "lake").running_cost_eur.to_numpy() == close(cost_eur)


def test_regulation_goes_on_from_where_intraday_left_it():
    """It sells 6 MW two hours ahead, to one who is then long. The town lacks 10, so 4 are left."""
    agents = {"town": retailer(100, 110, trades_intraday=False), "lake": LAKE, "buyer": buyer(6)}
    run = run_pencil({"agents": agents, "markets.intraday": {"gate": "T-2h", "rounds": []}})
    assert run.zones.imbalance_eur_mwh.to_numpy() == close(60)
    cost_eur = 110 * 40 + (4 * 4 + 2 * 10) / 2 + 2 * 10 + 2 * 20
    assert of(run, "lake").running_cost_eur.to_numpy() == close(cost_eur)


def test_after_the_mfrr_gate_a_trade_still_counts_from_its_position():
    agents = {"town": retailer(100, 100), "lake": LAKE | {"mfrr_limit_mw": 50}}
    model = gc.build(
        pencil({"agents": agents, "markets.intraday": {"gate": "T-0min", "rounds": []}})
    )
    records = model.record([12]).records[12]
    model.finish()
    (last,) = (record for record in records if record.gate.kind == "intraday")
    assert [bid.price_eur_mwh for bid in last.bids if bid.side == "sell"] == close([44, 50, 60])


def quotes(lake, at="2024-01-16 12:00"):
    """Its best sale and purchase in the last round, and the outlook behind them."""
    agents = {"town": retailer(100, 110, trades_intraday=False), "lake": lake}
    scenario = pencil({"agents": agents, "markets.intraday": {"rounds": []}, "end": "2024-01-16"})
    model, period = gc.build(scenario), 24 * (int(at[8:10]) - 15) + 12
    records = model.record([period]).records[period]
    while not any(record.gate.kind == "intraday" for record in records):
        model.step()
    bids = records[-1].bids
    outlook = model.state.parties["lake"].view.imbalance_outlook(range(period, period + 1))
    model.abandon("seen enough")
    asked, bid = ([b.price_eur_mwh for b in bids if b.side == side] for side in ("sell", "buy"))
    return min(asked), max(bid), outlook


def test_a_quote_has_the_cost_of_the_move_and_the_mfrr_income_that_it_gives_up():
    """A day at 60 and the prior count half each. Its first step costs 4 with no notice."""
    asked, bid, outlook = quotes(LAKE)
    assert outlook[1:5] == close([(1 + 0.35) / 2, 0.35 / 2, (20 + 4) / 2, 4 / 2])
    given_up = 12 * exp(-4 * 0.675 / 12) - 2 * exp(-4 * 0.175 / 2)
    assert (asked, bid) == close((40 + 4 * 2 / 3 + given_up, 40 - 4 * 2 / 3 + given_up))


@pytest.mark.parametrize(
    ("keys", "at"),
    [
        ({"strategy": "marginal_cost"}, "2024-01-16"),
        ({"mfrr_limit_mw": 0}, "2024-01-16"),
        ({"mfrr_limit_mw": 20, "moving_costs": [0.1]}, "2024-01-16"),  # other MW take its place
        ({}, "2024-01-15"),
    ],
)
def test_it_quotes_only_the_move_where_it_counts_on_no_income_from_that_mw(keys, at):
    assert quotes(LAKE | keys, at)[:2] == close((40 + 4 * 2 / 3, 40 - 4 * 2 / 3))


@pytest.mark.parametrize("seed", range(4))
def test_there_and_back_costs_both_moves_whoever_arrives_first(seed):
    class Fickle(gc.Party):
        def bid_intraday(self, gate):
            is_early = gate.periods.start * 60 - gate.minute > 120
            yield gc.Order(
                "buy" if is_early else "sell", gate.periods, 4, 999 if is_early else -999
            )

    agents = {"town": retailer(100, 100), "lake": LAKE, "it": {"kind": Fickle, "zone": "A"}}
    markets = {"day_ahead": {}, "intraday": {"gate": "T-2h", "rounds": ["T-6h"]}}
    run = run_pencil({"agents": agents, "markets": markets, "seed": seed})
    assert of(run, "lake").running_cost_eur.to_numpy() == close(100 * 40 + 4 * 4 * (1 / 4 + 1 / 2))
