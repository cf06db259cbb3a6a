"""The congestion market: each DSO buys changes of infeed behind its transformers."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, cast

import numpy as np
import pyarrow as pa

from simulator.accounting.ledger import Payment
from simulator.agent import Participant
from simulator.clearing.bid_list import BidList
from simulator.clearing.orders import PRICE_DECIMALS, Order
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array
from simulator.markets.admission import OrderTerms
from simulator.markets.base import Columns, MarketBase, OrdersByProduct, Wording
from simulator.markets.congestion.baselines import Baselines
from simulator.markets.congestion.markups import markup_shares
from simulator.markets.congestion.plans import Plan, PlanCheck, reported_plan
from simulator.markets.congestion.records import (
    Conflict,
    Relief,
    conflicts_table,
    transformers_table,
)
from simulator.markets.congestion.rules import CongestionRules
from simulator.markets.gate_kinds import GateKind
from simulator.markets.sentences import REGULATING
from simulator.time.clock import Day
from simulator.time.stages import Stage
from simulator.time.timetable import Gate

ENERGY, PLAN_FEE, DSO = "congestion", "plan_fee", "dso"


class Buyer(Protocol):
    """The DSO's part in its auction."""

    name: str

    def purchase_mw(
        self, gate: Gate, tree: Sequence[int], bids: BidList, plans: Mapping[str, Plan]
    ) -> Array:
        """What it takes of each bid, in the radial grid whose transformers have these rows."""


