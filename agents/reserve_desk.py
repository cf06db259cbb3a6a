"""The part of the TSO that sizes and buys mFRR capacity, and holds the winners to it."""

from collections import deque

import numpy as np

from agents.automatic_desk import AutomaticDesk
from agents.bid_list import BidList
from simulator.accounting.ledger import TSO, Market
from simulator.clearing.merit_order import cheapest_mw
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array, sum_by
from simulator.operator_rules import ReserveCapacityRules
from simulator.state import Entry, MarketState
from simulator.time.clock import as_slice
from simulator.time.timetable import Gate


class ReserveDesk:
    """Each zone buys its own, since no room is kept on the lines to bring it from another."""

    def __init__(self, state: MarketState, rules: ReserveCapacityRules) -> None:
        self._state, self._ledger, self._rules = state, state.ledger, rules
        self._periods_per_day = state.rulebook.clock.periods_in(24 * 60)
        self._imbalances_mw: deque[list[float]] = deque(
            maxlen=rules.history_days * self._periods_per_day
        )
        is_needed = any(mw is not None for need in state.reserve_needs for mw in need.automatic_mw)
        self._automatic = AutomaticDesk(state, rules) if is_needed else None

    def observe(self, period: int, imbalance_mw: Array) -> None:
        self._imbalances_mw.append(imbalance_mw.tolist())
        if self._automatic:
            self._automatic.check(period)

    def buy(self, gate: Gate) -> None:
        entries, sized_mw = self._state.take_inbox(), self._sized_mw()
        for product in gate.products:
            if self._automatic:
                entries[product] = self._automatic.buy(product, entries[product])
            for direction, option in ((UP, "up"), (DOWN, "down")):
                needed_mw = sized_mw[direction].copy()
                for zone, need in enumerate(self._state.reserve_needs):
                    if (fixed_mw := need.fixed_mw[direction]) is not None:
                        needed_mw[zone] = fixed_mw[as_slice(product)].max()
                self._state.publications.reserve_needed_mw[product][direction] = needed_mw[:, None]
                offers = [entry for entry in entries[product] if entry.order.option == option]
                self._clear(product, direction, offers, needed_mw)

    def check_bids(self, periods: range) -> None:
        """A party may bid with other assets than those that it sold the capacity for."""
        ledger, publications = self._ledger, self._state.publications
        for direction in (UP, DOWN):
            unbid_mw = (ledger.reserve_sold_mw[periods] - ledger.mfrr_bid_mw[periods])[direction]
            missing_mw = ledger.by_holder(unbid_mw)
            for row, column in np.argwhere(missing_mw >= NEGLIGIBLE_MW).tolist():
                period, (name, _, zone, _) = periods[column], ledger.holders[row]
                ledger.missing_reserve_mw[period][direction, row] = mw = missing_mw[row, column]
                price = (
                    self._rules.penalty_factor
                    * publications.reserve_eur_mw[period][direction, zone]
                )
                ledger.pay(Market.RESERVE_PENALTY, period, name, TSO, ledger.clock.mwh(mw) * price)

    def _sized_mw(self) -> Array:
        """By direction and zone: the least that would have covered the quantile of past periods."""
        if len(self._imbalances_mw) < self._periods_per_day:
            return np.tile([float(need.initial_mw) for need in self._state.reserve_needs], (2, 1))
        surplus_mw = np.array(self._imbalances_mw)
        needs_mw = np.maximum([-surplus_mw, surplus_mw], 0)
        return np.quantile(needs_mw, self._rules.quantile, axis=1, method="inverted_cdf")

    def _clear(
        self, product: range, direction: int, entries: list[Entry], needed_mw: Array
    ) -> None:
        """The dearest offer that is taken sets the price, also where the offers fall short."""
        unpromised_mw = self._ledger.unpromised_mw(product)
        offers = BidList.of(entries).within_assets(np.array([unpromised_mw] * 2))
        for zone in np.unique(offers.zone).tolist():
            own = offers.zone == zone
            won_mw = cheapest_mw(offers.volume_mw[own], offers.price_eur_mwh[own], needed_mw[zone])
            if won_mw.any():
                price = float(offers.price_eur_mwh[own][won_mw > 0].max())
                self._state.publications.reserve_eur_mw[product][direction, zone] = price
                sold_mw = sum_by(offers.account[own], won_mw, len(unpromised_mw))
                self._book(product, direction, sold_mw, price)

    def _book(self, product: range, direction: int, sold_mw: Array, price_eur_mw: float) -> None:
        ledger = self._ledger
        for track in (ledger.reserve_sold_mw, ledger.reserved_mw, ledger.promised_mw):
            track[product][direction] += sold_mw[:, None]
        amounts_eur = ledger.clock.mwh(ledger.by_holder(sold_mw)) * price_eur_mw
        for period in product:
            ledger.pay_holders(Market.RESERVE_CAPACITY, period, amounts_eur)
