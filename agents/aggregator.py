"""An aggregator schedules its stores day-ahead, and offers what is left at its opportunity cost."""

from collections.abc import Iterator
from functools import cached_property
from math import inf
from typing import Literal

import numpy as np
from pydantic import Field

from agents.der.assets import DerAssetSettings
from agents.der.planner import Planner
from agents.der.standby import StandbyRecord
from agents.der.store import Room, Store
from agents.trader import Trader, mean
from simulator.account import Statement
from simulator.arrays import DOWN, UP, Array
from simulator.assets import Asset
from simulator.gate_times import is_daily
from simulator.inputs import Inputs
from simulator.markets.orders import Order
from simulator.party import PartySettings
from simulator.timetable import Gate, GateKind

MarketName = Literal["day_ahead", "preflex", "intraday", "congestion", "mfrr"]


class AggregatorSettings(PartySettings):
    """An aggregator of flexible load and batteries."""

    assets: dict[str, DerAssetSettings] = Field(min_length=1)
    """A table for each asset, under a name of your choice."""
    markets: list[MarketName] = Field(
        default=["day_ahead", "preflex", "intraday", "congestion", "mfrr"]
    )
    """The markets that it may enter."""
    retailer: str | None = None
    """Its customers' retailer. Without it, the zone's retailers in proportion to their load."""
    backing_hours: int = Field(default=4, ge=1, le=96)
    """How long stored energy must cover all its promises, before it counts on buying back."""
    replan_hours: int = Field(default=3, ge=1, le=24)
    """How often it works out anew what its stored energy is worth."""


class Aggregator(Trader):
    Settings = AggregatorSettings
    settings: AggregatorSettings
    # A resting order would hold energy that the other hours and markets could not count on.
    leaves_orders_resting = False

    def set_up(self, inputs: Inputs) -> list[Asset]:
        settings, kept_per_day = self.settings, self.rulebook.learning.kept_per_day
        self._markets = self.rulebook.markets.only(settings.markets)
        intraday_rounds = self._markets.intraday.rounds if self._markets.intraday else []
        rounds = {
            "preflex": 1,
            "intraday": 1 + sum(not is_daily(r) for r in intraday_rounds),
            "mfrr": 1,
        }
        self._standby = {
            market: StandbyRecord(inputs, len(settings.assets), kept_per_day, rounds[market])
            for market in rounds
            if getattr(self._markets, market)
        }
        self._buys_its_rebound = bool(self._markets.day_ahead or self._markets.intraday)
        self._now = 0
        return [asset.build(name, self.clock, inputs) for name, asset in settings.assets.items()]

    @cached_property
    def _stores(self) -> list[Store]:
        backing = self.clock.periods_in(60 * self.settings.backing_hours)
        return [
            Store(index, asset, asset.storage, self.account, self.clock, backing)
            for index, asset in enumerate(self.assets)
            if asset.storage
        ]

    @cached_property
    def _planner(self) -> Planner:
        return Planner(self, self._markets, self._stores, self._standby, self.settings.replan_hours)

    def takes_part(self, kind: GateKind) -> bool:
        may_enter = kind is GateKind.DELIVERY or kind.value in self.settings.markets
        return may_enter and super().takes_part(kind)

    def bid_day_ahead(self, gate: Gate) -> Iterator[Order]:
        """It takes any price, since half of a schedule could not be delivered."""
        for store, sales_mw in enumerate(self._planner.schedule_mw(gate).tolist()):
            for product, mw in zip(gate.products, sales_mw, strict=True):
                if mw > 0:
                    yield Order("sell", product, mw, -inf, store)
                else:
                    yield Order("buy", product, -mw, inf, store)

    def bid_preflex(self, gate: Gate) -> Iterator[Order]:
        """An option must bring what the expected call costs, and what holding it rules out."""
        price_share = self._markets.preflex.energy_price_share if self._markets.preflex else 0.0
        for store, room in self._rooms(gate):
            call_price = price_share * mean(self.account.price_eur_mwh[room.product])
            for step in self._planner.offers(store, room):
                direction = UP if step.side == "sell" else DOWN
                called = self.experience.call_share[direction].value
                cost = called * step.sign * (step.price_eur_mwh - call_price)
                self._standby["preflex"].note(step, cost)
                cost += self._planner.holding_eur_mw(store, step)
                yield step._replace(
                    side="sell", price_eur_mwh=cost, option="up" if direction == UP else "down"
                )

    def bid_intraday(self, gate: Gate) -> Iterator[Order]:
        if len(gate.products) > 1:
            return  # sales in all hours at once could not be bought back
        for store, room in self._rooms(gate):
            up_mw, repair_mw = room.up_mw, room.repair_mw
            if self.account.congestion_mw[room.product][store.index].any():
                up_mw, repair_mw = 0.0, min(repair_mw, 0.0)  # a sale would undo the DSO's purchase
            if repair_mw:
                yield self.balancing_order(room.product, repair_mw, store.index)
            left = room._replace(up_mw=up_mw).without(repair_mw)
            yield from self._noted("intraday", self._planner.offers(store, left, before_mfrr=True))

    def bid_congestion(self, gate: Gate) -> Iterator[Order]:
        for store, room in self._rooms(gate):
            yield from self._planner.offers(store, room._replace(up_mw=0.0), before_mfrr=True)

    def bid_mfrr(self, gate: Gate) -> Iterator[Order]:
        for store, room in self._rooms(gate):
            left = room if self._buys_its_rebound else room.without(store.way_home_mw)
            yield from self._noted("mfrr", self._planner.offers(store, left))

    def planned_mw(self, periods: range) -> Array:
        """With no market in which to buy the rebound, a store returns home as an imbalance."""
        position_mw = self.account.position_mw[periods]
        if self._buys_its_rebound or periods.start != self._now:
            return position_mw
        return position_mw + np.array([[store.return_mw(self._now)] for store in self._stores])

    def learn(self, statement: Statement) -> None:
        super().learn(statement)
        periods, signs = statement.periods, np.array([1, -1])[:, None, None]
        sold_mwh, sold_eur = statement.intraday_by_asset_mwh, statement.intraday_by_asset_eur
        taken_mw_and_income = {
            "preflex": (self.account.options_mw[periods], statement.option_eur_mw[:, None]),
            "intraday": (
                self.clock.mw(sold_mwh),
                signs * sold_eur / np.where(sold_mwh, sold_mwh, 1),
            ),
            "mfrr": (
                np.maximum(signs * self.account.mfrr_mw[periods], 0),
                signs * statement.mfrr_eur_mwh[:, None],
            ),
        }
        for market, record in self._standby.items():
            record.learn(periods, *taken_mw_and_income[market], statement.day_ahead_eur_mwh)

    def _noted(self, market: str, steps: Iterator[Order]) -> Iterator[Order]:
        for step in steps:
            self._standby[market].note(step, step.sign * step.price_eur_mwh)
            yield step

    def _act(self, gate: Gate) -> None:
        self._now = self.clock.next_period(gate.minute)
        super()._act(gate)

    def _rooms(self, gate: Gate) -> Iterator[tuple[Store, Room]]:
        self._planner.review(gate)
        return ((s, room) for s in self._stores for room in s.room(gate.products, self._now))
