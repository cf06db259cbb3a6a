"""What a portfolio's hydro and batteries do about its farms' errors (Klyve et al.)."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf, sqrt

import numpy as np

from agents.aggregator.explain import store_reasons
from agents.aggregator.pool import Pool
from agents.behaviour import explain as balance
from agents.behaviour.error_outcomes import needed_despite
from agents.behaviour.internal_balancing import NEVER, Settling, against_error
from agents.behaviour.intraday_times import closing_lead_minutes
from agents.portfolio.assets import Farm
from agents.producer.explain import plant_reasons
from agents.producer.offers import PlantOffers
from agents.strategy import BiddingStrategy, may_enter
from agents.view import PartyView
from simulator.accounting.statement import Statement
from simulator.clearing.blocks import Block
from simulator.clearing.offers import Offers, one_by_one
from simulator.clearing.orders import Order
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array, mean
from simulator.forecasts.issues import variance_left
from simulator.markets.admission import undoes_relief
from simulator.markets.gate_kinds import GateKind
from simulator.time.clock import as_slice
from simulator.time.timetable import Gate

EXPECTED_PRICE = "expected_imbalance_eur_mwh"


def farms_deviation_mw(view: PartyView, periods: range) -> Array:
    """Their errors are taken to be independent."""
    variances = (forecast.deviation_mw[periods] ** 2 for forecast in view.forecasts.values())
    return np.sqrt(sum(variances, np.zeros(len(periods))))


class PortfolioStrategy(BiddingStrategy):
    """Offer each asset as its own kind of party would, and leave the farms' error to settlement.

    To write your own, override any `bid_` method, `planned_mw`, `learn` or `explain`.
    """

    _sells_reserves = True

    def bid_reserve_capacity(self, gate: Gate) -> Iterable[Order]:
        yield from (order for pool in self._pools for order in pool.reserve_offers(gate))
        for product in gate.products:
            yield from (order for plant in self._plants for order in plant.reserve_offers(product))

    def bid_day_ahead(self, gate: Gate) -> Iterable[Order | Block | Offers]:
        return one_by_one(self._day_ahead_offers(gate))

    def bid_intraday(self, gate: Gate) -> Iterable[Order]:
        yield from (order for pool in self._pools for order in pool.intraday_offers(gate))
        for product in gate.products:
            yield from (order for plant in self._plants for order in plant.intraday_offers(product))
            if self._farms and (needed_mw := self._needed_mw(gate, product)):
                order = self.view.balancing_order(product, needed_mw, next(iter(self._farms)))
                lowest = self._min_price if needed_mw > 0 else -inf
                yield order._replace(price_eur_mwh=max(order.price_eur_mwh, lowest))

    def bid_congestion(self, gate: Gate) -> Iterable[Order]:
        yield from (order for pool in self._pools for order in pool.congestion_offers(gate))
        for plant in self._plants:
            yield from plant.regulation_offers(gate.periods)

    def bid_redispatch(self, gate: Gate) -> Iterable[Order]:
        yield from (order for pool in self._pools for order in pool.congestion_offers(gate))
        for plant in self._plants:
            yield from plant.redispatch_offers(gate.periods)
        yield from self._curtailing_plans(gate.periods)

    def bid_mfrr(self, gate: Gate) -> Iterable[Order]:
        product = gate.periods
        steps = self._for_mfrr(product, self._regulation(product))
        for pool in self._pools:
            yield from pool.mfrr_offers(
                step for step in steps if self.view.assets[step.asset].storage
            )
        yield from (step for step in steps if not self.view.assets[step.asset].storage)
        for step in self._curtailing(product):
            keys = self.view.settings.assets[self.view.assets[step.asset].name]
            if isinstance(keys, Farm) and keys.offers_mfrr:
                yield step

    def planned_mw(self, periods: range) -> Array:
        planned_mw = self.view.account.position_mw[periods].copy()
        for pool in self._pools:
            planned_mw[: len(pool.stores)] = pool.planned_mw(self.view.gate, periods)
        for index in self._farms:
            planned_mw[index] = self.view.farm_mw(periods, index)
        corrections_mw = np.zeros_like(planned_mw)
        for column, period in enumerate(periods):
            for step in self._corrections(range(period, period + 1)):
                corrections_mw[step.asset, column] += step.sign * step.volume_mw
        self.view.intended_imbalance_mw[periods] = corrections_mw
        return planned_mw + corrections_mw

    def _prepare(self) -> None:
        view = self.view
        self._entered = ["day_ahead", "congestion", *["intraday"] * view.settings.trades_intraday]
        self._entered += ["reserve_capacity", "mfrr"] * self._sells_reserves
        has_stores = any(asset.storage for asset in view.assets)
        self._pools = [Pool(view, self._entered)] if has_stores else []
        self._plants = [
            PlantOffers(view, plant, self._sells_reserves) for plant in view.plants.values()
        ]
        self._farms = view.forecasts
        self._expected_price = view.known.get(EXPECTED_PRICE)
        self._offered_mw = view.period_array()  # of its farms, day-ahead

    def _learn(self, statement: Statement) -> None:
        for pool in self._pools:
            pool.learn(statement)

    def _bids_by(self, method: str) -> bool:
        return may_enter(self._entered, method)

    def _offers_at_cost(self, gate: Gate) -> Iterable[Order]:
        yield from (order for pool in self._pools for order in pool.congestion_offers(gate))
        for plant in self._plants:
            yield from plant.relief_at_cost(gate)
        if gate.kind == GateKind.REDISPATCH:
            yield from self._curtailing_plans(gate.periods)

    def _day_ahead_offers(self, gate: Gate) -> Iterable[Order | Block | Offers]:
        yield from (order for pool in self._pools for order in pool.day_ahead_offers(gate))
        no_markup = np.zeros(len(gate.products))
        yield from (plant.day_ahead_offers(gate, no_markup) for plant in self._plants)
        for product in gate.products:
            for index, forecast in self._farms.items():
                volume_mw = forecast.expected_mw.mean(product)
                self._offered_mw[product] += volume_mw
                yield Order("sell", product, volume_mw, self._min_price, index)

    def _reasons(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        for pool in self._pools:
            yield from store_reasons(pool, gate, product, orders)
        for plant in self._plants:
            yield from plant_reasons(plant, gate, product, orders)
        if self._farms and gate.stage.bid_method == "bid_day_ahead":
            yield "It offered its farms' forecasts."
        elif self._farms and gate.stage.bid_method in ("bid_intraday", "bid_mfrr"):
            yield f"{balance.gap(self._surplus_mw(product))} That is its farms' error."
            yield balance.settling(self.view.prices(product))

    def _for_mfrr(self, product: range, steps: list[Order]) -> list[Order]:
        """Those of its steps that it bids."""
        return steps

    def _against_its_error(self, period: range) -> list[Order]:
        """The steps that it may use against its farms' error."""
        return []

    @property
    def _min_price(self) -> float:
        return 0.0 if self.view.settings.curtails_surplus else -inf

    def _surplus_mw(self, product: range) -> float:
        position_mw = self.view.account.position_mw[product]
        return sum(mean(self.view.farm_mw(product, i) - position_mw[i]) for i in self._farms)

    def _needed_mw(self, gate: Gate, product: range) -> float:
        """The sale that it would need whichever way the forecast turns before intraday closes."""
        closing = closing_lead_minutes(self.view.rulebook)
        lead = product.start * self.view.clock.step_minutes - gate.minute
        closing = lead if product.start in gate.last_auction_for else closing
        rules = self.view.rulebook.forecasts
        now, last = variance_left(rules, self.view.clock, [lead, closing]).tolist()
        revision_mw = (
            mean(farms_deviation_mw(self.view, product)) * sqrt(1 - last / now) if now else 0.0
        )
        return needed_despite(self._surplus_mw(product), revision_mw)

    def _regulation(self, product: range) -> list[Order]:
        steps = [s for pool in self._pools for s in pool.regulation_offers(self.view.gate, product)]
        steps += [s for plant in self._plants for s in plant.regulation_offers(product)]
        return [step for step in steps if not undoes_relief(step, self.view.account)]

    def _curtailing(self, product: range) -> list[Order]:
        return [
            Order("buy", product, min(self.view.farm_mw(product, index).tolist()), 0.0, index)
            for index in self._farms
        ]

    def _curtailing_plans(self, product: range) -> Iterator[Order]:
        """What it curtails anyway would relieve nothing."""
        planned_mw = self.planned_mw(product).min(axis=1)
        return (step.resized(planned_mw.item(step.asset)) for step in self._curtailing(product))

    def _corrections(self, period: range) -> list[Order]:
        """What it does about its farms' error, as it knows it now."""
        steps, settling = self._against_its_error(period), self._settling(period)
        is_unwanted = settling.surplus_eur_mwh <= 0 or self._was_turned_down(period.start)
        if self.view.settings.curtails_surplus and is_unwanted:
            steps = steps + self._curtailing(period)
        return against_error(steps, self._surplus_mw(period), NEVER)[0]

    def _was_turned_down(self, period: int) -> bool:
        """Output that day-ahead did not take is no forecast error: it must be sold, or not run."""
        sold_mw = self.view.account.day_ahead_mw[period][list(self._farms)].sum()
        return bool(self._offered_mw[period] - sold_mw > NEGLIGIBLE_MW)

    def _settling(self, product: range) -> Settling:
        day_ahead = self.view.account.price_eur_mwh.mean(product)
        if self._expected_price is None:
            regulation = self.view.experience.regulation(self.view.imbalance_outlook(product))
            short, long = regulation.expected_costs_eur_mwh()
            return Settling(day_ahead + short, day_ahead - long)
        price = mean(self._expected_price[as_slice(product)])
        rules = self.view.rulebook.markets.settlement
        fee = rules.fee_eur_mwh if rules else 0.0
        if self.view.pricing in ("dual", "two_position"):
            return Settling(max(price, day_ahead) + fee, min(price, day_ahead) - fee)
        return Settling(price + fee, price - fee)


