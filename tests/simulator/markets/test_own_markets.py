"""A user's own market: the manual's example, the tools that it has, and the slips in one."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import aggregator, assert_same_tables, close, of, pencil, producer, received_eur
from random_systems import with_operators
from typer.testing import CliRunner

import gateclosure as gc
from gateclosure.cli import app

EXAMPLE = Path(__file__).parents[3] / "docs/examples/own_market"
LateAuction = runpy.run_path(str(EXAMPLE / "market.py"))["LateAuction"]
AT = "2024-01-15 08:00"


def example(overrides=None):
    return gc.load(EXAMPLE / "scenario.toml", overrides)


class Standby(gc.Market):
    """The TSO buys 8 MW of upward capacity, pay-as-bid, and never uses it."""

    operator, bid_method = "tso", "bid_reserve_capacity"

    def set_up(self):
        self.owed_eur_h = self.period_array(len(self.parties))

    def clear(self, gate, orders):
        for product, entries in orders.items():
            left_mw = 8
            for entry in sorted(entries, key=lambda entry: entry.order.price_eur_mwh):
                if entry.order.option == "up" and (mw := min(left_mw, entry.order.volume_mw)):
                    left_mw -= (mw := self.commit(entry, mw))
                    party, eur_h = self.party_of(entry), mw * entry.order.price_eur_mwh
                    self.owed_eur_h[product][self.parties.index(party)] += eur_h
                    self.pay(self.name, product, "tso", party, eur_h * self.clock.mwh(len(product)))

    def cash_due(self, periods):
        return {self.name: self.clock.mwh(self.owed_eur_h[periods])}

    def party_columns(self, periods):
        return {f"{self.name}_up_mw": self.committed_mw(periods, "up")}


class PayAsAsked(gc.Market):
    """The best purchase meets the cheapest sales, each at its own price."""

    def clear(self, gate, orders):
        for entries in orders.values():
            by_price = sorted(entries, key=lambda entry: entry.order.price_eur_mwh)
            buyer = [entry for entry in by_price if entry.order.side == "buy"][-1]
            left_mw = buyer.order.volume_mw
            for seller in by_price:
                side, _, volume_mw, price, *_ = seller.order
                if side == "sell" and price < buyer.order.price_eur_mwh:
                    left_mw -= self.trade(seller, buyer, min(left_mw, volume_mw), price)


@pytest.fixture(scope="module")
def run():
    return gc.run(example())


def test_the_example_imports_only_gateclosure_and_is_short():
    source = (EXAMPLE / "market.py").read_text()
    assert re.findall(r"^(?:import|from) (\S+)", source, re.MULTILINE) == ["gateclosure"]
    assert len(source.splitlines()) <= 60


def test_the_example_gives_what_a_pencil_does(run):
    """The farm bids 44 for 10 MW, and only mid's 5 MW are cheaper. The other 5 cost it 60."""
    assert run.net_cash_eur()["wind"] == close(24 * (40 * 40 - 5 * 44 - 5 * 0.1 - 5 * 60))
    assert received_eur(run, "tso", "late_fee") == close(24 * 10 * 0.1)
    assert of(run, "mid").late_mwh.tolist() == close([5] * 24)
    columns = ["late_eur_mwh", "late_offered_mw", "left_after_day_ahead_mwh", "left_after_late_mwh"]
    assert run.zones[columns].iloc[8].tolist() == close([44, 105, -10, -5])


@pytest.mark.slow
def test_it_shows_in_the_summary_the_story_and_the_report_with_its_code_gone(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "example")
    out = str(tmp_path / "run")
    printed = CliRunner().invoke(app, ["run", str(folder / "scenario.toml"), "--out", out]).stdout
    assert re.search(r"Late auction +120.0 +After late auction +120.0", printed)

    (folder / "market.py").write_text("raise SystemExit('this must not run')")
    for command in ([name, out, "--agent", "wind", "--at", AT] for name in ("explain", "report")):
        told = subprocess.run(
            [sys.executable, "-m", "gateclosure", *command],
            capture_output=True,
            text=True,
            check=True,
        ).stdout
        if command[0] == "explain":
            assert re.search(
                r"Late auction, D 04:00.*bought 5 MWh.*fee: -0.50 EUR", told, re.DOTALL
            )
    page = Path(out, "report.html").read_text()
    assert "Late auction, D 04:00" in page
    assert "<th>Late auction fee</th>" in page


def test_a_replay_gives_the_orders_and_the_reasons(run):
    story = gc.explain(run, "wind", AT)
    (late,) = (gate for gate in story.as_dict()["gates"] if gate["gate"] == "late")
    assert late["ordered"] == ["Buy 10 MW at 44.00 EUR/MWh or less."]
    assert late["why"][0] == "It expected to be 10 MW short."


