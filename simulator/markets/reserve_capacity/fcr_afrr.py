"""FCR and aFRR capacity: the TSO buys it, and sees at delivery that it is there."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simulator.accounting.ledger import TSO
from simulator.clearing.merit_order import best_first, cheapest_mw, split_at
from simulator.clearing.orders import Entry, Order
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array, sum_by
from simulator.markets.reserve_capacity.rules import ReserveCapacityRules
from simulator.state import MarketState
from simulator.time.clock import as_slice

FCR, AFRR, PENALTY = "fcr_capacity", "afrr_capacity", "reserve_penalty"
_OPTIONS = "up", "down"
Curves = dict[tuple[int, str | None], list[Order]]  # by account and option, cheapest first


class AutomaticProduct(NamedTuple):
    """Reserve capacity that stays held through delivery."""

    name: str
    qualification: str
    payment: str
    directions: tuple[int, ...]


# In the order in which they clear.
AUTOMATIC_PRODUCTS = (
    AutomaticProduct("fcr", "fcr", FCR, (UP, DOWN)),
    AutomaticProduct("afrr_up", "afrr", AFRR, (UP,)),
    AutomaticProduct("afrr_down", "afrr", AFRR, (DOWN,)),
)


class AutomaticReserves:
    """An offer goes to FCR first, and what fails there passes to aFRR and then to mFRR.

    The arrays have a row for each product, and then one for each asset or zone.
    """

    def __init__(self, state: MarketState, rules: ReserveCapacityRules) -> None:
        self._state, self._ledger, self._rules = state, state.ledger, rules
        self.is_needed = any(mw is not None for n in state.reserve_needs for mw in n.automatic_mw)
        self._qualified = [
            party.settings.automatic_reserves
            for party in state.parties.values()
            for _ in party.assets
        ]
        new, products = state.horizon.period_array, len(AUTOMATIC_PRODUCTS)
        self.held = state.commitments.open(is_reserve=True)
        self.sold_mw = new(products, len(state.ledger.assets))
        self.missing_mw = new(products, len(state.ledger.assets))
        self.needed_mw = new(products, len(state.grid.zones))
        self.price_eur_mw = new(products, len(state.grid.zones), fill=np.nan)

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
            sold_mw, ways = self.sold_mw[period][row], list(automatic.directions)
            held_mw = np.minimum(sold_mw, room_mw[ways].min(axis=0))
            room_mw[ways] -= held_mw
            for account in np.flatnonzero(sold_mw - held_mw >= NEGLIGIBLE_MW).tolist():
                missing_mw = float(sold_mw[account] - held_mw[account])
                self.missing_mw[period][row, account] = missing_mw
                price = self.price_eur_mw[period][row, ledger.zone[account]]
                due_eur = ledger.clock.mwh(missing_mw) * price
                due_eur *= self._rules.automatic_penalty_factor
                ledger.pay(PENALTY, period, ledger.owner[account], TSO, due_eur)

    def _clear(self, product: range, row: int, zone: int, need_mw: float, curves: Curves) -> None:
        ledger, automatic = self._ledger, AUTOMATIC_PRODUCTS[row]
        self.needed_mw[product][row, zone] = need_mw
        offers = np.reshape(list(self._offers(product, row, zone, curves)), (-1, 3))
        accounts, offered_mw, asked = offers.T
        won_mw = cheapest_mw(offered_mw, asked, need_mw)
        if not won_mw.any():
            return
        self.price_eur_mw[product][row, zone] = price = float(asked[won_mw > 0].max())
        sold_mw = sum_by(accounts.astype(np.intp), won_mw, len(ledger.assets))
        self.sold_mw[product][row] += sold_mw[:, None]
        for way in automatic.directions:
            self.held.commit(product, way, sold_mw)
        for account in np.flatnonzero(sold_mw).tolist():
            for key in ((account, _OPTIONS[way]) for way in automatic.directions):
                curves[key] = split_at(curves[key], sold_mw[account])[1]
            amount_eur = ledger.clock.mwh(float(sold_mw[account])) * price
            for period in product:
                ledger.pay(automatic.payment, period, TSO, ledger.owner[account], amount_eur)

    def _offers(
        self, product: range, row: int, zone: int, curves: Curves
    ) -> Iterator[tuple[int, float, float]]:
        """A MW that is held both ways asks the sum of its two prices."""
        automatic, ledger = AUTOMATIC_PRODUCTS[row], self._ledger
        free_mw: Array = self._state.commitments.unpromised_mw(product) / len(automatic.directions)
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
