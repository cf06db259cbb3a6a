"""Support schemes: what the state pays farms for their metered output."""

from simulator.accounting.ledger import SUPPORT_FUND, TSO, Payment
from simulator.markets.base import Columns, MarketBase
from simulator.markets.gate_kinds import GateKind
from simulator.markets.rules import Switchable

SUPPORT = "support"


class SupportSchemes(MarketBase):
    """It has no gate. Each farm's own scheme says what the fund pays it at delivery."""

    Rules = Switchable
    label, operator = "Support", TSO
    payments = (Payment(SUPPORT, label, GateKind.DELIVERY),)

    def on_delivery(self, period: int) -> None:
        ledger = self.ledger
        for account, support in ledger.supported.items():
            price = self.state.publications.reference_eur_mwh[period][ledger.zone[account]]
            output_mwh = self.clock.mwh(ledger.metered_mw[period][account])
            amount_eur = float(output_mwh * support.payment_eur_mwh(price))
            ledger.pay(SUPPORT, period, SUPPORT_FUND, ledger.owner[account], amount_eur)

    def cash_due(self, periods: range) -> Columns:
        ledger, prices = self.ledger, self.state.publications.reference_eur_mwh[periods]
        if not ledger.supported:
            return {}
        due_eur = ledger.due_to(SUPPORT_FUND, 0 * prices[0])
        for account, support in ledger.supported.items():
            output_mwh = self.clock.mwh(ledger.metered_mw[periods][account])
            support_eur = output_mwh * support.payment_eur_mwh(prices[ledger.zone[account]])
            due_eur[ledger.payer_of[account]] += support_eur
            due_eur[ledger.payers[SUPPORT_FUND]] -= support_eur
        return {SUPPORT: due_eur}
