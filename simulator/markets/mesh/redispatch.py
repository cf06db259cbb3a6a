"""Redispatch: the TSO buys changes of output that relieve the branches of a mesh."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, cast

import numpy as np
import pandas as pd

from simulator.accounting.checks import Check
from simulator.accounting.ledger import TSO, Payment
from simulator.capacities import Capacities
from simulator.clearing.bid_list import BidList
from simulator.clearing.redispatch import Overloads, relieve
from simulator.common.arrays import NEGLIGIBLE_MW, SIGNS, Array, sum_by
from simulator.common.formatting import mwh
from simulator.common.settings import Positive
from simulator.markets.balancing.mfrr import Mfrr
from simulator.markets.base import Columns, MarketBase, OrdersByProduct, Outcome, Wording
from simulator.markets.gate_kinds import GateKind
from simulator.markets.intraday.market import Intraday
from simulator.markets.rules import TradingRules
from simulator.markets.sentences import REGULATING, counts
from simulator.physics.network import Network
from simulator.time.gate_times import LeadGate
from simulator.time.rolling import PeriodArray
from simulator.time.stages import Stage
from simulator.time.timetable import Gate

ENERGY = "redispatch"
_COLUMNS = {"redispatch_up_mwh": "Up, MWh", "redispatch_down_mwh": "Down, MWh"}


class RedispatchRules(TradingRules):
    """The TSO [relieves the branches](flow-based.md#redispatch) that the plans would overload."""

    gate: LeadGate | None = None
    """When it acts, between the closing of intraday and that of mFRR. Without it, at the first."""
    pricing: Literal["cost", "pay_as_bid"] = "cost"
    """Parties must offer all that they can at its cost, or they bid freely and get their price."""
    overload_eur_mwh: Positive = 2000
    """The most that it pays to take a MW off an element for an hour. Assumed."""


class Redispatch(MarketBase):
    """The TSO is the other side of each change, and the changes in a mesh add up to zero."""

    Rules = RedispatchRules
    rules: RedispatchRules
    label, colour, operator = "Redispatch", "#7B3294", TSO
    stages = (Stage(GateKind.REDISPATCH, label, "bid_redispatch", after=("day_ahead",), rank=75),)
    curtails_farms = True

    def __init__(self, name: str, rules: Any, markets: Sequence[MarketBase]) -> None:
        super().__init__(name, rules, markets)
        if self.is_open:  # most runs have no mesh, and should not get its columns
            self.payments = (Payment(ENERGY, self.label, GateKind.REDISPATCH, moves_energy=True),)

    def closing_times(self, stage: Stage) -> list[str]:
        return [self.rules.gate or self.other(Intraday).rules.gate]

    def set_up(self) -> None:
        if not self.is_open:
            return
        self._capacities = cast(Capacities, self.state.capacities)
        self._network = network = cast(Network, self._capacities.grid)
        owners = self.ledger.owner[: self.ledger.exchange]
        self._bus = np.array([network.bus_of[name] for name in owners], np.intp)
        self._buses = network.element_ptdf.shape[1]
        self._in_mesh = np.unique(network.mesh)[:, None] == network.mesh[self.ledger.zone]
        self.planned_mw = self.period_array(self._buses)  # what the TSO expected of each bus
        self.added_flow_mw = self.period_array(len(network.lines))

    def account_arrays(self) -> Mapping[str, PeriodArray]:
        """So that a strategy can read it whether or not the market runs."""
        return {} if self.is_open else {f"{ENERGY}_mw": self.period_array(len(self.ledger.assets))}

    def clear(self, gate: Gate, orders: OrdersByProduct) -> None:
        product, network = gate.periods, self._network
        self._note_plans(product)
        offers = BidList.of(orders[product]).without_empty()
        overloads = Overloads(
            self._margins_mw(product, self.planned_mw[product]).min(axis=1),
            network.element_ptdf[:, self._bus[offers.account]],
            self._in_mesh[:, offers.account].astype(float),
        )
        change_mw = offers.sign * relieve(offers, overloads, self.rules.overload_eur_mwh)
        for offer in np.flatnonzero(change_mw).tolist():
            account, price = int(offers.account[offer]), float(offers.price_eur_mwh[offer])
            self.ledger.trade(ENERGY, product, account, self.ledger.tso, change_mw[offer], price)
        if change_mw.any():
            self._protect(product, sum_by(offers.account, change_mw, len(self._bus)))

    def moved_mw(self, periods: range) -> Array:
        """By bus and period."""
        return sum_by(self._bus, self.ledger.contracted_mw(ENERGY, periods), self._buses)

    def checks(self, periods: range) -> Iterator[Check]:
        network, planned_mw = self._network, self.planned_mw[periods]
        changes_mw = self.ledger.contracted_mw(ENERGY, periods)
        meshes = [network.zones[network.mesh.tolist().index(m)] for m in np.unique(network.mesh)]
        yield Check(
            "redispatch keeps each mesh in balance", meshes, abs(self._in_mesh @ changes_mw)
        )
        before_mw, after_mw = (
            (-self._margins_mw(periods, injected_mw)).clip(0)
            for injected_mw in (planned_mw, planned_mw + self.moved_mw(periods))
        )
        # A product's periods get the same change, which is set by the worst of them.
        by_product = len(before_mw), -1, self.clock.periods_in(self._product_minutes)
        before_mw, after_mw = (own.reshape(by_product).max(axis=2) for own in (before_mw, after_mw))
        added_mw = (after_mw - before_mw).sum(axis=0).repeat(by_product[2])
        yield Check("redispatch adds no overload", [TSO], added_mw[None])

    def zone_columns(self, periods: range) -> Columns:
        if not self.is_open:
            return {}
        change_mwh = self.clock.mwh(self.ledger.contracted_mw(ENERGY, periods))
        ways_mwh = (self.state.by_zone((sign * change_mwh).clip(0)) for sign in SIGNS)
        return dict(zip(_COLUMNS, ways_mwh, strict=True))

    def line_columns(self, periods: range) -> Columns:
        return {f"{ENERGY}_mw": self.added_flow_mw[periods]} if self.is_open else {}

    def wording(self, stage: Stage) -> Wording:
        return REGULATING

    def tell(self, outcome: Outcome) -> Iterator[str]:
        moved_mwh = outcome.zones[next(iter(_COLUMNS))].sum()
        if counts(moved_mwh):
            yield f"Against an overload, the TSO moved {mwh(moved_mwh)} each way."
        else:
            yield "The TSO moved nothing."
        if counts(own_mwh := outcome.own[f"{ENERGY}_mwh"]):
            back = "down" if own_mwh > 0 else "up"
            yield f"The TSO will not let an mFRR bid to go {back} undo that at its bus."

    def summary(self, zones: pd.DataFrame) -> Mapping[str, pd.DataFrame]:
        if not self.is_open:
            return {}
        by_zone = zones.groupby("zone", sort=False)[list(_COLUMNS)].sum()
        return {self.label: by_zone.rename(columns=_COLUMNS)}

    @property
    def _product_minutes(self) -> int:
        return self.rules.product_minutes or self.clock.step_minutes

    def _note_plans(self, product: range) -> None:
        state = self.state
        for period, plans_mw in zip(
            product, state.planned_mw(product, state.parties).T, strict=True
        ):
            output_mw = self._capacities.by_party(
                state.distribution.cut_to_limits_mw(plans_mw, period)
            )
            flow_mw = np.array(state.flows(period).flow_mw)
            self.planned_mw[period] = self._network.injected_mw(output_mw, flow_mw)

    def _margins_mw(self, periods: range, injected_mw: Array) -> Array:
        """By element and period."""
        limits_mw = np.column_stack([self._network.element_limits_mw(p) for p in periods])
        return limits_mw - self._network.element_ptdf @ injected_mw

    def _protect(self, product: range, change_mw: Array) -> None:
        """Balancing may use neither the room that this frees, nor the bids that would undo it."""
        added_mw = self._network.spread @ self.state.by_zone(change_mw)
        at_bus_mw = sum_by(self._bus, change_mw, self._buses)[self._bus]
        for period in product:
            self.added_flow_mw[period] = added_mw
            self.state.flows(period).shift(added_mw)
            self.other(Mfrr).bar(period, SIGNS[:, None] * at_bus_mw <= -NEGLIGIBLE_MW)
