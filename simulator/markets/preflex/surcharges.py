"""Prices by buyer: each pays for the calls that its own record leads the sellers to expect."""

import numpy as np

from simulator.accounting.checks import Check
from simulator.clearing.orders import Entry
from simulator.common.arrays import NEGLIGIBLE_MW, Array, ratio
from simulator.markets.preflex.options import OptionBook, call_origins
from simulator.markets.preflex.rules import PreFlexRules
from simulator.state import MarketState


class Surcharges:
    """Arrays are by direction and asset. Without `prices_by_buyer` they stay at zero."""

    def __init__(self, state: MarketState, rules: PreFlexRules, options: OptionBook) -> None:
        self._state, self._rules, self._options = state, rules, options
        shape = 2, len(state.ledger.assets)
        self.asked_eur_mw = state.horizon.period_array(*shape)  # of any asset that would buy
        self.dealt_eur_mw = state.horizon.period_array(*shape)  # paid by buyers, and to sellers
        self._called_mw, self._held_mw = np.zeros((2, *shape))
        self._call_share = np.full(shape, state.rulebook.learning.prior_call_share)

    def net_of(
        self, product: range, direction: int, entries: list[Entry], day_ahead_eur_mwh: Array
    ) -> list[Entry]:
        """A buyer's limit has to cover its surcharge too."""
        gain = self._rules.call_gain_eur_mwh(direction, day_ahead_eur_mwh)
        surcharge = self._call_share[direction] * gain[self._state.ledger.zone]
        self.asked_eur_mw[product][direction] = surcharge[:, None]
        net = []
        for entry in entries:
            if (order := entry.order).side == "buy":
                order = order.repriced(order.price_eur_mwh - surcharge.item(entry.account))
            if order.price_eur_mwh >= self._rules.min_price_eur_mwh:
                net.append(entry._replace(order=order))
        return net

    def share_out(self, product: range, direction: int, sold_mw: Array) -> Array:
        """By asset, per MW. Sellers get a buyer's surcharge as they would share its calls."""
        state, zone = self._state, self._state.ledger.zone
        asked = self.asked_eur_mw[product.start][direction]
        paid_eur_h = state.by_zone(np.maximum(-sold_mw, 0) * asked)
        written_mw = state.by_zone(np.maximum(sold_mw, 0))
        flow_mw = self._options.flow_mw[product.start][direction]
        earned = ratio(call_origins(state.grid, written_mw, flow_mw) @ paid_eur_h, written_mw)
        dealt = np.where(sold_mw > 0, earned[zone], asked)
        self.dealt_eur_mw[product][direction] = dealt[:, None]
        return dealt

    def check(self, periods: range) -> Check:
        worth_eur = self._state.ledger.worth_eur(
            self._options.traded_mw[periods], self.dealt_eur_mw[periods]
        )
        kept_eur = np.abs(worth_eur.sum(axis=1))
        return Check("surcharges reach the sellers", ["up", "down"], kept_eur, "EUR")

    def learn(self, periods: range) -> None:
        options, kept = self._options, self._state.rulebook.learning.kept_per_day
        called_mw, held_mw = (
            np.maximum(-mw[periods], 0).sum(axis=-1)
            for mw in (options.called_mw, options.traded_mw)
        )
        self._called_mw = kept * self._called_mw + called_mw
        self._held_mw = kept * self._held_mw + held_mw
        # A record that has faded gives way to the prior, so that no buyer is priced out for good.
        prior = self._state.rulebook.learning.prior_call_share
        faded = kept * self._call_share + (1 - kept) * prior
        is_new = held_mw >= NEGLIGIBLE_MW
        self._call_share = np.where(is_new, ratio(self._called_mw, self._held_mw), faded)
