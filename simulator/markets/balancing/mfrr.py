"""The mFRR market: bids bind from their gate, and the TSO activates them at delivery."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Protocol, cast

import numpy as np

from simulator.accounting.checks import Check
from simulator.accounting.ledger import TSO, Payment
from simulator.agent import Participant
from simulator.clearing.balancing import Activation
from simulator.clearing.bid_list import BidList
from simulator.clearing.orders import Entry, Order
from simulator.common.arrays import DOWN, SIGNS, UP, Array, Mask, sum_by
from simulator.markets.admission import OrderTerms
from simulator.markets.balancing.rules import MfrrRules
from simulator.markets.base import (
    Columns,
    MarketBase,
    OrdersByProduct,
    Outcome,
    StatementLines,
    Wording,
)
from simulator.markets.gate_kinds import GateKind
from simulator.markets.reserve_capacity.market import ReserveCapacity
from simulator.markets.reserve_capacity.min_bids import large_enough
from simulator.markets.sentences import REGULATING
from simulator.markets.settlement.market import Settlement
from simulator.operator import Operator
from simulator.time.gate_times import lead_minutes
from simulator.time.stages import Stage
from simulator.time.timetable import Gate, GateTimes

ENERGY = "mfrr"
BIDS = Stage(
    GateKind.MFRR, "mFRR bids", "bid_mfrr", after=("reserve_capacity", "day_ahead"), rank=80
)
FORECAST = Stage(GateKind.MFRR_FORECAST, "TSO's forecast", gate_key="", rank=90)
_LAST_PLANS_MINUTES = 15


class Activator(Protocol):
    """The TSO's part in this market."""

    def activation_mw(self, gate: Gate, imbalance_mw: Array) -> Array:
        """By zone: the imbalance to activate against, given the one that it knows of."""


