"""A retailer buys its customers' load, which it can only forecast."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np
from pydantic import Field

from agents.behaviour import explain as balance
from agents.behaviour.error_outcomes import needed_despite
from agents.forecasting import ForecastingSettings, ForecastingTrader
from simulator.clearing.orders import Order
from simulator.common.arrays import Array, mean
from simulator.common.formatting import percent
from simulator.inputs import Inputs
from simulator.physics.assets import Asset
from simulator.time.timetable import Gate, GateKind


class RetailerSettings(ForecastingSettings):
    """Uncertain load, given as a positive number. It is bought at any price."""

    margin_share: float = Field(default=0, ge=-0.5, le=0.5)
    """What it buys beyond its forecast, as a share of it, to be long more often than short."""


class Retailer(ForecastingTrader):
    Settings = RetailerSettings
    settings: RetailerSettings

    def set_up(self, inputs: Inputs) -> list[Asset]:
        self.subscribe(inputs, capacity_mw=inf)
        periods = len(self.clock.periods)
        limits_mw = np.broadcast_to(-inf, periods), np.broadcast_to(0.0, periods)
        return [Asset("load", *limits_mw, flexible=False)]

    def bid_day_ahead(self, gate: Gate) -> Iterator[Order]:
        for product in gate.products:
            yield Order("buy", product, self._wanted_mw(product), inf)

    def bid_intraday(self, gate: Gate) -> Iterator[Order]:
        if not self.settings.trades_intraday:
            return
        for product in gate.products:
            surplus_mw = -self._wanted_mw(product) - self.account.position_mw.mean(product, 0)
            if needed_mw := needed_despite(surplus_mw, self._revision_mw(gate, product)):
                yield self.balancing_order(product, needed_mw)

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        if gate.kind is GateKind.DAY_AHEAD:
            yield "Its customers draw power whatever it costs, so it bid the price cap."
        elif not self.settings.trades_intraday:
            yield "It does not trade intraday (trades_intraday)."
            return
        else:
            yield balance.gap(mean(self.planned_mw(product) - self.account.position_mw[product]))
            yield balance.patience(self._revision_mw(gate, product))
            yield from (balance.price_limit(self.prices(product), order.sign) for order in orders)
        if share := self.settings.margin_share:
            yield f"It aims to buy its forecast with a margin of {percent(share)} (margin_share)."

    def planned_mw(self, periods: range) -> Array:
        return -self.forecast.expected_mw[periods][None]

    def _revision_mw(self, gate: Gate, product: range) -> float:
        deviation_mw = self.forecast.deviation_mw.mean(product)
        return self.revision_mw(gate, product, self.closing_lead, deviation_mw)

    def _wanted_mw(self, product: range) -> float:
        forecast_mw = self.forecast.expected_mw.mean(product)
        self.intended_imbalance_mw[product] = margin_mw = self.settings.margin_share * forecast_mw
        return forecast_mw + margin_mw
