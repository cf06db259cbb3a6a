"""The transmission system operator: it buys reserves, balances the system and settles."""

import numpy as np

from agents.balancing_desk import BalancingDesk
from agents.reserve_desk import ReserveDesk
from agents.settlement_desk import settle
from simulator.floor import Floor
from simulator.markets.settlement import PricingRule
from simulator.party import Operator
from simulator.timetable import Gate


class Tso(Operator):
    pricing: PricingRule

    def open(self, floor: Floor) -> None:
        super().open(floor)
        rules = self.rulebook.markets.reserve_capacity
        self._reserves = ReserveDesk(floor, rules) if rules else None
        self._balancing = BalancingDesk(floor)

    def clear_reserve_capacity(self, gate: Gate) -> None:
        if self._reserves:
            self._reserves.buy(gate)

    def clear_mfrr(self, gate: Gate) -> None:
        """A bid binds its volume until delivery."""
        floor, ledger, product = self.floor, self.floor.ledger, gate.periods
        entries, bid_mw = floor.take_inbox()[product], np.zeros((2, len(ledger.assets)))
        for account, _, order in entries:
            bid_mw[order.direction, account] += order.volume_mw
        for track in (ledger.mfrr_bid_mw, ledger.promised_mw):
            track[product] += bid_mw[..., None]
        for period in product:
            floor.mfrr_bids[period] += entries
        if self._reserves:
            self._reserves.check_bids(product)
        self._balancing.let_dsos_filter(product)

    def clear_mfrr_forecast(self, gate: Gate) -> None:
        self._balancing.forecast(gate.periods)

    def clear_delivery(self, gate: Gate) -> None:
        imbalance_mw = self._balancing.imbalance_mw(gate.periods.start)
        if self._reserves:
            self._reserves.observe(imbalance_mw)
        self._balancing.balance(gate, imbalance_mw)

    def clear_settlement(self, gate: Gate) -> None:
        if rules := self.rulebook.markets.settlement:
            settle(self.floor, gate.periods, rules, self.pricing)
