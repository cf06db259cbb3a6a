"""A balance responsible party with farms, hydro and batteries, which is settled on their net."""

from collections.abc import Iterator, Sequence
from math import inf, sqrt
from typing import Literal

import numpy as np
from pydantic import Field

from agents.aggregator.assets import Battery
from agents.aggregator.explain import store_reasons
from agents.aggregator.pool import Pool, PoolSettings
from agents.behaviour import explain as balance
from agents.behaviour.error_outcomes import needed_despite
from agents.behaviour.internal_balancing import NEVER, Settling, against_error
from agents.portfolio.assets import Farm, Hydro, PortfolioAssetSettings
from agents.producer.explain import plant_reasons
from agents.producer.plant import Plant
from agents.trader import Trader
from simulator.accounting.account import Statement
from simulator.admission import undoes_relief
from simulator.agent import PartySettings
from simulator.clearing.blocks import Block
from simulator.clearing.offers import Offers
from simulator.clearing.orders import Order
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array, mean
from simulator.common.settings import Quantity
from simulator.forecasts.forecaster import variance_left
from simulator.inputs import Inputs
from simulator.physics.assets import Asset, farm
from simulator.time.clock import as_slice
from simulator.time.gate_times import lead_minutes
from simulator.time.timetable import Gate, GateKind


class PortfolioSettings(PoolSettings, PartySettings):
    """A balance responsible party with wind, solar, hydro and batteries in one zone."""

    assets: dict[str, PortfolioAssetSettings] = Field(min_length=1)
    """A table for each asset, under a name of your choice."""
    strategy: Literal["internal", "mfrr", "combined"] = "mfrr"
    """What its hydro and batteries [do about](agents.md#portfolio) its farms' errors."""
    curtails_surplus: bool = True
    """Curtail a surplus that it expects to be paid nothing for, and sell none below zero."""
    trades_intraday: bool = True
    """Trade towards the newest forecast, and offer its hydro and batteries there."""
    expected_imbalance_eur_mwh: Quantity | None = None
    """Its forecast of the imbalance price. Without it, what it has learned."""


