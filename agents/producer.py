"""A producer offers what it has left at what it costs, and produces what it has sold."""

from collections.abc import Iterator
from math import inf
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from agents.trader import mean
from simulator.assets import Asset
from simulator.clock import as_slice
from simulator.inputs import Inputs
from simulator.markets.orders import Order
from simulator.party import Party, PartySettings
from simulator.settings import NonNegative, NonNegativeQuantity, Quantity
from simulator.timetable import Gate

# Buying back a tick under cost keeps producers with equal costs from trading to and fro.
_TICK_EUR_MWH = 0.01


class ProducerSettings(PartySettings):
    """A plant with a marginal cost, or a reservoir with a water value. Give one of the two."""

    capacity_mw: NonNegativeQuantity
    """The most that it can produce."""
    marginal_cost_eur_mwh: Quantity | None = None
    """The cost of a MWh."""
    water_value_eur_mwh: Quantity | None = None
    """A price column. Each day's cost is its mean over the days before that day."""
    water_value_days: int = Field(default=7, ge=1, le=60)
    """The length of that mean."""
    steps: list[NonNegative] = Field(default=[1.0], min_length=1, max_length=200)
    """The capacity is cut into equal steps, which cost these rising multiples of the cost."""
    intraday_markup: NonNegative = 0
    """The share of the cost that it asks on top for changing its plan intraday."""
    intraday_limit_mw: NonNegative | None = None
    """The most that it offers each way in one round."""
    mfrr_markup: NonNegative = 0
    """The share of the cost that it asks on top for regulating."""
    mfrr_limit_mw: NonNegative | None = None
    """The most that it bids each way."""

    @model_validator(mode="after")
    def _has_one_rising_cost(self) -> Self:
        if (self.marginal_cost_eur_mwh is None) == (self.water_value_eur_mwh is None):
            raise ValueError("give either marginal_cost_eur_mwh or water_value_eur_mwh")
        if self.steps != sorted(self.steps):
            raise ValueError("list the steps from the cheapest to the dearest")
        return self


class Producer(Party):
    Settings = ProducerSettings
    settings: ProducerSettings

    def set_up(self, inputs: Inputs) -> list[Asset]:
        settings = self.settings
        if settings.water_value_eur_mwh is not None:
            self._water_value = inputs.trailing_mean(
                settings.water_value_eur_mwh, "water_value_eur_mwh", settings.water_value_days
            )
        if settings.marginal_cost_eur_mwh is not None:
            self._marginal_cost = inputs.known(
                settings.marginal_cost_eur_mwh, "marginal_cost_eur_mwh", signed=True
            )
        capacity_mw = inputs.known(settings.capacity_mw, "capacity_mw")
        return [Asset("plant", np.broadcast_to(0.0, len(capacity_mw)), capacity_mw)]

    def bid_day_ahead(self, gate: Gate) -> Iterator[Order]:
        return self._offers(gate, markup=0.0, limit_mw=None)

    def bid_intraday(self, gate: Gate) -> Iterator[Order]:
        settings = self.settings
        return self._offers(
            gate, settings.intraday_markup, settings.intraday_limit_mw, _TICK_EUR_MWH
        )

    def bid_mfrr(self, gate: Gate) -> Iterator[Order]:
        return self._offers(gate, self.settings.mfrr_markup, self.settings.mfrr_limit_mw)

    def _offers(
        self, gate: Gate, markup: float, limit_mw: float | None, tick_eur_mwh: float = 0.0
    ) -> Iterator[Order]:
        """Sell the steps above what is sold or promised, and buy back the ones below."""
        reach_mw = inf if limit_mw is None else limit_mw
        for product in gate.products:
            position_mw = self.account.position_mw[product][0]
            up_mw, down_mw = self.account.promised_mw[product][:, 0]
            top_mw = max((position_mw + up_mw).tolist())
            bottom_mw = min((position_mw - down_mw).tolist())
            capacity_mw = min(self.assets[0].max_mw[as_slice(product)].tolist())
            cost = self._cost_eur_mwh(product)
            width_mw = capacity_mw / len(self.settings.steps)
            for step, multiple in enumerate(self.settings.steps):
                start_mw = step * width_mw
                end_mw = start_mw + width_mw
                if end_mw <= bottom_mw - reach_mw or start_mw >= top_mw + reach_mw:
                    continue
                price = cost + abs(cost) * (multiple - 1)  # rises for a negative cost too
                margin = abs(price) * markup
                if (sell_mw := min(end_mw, top_mw + reach_mw) - max(start_mw, top_mw)) > 0:
                    yield Order("sell", product, sell_mw, price + margin)
                if (buy_mw := min(end_mw, bottom_mw) - max(start_mw, bottom_mw - reach_mw)) > 0:
                    yield Order("buy", product, buy_mw, price - max(margin, tick_eur_mwh))

    def _cost_eur_mwh(self, product: range) -> float:
        if self.settings.water_value_eur_mwh is not None:
            return mean(self._water_value[product])
        return mean(self._marginal_cost[as_slice(product)])
