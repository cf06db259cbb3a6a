"""The part of the TSO that buys FCR and aFRR capacity, and sees that it is there."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from simulator.accounting.ledger import AUTOMATIC_PRODUCTS, TSO, Market
from simulator.clearing.merit_order import best_first, cheapest_mw, split_at
from simulator.clearing.orders import Order
from simulator.common.arrays import NEGLIGIBLE_MW, Array, sum_by
from simulator.operator_rules import ReserveCapacityRules
from simulator.state import Entry, MarketState
from simulator.time.clock import as_slice

_OPTIONS = "up", "down"

Curves = dict[tuple[int, str | None], list[Order]]  # by account and option, cheapest first


class AutomaticDesk:
    """An offer goes to FCR first, and what fails there passes to aFRR and then to mFRR."""

    def __init__(self, state: MarketState, rules: ReserveCapacityRules) -> None:
        self._state, self._ledger, self._rules = state, state.ledger, rules
        self._qualified = [
            party.settings.automatic_reserves
            for party in state.parties.values()
            for _ in party.assets
        ]

    def buy(self, product: range, entries: Sequence[Entry]) -> list[Entry]:
        """Returns the offers that are left."""
        curves: Curves = defaultdict(list)
        for account, _, order in entries:
            curves[account, order.option].append(order)
        for steps in curves.values():
            steps[:] = best_first(steps)
        for row in range(len(AUTOMATIC_PRODUCTS)):
            for zone, need in enumerate(self._state.reserve_needs):
                if (need_mw := need.automatic_mw[row]) is not None:
                    self._clear(product, row, zone, float(need_mw[as_slice(product)].max()), curves)
        zone_of = self._ledger.zone.tolist()
        return [Entry(a, zone_of[a], step) for (a, _), steps in curves.items() for step in steps]

    def check(self, period: int) -> None:
        """A MW that its asset has no room for is missing. FCR has the first claim on the room."""
        ledger, room_mw = self._ledger, self._state.meters.room_mw(period).clip(0)
        for row, automatic in enumerate(AUTOMATIC_PRODUCTS):
            sold_mw, ways = ledger.automatic_sold_mw[period][row], list(automatic.directions)
            held_mw = np.minimum(sold_mw, room_mw[ways].min(axis=0))
            room_mw[ways] -= held_mw
            for account in np.flatnonzero(sold_mw - held_mw >= NEGLIGIBLE_MW).tolist():
                missing_mw = float(sold_mw[account] - held_mw[account])
                ledger.automatic_missing_mw[period][row, account] = missing_mw
                price = self._state.publications.automatic_eur_mw[period][row, ledger.zone[account]]
                due_eur = ledger.clock.mwh(missing_mw) * price
                due_eur *= self._rules.automatic_penalty_factor
                ledger.pay(Market.RESERVE_PENALTY, period, ledger.owner[account], TSO, due_eur)

    def _clear(self, product: range, row: int, zone: int, need_mw: float, curves: Curves) -> None:
        ledger, publications, automatic = (
            self._ledger,
            self._state.publications,
            AUTOMATIC_PRODUCTS[row],
        )
        publications.automatic_needed_mw[product][row, zone] = need_mw
        offers = np.reshape(list(self._offers(product, row, zone, curves)), (-1, 3))
        accounts, offered_mw, asked = offers.T
        won_mw = cheapest_mw(offered_mw, asked, need_mw)
        if not won_mw.any():
            return
        publications.automatic_eur_mw[product][row, zone] = price = float(asked[won_mw > 0].max())
        sold_mw = sum_by(accounts.astype(np.intp), won_mw, len(ledger.assets))
        ledger.automatic_sold_mw[product][row] += sold_mw[:, None]
        for way in automatic.directions:
            for track in (ledger.standing_mw, ledger.reserved_mw, ledger.promised_mw):
                track[product][way] += sold_mw[:, None]
        for account in np.flatnonzero(sold_mw).tolist():
            for key in ((account, _OPTIONS[way]) for way in automatic.directions):
                curves[key] = split_at(curves[key], sold_mw[account])[1]
            amount_eur = ledger.clock.mwh(float(sold_mw[account])) * price
            for period in product:
                ledger.pay(automatic.market, period, TSO, ledger.owner[account], amount_eur)

    def _offers(
        self, product: range, row: int, zone: int, curves: Curves
    ) -> Iterator[tuple[int, float, float]]:
        """A MW that is held both ways asks the sum of its two prices."""
        automatic, ledger = AUTOMATIC_PRODUCTS[row], self._ledger
        free_mw: Array = ledger.unpromised_mw(product) / len(automatic.directions)
        for account, qualified in enumerate(self._qualified):
            if ledger.zone[account] != zone or automatic.qualification not in qualified:
                continue
            sides = [curves[account, _OPTIONS[way]] for way in automatic.directions]
            left_mw = float(free_mw[account])
            while all(sides) and left_mw >= NEGLIGIBLE_MW:
                volume_mw = min(left_mw, *(steps[0].volume_mw for steps in sides))
                yield account, volume_mw, sum(steps[0].price_eur_mwh for steps in sides)
                sides = [split_at(steps, volume_mw)[1] for steps in sides]
                left_mw -= volume_mw