class Portfolio(Trader):
    Settings = PortfolioSettings
    settings: PortfolioSettings
    leaves_orders_resting = False  # as for an aggregator's stores

    def set_up(self, inputs: Inputs) -> list[Asset]:
        settings = self.settings
        names = ["day_ahead", "congestion"]
        names += ["intraday"] * settings.trades_intraday
        names += ["reserve_capacity", "mfrr"] * (settings.strategy != "internal")
        self._markets = self.rulebook.markets.only(names)
        stores = {name: a for name, a in settings.assets.items() if isinstance(a, Battery)}
        self._pools = [Pool(self, settings, stores, self._markets, inputs)] if stores else []
        assets = [asset for pool in self._pools for asset in pool.assets]

        self._plants: list[Plant] = []
        for name, keys in settings.assets.items():
            own_inputs = inputs.within(f"assets.{name}")
            if isinstance(keys, Hydro):
                self._plants.append(Plant(self, len(assets), name, keys, own_inputs))
                assets.append(self._plants[-1].asset)
            elif isinstance(keys, Farm):
                forecast = keys.subscribe(own_inputs, keys.capacity_mw)
                assets.append(farm(name, forecast, len(self.clock.periods)))
        self._farms = {index: a.available for index, a in enumerate(assets) if a.available}
        self._expected_price = None
        if (price := settings.expected_imbalance_eur_mwh) is not None:
            self._expected_price = inputs.known(price, "expected_imbalance_eur_mwh", signed=True)
        self._kept: dict[int, list[Order]] = {}  # from mFRR, by period
        self._offered_mw = inputs.period_array()  # of its farms, day-ahead
        return assets

    def takes_part(self, kind: GateKind) -> bool:
        may_enter = kind is GateKind.DELIVERY or getattr(self._markets, kind, None) is not None
        return may_enter and super().takes_part(kind)

    def bid_reserve_capacity(self, gate: Gate) -> Iterator[Order]:
        yield from (order for pool in self._pools for order in pool.reserve_offers(gate))
        for product in gate.products:
            yield from (order for plant in self._plants for order in plant.reserve_offers(product))

    def bid_day_ahead(self, gate: Gate) -> Iterator[Order | Block | Offers]:
        yield from (order for pool in self._pools for order in pool.day_ahead_offers(gate))
        no_markup = np.zeros(len(gate.products))
        yield from (plant.day_ahead_offers(gate, no_markup) for plant in self._plants)
        for product in gate.products:
            for index, forecast in self._farms.items():
                volume_mw = forecast.expected_mw.mean(product)
                self._offered_mw[product] += volume_mw
                yield Order("sell", product, volume_mw, self._min_price, index)

    def bid_intraday(self, gate: Gate) -> Iterator[Order]:
        yield from (order for pool in self._pools for order in pool.intraday_offers(gate))
        for product in gate.products:
            yield from (order for plant in self._plants for order in plant.intraday_offers(product))
            if self._farms and (needed_mw := self._needed_mw(gate, product)):
                order = self.balancing_order(product, needed_mw, next(iter(self._farms)))
                lowest = self._min_price if needed_mw > 0 else -inf
                yield order._replace(price_eur_mwh=max(order.price_eur_mwh, lowest))

    def bid_congestion(self, gate: Gate) -> Iterator[Order]:
        yield from (order for pool in self._pools for order in pool.congestion_offers(gate))
        for plant in self._plants:
            yield from plant.regulation_offers(gate.periods)

    def bid_mfrr(self, gate: Gate) -> Iterator[Order]:
        """The combination keeps back what its expected error needs, but no reserve that it sold."""
        product, steps = gate.periods, self._regulation(gate.periods)
        if self.settings.strategy == "combined":
            sold_mw = self.account.reserve_sold_mw[product].sum(axis=1).max(axis=1)
            up_mw, down_mw = (
                max(sum(s.volume_mw for s in steps if s.direction == way) - sold_mw[way], 0.0)
                for way in (UP, DOWN)
            )
            surplus_mw = min(max(self._surplus_mw(product), -up_mw), down_mw)
            kept, steps = against_error(steps, surplus_mw, self._settling(product))
            self._kept.update(dict.fromkeys(product, kept))
        for pool in self._pools:
            yield from pool.mfrr_offers(step for step in steps if self.assets[step.asset].storage)
        yield from (step for step in steps if not self.assets[step.asset].storage)
        for step in self._curtailing(product):
            keys = self.settings.assets[self.assets[step.asset].name]
            if isinstance(keys, Farm) and keys.offers_mfrr:
                yield step

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        for pool in self._pools:
            yield from store_reasons(pool, gate, product, orders)
        for plant in self._plants:
            yield from plant_reasons(plant, gate, product, orders)
        if self._farms and gate.kind is GateKind.DAY_AHEAD:
            yield "It offered its farms' forecasts."
        elif self._farms and gate.kind in (GateKind.INTRADAY, GateKind.MFRR):
            yield f"{balance.gap(self._surplus_mw(product))} That is its farms' error."
            yield balance.settling(self.prices(product))
        if gate.kind is GateKind.MFRR and self._kept.get(product.start):
            yield "It kept back what was worth more against that error than in mFRR."
        yield from super().explain(gate, product, orders)

    def planned_mw(self, periods: range) -> Array:
        planned_mw = self.account.position_mw[periods].copy()
        for pool in self._pools:
            planned_mw[: len(pool.assets)] = pool.planned_mw(self.gate, periods)
        for index, forecast in self._farms.items():
            planned_mw[index] = forecast.expected_mw[periods]
        corrections_mw = np.zeros_like(planned_mw)
        for column, period in enumerate(periods):
            for step in self._corrections(range(period, period + 1)):
                corrections_mw[step.asset, column] += step.sign * step.volume_mw
        self.intended_imbalance_mw[periods] = corrections_mw
        return planned_mw + corrections_mw

    def planned_deviation_mw(self, periods: range) -> Array:
        """Its farms' errors are taken to be independent."""
        variances = (forecast.deviation_mw[periods] ** 2 for forecast in self._farms.values())
        return np.sqrt(sum(variances, np.zeros(len(periods))))

    def running_cost_eur(self, periods: range) -> Array:
        costs_eur = [pool.wear_eur(periods) for pool in self._pools]
        costs_eur += [plant.running_cost_eur(periods) for plant in self._plants]
        return sum(costs_eur, np.zeros(len(periods)))

    def learn(self, statement: Statement) -> None:
        super().learn(statement)
        for pool in self._pools:
            pool.learn(statement)
        for period in statement.periods:
            self._kept.pop(period, None)

    @property
    def _min_price(self) -> float:
        return 0.0 if self.settings.curtails_surplus else -inf

    def _surplus_mw(self, product: range) -> float:
        position_mw = self.account.position_mw[product]
        return sum(mean(f.expected_mw[product] - position_mw[i]) for i, f in self._farms.items())

    def _needed_mw(self, gate: Gate, product: range) -> float:
        """The sale that it would need whichever way the forecast turns before intraday closes."""
        closing = lead_minutes(self._markets.intraday.gate) if self._markets.intraday else 0
        lead = product.start * self.clock.step_minutes - gate.minute
        closing = lead if product.start in gate.last_auction_for else closing
        now, last = variance_left(self.rulebook.forecasts, [lead, closing]).tolist()
        revision_mw = (
            mean(self.planned_deviation_mw(product)) * sqrt(1 - last / now) if now else 0.0
        )
        return needed_despite(self._surplus_mw(product), revision_mw)

    def _regulation(self, product: range) -> list[Order]:
        steps = [s for pool in self._pools for s in pool.regulation_offers(self.gate, product)]
        steps += [s for plant in self._plants for s in plant.regulation_offers(product)]
        return [step for step in steps if not undoes_relief(step, self)]

    def _curtailing(self, product: range) -> list[Order]:
        return [
            Order("buy", product, min(forecast.expected_mw[product].tolist()), 0.0, index)
            for index, forecast in self._farms.items()
        ]

    def _corrections(self, period: range) -> list[Order]:
        """What it does about its farms' error, as it knows it now."""
        strategy, settling = self.settings.strategy, self._settling(period)
        steps: list[Order] = []
        if strategy == "internal":
            steps = self._regulation(period)
        elif strategy == "combined" and period.start in self._kept:
            steps = self._kept[period.start]
        elif strategy == "combined":
            steps = [step for step in self._regulation(period) if settling.is_beaten_by(step)]
        is_unwanted = settling.surplus_eur_mwh <= 0 or self._was_turned_down(period.start)
        if self.settings.curtails_surplus and is_unwanted:
            steps = steps + self._curtailing(period)
        return against_error(steps, self._surplus_mw(period), NEVER)[0]

    def _was_turned_down(self, period: int) -> bool:
        """Output that day-ahead did not take is no forecast error: it must be sold, or not run."""
        sold_mw = self.account.day_ahead_mw[period][list(self._farms)].sum()
        return bool(self._offered_mw[period] - sold_mw > NEGLIGIBLE_MW)

    def _settling(self, product: range) -> Settling:
        day_ahead = self.account.price_eur_mwh.mean(product)
        if self._expected_price is None:
            short, long = self.experience.regulation(day_ahead).expected_costs_eur_mwh()
            return Settling(day_ahead + short, day_ahead - long)
        price = mean(self._expected_price[as_slice(product)])
        rules = self.rulebook.markets.settlement
        fee = rules.fee_eur_mwh if rules else 0.0
        if rules and rules.pricing in ("dual", "two_position"):
            return Settling(max(price, day_ahead) + fee, min(price, day_ahead) - fee)
        return Settling(price + fee, price - fee)
