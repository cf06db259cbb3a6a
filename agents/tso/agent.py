"""The transmission system operator: it buys reserves, balances the system and settles."""

import numpy as np

from agents.balancing_desk import BalancingDesk
from agents.reserve_desk import ReserveDesk
from agents.settlement_desk import SettlementDesk
from simulator.accounting.ledger import SUPPORT_FUND, Market
from simulator.agent import Operator
from simulator.markets.settlement.pricing import PricingRule
from simulator.state import MarketState
from simulator.time.timetable import Gate


class Tso(Operator):
    pricing: PricingRule

    def open(self, state: MarketState) -> None:
        super().open(state)
        rules = self.rulebook.markets.reserve_capacity
        self._reserves = ReserveDesk(state, rules) if rules else None
        self._balancing = BalancingDesk(state)
        settlement = self.rulebook.markets.settlement
        self._settlement = SettlementDesk(state, settlement, self.pricing) if settlement else None

    def clear_reserve_capacity(self, gate: Gate) -> None:
        if self._reserves:
            self._reserves.buy(gate)

    def clear_mfrr(self, gate: Gate) -> None:
        """A bid binds its volume until delivery."""
        state, ledger, product = self.state, self.state.ledger, gate.periods
        entries, bid_mw = state.take_inbox()[product], np.zeros((2, len(ledger.assets)))
        for account, _, order in entries:
            bid_mw[order.direction, account] += order.volume_mw
        for track in (ledger.mfrr_bid_mw, ledger.promised_mw):
            track[product] += bid_mw[..., None]
        for period in product:
            state.mfrr_bids[period] += entries
        if self._reserves:
            self._reserves.check_bids(product)
        if self._settlement:
            self._settlement.take_plans(product)
        self._balancing.let_dsos_filter(product)

    def clear_mfrr_forecast(self, gate: Gate) -> None:
        self._balancing.forecast(gate.periods)

    def clear_delivery(self, gate: Gate) -> None:
        period = gate.periods.start
        imbalance_mw = self._balancing.imbalance_mw(period)
        if self._reserves:
            self._reserves.observe(period, imbalance_mw)
        bids, activation = self._balancing.balance(gate, imbalance_mw)
        if self._settlement:
            self._settlement.observe(period, bids, activation)
        self._pay_support(period)

    def clear_settlement(self, gate: Gate) -> None:
        if self._settlement:
            self._settlement.settle(gate.periods)

    def _pay_support(self, period: int) -> None:
        ledger = self.state.ledger
        for account, support in ledger.supported.items():
            price = self.state.publications.reference_eur_mwh[period][ledger.zone[account]]
            output_mwh = self.clock.mwh(ledger.metered_mw[period][account])
            amount_eur = float(output_mwh * support.payment_eur_mwh(price))
            ledger.pay(Market.SUPPORT, period, SUPPORT_FUND, ledger.owner[account], amount_eur)
