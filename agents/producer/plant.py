"""A plant offers what it has left at what it costs, and produces what it has sold."""

from collections.abc import Iterator
from functools import lru_cache, partial
from math import inf
from typing import Literal

import numpy as np

from agents.producer.cost_curve import CostCurve, CostCurves, marked_up
from agents.producer.plant_settings import PlantSettings
from agents.producer.repeating import Repeating
from agents.trader import Trader
from simulator.clearing.offers import Offers
from simulator.clearing.orders import Order, Side
from simulator.common.arrays import DOWN, UP, Array, mean
from simulator.inputs import Inputs
from simulator.physics.assets import Asset
from simulator.time.clock import as_slice
from simulator.time.timetable import Gate

# Buying back a tick under cost keeps producers with equal costs from trading to and fro.
_TICK_EUR_MWH = 0.01
# Capacity and cost seldom change from one product to the next.
_cost_curve = lru_cache(maxsize=4096)(CostCurve)


class Plant:
    """Upward reserve holds back its dearest MW, and downward reserve keeps its cheapest running."""

    def __init__(
        self, owner: Trader, index: int, name: str, settings: PlantSettings, inputs: Inputs
    ) -> None:
        """`index` is its place among the owner's assets."""
        self._owner, self.index, self.settings = owner, index, settings
        self._multiples, self._water_value = tuple(settings.steps), None
        self._cost_curves = Repeating(partial(CostCurves, self._multiples))
        self._day_ahead_steps = Repeating(self._steps_by_product)
        if settings.water_value_eur_mwh is not None:
            self._water_value = inputs.trailing_mean(
                settings.water_value_eur_mwh, "water_value_eur_mwh", settings.water_value_days
            )
        if settings.marginal_cost_eur_mwh is not None:
            self._marginal_cost = inputs.known(
                settings.marginal_cost_eur_mwh, "marginal_cost_eur_mwh", signed=True
            )
        capacity_mw = inputs.known(settings.capacity_mw, "capacity_mw")
        outages = inputs.outages(settings.outages) if settings.outages else None
        idle_mw = np.broadcast_to(0.0, len(capacity_mw))
        self.asset = Asset(name, idle_mw, capacity_mw, outages=outages)
        starts_mw = [k * (settings.moving_step_mw or 0) for k in range(len(settings.moving_costs))]
        self._moves = list(
            zip(starts_mw, [*starts_mw[1:], inf], settings.moving_costs, strict=True)
        )

    def reserve_offers(self, product: range) -> Iterator[Order]:
        """Each MW asks what it expects to lose, by standing idle or by running below its cost."""
        account, settings, cost_curve = self._owner.account, self.settings, self.cost_curve(product)
        lowest_mw, bottom_mw, top_mw, highest_mw = self.room_mw(product)
        if self._owner.rulebook.markets.day_ahead and not account.has_day_ahead_price(product):
            bottom_mw = highest_mw
        reach_mw, price = _limit_mw(settings.mfrr_limit_mw), account.price_eur_mwh.mean(product)
        offered: dict[Literal["up", "down"], tuple[int, float, float]] = {
            "up": (1, max(top_mw, highest_mw - reach_mw), highest_mw),
            "down": (-1, lowest_mw, min(bottom_mw, lowest_mw + reach_mw)),
        }
        for option, (sign, from_mw, to_mw) in offered.items():
            for volume_mw, cost in cost_curve.between(from_mw, to_mw):
                asked = settings.reserve_cost_eur_mw + max(sign * (price - cost), 0.0)
                yield Order("sell", product, volume_mw, asked, self.index, option)

    def day_ahead_offers(self, gate: Gate, markup: Array) -> Offers:
        """What has to run is offered at any price. `markup` is by product."""
        periods = gate.periods
        reserved_mw = self._owner.account.reserved_mw[periods][:, self.index]
        steps = self._day_ahead_steps(
            self.capacity_mw(periods), self._costs_eur_mwh(periods), reserved_mw, markup
        )
        return Offers(self.index, gate.products, *steps)

    def intraday_offers(self, product: range) -> Iterator[Order]:
        """It buys back what an outage keeps it from delivering, as a party that is short does."""
        settings, index, cost_curve = self.settings, self.index, self.cost_curve(product)
        if short_mw := self._short_mw(product):
            yield self._owner.balancing_order(product, -short_mw, index)
        markup, limit_mw = settings.intraday_markup, settings.intraday_limit_mw
        tick_eur_mwh = _TICK_EUR_MWH * self._owner.rulebook.learning.price_level
        for side, sign, from_mw, to_mw in self._spans(product, limit_mw, short_mw):
            least_margin = tick_eur_mwh * (side == "buy")
            for volume_mw, cost in cost_curve.between(from_mw, to_mw):
                margin = max(abs(cost) * markup, least_margin)
                yield Order(side, product, volume_mw, cost + sign * margin, index)

    def regulation_offers(self, product: range) -> Iterator[Order]:
        settings = self.settings
        return self._moves_off_schedule(product, settings.mfrr_limit_mw, settings.mfrr_markup)

    def moves_at_cost(self, product: range, limit_mw: float) -> Iterator[Order]:
        return self._moves_off_schedule(product, limit_mw, markup=0.0)

    def running_cost_eur(self, periods: range) -> Array:
        owner, index, cost = self._owner, self.index, self._costs_eur_mwh(periods)
        cost_curves = self._cost_curves(self.capacity_mw(periods), cost)
        output_mw = cost_curves.between(0.0, owner.account.metered_mw[periods][index])
        cost_eur_h = (output_mw * cost_curves.costs_eur_mwh).sum(axis=0)
        if any(self.settings.moving_costs):
            intended_mw = owner.intended_imbalance_mw[periods][index]
            moved_mw = np.abs(self._regulated_mw(periods) + intended_mw)
            for start_mw, end_mw, share in self._moves:
                cost_eur_h += (moved_mw.clip(start_mw, end_mw) - start_mw) * share * np.abs(cost)
        return owner.clock.mwh(cost_eur_h)

    def _steps_by_product(
        self, capacity_mw: Array, cost: Array, reserved_mw: Array, markup: Array
    ) -> tuple[Array, Array]:
        """Volumes and prices that hold in all of a product's periods."""
        by_product = len(markup), -1
        highest_mw = (capacity_mw - reserved_mw[UP]).reshape(by_product).min(axis=1)
        lowest_mw = reserved_mw[DOWN].reshape(by_product).max(axis=1)
        cost_curves = self._cost_curves(
            capacity_mw.reshape(by_product).min(axis=1), cost.reshape(by_product).mean(axis=1)
        )
        volume_mw, price = np.empty((2, 1 + len(self._multiples), len(markup)))
        volume_mw[0], price[0] = np.minimum(lowest_mw, highest_mw), -inf
        volume_mw[1:] = cost_curves.between(lowest_mw, highest_mw)
        price[1:] = marked_up(cost_curves.costs_eur_mwh, markup)
        return volume_mw, price

    def _moves_off_schedule(
        self, product: range, limit_mw: float | None, markup: float
    ) -> Iterator[Order]:
        """Its schedule is its best point, and each step away from it loses more."""
        sold_mw = self._owner.account.position_mw[product][self.index]
        best_mw = mean(sold_mw - self._regulated_mw(product))
        cost_curve = self.cost_curve(product)
        loss_eur_mwh = abs(cost_curve.cost_eur_mwh)
        for side, sign, from_mw, to_mw in self._spans(product, limit_mw):
            for start_mw, end_mw, share in self._moves:
                # The first step also holds the way back, from where a DSO has moved it.
                near_mw, far_mw = best_mw + sign * (start_mw or -inf), best_mw + sign * end_mw
                low_mw, high_mw = sorted((near_mw, far_mw))
                for mw, cost in cost_curve.between(max(from_mw, low_mw), min(to_mw, high_mw)):
                    margin = abs(cost) * markup + loss_eur_mwh * share
                    yield Order(side, product, mw, cost + sign * margin, self.index)

    def _spans(
        self, product: range, limit_mw: float | None, buying_mw: float = 0.0
    ) -> list[tuple[Side, int, float, float]]:
        """The outputs below what is sold or bid, to buy back, and those above, to sell."""
        lowest_mw, bottom_mw, top_mw, highest_mw = self.room_mw(product)
        reach_mw, bottom_mw = _limit_mw(limit_mw), bottom_mw - buying_mw
        return [
            ("buy", -1, max(lowest_mw, bottom_mw - reach_mw), bottom_mw),
            ("sell", 1, top_mw, min(highest_mw, top_mw + reach_mw)),
        ]

    def _short_mw(self, product: range) -> float:
        """What it has sold beyond its capacity, and has not promised to regulate down."""
        if not self.asset.outages or not any(self.asset.outage_mw(product).tolist()):
            return 0.0
        lowest_mw, bottom_mw, _, _ = self.room_mw(product)
        sold_mw = mean(self._owner.account.position_mw[product][self.index])
        return max(min(sold_mw - mean(self.capacity_mw(product)), bottom_mw - lowest_mw), 0.0)

    def _regulated_mw(self, periods: range) -> Array:
        account = self._owner.account
        return account.congestion_mw[periods][self.index] + account.mfrr_mw[periods][self.index]

    def capacity_mw(self, periods: range) -> Array:
        capacity_mw = self.asset.max_mw[as_slice(periods)]
        return capacity_mw - self.asset.outage_mw(periods) if self.asset.outages else capacity_mw

    def room_mw(self, product: range) -> tuple[float, float, float, float]:
        """The lowest output that its reserve allows, the span sold or bid, and the highest."""
        if len(product) > 1:
            rooms = [Plant.room_mw(self, range(period, period + 1)) for period in product]
            lowest_mw, bottom_mw, top_mw, highest_mw = zip(*rooms, strict=True)
            return max(lowest_mw), min(bottom_mw), max(top_mw), min(highest_mw)
        position_mw, reserved_up_mw, reserved_down_mw, promised_up_mw, promised_down_mw = (
            self._owner.account.commitments_mw(product.start, self.index)
        )
        return (
            reserved_down_mw,
            position_mw - (promised_down_mw - reserved_down_mw),
            position_mw + (promised_up_mw - reserved_up_mw),
            self.asset.capacity_mw(product.start) - reserved_up_mw,
        )

    def cost_curve(self, product: range) -> CostCurve:
        water_value = self._water_value
        cost = water_value.mean(product) if water_value else mean(self._costs_eur_mwh(product))
        return _cost_curve(min(map(self.asset.capacity_mw, product)), cost, self._multiples)

    def _costs_eur_mwh(self, periods: range) -> Array:
        if self._water_value:
            return self._water_value[periods]
        return self._marginal_cost[as_slice(periods)]


def _limit_mw(limit_mw: float | None) -> float:
    return inf if limit_mw is None else limit_mw
