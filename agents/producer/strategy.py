"""How a producer offers its plant."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from agents.passive_balancing import PassiveBalancing
from agents.plants.plant import ThermalPlant
from agents.producer.explain import plant_reasons
from agents.producer.markup import Markup
from agents.producer.offers import PlantOffers, running_cost_eur
from agents.producer.thermal.offers import ThermalOffers
from agents.strategy import BiddingStrategy
from simulator.accounting.running_balance import RunningBalance
from simulator.accounting.statement import Statement
from simulator.clearing.blocks import Block
from simulator.clearing.offers import Offers, one_by_one
from simulator.clearing.orders import Order
from simulator.common.arrays import Array
from simulator.common.formatting import percent
from simulator.time.timetable import Gate


class ProducerStrategy(BiddingStrategy):
    """Offer what the plant has left in each market, at its opportunity cost and markups.

    To write your own, override any `bid_` method, `planned_mw`, `react`, `learn` or `explain`.
    """

    _counts_mfrr_income = True

    def bid_reserve_capacity(self, gate: Gate) -> Iterable[Order]:
        return _in_each_product(gate, self._offers.reserve_offers)

    def bid_day_ahead(self, gate: Gate) -> Iterable[Order | Block | Offers]:
        return one_by_one(self._day_ahead_offers(gate))

    def bid_intraday(self, gate: Gate) -> Iterable[Order]:
        return _in_each_product(gate, self._offers.intraday_offers)

    def bid_congestion(self, gate: Gate) -> Iterable[Order]:
        return _in_each_product(gate, self._offers.regulation_offers)

    def bid_redispatch(self, gate: Gate) -> Iterable[Order]:
        return _in_each_product(gate, self._offers.redispatch_offers)

    def bid_mfrr(self, gate: Gate) -> Iterable[Order]:
        return _in_each_product(gate, self._offers.regulation_offers)

    def planned_mw(self, periods: range) -> Array:
        position_mw, lean_mw = self._offers.planned_mw(periods), self.view.settings.lean_mw
        if not lean_mw or not self.view.gate.is_delivery:
            return position_mw
        return position_mw + self._passive_balancing.change_mw(
            periods, lambda: self._offers.moves_at_cost(periods, lean_mw)
        )

    def react(self, period: range, balance: RunningBalance) -> Array:
        return self._passive_balancing.react_mw(period, balance)

    def _prepare(self) -> None:
        view, plant = self.view, self.view.plants[0]
        self._offers = (
            ThermalOffers(view, plant, self._counts_mfrr_income)
            if isinstance(plant, ThermalPlant)
            else PlantOffers(view, plant, self._counts_mfrr_income)
        )
        self._has_users_offers = self._is_users("bid_day_ahead")
        self._markup = Markup(view.settings, view)
        self._passive_balancing = PassiveBalancing(view, view.settings)

    def _learn(self, statement: Statement) -> None:
        self._passive_balancing.learn(statement)
        if self.view.settings.learns_markup:
            cost_eur = running_cost_eur(self.view, self._offers.plant, statement.periods)
            self._markup.learn(statement.periods, statement.net_cash_eur - cost_eur)

    def _day_ahead_offers(self, gate: Gate) -> Iterable[Order | Block | Offers]:
        markup = self._markup.choose(gate)
        if isinstance(self._offers, ThermalOffers):
            return self._offers.schedule_offers(gate, markup)
        return [self._offers.day_ahead_offers(gate, markup[:: gate.periods_per_product])]

    def _offers_at_cost(self, gate: Gate) -> Iterable[Order]:
        return self._offers.relief_at_cost(gate)

    def _markup_asked(self, periods: range) -> Array:
        """Unknown for a user's own offers."""
        if self._has_users_offers:
            return np.full(len(periods), np.nan)
        return self._markup.asked[periods]

    def _plan_reasons(self, period: range) -> Iterable[str]:
        return self._passive_balancing.reasons(period)

    def _reasons(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        yield from plant_reasons(self._offers, gate, product, orders)
        if gate.stage.bid_method == "bid_day_ahead" and (
            markup := self._markup.asked[product.start]
        ):
            yield f"It asked a markup of {percent(float(markup))} on top."


class OpportunityCost(ProducerStrategy):
    """The same, with a day's offers as one table, which is quicker than an order for each."""

    bid_day_ahead = ProducerStrategy._day_ahead_offers


class MarginalCost(OpportunityCost):
    """Intraday, it ignores the mFRR income that a trade gives up."""

    _counts_mfrr_income = False


def _in_each_product(gate: Gate, offers: Callable[[range], Iterable[Order]]) -> Iterator[Order]:
    return (order for product in gate.products for order in offers(product))
