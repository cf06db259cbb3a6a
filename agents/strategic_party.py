"""What the built-in parties that keep their own balance have in common."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any

from agents.party import Bidder, Party
from agents.strategy import BiddingStrategy, HasStrategy, Strategy
from agents.view import PartyView
from simulator.accounting.account import Account
from simulator.accounting.publications import Publications
from simulator.accounting.running_balance import RunningBalance
from simulator.accounting.statement import Statement
from simulator.clearing.orders import Order
from simulator.common.arrays import Array
from simulator.common.formatting import percent
from simulator.inputs import Workspace
from simulator.order_books import OrderBooks
from simulator.time.timetable import Gate


class StrategicParty(HasStrategy, Party):
    """A party with a strategy, which learns what being out of balance costs."""

    view: PartyView

    def open_account(
        self, account: Account, publications: Publications, books: OrderBooks, workspace: Workspace
    ) -> None:
        self.account = account
        for asset in self.assets:
            asset.lock()
        public = self.name, self.clock, self.rulebook, publications, workspace
        own = self.settings, tuple(self.assets), account, self.intended_imbalance_mw
        further: Any = {key: MappingProxyType(parts) for key, parts in self._shown().items()}
        self.view = PartyView(*public, *own, books, account.zone, **further)
        mfrr = self.rulebook.markets.mfrr
        self._is_paid_as_bid = mfrr is not None and mfrr.pricing == "pay_as_bid"

    def _watches_gates(self) -> bool:
        return any(plant.watches_gates for plant in self.view.plants.values())

    def _open_gate(self, gate: Gate) -> None:
        """Each gate's trades move a plant with that gate's notice."""
        for plant in self.view.plants.values():
            plant.open_gate(self.account, gate)
        method = gate.stage.bid_method or ""
        if gate.stage.product == "energy" and (
            method == "bid_intraday" or not hasattr(Bidder, method)
        ):
            for plant in self.view.plants.values():
                plant.note_gate(self.account, gate)

    def _looks_on(self) -> bool:
        return type(self.strategy)._see_gate is not Strategy._see_gate

    def _see_gate(self, gate: Gate) -> None:
        self.strategy._see_gate(gate)

    def learn(self, statement: Statement) -> None:
        self.view.experience.learn(statement)
        self.strategy._learn(statement)
        self.strategy.learn(statement)

    def afrr_prices_eur_mwh(self, period: range) -> Array:
        prices = super().afrr_prices_eur_mwh(period)
        for index, plant in self.view.plants.items():
            prices[:, index] = plant.regulating_prices_eur_mwh(self.account, period)
        return prices

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        if orders and self._shades(gate.stage.bid_method):
            share = percent(self.rulebook.markets.mfrr.shading_share)
            yield (
                f"Since it is paid as it bids, it moved its prices {share} "
                "of the way to the last bid that it expected to be taken."
            )

    def _shown(self) -> dict[str, Mapping[Any, Any]]:
        """The fields of its view that depend on its kind."""
        return {}

    def _shades(self, method: str | None) -> bool:
        return self._is_paid_as_bid and method == "bid_mfrr"

    def _orders(self, gate: Gate, method: str) -> Iterable[Any]:
        orders = super()._orders(gate, method)
        if self._is_paid_as_bid and self._shades(method):
            return self._shaded(gate.periods, orders)
        return orders

    def _shaded(self, product: range, bids: Iterable[Order]) -> Iterator[Order]:
        """Paid as bid, nobody asks just its cost where it expects the last bid to get more."""
        share = self.rulebook.markets.mfrr.shading_share
        marginal = self.view.experience.marginal_eur_mwh(self.account.price_eur_mwh.mean(product))
        for bid in bids:
            gain = max(bid.sign * (marginal[bid.direction] - bid.price_eur_mwh), 0.0)
            yield bid._replace(price_eur_mwh=bid.price_eur_mwh + bid.sign * share * gain)


class DelegatingParty(StrategicParty):
    """A party that owns its assets and bears their costs, and leaves all orders to its strategy."""

    strategy: BiddingStrategy

    def planned_mw(self, periods: range) -> Array:
        return self.strategy.planned_mw(periods)

    def offers_at_cost(self, gate: Gate) -> Iterable[Order] | None:
        return self.strategy._offers_at_cost(gate)

    def reacts(self) -> bool:
        return self.strategy._is_users("react") or bool(getattr(self.settings, "lean_mw", 0))

    def react(self, period: range, balance: RunningBalance) -> Array:
        return self.strategy.react(period, balance)

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        yield from self.strategy.explain(gate, product, orders)
        yield from super().explain(gate, product, orders)

    def decisions(self, gate: Gate) -> Iterable[str]:
        return (
            ()
            if self.strategy._is_users("planned_mw")
            else self.strategy._plan_reasons(gate.periods)
        )

    def _find_bidder(self) -> Bidder:
        return self.strategy

    def _shades(self, method: str | None) -> bool:
        """A user's own mFRR bids go out as they are written."""
        return super()._shades(method) and not self.strategy._is_users("bid_mfrr")

    def _bids_by(self, method: str) -> bool:
        return super()._bids_by(method) and self.strategy._bids_by(method)