@pytest.mark.parametrize(
    ("payment", "payer", "finding"),
    [
        ("late", "exchange", "the exchange passes cash through"),
        ("late", "tso", "late cash is volume times price: mid"),
        ("late_fee", "tso", "late_fee cash is volume times price: mid"),
        ("late_rent", "town", "late_rent cash is volume times price: mid"),
    ],
)
def test_money_that_no_rule_accounts_for_fails_the_audit(payment, payer, finding):
    class Generous(LateAuction):
        def clear(self, gate, orders):
            super().clear(gate, orders)
            self.pay(payment, gate.periods, payer, "mid", 1.0)

    with pytest.raises(gc.AuditError, match=finding):
        gc.run(example({"markets.late.kind": Generous}))


def test_its_own_check_can_fail_the_run():
    class Strict(LateAuction):
        def checks(self, periods):
            yield gc.Check(
                "nobody sells over 4 MWh", self.parties, self.sold_mwh(periods) - 4, "MWh"
            )

    with pytest.raises(gc.AuditError, match="nobody sells over 4 MWh: mid is off by 1 MWh"):
        gc.run(example({"markets.late.kind": Strict}))


def test_one_that_is_off_changes_no_figure():
    off = gc.run(pencil({"markets.late": {"kind": LateAuction, "enabled": False}}))
    absent = gc.run(pencil())
    assert not off.positions.late_mwh.any()
    for table in ("zones", "positions"):
        vars(off)[table] = getattr(off, table)[getattr(absent, table).columns]
    assert_same_tables(off, absent)


def test_one_class_serves_two_tables_and_results_list_them_by_their_gates():
    early = {"kind": LateAuction, "gate": "T-4h", "label": "Early auction"}
    run = gc.run(example({"markets.late.gate": "T-2h", "markets.sooner": early}))
    assert (run.positions.sooner_mwh.max(), run.positions.late_mwh.max()) == close((5, 0))
    assert run.zones.left_after_sooner_mwh.tolist() == close([-5] * 24)


def test_compare_sweeps_its_rules_and_measures_what_it_removes():
    comparison = gc.compare(example(), {"markets.late.enabled": [False, True]}, seeds=1, jobs=1)
    difference = comparison.differences.difference[comparison.arms[1]]
    assert difference["removed_by_late_mwh"] == close(24 * 5)
    assert difference["removed_by_mfrr_mwh"] == close(-24 * 5)
    assert "Late" in [
        label.get_text()
        for label in gc.plots.imbalance_sources(comparison).axes[1].get_yticklabels()
    ]


def test_a_trade_between_zones_takes_only_the_room_on_the_line():
    """Far is too dear for day-ahead, at 41, and the line carries 3 of the 5 MW that mid leaves."""
    line = {"from": "B", "to": "A", "capacity_mw": 3}
    keys = {"zones.B": {}, "lines": [line], "agents.far": producer(50, 41, "B")}
    run = gc.run(example({"markets.late": {"kind": PayAsAsked, "gate": "T-4h"}, **keys}))
    assert received_eur(run, "wind", "late") == close(-24 * (5 * 40 + 3 * 41))
    assert run.flows.scheduled_mw.tolist() == close([3] * 24)


def test_capacity_that_it_holds_is_kept_out_of_the_other_markets():
    """Peak asks 1 EUR/MW and sells the 8 MW. Its other 2 and mid's 5 meet the deficit of 10."""
    keys = {"agents.peak": producer(10, 60, reserve_cost_eur_mw=1)}
    run = gc.run(pencil({"markets.standby": {"kind": Standby, "gate": "D-1 09:00"}, **keys}))
    assert of(run, "peak").standby_up_mw.tolist() == close([8] * 24)
    assert received_eur(run, "peak", "standby") == close(24 * 8)
    assert of(run, "peak").mfrr_mwh.tolist() == close([2] * 24)
    assert run.zones.automatic_reserves_mwh.tolist() == close([3] * 24)


def test_capacity_that_it_releases_is_free_again():
    class Freed(Standby):
        stages = (
            gc.Stage("standby", "Standby", "bid_reserve_capacity", "capacity"),
            gc.Stage("freed", "Standby release", gate_key="release"),
        )

        class Rules(gc.MarketRules):
            release: str = "T-1h"

        def clear(self, gate, orders):
            self.release(gate.periods) if gate.kind == "freed" else super().clear(gate, orders)

    keys = {"agents.peak": producer(10, 60, reserve_cost_eur_mw=1)}
    run = gc.run(pencil({"markets.standby": {"kind": Freed, "gate": "D-1 09:00"}, **keys}))
    assert of(run, "peak").mfrr_mwh.tolist() == close([5] * 24)