class Congestion(MarketBase):
    """The DSO is the other side of all that it buys. Each radial grid has its own auction."""

    Rules = CongestionRules
    rules: CongestionRules
    label, colour, operator = "Congestion", "#56B4E9", DSO
    stages = (
        Stage(
            GateKind.CONGESTION,
            label,
            "bid_congestion",
            gate_key="gates",
            after=("day_ahead",),
            rank=50,
        ),
    )
    payments = (
        Payment(ENERGY, label, GateKind.CONGESTION, moves_energy=True),
        Payment(PLAN_FEE, "Fee for a false plan", GateKind.DELIVERY),
    )
    order_terms = OrderTerms(undoing_relief=True)

    def set_up(self) -> None:
        grid = self.state.distribution
        transformers = grid.transformers
        self._tree_of = {
            account: place
            for place, tree in enumerate(grid.trees)
            for account in np.nonzero(grid.connected[tree])[1].tolist()
        }
        self.relief_mw = {way: self.period_array(len(transformers)) for way in Relief}
        self.conflicts: dict[int, list[Conflict]] = defaultdict(list)  # by period
        # Its last resorts are paid for also where the auctions do not run.
        self.is_audited = self.is_open or bool(transformers)

        rules, assets, holders = self.rules, len(self.ledger.assets), len(self.ledger.holders)
        self.bought_mw = self.period_array(assets)  # in the auctions, and positive upwards
        self.false_plan_mw = self.period_array(holders)
        self.markup_share = self.period_array(holders)  # of the dearest offer that was taken
        self._is_watched = self.state.rulebook.markets.surveillance is not None
        self._plan_check = None
        if transformers and (rules.plan_fee_eur_mwh or self._is_watched):
            self._plan_check = PlanCheck(self.state)
        self._baselines = None
        if transformers and rules.baseline == "history":
            self._baselines = Baselines(self.state, rules.baseline_days, self.bought_mw)
        self._operator_of = {name: t.operator for t in transformers for name in t.parties}

    def price_limits_eur_mwh(self, party: Participant, product: range) -> tuple[float, float]:
        lowest, highest = super().price_limits_eur_mwh(party, product)
        if (premium := self.rules.max_premium_eur_mwh) is None:
            return lowest, highest
        price = party.account.price_eur_mwh.mean(product)
        return max(lowest, price - premium), min(highest, price + premium)

    def admit(self, party: Participant, gate: Gate, orders: Iterable[Order]) -> list[Order]:
        kept = super().admit(party, gate, orders)
        if self.rules.max_premium_eur_mwh is None:
            return kept
        lowest, highest = self.price_limits_eur_mwh(party, gate.periods)
        limits = {"sell": highest, "buy": lowest}
        return [
            order
            for order in kept
            if round(order.sign * (order.price_eur_mwh - limits[order.side]), PRICE_DECIMALS) <= 0
        ]

    def clear(self, gate: Gate, orders: OrdersByProduct) -> None:
        grid, dso = self.state.distribution, cast(Buyer, self.clearing_agent)
        by_tree = defaultdict(list)
        for entry in orders[gate.periods]:
            by_tree[self._tree_of.get(entry.account)].append(entry)
        for place, tree in enumerate(grid.trees):
            if grid.transformers[tree[0]].operator == dso.name and place in by_tree:
                names = [name for row in tree for name in grid.transformers[row].parties]
                plans = {name: self._plan(name, gate.periods) for name in names}
                bids = BidList.of(by_tree[place])
                if self._baselines:
                    room_mw = self._baselines.room_mw(names, gate.periods)
                    bids = bids.within_assets(room_mw).without_empty()
                if not len(bids.account):
                    continue
                bought = bids._replace(volume_mw=dso.purchase_mw(gate, tree, bids, plans))
                if self._is_watched:
                    self._note_markups(gate, bought)
                self._book(dso.name, gate.periods, bought)

    def on_delivery(self, period: int) -> None:
        if self._baselines:
            self._baselines.read_meters(period)
        if self._plan_check:
            self.false_plan_mw[period] = false_mw = self._plan_check.false_mw(period)
            for row in np.flatnonzero(false_mw).tolist():
                name = self.ledger.holders[row].name
                fee_eur = self.clock.mwh(false_mw.item(row)) * self.rules.plan_fee_eur_mwh
                self.ledger.pay(PLAN_FEE, period, name, self._operator_of[name], fee_eur)

    def cash_due(self, periods: range) -> Columns:
        rows = self.ledger.holder_rows
        due_eur = -self.rules.plan_fee_eur_mwh * self.clock.mwh(self.false_plan_mw[periods])
        for name, dso in self._operator_of.items():
            due_eur[rows[dso]] -= due_eur[rows[name]]
        return {**super().cash_due(periods), PLAN_FEE: due_eur}

    def party_columns(self, periods: range) -> Columns:
        false_mwh = self.clock.mwh(self.false_plan_mw[periods])
        return {"false_plan_mwh": false_mwh if self._plan_check else false_mwh * np.nan}

    def buy_relief(
        self, dso: str, periods: range, account: int, change_mw: float, price_eur_mwh: float
    ) -> None:
        """It counts at the transformer where the supplier is connected."""
        buyer = self.ledger.accounts[dso].start
        self.ledger.trade(ENERGY, periods, account, buyer, change_mw, price_eur_mwh)
        transformer = self.state.distribution.connected[:, account]
        self.relief_mw[Relief.BOUGHT][periods][transformer] += abs(change_mw)

    def close_day(self, day: Day) -> Mapping[str, pa.Table]:
        conflicts = {period: self.conflicts.pop(period, []) for period in day.periods}
        return {
            "transformers": transformers_table(self.state, day.periods, self.relief_mw),
            "conflicts": conflicts_table(self.state, conflicts),
        }

    def wording(self, stage: Stage) -> Wording:
        return REGULATING

    def _plan(self, name: str, product: range) -> Plan:
        plan = reported_plan(self.state, name, product)
        if self._plan_check:
            self._plan_check.note(name, product, plan)
        return self._baselines.plan(name, product) if self._baselines else plan

    def _note_markups(self, gate: Gate, bought: BidList) -> None:
        for name, share in markup_shares(self.state, gate, bought).items():
            noted = self.markup_share[gate.periods][self.ledger.holder_rows[name]]
            np.maximum(noted, share, out=noted)

    def _book(self, dso: str, product: range, bought: BidList) -> None:
        for direction in (UP, DOWN):
            taken = (bought.direction == direction) & (bought.volume_mw >= NEGLIGIBLE_MW)
            if not taken.any():
                continue
            price = bought.price_eur_mwh.copy()
            if self.rules.pricing == "uniform":
                price[taken] = price[taken].max() if direction == UP else price[taken].min()
            for bid in np.flatnonzero(taken).tolist():
                change_mw = float(bought.sign[bid] * bought.volume_mw[bid])
                account, paid = int(bought.account[bid]), float(price[bid])
                self.buy_relief(dso, product, account, change_mw, paid)
                self.bought_mw[product][account] += change_mw
