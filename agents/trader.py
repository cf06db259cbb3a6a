"""What parties that keep their own balance have in common."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

from agents.behaviour.experience import Experience, Prices
from simulator.accounting.account import Statement
from simulator.agent import Party
from simulator.clearing.orders import Order
from simulator.common.formatting import percent
from simulator.time.timetable import Gate, GateKind


class Trader(Party):
    """A party that learns what being out of balance costs."""

    @property
    def gate(self) -> Gate:
        """The gate that is closing, at which an operator too may ask for its plan."""
        return self.model.gate

    @cached_property
    def experience(self) -> Experience:
        return Experience(self.rulebook)

    def learn(self, statement: Statement) -> None:
        self.experience.learn(statement)

    def prices(self, product: range) -> Prices:
        return self.experience.prices(self.account.price_eur_mwh.mean(product))

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        rules = self.rulebook.markets.mfrr
        if orders and gate.kind is GateKind.MFRR and rules and rules.pricing == "pay_as_bid":
            yield (
                f"Since it is paid as it bids, it moved its prices {percent(rules.shading_share)} "
                "of the way to the last bid that it expected to be taken."
            )

    def _orders(self, gate: Gate) -> Iterable[Any]:
        orders, rules = super()._orders(gate), self.rulebook.markets.mfrr
        if gate.kind is GateKind.MFRR and rules and rules.pricing == "pay_as_bid":
            return self._shaded(gate.periods, orders, rules.shading_share)
        return orders

    def _shaded(self, product: range, bids: Iterable[Order], share: float) -> Iterator[Order]:
        """Paid as bid, nobody asks just its cost where it expects the last bid to get more."""
        marginal = self.experience.marginal_eur_mwh(self.account.price_eur_mwh.mean(product))
        for bid in bids:
            gain = max(bid.sign * (marginal[bid.direction] - bid.price_eur_mwh), 0.0)
            yield bid._replace(price_eur_mwh=bid.price_eur_mwh + bid.sign * share * gain)

    def balancing_order(self, product: range, surplus_mw: float, asset: int = 0) -> Order:
        """Trade a surplus or a deficit away, at any price that beats settling it."""
        prices = self.prices(product)
        if surplus_mw > 0:
            return Order("sell", product, surplus_mw, prices.surplus_eur_mwh, asset)
        return Order("buy", product, -surplus_mw, prices.deficit_eur_mwh, asset)
