"""The reserve capacity market: the TSO buys MW that must be bid into mFRR."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Protocol, cast

import numpy as np
import pandas as pd

from simulator.accounting.checks import Check
from simulator.accounting.ledger import TSO, Payment
from simulator.agent import Participant
from simulator.clearing.bid_list import BidList
from simulator.clearing.merit_order import cheapest_mw
from simulator.clearing.orders import Entry, Order
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array, sum_by
from simulator.markets.admission import OrderTerms
from simulator.markets.base import Columns, MarketBase, OrdersByProduct, Outcome, Wording
from simulator.markets.gate_kinds import GateKind
from simulator.markets.reserve_capacity.fcr_afrr import (
    AFRR,
    AUTOMATIC_PRODUCTS,
    FCR,
    PENALTY,
    AutomaticReserves,
)
from simulator.markets.reserve_capacity.min_bids import large_enough
from simulator.markets.reserve_capacity.rules import ReserveCapacityRules
from simulator.markets.sentences import capacity_traded
from simulator.time.clock import as_slice
from simulator.time.rolling import PeriodArray
from simulator.time.stages import Stage
from simulator.time.timetable import Gate

CAPACITY = "reserve_capacity"
_WAYS = ((UP, "up"), (DOWN, "down"))
# By the start of their columns: the name in a table, and in a sentence.
_PRODUCTS = {
    "reserve_up": ("Up", "up reserve"),
    "reserve_down": ("Down", "down reserve"),
    "fcr": ("FCR", "FCR"),
    "afrr_up": ("aFRR up", "aFRR up"),
    "afrr_down": ("aFRR down", "aFRR down"),
}


class Sizer(Protocol):
    """The TSO's part in this market."""

    def reserve_need_mw(self, gate: Gate, past_imbalance_mw: Sequence[list[float]]) -> Array:
        """By direction, zone and product. The past is by period or minute, and zone."""