def test_a_mw_that_is_sold_day_ahead_and_promised_here_fails_the_audit():
    class Greedy(Standby):
        def commit(self, entry, volume_mw):
            inflated = entry._replace(order=entry.order.resized(100 * volume_mw))
            super().commit(inflated, 100 * volume_mw)
            return volume_mw

    with pytest.raises(gc.AuditError, match="no MW is promised twice: mid"):
        gc.run(pencil({"markets.capacity": {"kind": Greedy, "gate": "T-5h"}}))


def test_a_mw_that_is_offered_both_ways_is_held_once():
    class All(gc.Market):
        bid_method = "bid_reserve_capacity"

        def clear(self, gate, orders):
            for entry in (entry for entries in orders.values() for entry in entries):
                if self.party_of(entry) == "mid":
                    self.commit(entry, entry.order.volume_mw)

        def party_columns(self, periods):
            return {f"all_{way}_mw": self.committed_mw(periods, way) for way in ("up", "down")}

    mid = of(gc.run(pencil({"markets.all": {"kind": All, "gate": "D-1 09:00"}})), "mid")
    assert mid[["all_up_mw", "all_down_mw"]].iloc[0].tolist() == close([15, 0])


def test_an_aggregator_bids_there_if_it_may_trade_intraday():
    def offered_mw(markets):
        battery = aggregator("battery", 2, 8, markets=markets)
        return gc.run(example({"agents.battery": battery})).zones.late_offered_mw.sum() - 24 * 105

    assert offered_mw(["day_ahead", "intraday"]) > 1
    assert offered_mw(["day_ahead"]) == close(0)


def test_a_party_of_ones_own_bids_by_a_method_of_its_own():
    class Spot(LateAuction):
        bid_method = "bid_spot"

    class Seller(gc.ProducerStrategy):
        def bid_spot(self, gate):
            yield gc.Order("sell", gate.periods, 2, 50)

    class Buyer(gc.Party):
        def bid_spot(self, gate):
            yield gc.Order("buy", gate.periods, 2, 70)

    keys = {"agents.peak.strategy": Seller, "agents.buyer": {"kind": Buyer, "zone": "A"}}
    run = gc.run(example({"markets.late.kind": Spot, **keys}))
    assert received_eur(run, "peak", "late") == close(24 * 2 * 60)
    with pytest.warns(gc.InputWarning, match="markets.late: no party bids there, by bid_spot"):
        gc.build(example({"markets.late.kind": Spot}))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gateclosure.InputWarning")
@pytest.mark.parametrize("seed", range(12))
def test_every_built_in_party_bids_in_any_system_and_the_books_hold(seed):
    scenario = with_operators(seed)
    gate = ("T-4h", "T-30min", "D-1 19:00")[seed % 3]
    late = {"kind": LateAuction, "gate": gate, "fee_eur_mwh": 0.2}
    standby = {"kind": Standby, "gate": ("D-1 09:00", "T-5h")[seed % 2]}
    run = gc.run(gc.load(scenario, {"markets.late": late, "markets.standby": standby}))
    assert run.zones.late_offered_mw.any()
    assert run.positions.standby_up_mw.any()
    assert run.net_cash_eur().sum() == close(0, 1e-3)
    at = run.zones.time.iloc[len(run.zones) // 3].to_pydatetime()
    story = gc.explain(run, at=at)
    assert story.notice is None
    assert all(str(story.of(agent)) for agent in run.agents.agent)


def variant(**members):
    return type("Variant", (LateAuction,), members)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"markets.late.gate": "4 hours"},
            r"markets.late.gate: '4 hours' will not do; write a time",
        ),
        ({"markets.late.gate": "T-13h"}, r"late.gate \(T-13h\) comes before day_ahead.gate"),
        ({"markets.late.gate": "D-1 11:00"}, r"late.gate \(D-1 11:00\) comes before day_ahead"),
        (
            {"markets.late.fee_eur_mw": 1},
            r"late.fee_eur_mw: unknown key. Did you mean 'fee_eur_mwh'",
        ),
        ({"markets.late.product_minutes": 15}, "late.product_minutes: 15 is shorter than step"),
        ({"markets.other": {"gate": "T-1h"}}, "markets.other: unknown key.* needs kind"),
        ({"markets.other": {"kind": "auction"}}, "other.kind: 'auction' is not known. A class"),
        ({"markets.other": {"kind": LateAuction}}, "called 'Late auction'. Set markets.late.label"),
        ({"markets.intraday": {"kind": LateAuction}}, "this is a built-in market's name"),
        ({"markets.delivery": {"kind": LateAuction}}, "markets.delivery: this name is reserved"),
        ({"markets.metered": {"kind": variant(label="M")}}, "the name 'metered' is in use"),
        ({"markets.imbalance": {"kind": variant(label="M")}}, "the name 'imbalance' is in use"),
        ({"markets.My market": {"kind": LateAuction}}, "use only a to z, digits and _"),
        ({"markets.late.kind": variant(operator="dso")}, "Give 'exchange' or 'tso'"),
        (
            {"markets.late.kind": variant(bid_method="bid_mfrr")},
            "cannot ask for energy by bid_mfrr",
        ),
        (
            {"markets.late.kind": variant(Rules=gc.PartySettings)},
            "derive from gateclosure.MarketRules",
        ),
        ({"markets.late.kind": gc.Market}, "is not complete. Define clear"),
    ],
)
def test_a_slip_in_its_table_or_its_class_is_named(keys, message):
    with pytest.raises(gc.InputError, match=message):
        example(keys)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        (
            {"clear": lambda m, gate, _: m.pay("tip", gate.periods, "tso", "mid", 1)},
            "agent 'exchange' failed at the late gate.*'tip' is not one of its payments",
        ),
        (
            {"clear": lambda m, gate, _: m.pay("late", gate.periods, "tso", "mud", 1)},
            "there is no 'mud' to pay. Did you mean 'mid'",
        ),
        (
            {"zone_columns": lambda m, p: {"late_mw": np.zeros(3)}},
            r"market 'late' failed in zone_columns.*needs \(1, 24\)",
        ),
        (
            {"zone_columns": lambda m, p: {"up_eur_mwh": np.zeros((1, 24))}},
            "has a column 'up_eur_mwh'",
        ),
        ({"cash_due": lambda m, p: {"mfrr": m.sold_mwh(p)}}, "'mfrr' must be its own payment"),
        (
            {"checks": lambda m, p: [gc.Check("it holds", ["all"], np.zeros(24))]},
            "by subject and period",
        ),
        ({"on_delivery": lambda m, period: 1 / 0}, "market 'late' failed in on_delivery: ZeroDiv"),
    ],
)
def test_a_slip_while_it_runs_stops_the_run_and_is_named(members, message):
    with pytest.raises(gc.SimulationError, match=message):
        gc.run(example({"markets.late.kind": variant(**members)}))


