"""The offers for a plant: what it has left, at what it costs."""

from collections.abc import Iterator
from math import inf
from typing import Literal

import numpy as np

from agents.plants.cost_curve import marked_up
from agents.plants.moves import steps_between
from agents.plants.plant import Plant, ThermalPlant
from agents.plants.repeating import Repeating
from agents.view import PartyView
from simulator.clearing.offers import Offers
from simulator.clearing.orders import Order, Side
from simulator.common.arrays import DOWN, UP, Array, mean
from simulator.markets.gate_kinds import GateKind
from simulator.time.gate_times import lead_minutes
from simulator.time.timetable import Gate

# Buying back a tick under cost keeps producers with equal costs from trading to and fro.
_TICK_EUR_MWH = 0.01


class PlantOffers:
    """Upward reserve holds back its dearest MW, and downward reserve keeps its cheapest running."""

    def __init__(self, view: PartyView, plant: Plant, counts_mfrr_income: bool) -> None:
        self._view, self.plant = view, plant
        mfrr = view.rulebook.markets.mfrr if counts_mfrr_income else None
        self._mfrr_lead_minutes = lead_minutes(mfrr.gate) if mfrr else inf
        # Paid as it bids, it gets only the part of the margin by which it shades its bids.
        self._mfrr_share = mfrr.shading_share if mfrr and mfrr.pricing == "pay_as_bid" else 1.0
        self.index, self.settings, self.asset = plant.index, plant.settings, plant.asset
        self._tick_eur_mwh = _TICK_EUR_MWH * view.rulebook.learning.price_level
        self._day_ahead_steps = Repeating(self._steps_by_product)

    def reserve_offers(self, product: range) -> Iterator[Order]:
        """Each MW asks what it expects to lose, by standing idle or by running below its cost."""
        account, settings, cost_curve = (
            self._view.account,
            self.settings,
            self.plant.cost_curve(product),
        )
        lowest_mw, bottom_mw, top_mw, highest_mw = self.room_mw(product)
        if self._view.rulebook.markets.day_ahead and not account.has_day_ahead_price(product):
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
        reserved_mw = self._view.account.reserved_mw[periods][:, self.index]
        steps = self._day_ahead_steps(
            self.plant.capacity_mw(periods), self.plant.costs_eur_mwh(periods), reserved_mw, markup
        )
        return Offers(self.index, gate.products, *steps)

    def intraday_offers(self, product: range) -> Iterator[Order]:
        """It buys back what an outage keeps it from delivering, as a party that is short does."""
        view, settings, index = self._view, self.settings, self.index
        if short_mw := self._short_mw(product):
            yield view.balancing_order(product, -short_mw, index)
        lead = product.start * view.clock.step_minutes - view.gate.minute
        notice_share = self.plant.moving.notice_share(lead) if self.plant.has_schedule else 0.0
        reach_mw = _limit_mw(settings.mfrr_limit_mw) if self.gives_up_mfrr_income(product) else 0.0
        moves = self.plant.moves(view.account, product, reach_mw)
        gain_eur_mwh = view.imbalance_outlook(product).activation_gain_eur_mwh
        markup = settings.intraday_markup
        for side, sign, *span_mw in self._spans(product, settings.intraday_limit_mw, short_mw):
            least_margin = self._tick_eur_mwh * (side == "buy")
            own_moves = moves
            if self.plant.moving.exists and (bid_mw := self._bid_mw(product, sign)):
                # These MW lie beyond its mFRR bids, but most bids lapse and never move the plant.
                own_moves = moves._replace(schedule_mw=moves.schedule_mw + sign * bid_mw)
            best = -inf  # a later step can be had only after an earlier one, so it is never cheaper
            for volume_mw, cost, loss, displaced_bids in steps_between(own_moves, sign, *span_mw):
                margin = max(abs(cost) * markup + notice_share * loss, least_margin)
                for count, direction, bid_cost in displaced_bids:
                    margin += count * self._mfrr_share * gain_eur_mwh(direction, bid_cost)
                best = max(best, sign * cost + margin)
                yield Order(side, product, volume_mw, sign * best, index)

    def gives_up_mfrr_income(self, product: range) -> bool:
        """It counts on none until it has seen a day of imbalance prices."""
        view = self._view
        lead = product.start * view.clock.step_minutes - view.gate.minute
        is_to_come = lead >= self._mfrr_lead_minutes and self.settings.mfrr_limit_mw != 0
        return is_to_come and view.days_settled > 0

    def planned_mw(self, periods: range) -> Array:
        return self._view.account.position_mw[periods]

    def regulation_offers(self, product: range) -> Iterator[Order]:
        settings = self.settings
        return self._moves_off_schedule(product, settings.mfrr_limit_mw, settings.mfrr_markup)

    def redispatch_offers(self, product: range) -> Iterator[Order]:
        settings = self.settings
        return self._moves_off_schedule(product, settings.redispatch_limit_mw, settings.mfrr_markup)

    def relief_at_cost(self, gate: Gate) -> Iterator[Order]:
        if gate.kind == GateKind.REDISPATCH:
            return self.moves_at_cost(gate.periods, self.settings.redispatch_limit_mw)
        return self.moves_at_cost(gate.periods, self.settings.mfrr_limit_mw)

    def moves_at_cost(self, product: range, limit_mw: float | None) -> Iterator[Order]:
        return self._moves_off_schedule(product, limit_mw, markup=0.0)

    def _steps_by_product(
        self, capacity_mw: Array, cost: Array, reserved_mw: Array, markup: Array
    ) -> tuple[Array, Array]:
        """Volumes and prices that hold in all of a product's periods."""
        by_product = len(markup), -1
        highest_mw = (capacity_mw - reserved_mw[UP]).reshape(by_product).min(axis=1)
        lowest_mw = reserved_mw[DOWN].reshape(by_product).max(axis=1)
        cost_curves = self.plant.cost_curves(
            capacity_mw.reshape(by_product).min(axis=1), cost.reshape(by_product).mean(axis=1)
        )
        volume_mw, price = np.empty((2, 1 + len(self.settings.steps), len(markup)))
        volume_mw[0], price[0] = np.minimum(lowest_mw, highest_mw), -inf
        volume_mw[1:] = cost_curves.between(lowest_mw, highest_mw)
        price[1:] = marked_up(cost_curves.costs_eur_mwh, markup)
        return volume_mw, price

    def _moves_off_schedule(
        self, product: range, limit_mw: float | None, markup: float
    ) -> Iterator[Order]:
        moves = self.plant.moves(self._view.account, product)
        for side, sign, *span_mw in self._spans(product, limit_mw):
            for volume_mw, cost, loss, _ in steps_between(moves, sign, *span_mw):
                price = cost + sign * (abs(cost) * markup + loss)
                yield Order(side, product, volume_mw, price, self.index)

    def _spans(
        self, product: range, limit_mw: float | None, buying_mw: float = 0.0
    ) -> list[tuple[Side, int, float, float]]:
        """From near to far: the outputs below what is sold or bid, to buy back, and those above."""
        lowest_mw, bottom_mw, top_mw, highest_mw = self.room_mw(product)
        reach_mw, bottom_mw = _limit_mw(limit_mw), bottom_mw - buying_mw
        return [
            ("buy", -1, bottom_mw, max(lowest_mw, bottom_mw - reach_mw)),
            ("sell", 1, top_mw, min(highest_mw, top_mw + reach_mw)),
        ]

    def _bid_mw(self, product: range, sign: int) -> float:
        account, way = self._view.account, UP if sign > 0 else DOWN
        promised_mw = account.promised_mw.mean(product, way, self.index)
        return promised_mw - account.reserved_mw.mean(product, way, self.index)

    def _short_mw(self, product: range) -> float:
        """What it has sold beyond its capacity, and has not promised to regulate down."""
        outages = self.asset.outages
        if not (outages and any(map(outages.capacity_lost_mw.item, product))):
            return 0.0
        lowest_mw, bottom_mw, _, _ = self.room_mw(product)
        sold_mw = mean(self._view.account.position_mw[product][self.index])
        return max(min(sold_mw - mean(self.plant.capacity_mw(product)), bottom_mw - lowest_mw), 0.0)

    def room_mw(self, product: range) -> tuple[float, float, float, float]:
        """The lowest output that its reserve allows, the span sold or bid, and the highest."""
        if len(product) > 1:
            rooms = [PlantOffers.room_mw(self, range(period, period + 1)) for period in product]
            lowest_mw, bottom_mw, top_mw, highest_mw = zip(*rooms, strict=True)
            return max(lowest_mw), min(bottom_mw), max(top_mw), min(highest_mw)
        position_mw, reserved_up_mw, reserved_down_mw, promised_up_mw, promised_down_mw = (
            self._view.account.commitments_mw(product.start, self.index)
        )
        return (
            reserved_down_mw,
            position_mw - (promised_down_mw - reserved_down_mw),
            position_mw + (promised_up_mw - reserved_up_mw),
            self.asset.capacity_mw(product.start) - reserved_up_mw,
        )


def _limit_mw(limit_mw: float | None) -> float:
    return inf if limit_mw is None else limit_mw


def running_cost_eur(view: PartyView, plant: Plant, day: range) -> Array:
    """By period of a delivered day, with any starts."""
    cost_eur_h = plant.running_cost_eur_h(view.account, view.intended_imbalance_mw, day)
    if isinstance(plant, ThermalPlant):
        return view.clock.mwh(cost_eur_h) + plant.start_costs_eur(view.account, day)
    return view.clock.mwh(cost_eur_h)
