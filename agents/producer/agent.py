"""A producer has one plant, and offers it in every market."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Self

from pydantic import model_validator

from agents.behaviour.passive_balancing import PassiveBalancing, PassiveBalancingSettings
from agents.producer.explain import plant_reasons
from agents.producer.markup import Markup, MarkupSettings
from agents.producer.plant import Plant
from agents.producer.thermal import ThermalPlant, ThermalSettings
from agents.trader import Trader
from simulator.accounting.account import Statement
from simulator.agent import PartySettings
from simulator.clearing.blocks import Block
from simulator.clearing.offers import Offers
from simulator.clearing.orders import Order
from simulator.common.arrays import Array
from simulator.common.formatting import percent
from simulator.inputs import Inputs
from simulator.physics.assets import Asset
from simulator.time.timetable import Gate, GateKind


class ProducerSettings(PassiveBalancingSettings, MarkupSettings, ThermalSettings, PartySettings):
    """A plant with a marginal cost, or a reservoir with a water value. Give one of the two."""

    @model_validator(mode="after")
    def _has_something_left_to_lean_with(self) -> Self:
        if self.lean_mw and self.mfrr_limit_mw is None:
            raise ValueError(
                "it bids all that it has into mFRR, which leaves nothing for lean_mw. "
                "Give mfrr_limit_mw too, such as 0"
            )
        return self

    @model_validator(mode="after")
    def _starts_at_a_minimum_load(self) -> Self:
        if self.start_cost_eur and not self.min_load_share:
            raise ValueError(
                "a plant that can idle at 0 MW never has to start. "
                "Give min_load_share too, such as 0.4"
            )
        return self


class Producer(Trader):
    Settings = ProducerSettings
    settings: ProducerSettings

    def set_up(self, inputs: Inputs) -> list[Asset]:
        if self.settings.min_load_share:
            self._plant: Plant = ThermalPlant(self, self.settings, inputs)
        else:
            self._plant = Plant(self, 0, "plant", self.settings, inputs)
        self._markup = Markup(self.settings, inputs)
        self._passive_balancing = PassiveBalancing(self, self.settings.lean_mw, inputs)
        return [self._plant.asset]

    def bid_reserve_capacity(self, gate: Gate) -> Iterator[Order]:
        return _in_each_product(gate, self._plant.reserve_offers)

    def bid_day_ahead(self, gate: Gate) -> Iterable[Block | Offers]:
        markup = self._markup.choose(gate)
        if isinstance(self._plant, ThermalPlant):
            return self._plant.blocks(gate, markup)
        return [self._plant.day_ahead_offers(gate, markup[:: gate.periods_per_product])]

    def bid_intraday(self, gate: Gate) -> Iterator[Order]:
        return _in_each_product(gate, self._plant.intraday_offers)

    def bid_congestion(self, gate: Gate) -> Iterator[Order]:
        return _in_each_product(gate, self._plant.regulation_offers)

    def bid_mfrr(self, gate: Gate) -> Iterator[Order]:
        return _in_each_product(gate, self._plant.regulation_offers)

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        yield from plant_reasons(self._plant, gate, product, orders)
        if gate.kind is GateKind.DAY_AHEAD and (markup := self._markup.asked[product.start]):
            yield f"It asked a markup of {percent(float(markup))} on top."
        yield from super().explain(gate, product, orders)

    def planned_mw(self, periods: range) -> Array:
        position_mw, lean_mw = self.account.position_mw[periods], self.settings.lean_mw
        if not lean_mw or self.gate.kind is not GateKind.DELIVERY:
            return position_mw
        return position_mw + self._passive_balancing.change_mw(
            periods, lambda: self._plant.moves_at_cost(periods, lean_mw)
        )

    def runs_to_contracts(self) -> bool:
        return not (self.settings.lean_mw or self.settings.outages)

    def reads_statements(self) -> bool:
        """A plant that just bids its cost has no use for experience."""
        settings, mfrr = self.settings, self.rulebook.markets.mfrr
        is_paid_as_bid = mfrr is not None and mfrr.pricing == "pay_as_bid"
        return bool(
            settings.outages or settings.lean_mw or settings.learns_markup or is_paid_as_bid
        )

    def running_cost_eur(self, periods: range) -> Array:
        return self._plant.running_cost_eur(periods)

    def day_ahead_markup(self, periods: range) -> Array:
        return self._markup.asked[periods]

    def learn(self, statement: Statement) -> None:
        super().learn(statement)
        self._passive_balancing.learn(statement)
        if self.settings.learns_markup:
            profit_eur = statement.net_cash_eur - self.running_cost_eur(statement.periods)
            self._markup.learn(statement.periods, profit_eur)


def _in_each_product(gate: Gate, offers: Callable[[range], Iterable[Order]]) -> Iterator[Order]:
    return (order for product in gate.products for order in offers(product))
