"""A balance responsible party with farms, hydro and batteries, which is settled on their net."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from agents.aggregator.assets import Battery
from agents.aggregator.pool import PoolSettings, wear_eur
from agents.plants.plant import Plant
from agents.portfolio.assets import Farm, Hydro, PortfolioAssetSettings
from agents.portfolio.strategies import (
    EXPECTED_PRICE,
    Combined,
    InternalBalancing,
    PortfolioStrategy,
    SellsMfrr,
    farms_deviation_mw,
)
from agents.producer.offers import running_cost_eur
from agents.strategic_party import DelegatingParty
from agents.strategy import StrategyKeys
from simulator.agent import PartySettings
from simulator.common.arrays import Array
from simulator.common.settings import Quantity
from simulator.inputs import Inputs
from simulator.physics.assets import Asset, farm


class PortfolioSettings(StrategyKeys, PoolSettings, PartySettings):
    """A balance responsible party with wind, solar, hydro and batteries in one zone."""

    assets: dict[str, PortfolioAssetSettings] = Field(min_length=1)
    """A table for each asset, under a name of your choice."""
    strategy: str = "mfrr"
    """[`internal`, `mfrr` or `combined`](agents.md#portfolio), or a class of your own."""
    curtails_surplus: bool = True
    """Curtail a surplus that it expects to be paid nothing for, and sell none below zero."""
    trades_intraday: bool = True
    """Trade towards the newest forecast, and offer its hydro and batteries there."""
    expected_imbalance_eur_mwh: Quantity | None = None
    """Its forecast of the imbalance price. Without it, what it has learned."""


class Portfolio(DelegatingParty):
    """The owner of farms, hydro and batteries. Its batteries are its first assets."""

    Settings, Strategy = PortfolioSettings, PortfolioStrategy
    strategies = {"internal": InternalBalancing, "mfrr": SellsMfrr, "combined": Combined}
    settings: PortfolioSettings
    leaves_orders_resting = False  # as for an aggregator's stores

    def set_up(self, inputs: Inputs) -> list[Asset]:
        settings = self.settings
        assets = [
            keys.build(name, self.clock, inputs)
            for name, keys in settings.assets.items()
            if isinstance(keys, Battery)
        ]
        self._has_stores = bool(assets)
        self._plants: dict[int, Plant] = {}
        for name, keys in settings.assets.items():
            own_inputs = inputs.within(f"assets.{name}")
            if isinstance(keys, Hydro):
                plant = Plant(len(assets), name, keys, own_inputs, self.rulebook)
                self._plants[plant.index] = plant
                assets.append(plant.asset)
            elif isinstance(keys, Farm):
                forecast = keys.subscribe(own_inputs, keys.capacity_mw)
                assets.append(farm(name, forecast, len(self.clock.periods)))
        self._known = {}
        if (price := settings.expected_imbalance_eur_mwh) is not None:
            self._known[EXPECTED_PRICE] = inputs.known(price, EXPECTED_PRICE, signed=True)
        return assets

    def planned_deviation_mw(self, periods: range) -> Array:
        return farms_deviation_mw(self.view, periods)

    def running_cost_eur(self, periods: range) -> Array:
        costs_eur = [wear_eur(self.view, periods)] if self._has_stores else []
        costs_eur += [running_cost_eur(self.view, p, periods) for p in self._plants.values()]
        return sum(costs_eur, np.zeros(len(periods)))

    def _shown(self) -> dict[str, Mapping[Any, Any]]:
        farms = {index: a.available for index, a in enumerate(self.assets) if a.available}
        return {"forecasts": farms, "plants": self._plants, "known": self._known}
