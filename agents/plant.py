"""A plant offers what it has left at what it costs, and produces what it has sold."""

from collections.abc import Iterator
from math import inf
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from agents.trader import mean
from simulator.arrays import DOWN, UP, Array
from simulator.assets import Asset
from simulator.clock import as_slice
from simulator.inputs import Inputs
from simulator.markets.orders import Order
from simulator.party import Party
from simulator.settings import NonNegative, NonNegativeQuantity, Quantity, Settings

# Buying back a tick under cost keeps producers with equal costs from trading to and fro.
_TICK_EUR_MWH = 0.01


class PlantSettings(Settings):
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
    """The share of the cost that it asks on top for regulating, for the TSO or a DSO."""
    mfrr_limit_mw: NonNegative | None = None
    """The most that it offers them each way, and the most reserve capacity."""
    reserve_cost_eur_mw: NonNegative = 0
    """What it asks per hour for reserve capacity, on top of what it expects to lose day-ahead."""

    @model_validator(mode="after")
    def _has_one_rising_cost(self) -> Self:
        if (self.marginal_cost_eur_mwh is None) == (self.water_value_eur_mwh is None):
            raise ValueError("give either marginal_cost_eur_mwh or water_value_eur_mwh")
        if self.steps != sorted(self.steps):
            raise ValueError("list the steps from the cheapest to the dearest")
        return self


class Plant:
    """Upward reserve holds back its dearest MW, and downward reserve keeps its cheapest running."""

    def __init__(
        self, owner: Party, index: int, name: str, settings: PlantSettings, inputs: Inputs
    ) -> None:
        """`index` is its place among the owner's assets."""
        self._owner, self._index, self._settings = owner, index, settings
        if settings.water_value_eur_mwh is not None:
            self._water_value = inputs.trailing_mean(
                settings.water_value_eur_mwh, "water_value_eur_mwh", settings.water_value_days
            )
        if settings.marginal_cost_eur_mwh is not None:
            self._marginal_cost = inputs.known(
                settings.marginal_cost_eur_mwh, "marginal_cost_eur_mwh", signed=True
            )
        capacity_mw = inputs.known(settings.capacity_mw, "capacity_mw")
        self.asset = Asset(name, np.broadcast_to(0.0, len(capacity_mw)), capacity_mw)

    def reserve_offers(self, product: range) -> Iterator[Order]:
        """Each MW asks what it expects to lose, by standing idle or by running below its cost."""
        account, settings = self._owner.account, self._settings
        lowest_mw, bottom_mw, top_mw, highest_mw = self._room_mw(product)
        if self._owner.rulebook.markets.day_ahead and not account.has_day_ahead_price(product):
            bottom_mw = highest_mw
        reach_mw, price = _limit_mw(settings.mfrr_limit_mw), mean(account.price_eur_mwh[product])
        offered: dict[Literal["up", "down"], tuple[int, float, float]] = {
            "up": (1, max(top_mw, highest_mw - reach_mw), highest_mw),
            "down": (-1, lowest_mw, min(bottom_mw, lowest_mw + reach_mw)),
        }
        for option, (sign, from_mw, to_mw) in offered.items():
            for volume_mw, cost in self._steps(product, from_mw, to_mw):
                asked = settings.reserve_cost_eur_mw + max(sign * (price - cost), 0.0)
                yield Order("sell", product, volume_mw, asked, self._index, option)

    def day_ahead_offers(self, product: range) -> Iterator[Order]:
        lowest_mw, _, _, highest_mw = self._room_mw(product)
        if must_run_mw := min(lowest_mw, highest_mw):
            yield Order("sell", product, must_run_mw, -inf, self._index)
        for volume_mw, cost in self._steps(product, lowest_mw, highest_mw):
            yield Order("sell", product, volume_mw, cost, self._index)

    def intraday_offers(self, product: range) -> Iterator[Order]:
        settings = self._settings
        return self._changes(
            product, settings.intraday_markup, settings.intraday_limit_mw, _TICK_EUR_MWH
        )

    def regulation_offers(self, product: range) -> Iterator[Order]:
        return self._changes(product, self._settings.mfrr_markup, self._settings.mfrr_limit_mw)

    def running_cost_eur(self, periods: range) -> Array:
        steps = np.array(self._settings.steps)[:, None]
        cost = self._costs_eur_mwh(periods)
        width_mw = self.asset.max_mw[as_slice(periods)] / len(steps)
        output_mw = self._owner.account.metered_mw[periods][self._index]
        used_mw = np.clip(output_mw - np.arange(len(steps))[:, None] * width_mw, 0, width_mw)
        return self._owner.clock.mwh(used_mw * (cost + np.abs(cost) * (steps - 1))).sum(axis=0)

    def _changes(
        self, product: range, markup: float, limit_mw: float | None, tick_eur_mwh: float = 0.0
    ) -> Iterator[Order]:
        """Sell the steps above what is sold or bid, and buy back the ones below."""
        lowest_mw, bottom_mw, top_mw, highest_mw = self._room_mw(product)
        reach_mw = _limit_mw(limit_mw)
        deepest_mw = max(lowest_mw, bottom_mw - reach_mw)
        for volume_mw, cost in self._steps(product, deepest_mw, bottom_mw):
            price = cost - max(abs(cost) * markup, tick_eur_mwh)
            yield Order("buy", product, volume_mw, price, self._index)
        for volume_mw, cost in self._steps(product, top_mw, min(highest_mw, top_mw + reach_mw)):
            yield Order("sell", product, volume_mw, cost + abs(cost) * markup, self._index)

    def _room_mw(self, product: range) -> tuple[float, float, float, float]:
        """The lowest output that its reserve allows, the span sold or bid, and the highest."""
        account, index = self._owner.account, self._index
        position_mw = account.position_mw[product][index]
        reserved_mw = account.reserved_mw[product][:, index]
        bid_mw = account.promised_mw[product][:, index] - reserved_mw
        return (
            max(reserved_mw[DOWN].tolist()),
            min((position_mw - bid_mw[DOWN]).tolist()),
            max((position_mw + bid_mw[UP]).tolist()),
            min((self.asset.max_mw[as_slice(product)] - reserved_mw[UP]).tolist()),
        )

    def _steps(self, product: range, from_mw: float, to_mw: float) -> Iterator[tuple[float, float]]:
        """The volume and the cost of each step between these outputs."""
        steps, cost = self._settings.steps, mean(self._costs_eur_mwh(product))
        width_mw = min(self.asset.max_mw[as_slice(product)].tolist()) / len(steps)
        for step, multiple in enumerate(steps):
            start_mw = step * width_mw
            if (volume_mw := min(start_mw + width_mw, to_mw) - max(start_mw, from_mw)) > 0:
                yield volume_mw, cost + abs(cost) * (multiple - 1)  # rises for a negative cost too

    def _costs_eur_mwh(self, periods: range) -> Array:
        if self._settings.water_value_eur_mwh is not None:
            return self._water_value[periods]
        return self._marginal_cost[as_slice(periods)]


def _limit_mw(limit_mw: float | None) -> float:
    return inf if limit_mw is None else limit_mw
