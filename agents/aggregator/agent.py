"""An aggregator has a pool of stores, and offers it in the markets that it may enter."""

from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from agents.aggregator.assets import DerAssetSettings
from agents.aggregator.pool import PoolSettings, wear_eur
from agents.aggregator.strategy import AggregatorStrategy
from agents.passive_balancing import PassiveBalancingSettings
from agents.strategic_party import DelegatingParty
from agents.strategy import StrategyKeys
from simulator.agent import PartySettings
from simulator.common.arrays import Array
from simulator.inputs import Inputs
from simulator.physics.assets import Asset

MarketName = Literal["reserve_capacity", "day_ahead", "preflex", "intraday", "congestion", "mfrr"]


class AggregatorSettings(StrategyKeys, PassiveBalancingSettings, PoolSettings, PartySettings):
    """An aggregator of flexible load and batteries."""

    assets: dict[str, DerAssetSettings] = Field(min_length=1)
    """A table for each asset, under a name of your choice."""
    markets: list[MarketName] = Field(default=list(get_args(MarketName)))
    """The markets that it may enter. Reserve capacity needs `mfrr` too, and redispatch goes with
    `congestion`."""
    strategy: str = "opportunity_cost"
    """That, or [your own](../how-to/own-strategy.md) with its `strategy_settings`."""
    retailer: str | None = None
    """Its customers' retailer. Without it, the zone's retailers in proportion to their load."""

    @model_validator(mode="after")
    def _has_something_left_to_lean_with(self) -> Self:
        if self.lean_mw and "mfrr" in self.markets:
            raise ValueError(
                "it bids all that it has into mFRR, which leaves nothing for lean_mw. "
                'Give markets without mfrr, such as ["day_ahead", "intraday"]'
            )
        return self


class Aggregator(DelegatingParty):
    """The owner of a pool of stores."""

    Settings, Strategy = AggregatorSettings, AggregatorStrategy
    strategies = {"opportunity_cost": AggregatorStrategy}
    settings: AggregatorSettings
    # A resting order would hold energy that the other hours and markets could not count on.
    leaves_orders_resting = False

    def set_up(self, inputs: Inputs) -> list[Asset]:
        stores = self.settings.assets
        return [store.build(name, self.clock, inputs) for name, store in stores.items()]

    def running_cost_eur(self, periods: range) -> Array:
        return wear_eur(self.view, periods)
