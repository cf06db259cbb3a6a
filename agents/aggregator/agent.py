"""An aggregator has a pool of stores, and offers it in the markets that it may enter."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from agents.aggregator.assets import DerAssetSettings
from agents.aggregator.explain import store_reasons
from agents.aggregator.pool import Pool, PoolSettings
from agents.behaviour.passive_balancing import PassiveBalancing, PassiveBalancingSettings
from agents.trader import Trader
from simulator.accounting.account import Statement
from simulator.agent import PartySettings
from simulator.clearing.blocks import Block
from simulator.clearing.orders import Order
from simulator.common.arrays import Array
from simulator.inputs import Inputs
from simulator.physics.assets import Asset
from simulator.time.timetable import Gate, GateKind

MarketName = Literal["reserve_capacity", "day_ahead", "preflex", "intraday", "congestion", "mfrr"]


class AggregatorSettings(PassiveBalancingSettings, PoolSettings, PartySettings):
    """An aggregator of flexible load and batteries."""

    assets: dict[str, DerAssetSettings] = Field(min_length=1)
    """A table for each asset, under a name of your choice."""
    markets: list[MarketName] = Field(default=list(get_args(MarketName)))
    """The markets that it may enter. Reserve capacity needs `mfrr` too."""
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


class Aggregator(Trader):
    Settings = AggregatorSettings
    settings: AggregatorSettings
    # A resting order would hold energy that the other hours and markets could not count on.
    leaves_orders_resting = False

    def set_up(self, inputs: Inputs) -> list[Asset]:
        self._markets = self.rulebook.markets.only(self.settings.markets)
        self._pool = Pool(self, self.settings, self.settings.assets, self._markets, inputs)
        self._passive_balancing = PassiveBalancing(self, self.settings.lean_mw, inputs)
        return self._pool.assets

    def takes_part(self, kind: GateKind) -> bool:
        may_enter = kind is GateKind.DELIVERY or getattr(self._markets, kind, None) is not None
        return may_enter and super().takes_part(kind)

    def bid_reserve_capacity(self, gate: Gate) -> Iterator[Order]:
        return self._pool.reserve_offers(gate)

    def bid_day_ahead(self, gate: Gate) -> Iterator[Order | Block]:
        return self._pool.day_ahead_offers(gate)

    def bid_preflex(self, gate: Gate) -> Iterator[Order]:
        return self._pool.option_offers(gate)

    def bid_intraday(self, gate: Gate) -> Iterator[Order]:
        return self._pool.intraday_offers(gate)

    def bid_congestion(self, gate: Gate) -> Iterator[Order]:
        return self._pool.congestion_offers(gate)

    def bid_mfrr(self, gate: Gate) -> Iterator[Order]:
        return self._pool.mfrr_offers(self._pool.regulation_offers(gate, gate.periods))

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        yield from store_reasons(self._pool, gate, product, orders)
        yield from super().explain(gate, product, orders)

    def planned_mw(self, periods: range) -> Array:
        planned_mw = self._pool.planned_mw(self.gate, periods)
        if not self.settings.lean_mw or self.gate.kind is not GateKind.DELIVERY:
            return planned_mw
        return planned_mw + self._passive_balancing.change_mw(
            periods, lambda: self._pool.regulation_offers(self.gate, periods)
        )

    def running_cost_eur(self, periods: range) -> Array:
        return self._pool.wear_eur(periods)

    def learn(self, statement: Statement) -> None:
        super().learn(statement)
        self._pool.learn(statement)
        self._passive_balancing.learn(statement)
