"""A site that changes its load or output for a DSO, at a cost, if it is told in time."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from agents.party import Party
from simulator.agent import PartySettings
from simulator.clearing.orders import Order
from simulator.common.arrays import Array, mean
from simulator.common.formatting import eur_mwh
from simulator.common.settings import NonNegativeQuantity
from simulator.inputs import Inputs
from simulator.physics.assets import Asset
from simulator.time.clock import as_slice
from simulator.time.timetable import Gate


class FlexSupplierSettings(PartySettings):
    """Flexibility for the DSO alone, with no rebound, such as a compressor that switches fuel."""

    down_mw: NonNegativeQuantity = 0.0
    """How far it can raise its load, against too much infeed."""
    up_mw: NonNegativeQuantity = 0.0
    """How far it can lower its load, against too much load."""
    cost_eur_mwh: NonNegativeQuantity
    """What a MWh of either costs it, beyond the day-ahead price of the energy."""
    lead_minutes: int = Field(default=0, ge=0, le=36 * 60)
    """The notice that it needs. It misses the auctions that close later than that."""

    @model_validator(mode="after")
    def _has_something_to_offer(self) -> Self:
        if self.transformer is None:
            raise ValueError("give the transformer that it lies behind")
        if not {"down_mw", "up_mw"} & self.model_fields_set:
            raise ValueError("give down_mw, up_mw or both")
        return self


class FlexSupplier(Party):
    """A site that offers its room at its cost. Its meter reads only the change in its load."""

    Settings = FlexSupplierSettings
    settings: FlexSupplierSettings

    def set_up(self, inputs: Inputs) -> list[Asset]:
        settings = self.settings
        self._cost_eur_mwh = inputs.known(settings.cost_eur_mwh, "cost_eur_mwh")
        down_mw = inputs.known(settings.down_mw, "down_mw")
        up_mw = inputs.known(settings.up_mw, "up_mw")
        return [Asset("site", -down_mw, up_mw, lead_minutes=settings.lead_minutes)]

    def bid_congestion(self, gate: Gate) -> Iterator[Order]:
        site = self.assets[0]
        for product in gate.products:
            span, position_mw = as_slice(product), self.account.position_mw[product][0]
            price, cost = self.account.price_eur_mwh.mean(product), mean(self._cost_eur_mwh[span])
            if position_mw.min() >= 0:
                room_mw = (site.max_mw[span] - position_mw).min()
                yield Order("sell", product, max(room_mw, 0), price + cost)
            if position_mw.max() <= 0:
                room_mw = (position_mw - site.min_mw[span]).min()
                yield Order("buy", product, max(room_mw, 0), price - cost)

    offers_at_cost = bid_redispatch = bid_congestion

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        cost = eur_mwh(mean(self._cost_eur_mwh[as_slice(product)]))
        yield f"It offered the room that it had left, for {cost} beyond the day-ahead price."
        if product.start * self.clock.step_minutes - gate.minute < self.settings.lead_minutes:
            yield f"It needs {self.settings.lead_minutes} minutes' notice, so this was too late."

    def running_cost_eur(self, periods: range) -> Array:
        """Energy that it takes saves other fuel, which is worth the day-ahead price."""
        output_mwh = self.clock.mwh(self.account.metered_mw[periods][0])
        cost_eur = np.abs(output_mwh) * self._cost_eur_mwh[as_slice(periods)]
        return cost_eur + output_mwh * self.account.price_eur_mwh[periods]
