"""An aggregator schedules its stores day-ahead, and offers what is left at its opportunity cost."""

from collections.abc import Iterator
from functools import cached_property
from math import inf

import numpy as np
from pydantic import Field

from agents.der_assets import DerAssetSettings
from agents.store import Room, Store
from agents.trader import Trader, mean
from simulator.arrays import DOWN, UP, Array
from simulator.assets import Asset
from simulator.gate_times import lead_minutes
from simulator.inputs import Inputs
from simulator.markets.orders import Order
from simulator.party import PartySettings
from simulator.timetable import Gate


class AggregatorSettings(PartySettings):
    """An aggregator of shiftable load and batteries."""

    assets: dict[str, DerAssetSettings] = Field(min_length=1)
    """A table for each asset, under a name of your choice."""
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
        self._values_eur_mwh = inputs.notebook(len(self.settings.assets), 2)
        self._valued_until = self._day_ahead_until = 0
        self._replan_minute = -inf
        return [
            asset.build(name, self.clock, inputs) for name, asset in self.settings.assets.items()
        ]

    @cached_property
    def _stores(self) -> list[Store]:
        backing = self.clock.periods_in(60 * self.settings.backing_hours)
        costs = [settings.cost_eur_mwh for settings in self.settings.assets.values()]
        return [
            Store(index, asset, asset.storage, costs[index], self.account, self.clock, backing)
            for index, asset in enumerate(self.assets)
            if asset.storage
        ]

    def bid_day_ahead(self, gate: Gate) -> Iterator[Order]:
        """It takes any price, since half of a schedule could not be delivered."""
        expected = np.array([mean(self.account.price_eur_mwh[p]) for p in gate.products])
        for store in self._stores:
            for product, mw in zip(gate.products, store.schedule_mw(gate, expected), strict=True):
                if mw > 0:
                    yield Order("sell", product, mw, -inf, store.index)
                else:
                    yield Order("buy", product, -mw, inf, store.index)
        self._day_ahead_until, self._replan_minute = gate.periods.stop, -inf

    def bid_preflex(self, gate: Gate) -> Iterator[Order]:
        """A call is not paid for, so an option must bring what the expected call costs."""
        up_share, down_share = (share.value for share in self.experience.call_share)
        for store, room in self._rooms(gate):
            for order in self._offers(store, room):
                if order.side == "sell":
                    yield order._replace(price_eur_mwh=up_share * order.price_eur_mwh, option="up")
                else:
                    cost = -down_share * order.price_eur_mwh
                    yield order._replace(side="sell", price_eur_mwh=cost, option="down")

    def bid_intraday(self, gate: Gate) -> Iterator[Order]:
        if len(gate.products) > 1:
            return  # sales in all hours at once could not be bought back
        for store, room in self._rooms(gate):
            up_mw, repair_mw = room.up_mw, room.repair_mw
            if self.account.congestion_mw[room.product][store.index].any():
                up_mw, repair_mw = 0.0, min(repair_mw, 0.0)  # a sale would undo the DSO's purchase
            if repair_mw:
                yield self.balancing_order(room.product, repair_mw, store.index)
            up_mw, down_mw = up_mw - max(repair_mw, 0.0), room.down_mw - max(-repair_mw, 0.0)
            yield from self._offers(store, room._replace(up_mw=up_mw, down_mw=down_mw))

    def bid_congestion(self, gate: Gate) -> Iterator[Order]:
        for store, room in self._rooms(gate):
            yield from self._offers(store, room._replace(up_mw=0.0))

    def bid_mfrr(self, gate: Gate) -> Iterator[Order]:
        for store, room in self._rooms(gate):
            yield from self._offers(store, room)

    def _rooms(self, gate: Gate) -> Iterator[tuple[Store, Room]]:
        if gate.minute >= self._replan_minute or gate.periods.stop > self._valued_until:
            self._value_energy(gate)
        return ((store, room) for store in self._stores for room in store.room(gate))

    def _offers(self, store: Store, room: Room) -> Iterator[Order]:
        """Undoing a planned move saves its losses and wear, and going further adds them."""
        product, efficiency, wear = room.product, store.storage.efficiency, store.cost_eur_mwh
        values = self._values_eur_mwh[product][store.index]
        replacing, gaining = mean(values[UP]), mean(values[DOWN])
        less_charge_mw = min(max(-room.position_mw, 0.0), room.up_mw)
        less_discharge_mw = min(max(room.position_mw, 0.0), room.down_mw)
        steps = (
            Order("sell", product, less_charge_mw, replacing * efficiency - wear),
            Order("sell", product, room.up_mw - less_charge_mw, replacing / efficiency + wear),
            Order("buy", product, less_discharge_mw, gaining / efficiency + wear),
            Order("buy", product, room.down_mw - less_discharge_mw, gaining * efficiency - wear),
        )
        return (step._replace(asset=store.index) for step in steps if step.volume_mw > 0)

    def _value_energy(self, gate: Gate) -> None:
        """Plan to the end of tomorrow, or of the gate's day if that is later."""
        clock, now = self.clock, self.clock.next_period(gate.minute)
        today = clock.day_of(now).periods
        tomorrow = clock.day_of(min(today.stop, clock.periods[-1])).periods
        ahead = range(now, max(tomorrow.stop, gate.day.periods.stop))
        buy, sell = self._replanning_prices(gate, ahead)
        for store in self._stores:
            values = store.energy_values_eur_mwh(ahead, now - today.start, buy, sell)
            self._values_eur_mwh[ahead][store.index] = values
        self._valued_until = ahead.stop
        self._replan_minute = gate.minute + 60 * self.settings.replan_hours

    def _replanning_prices(self, gate: Gate, ahead: range) -> Array:
        """The best way left to change each period: day-ahead, intraday, or as an imbalance."""
        markets, intraday_from = self.rulebook.markets, inf
        if markets.intraday:
            intraday_from = self.clock.next_period(
                gate.minute + lead_minutes(markets.intraday.gate)
            )
        pairs = []
        for period, price in zip(ahead, self.account.price_eur_mwh[ahead].tolist(), strict=True):
            if markets.day_ahead and period >= self._day_ahead_until:
                pairs.append((price, price))
            elif period >= intraday_from:
                prices = self.experience.prices(price)
                pairs.append((prices.intraday_buy_eur_mwh, prices.intraday_sell_eur_mwh))
            else:
                prices = self.experience.prices(price)
                pairs.append((prices.deficit_eur_mwh, prices.surplus_eur_mwh))
        return np.array(pairs).T
