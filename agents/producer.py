"""A producer has one plant, and offers it in every market."""

from collections.abc import Callable, Iterable, Iterator

from agents.plant import Plant, PlantSettings
from simulator.arrays import Array
from simulator.assets import Asset
from simulator.inputs import Inputs
from simulator.markets.orders import Order
from simulator.party import Party, PartySettings
from simulator.timetable import Gate


class ProducerSettings(PlantSettings, PartySettings):
    """A plant with a marginal cost, or a reservoir with a water value. Give one of the two."""


class Producer(Party):
    Settings = ProducerSettings
    settings: ProducerSettings

    def set_up(self, inputs: Inputs) -> list[Asset]:
        self._plant = Plant(self, 0, "plant", self.settings, inputs)
        return [self._plant.asset]

    def bid_reserve_capacity(self, gate: Gate) -> Iterator[Order]:
        return _in_each_product(gate, self._plant.reserve_offers)

    def bid_day_ahead(self, gate: Gate) -> Iterator[Order]:
        return _in_each_product(gate, self._plant.day_ahead_offers)

    def bid_intraday(self, gate: Gate) -> Iterator[Order]:
        return _in_each_product(gate, self._plant.intraday_offers)

    def bid_congestion(self, gate: Gate) -> Iterator[Order]:
        return _in_each_product(gate, self._plant.regulation_offers)

    def bid_mfrr(self, gate: Gate) -> Iterator[Order]:
        return _in_each_product(gate, self._plant.regulation_offers)

    def running_cost_eur(self, periods: range) -> Array:
        return self._plant.running_cost_eur(periods)


def _in_each_product(gate: Gate, offers: Callable[[range], Iterable[Order]]) -> Iterator[Order]:
    return (order for product in gate.products for order in offers(product))