def matching(*trades):
    """The farm bids 44 for 10 MW, and mid asks 40 for 5 MW."""

    def clear(market, gate, orders):
        entries = {(market.party_of(e), e.order.side): e for e in orders[gate.periods]}
        for volume_mw, price in trades:
            market.trade(entries["mid", "sell"], entries["wind", "buy"], volume_mw, price)

    return type("Matching", (gc.Market,), {"clear": clear})


@pytest.mark.parametrize(
    ("trades", "message"),
    [
        ([(1, 44.01)], "breaks a limit: mid asks 40, and wind bids 44"),
        ([(1, 39.99)], "breaks a limit"),
        ([(3, 42), (3, 42)], "takes 6 MW in all of an order for 5 MW, from mid"),
    ],
)
def test_a_trade_beyond_an_order_stops_the_run_at_the_users_own_line(trades, message):
    table = {"kind": matching(*trades), "gate": "T-4h"}
    with pytest.raises(gc.SimulationError, match=f"{message}.*test_own_markets.py, line"):
        gc.run(example({"markets.late": table}))


def test_a_trade_within_a_zone_counts_once_in_its_price():
    class Twice(gc.Market):
        def clear(self, gate, orders):
            entries = {(self.party_of(e), e.order.side): e for e in orders[gate.periods]}
            self.trade(entries["mid", "sell"], entries["wind", "buy"], 1, 40)
            self.trade(entries["far", "sell"], entries["wind", "buy"], 1, 44)

    keys = {"zones.B": {}, "lines": [{"from": "A", "to": "B", "capacity_mw": 50}]}
    keys |= {"agents.far": producer(5, 41, "B"), "markets.late": {"kind": Twice, "gate": "T-4h"}}
    assert gc.run(example(keys)).zones.late_eur_mwh[:2].tolist() == close([42, 44])


def test_capacity_that_was_sold_has_a_column_and_is_told():
    plain = type("Plain", (Standby,), {"party_columns": gc.Market.party_columns})
    run = gc.run(example({"markets.late": {"kind": plain, "gate": "D-1 09:00"}}))
    assert of(run, "peak").late_up_mw.tolist() == close([8] * 24)
    assert "It sold 8 MW of up capacity." in str(gc.explain(run, "peak", AT))


def test_an_aggregator_offers_capacity_at_a_gate_just_after_a_day_was_settled():
    keys = {"end": "2024-03-05", "markets.standby": {"kind": Standby, "gate": "T-45min"}}
    assert gc.run(gc.load("starter", keys)).positions.standby_up_mw.any()


def test_an_energy_market_that_closes_after_mfrr_gets_a_warning():
    with pytest.warns(gc.InputWarning, match="markets.late.gate: it closes after mFRR"):
        gc.build(example({"markets.late.gate": "T-30min"}))