class Mfrr(MarketBase):
    """The TSO is the other side of each activation. `Delivery` decides which bids are taken."""

    Rules = MfrrRules
    rules: MfrrRules
    label, colour, operator, figure = "mFRR", "#E69F00", TSO, "merit_order"
    stages = (BIDS, FORECAST)
    payments = (Payment(ENERGY, label, GateKind.DELIVERY, moves_energy=True, cost="balancing"),)
    order_terms = OrderTerms(indivisible=True)
    price_columns = {"up_eur_mwh": "mFRR up", "down_eur_mwh": "mFRR down"}

    @property
    def acts_on_forecast(self) -> bool:
        return self.is_open and self.rules.activation == "forecast"

    def gates(self, times: GateTimes) -> Iterator[Gate]:
        yield from super().gates(times)
        if times.clock.has_minutes:
            # The plans must be in as the period before is delivered, and are renewed after that.
            for lead in {times.clock.step_minutes, _LAST_PLANS_MINUTES}:
                yield from times.each_product(FORECAST, lead, None)
        elif self.acts_on_forecast:
            yield from times.each_product(FORECAST, lead_minutes(self.rules.forecast_gate), None)

    def set_up(self) -> None:
        zones = len(self.state.grid.zones)
        self._reserve, self._settlement = self.other(ReserveCapacity), self.other(Settlement)
        self.bids: dict[int, list[Entry]] = defaultdict(list)  # by period, until its delivery
        self._barred: dict[int, Mask] = {}  # by period, until its bids close
        self.bid = self.state.commitments.open(is_reserve=False)
        # By period: the room at the transformers that the DSOs expected as the bids closed.
        self.expected_room_mw: dict[int, Array] = {}
        self.price_eur_mwh = self.period_array(2, zones, fill=np.nan)
        self._forecast_mw = self.period_array(zones, fill=np.nan)
        self._need_mw = self.period_array(zones)
        # In a run with minutes: the plans that the TSO was given, and the most that it has ordered
        # of each asset's bids for any quarter-hour.
        self.planned_mw = self.period_array(len(self.ledger.assets))
        self.ordered_mw = self.period_array(2, len(self.ledger.assets))
        self.given_mw = self.period_array(2, zones)  # an asset can go both ways within a step
        self.bid_until = 0  # the first period whose bids have not closed

    def open_gate(self, gate: Gate) -> None:
        if gate.stage is BIDS and self._reserve.is_open:  # it was held for the bids that come now
            self._reserve.sold.release(gate.periods)

    def admit(self, party: Participant, gate: Gate, orders: Iterable[Order]) -> list[Order]:
        kept, min_mw = super().admit(party, gate, orders), self.rules.min_bid_mw
        if party.settings.indivisible_bids:
            kept = [order._replace(indivisible=True) for order in kept]
        return list(large_enough(kept, party, gate, min_mw)) if min_mw else kept

    def clear(self, gate: Gate, orders: OrdersByProduct) -> None:
        if gate.stage is BIDS:
            self._bind(gate.periods, orders[gate.periods])
        else:
            self._order_on_forecast(gate)

    def bar(self, period: int, is_barred: Mask) -> None:
        """By direction and asset: bids that count as made, but that the TSO will not activate."""
        if self.is_open:
            self._barred[period] = is_barred

    def need_mw(self, tso: Operator, gate: Gate, imbalance_mw: Array) -> Array:
        """By zone: the imbalance that the bids are activated against."""
        if self.acts_on_forecast:
            return self._need_mw[gate.periods.start]
        return self._chosen_mw(tso, gate, imbalance_mw) if self.is_open else imbalance_mw

    def activate(self, period: int, bids: BidList, activation: Activation) -> None:
        """Book the bids that are taken, and move their meters."""
        ledger, periods = self.ledger, range(period, period + 1)
        by_account_mw = sum_by(bids.account, activation.accepted_mw, len(ledger.assets))
        if self.rules.pricing == "pay_as_bid":
            accounts, volumes_mw, prices = bids.account, activation.accepted_mw, bids.price_eur_mwh
        else:
            accounts, volumes_mw = np.arange(len(ledger.assets)), by_account_mw
            up_price, down_price = activation.up_eur_mwh, activation.down_eur_mwh
            prices = np.where(volumes_mw > 0, up_price[ledger.zone], down_price[ledger.zone])
        for row in np.flatnonzero(volumes_mw).tolist():
            account, volume_mw = int(accounts[row]), float(volumes_mw[row])
            ledger.trade(ENERGY, periods, account, ledger.tso, volume_mw, prices[row])
        ledger.metered_mw[period] += by_account_mw
        self.price_eur_mwh[period] = np.array([activation.up_eur_mwh, activation.down_eur_mwh])

    def statement_lines(self, periods: range) -> StatementLines:
        prices, zone = self.price_eur_mwh[periods], self.ledger.holder_zone
        return lambda row: {"mfrr_eur_mwh": prices[:, zone[row]].copy()}

    def checks(self, periods: range) -> Iterator[Check]:
        ledger, reserve, names = self.ledger, self._reserve, list(self.ledger.holder_rows)
        for way in (UP, DOWN):
            bid_mw = self.bid.total_mw[periods][way]
            unbid_mw = ledger.by_holder(reserve.sold.total_mw[periods][way] - bid_mw)
            unrecorded_mw = unbid_mw - reserve.missing_mw[periods][way]
            yield Check("reserve is bid, or recorded as missing", names, unrecorded_mw)
            activated_mw = SIGNS[way] * ledger.contracted_mw(ENERGY, periods)
            if self.clock.has_minutes:  # ramps and direct orders reach into other periods
                activated_mw = self.ordered_mw[periods][way]
            yield Check("activations stay within bids", ledger.owner, activated_mw - bid_mw)

    def cash_due(self, periods: range) -> Columns:
        if self.rules.pricing == "pay_as_bid" or self.clock.has_minutes:
            return super().cash_due(periods)
        ledger, activated_mw = self.ledger, self.ledger.contracted_mw(ENERGY, periods)
        up_price, down_price = self.price_eur_mwh[periods][:, ledger.zone]
        price = np.where(activated_mw > 0, up_price, down_price)
        return {ENERGY: ledger.by_holder(ledger.worth_eur(activated_mw, price))}

    def zone_columns(self, periods: range) -> Columns:
        activated_mw, mwh = self.ledger.contracted_mw(ENERGY, periods), self.clock.mwh
        up_mw, down_mw = (self.state.by_zone((sign * activated_mw).clip(0)) for sign in SIGNS)
        if self.clock.has_minutes:
            up_mw, down_mw = self.given_mw[periods]
        return {
            "up_eur_mwh": self.price_eur_mwh[periods][UP],
            "down_eur_mwh": self.price_eur_mwh[periods][DOWN],
            "mfrr_up_mwh": mwh(up_mw),
            "mfrr_down_mwh": mwh(down_mw),
            "imbalance_forecast_mwh": mwh(self._forecast_mw[periods]),
        }

    @property
    def orders_label(self) -> str:
        return BIDS.label

    def wording(self, stage: Stage) -> Wording:
        return REGULATING

    def tell(self, outcome: Outcome) -> Iterator[str]:
        if any(bid.agent == outcome.agent for bid in outcome.record.bids):
            yield "Its bids wait for delivery, when the TSO takes the ones that it needs."

    def _bind(self, product: range, entries: list[Entry]) -> None:
        state, bid_mw = self.state, np.zeros((2, len(self.ledger.assets)))
        for account, _, order in entries:
            bid_mw[order.direction, account] += order.volume_mw
        self.bid.commit(product, slice(None), bid_mw)
        for period in product:
            self.bids[period] += _allowed(entries, self._barred.pop(period, None))
        self.bid_until = product.stop

        if self._reserve.is_open:
            self._reserve.fine_missing_bids(product, self.bid.total_mw[product])
        if self._settlement.is_open:
            self._settlement.take_plans(product)
        if state.rulebook.balancing.coordination == "filter" and state.distribution.transformers:
            room_mw = np.moveaxis(state.expected_room_mw(product), -1, 0)
            self.expected_room_mw.update(zip(product, room_mw, strict=True))

    def _order_on_forecast(self, gate: Gate) -> None:
        """The forecast is all parties' plans as of now, less what the DSOs would cut."""
        state, period = self.state, gate.periods.start
        planned_mw = state.planned_mw(gate.periods, state.parties)[:, 0]
        output_mw = state.distribution.cut_to_limits_mw(planned_mw, period)
        forecast_mw = state.zone_imbalance_mw(output_mw, period)
        self._forecast_mw[period] = np.where(state.is_replayed, np.nan, forecast_mw)
        if self.clock.has_minutes:
            self.planned_mw[period] = output_mw
        else:
            self._need_mw[period] = self._chosen_mw(self.clearing_agent, gate, forecast_mw)

    def _chosen_mw(self, tso: Operator, gate: Gate, known_mw: Array) -> Array:
        return cast(Activator, tso).activation_mw(gate, known_mw) * ~self.state.is_replayed


def _allowed(bids: list[Entry], is_barred: Mask | None) -> list[Entry]:
    if is_barred is None:
        return bids
    return [bid for bid in bids if not is_barred[bid.order.direction, bid.account]]
