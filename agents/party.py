"""A party with the methods by which it bids in the built-in markets."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

from simulator.agent import Participant
from simulator.clearing.blocks import Block
from simulator.clearing.offers import Offers, one_by_one
from simulator.clearing.orders import Order
from simulator.time.timetable import Gate


class Bidder:
    """The methods by which the built-in markets ask for orders. Each yields them, or none."""

    def bid_reserve_capacity(self, gate: Gate) -> Iterable[Order]:
        return ()

    def bid_day_ahead(self, gate: Gate) -> Iterable[Order | Block | Offers]:
        return ()

    def bid_preflex(self, gate: Gate) -> Iterable[Order]:
        return ()

    def bid_intraday(self, gate: Gate) -> Iterable[Order]:
        """These orders replace the ones that the party has resting in the gate's products."""
        return ()

    def bid_congestion(self, gate: Gate) -> Iterable[Order]:
        return ()

    def call_options(self, gate: Gate) -> Iterable[Order]:
        """Buy to call up options, and sell to call down options. The price is not used."""
        return ()

    def bid_mfrr(self, gate: Gate) -> Iterable[Order]:
        return ()


def overrides(bidder: Bidder, method: str) -> bool:
    """Whether it has this method, other than as the one that bids nothing."""
    own = getattr(type(bidder), method, None)
    return own is not None and own is not getattr(Bidder, method, None)


class Party(Bidder, Participant):
    """A balance responsible party. It takes part in the gates whose methods it overrides."""

    @cached_property
    def _bidder(self) -> Bidder:
        return self._find_bidder()

    def _find_bidder(self) -> Bidder:
        return self

    def _bids_by(self, method: str) -> bool:
        if method == "bid_congestion" and self.settings.transformer is None:
            return False
        return overrides(self._bidder, method)

    def _orders(self, gate: Gate, method: str) -> Iterable[Any]:
        minutes = self.settings.order_minutes if method == "bid_day_ahead" else None
        if minutes:
            length = max(self.clock.periods_in(minutes), gate.periods_per_product)
            gate = replace(gate, periods_per_product=length)
        orders = getattr(self._bidder, method)(gate)
        if type(orders) is Order or not hasattr(orders, "__iter__"):
            raise TypeError(f"{method} returned {orders}. Yield each order, or return a list")
        return one_by_one(orders) if minutes else orders
