"""A party with the methods by which it bids in the built-in markets."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import mesa

from agents.conduct.gaming import Gaming
from simulator.accounting.statement import Statement
from simulator.agent import Participant
from simulator.clearing.blocks import Block
from simulator.clearing.offers import Offers, one_by_one
from simulator.clearing.orders import Order
from simulator.common.arrays import Array
from simulator.conduct import Conduct
from simulator.inputs import Inputs
from simulator.rulebook import Rulebook
from simulator.time.timetable import Gate

BUYERS_OF_RELIEF = {"congestion": "DSO", "redispatch": "TSO"}  # by market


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

    def bid_redispatch(self, gate: Gate) -> Iterable[Order]:
        return ()

    def bid_mfrr(self, gate: Gate) -> Iterable[Order]:
        return ()


def overrides(bidder: Bidder, method: str) -> bool:
    """Whether it has this method, other than as the one that bids nothing."""
    own = getattr(type(bidder), method, None)
    return own is not None and own is not getattr(Bidder, method, None)


class Party(Bidder, Participant):
    """A balance responsible party. It takes part in the gates whose methods it overrides."""

    _gaming: Gaming | None = None

    def __init__(
        self, model: mesa.Model, name: str, rulebook: Rulebook, settings: Any, inputs: Inputs
    ) -> None:
        super().__init__(model, name, rulebook, settings, inputs)
        if isinstance(settings.conduct, Conduct):  # a user's own key may have this name
            self._gaming = Gaming(self, settings.conduct, inputs)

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
        if self._is_paid_its_cost() and (at_cost := self.offers_at_cost(gate)) is not None:
            return at_cost
        orders = getattr(self._bidder, method)(gate)
        if type(orders) is Order or not hasattr(orders, "__iter__"):
            raise TypeError(f"{method} returned {orders}. Yield each order, or return a list")
        if self._gaming:
            return self._gaming.orders(self.model.market, gate, orders)
        return one_by_one(orders) if minutes else orders

    def _is_paid_its_cost(self) -> bool:
        market = self.model.market
        return market.name in BUYERS_OF_RELIEF and market.rules.pricing == "cost"

    def _wants_statement(self) -> bool:
        return self.reads_statements() or bool(self._gaming and self._gaming.learners)

    def _take_statement(self, statement: Statement) -> None:
        if self._gaming:
            self._gaming.learn(statement)
        if self.reads_statements():
            self.learn(statement)

    def _false_plan_mw(self) -> float:
        return self._gaming.keys.false_plan_mw if self._gaming else 0.0

    def _delivery_plan_mw(self, period: range) -> Array:
        planned_mw = self.planned_mw(period)
        if self._gaming and (game := self._gaming.inc_dec):
            return game.delivery_plan_mw(period.start, planned_mw, self.account)
        return planned_mw

    def _all_reasons(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        method = gate.stage.bid_method
        if self._is_paid_its_cost() and self.offers_at_cost(gate) is not None:
            buyer = BUYERS_OF_RELIEF[self.model.market.name]
            yield f"The {buyer} pays only costs, so all that it could do was offered at its cost."
        else:
            yield from self.explain(gate, product, orders)
            if self._gaming:
                yield from self._gaming.reasons(self.model.market, gate, product, bool(orders))
        if self._gaming and method == "bid_congestion":
            yield from self._gaming.plan_reasons()