class SellsMfrr(PortfolioStrategy):
    """The same, with its plants' day-ahead offers as tables, which is quicker."""

    bid_day_ahead = PortfolioStrategy._day_ahead_offers


class InternalBalancing(SellsMfrr):
    """It sells no reserves, and covers its farms' error itself at any cost."""

    _sells_reserves = False

    def _against_its_error(self, period: range) -> list[Order]:
        return self._regulation(period)


class Combined(SellsMfrr):
    """It covers its error where that beats settling it, and bids the rest into mFRR."""

    def _prepare(self) -> None:
        super()._prepare()
        self._kept: dict[int, list[Order]] = {}  # from mFRR, by period

    def _learn(self, statement: Statement) -> None:
        super()._learn(statement)
        for period in statement.periods:
            self._kept.pop(period, None)

    def _for_mfrr(self, product: range, steps: list[Order]) -> list[Order]:
        """It keeps back what its expected error needs, but no reserve that it has sold."""
        sold_mw = self.view.account.reserve_sold_mw[product].sum(axis=1).max(axis=1)
        up_mw, down_mw = (
            max(sum(s.volume_mw for s in steps if s.direction == way) - sold_mw[way], 0.0)
            for way in (UP, DOWN)
        )
        surplus_mw = min(max(self._surplus_mw(product), -up_mw), down_mw)
        kept, spare = against_error(steps, surplus_mw, self._settling(product))
        self._kept.update(dict.fromkeys(product, kept))
        return spare

    def _against_its_error(self, period: range) -> list[Order]:
        if period.start in self._kept:
            return self._kept[period.start]
        return list(filter(self._settling(period).is_beaten_by, self._regulation(period)))

    def _reasons(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        yield from super()._reasons(gate, product, orders)
        if gate.stage.bid_method == "bid_mfrr" and self._kept.get(product.start):
            yield "It kept back what was worth more against that error than in mFRR."