class ReserveCapacity(MarketBase):
    """Each zone buys its own, since no room is kept on the lines to bring it from another."""

    Rules = ReserveCapacityRules
    rules: ReserveCapacityRules
    label, colour, operator = "Reserve capacity", "#F0E442", TSO
    needs = ("mfrr",)
    stages = (Stage(GateKind.RESERVE_CAPACITY, label, "bid_reserve_capacity", "capacity", rank=10),)
    payments = (
        Payment(CAPACITY, label, GateKind.RESERVE_CAPACITY, cost="reserve"),
        Payment(FCR, "FCR capacity", GateKind.RESERVE_CAPACITY, cost="reserve"),
        Payment(AFRR, "aFRR capacity", GateKind.RESERVE_CAPACITY, cost="reserve"),
        Payment(PENALTY, "Reserve penalty", GateKind.MFRR, cost="reserve"),
    )
    order_terms = OrderTerms(purchases=False)

    def set_up(self) -> None:
        zones = len(self.state.grid.zones)
        self.automatic = AutomaticReserves(self.state, self.rules)
        self.sold = self.state.commitments.open(is_reserve=True)  # held until it is bid
        self.needed_mw = self.period_array(2, zones)
        self.price_eur_mw = self.period_array(2, zones, fill=np.nan)
        self.missing_mw = self.period_array(2, len(self.ledger.holders))  # sold, and not bid
        # By holder, under surveillance: its dearest offer that was taken.
        self.asked_eur_mw = self.period_array(2, len(self.ledger.holders), fill=np.nan)
        self._samples = self.clock.samples if self.rules.sized_by == "minutes" else 1
        kept = self.rules.history_days * self.clock.periods_in(24 * 60) * self._samples
        self._imbalances_mw: deque[list[float]] = deque(maxlen=kept)

    def price_limits_eur_mwh(self, party: Participant, product: range) -> tuple[float, float]:
        lowest, highest = super().price_limits_eur_mwh(party, product)
        cap = self.rules.demand_cap_eur_mw
        return lowest, highest if cap is None or party.settings.automatic_reserves else min(
            highest, cap
        )

    def admit(self, party: Participant, gate: Gate, orders: Iterable[Order]) -> list[Order]:
        kept, min_mw = super().admit(party, gate, orders), party.rulebook.markets.mfrr.min_bid_mw
        return list(large_enough(kept, party, gate, min_mw)) if min_mw else kept

    def clear(self, gate: Gate, orders: OrdersByProduct) -> None:
        sized_mw = cast(Sizer, self.clearing_agent).reserve_need_mw(gate, self._imbalances_mw)
        for column, product in enumerate(gate.products):
            entries = orders[product]
            if self.automatic.is_needed:
                entries = self.automatic.buy(product, entries)
            for direction, option in _WAYS:
                needed_mw = sized_mw[direction, :, column].copy()
                for zone, need in enumerate(self.state.reserve_needs):
                    if (fixed_mw := need.fixed_mw[direction]) is not None:
                        needed_mw[zone] = fixed_mw[as_slice(product)].max()
                self.needed_mw[product][direction] = needed_mw[:, None]
                offers = [entry for entry in entries if entry.order.option == option]
                self._buy(product, direction, offers, needed_mw)

    def fine_missing_bids(self, periods: range, bid_mw: Array) -> None:
        """A party may bid with other assets than those that it sold the capacity for."""
        ledger = self.ledger
        for direction in (UP, DOWN):
            missing_mw = ledger.by_holder((self.sold.total_mw[periods] - bid_mw)[direction])
            for row, column in np.argwhere(missing_mw >= NEGLIGIBLE_MW).tolist():
                period, (name, _, zone, _) = periods[column], ledger.holders[row]
                self.missing_mw[period][direction, row] = mw = missing_mw[row, column]
                price = self.rules.penalty_factor * self.price_eur_mw[period][direction, zone]
                ledger.pay(PENALTY, period, name, TSO, self.clock.mwh(mw) * price)

    def check_automatic(self, period: int) -> None:
        """Called at delivery, before anything is activated."""
        if self.automatic.is_needed:
            self.automatic.check(period)

    def observe(self, imbalance_mw: Array) -> None:
        """A delivered step's, by zone and sample."""
        kept_mw = imbalance_mw.reshape(len(imbalance_mw), self._samples, -1).mean(axis=2)
        self._imbalances_mw.extend(kept_mw.T.tolist())

    def account_arrays(self) -> Mapping[str, PeriodArray]:
        return {"reserve_sold_mw": self.sold.total_mw}

    def checks(self, periods: range) -> Iterator[Check]:
        zones = self.state.grid.zones
        for key, (sold_mw, needed_mw, _) in self._by_product(periods).items():
            product = "reserve" if key.startswith("reserve") else key
            unneeded_mw = self.state.by_zone(sold_mw) - needed_mw
            yield Check(f"no more {product} is bought than is needed", zones, unneeded_mw)

    def cash_due(self, periods: range) -> Columns:
        ledger, automatic, rules = self.ledger, self.automatic, self.rules
        price, automatic_price = self.price_eur_mw[periods], automatic.price_eur_mw[periods]

        def by_party_eur(volume_mw: Array, price_eur_mw: Array) -> Array:
            worth_eur = ledger.worth_eur(volume_mw, price_eur_mw[:, ledger.zone])
            return ledger.by_holder(worth_eur.sum(axis=0))

        due_eur = {CAPACITY: by_party_eur(self.sold.total_mw[periods], price)}
        for payment in (FCR, AFRR):
            rows = [product.payment == payment for product in AUTOMATIC_PRODUCTS]
            due_eur[payment] = by_party_eur(automatic.sold_mw[periods][rows], automatic_price[rows])
        unbid_eur = ledger.worth_eur(self.missing_mw[periods], price[:, ledger.holder_zone])
        absent_eur = by_party_eur(automatic.missing_mw[periods], automatic_price)
        due_eur[PENALTY] = -rules.penalty_factor * unbid_eur.sum(axis=0)
        due_eur[PENALTY] -= rules.automatic_penalty_factor * absent_eur
        return due_eur

    def zone_columns(self, periods: range) -> Columns:
        columns = {}
        for key, (sold_mw, needed_mw, price) in self._by_product(periods).items():
            columns[f"{key}_eur_mw"] = price
            columns[f"{key}_mw"] = self.state.by_zone(sold_mw)
            columns[f"{key}_needed_mw"] = needed_mw
        return columns

    def party_columns(self, periods: range) -> Columns:
        by_holder = self.ledger.by_holder
        missing_mw = self.missing_mw[periods].sum(axis=0)
        missing_mw += by_holder(self.automatic.missing_mw[periods].sum(axis=0))
        sold = {f"{key}_mw": by_holder(mw) for key, (mw, *_) in self._by_product(periods).items()}
        return {**sold, "reserve_missing_mw": missing_mw}

    def wording(self, stage: Stage) -> Wording:
        return Wording(capacity="reserve")

    def tell(self, outcome: Outcome) -> Iterable[str]:
        return capacity_traded(outcome, {key: name for key, (_, name) in _PRODUCTS.items()})

    def summary(self, zones: pd.DataFrame) -> Mapping[str, pd.DataFrame]:
        """The mean MW of all zones together, and the price of the mean MW."""
        columns, periods = {}, zones["time"].nunique()
        for key, (name, _) in _PRODUCTS.items():
            bought_mw, needed_mw = zones[f"{key}_mw"], zones[f"{key}_needed_mw"]
            if key.startswith("reserve") or needed_mw.any():
                cost_eur_h = (bought_mw * zones[f"{key}_eur_mw"]).sum()
                columns[name] = {
                    "Needed, MW": needed_mw.sum() / periods,
                    "Bought, MW": bought_mw.sum() / periods,
                    "Price, EUR/MW/h": cost_eur_h / bought_mw.sum() if bought_mw.any() else None,
                }
        return {self.label: pd.DataFrame(columns, dtype=float)}

    def _by_product(self, periods: range) -> dict[str, tuple[Array, Array, Array]]:
        """What each asset sold, what each zone needed, and the zone's price."""
        manual = self.sold.total_mw, self.needed_mw, self.price_eur_mw
        automatic = self.automatic.sold_mw, self.automatic.needed_mw, self.automatic.price_eur_mw
        rows = [
            row
            for arrays in (manual, automatic)
            for row in zip(*(a[periods] for a in arrays), strict=True)
        ]
        return dict(zip(_PRODUCTS, rows, strict=True))

    def _buy(self, product: range, direction: int, entries: list[Entry], needed_mw: Array) -> None:
        """The dearest offer that is taken sets the price, also where the offers fall short."""
        unpromised_mw = self.state.commitments.unpromised_mw(product)
        offers = BidList.of(entries).within_assets(np.array([unpromised_mw] * 2))
        won_mw, ledger = np.zeros(len(entries)), self.ledger
        for zone in np.flatnonzero(needed_mw).tolist():
            own = offers.zone == zone
            demand_mw = needed_mw[zone] * self.rules.demanded_share(offers.price_eur_mwh[own])
            won_mw[own] = cheapest_mw(offers.volume_mw[own], offers.price_eur_mwh[own], demand_mw)
        price, is_taken = np.full(len(needed_mw), np.nan), won_mw > 0
        np.fmax.at(price, offers.zone[is_taken], offers.price_eur_mwh[is_taken])
        self.price_eur_mw[product][direction] = price[:, None]
        if self.state.rulebook.markets.surveillance:
            asked = self.asked_eur_mw[product][direction]
            holders = ledger.payer_of[offers.account[is_taken]]
            np.fmax.at(asked, holders, offers.price_eur_mwh[is_taken, None])
        sold_mw = sum_by(offers.account, won_mw, len(unpromised_mw))
        self.sold.commit(product, direction, sold_mw)
        amounts_eur = ledger.worth_eur(ledger.by_holder(sold_mw), price[ledger.holder_zone])
        for period in product:
            ledger.pay_holders(CAPACITY, period, amounts_eur)
