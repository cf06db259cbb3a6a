"""A wind party sells what it can only forecast. Its strategy makes the choices."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import sqrt
from numbers import Real
from statistics import median
from typing import Any

import numpy as np

from agents.behaviour import explain as balance
from agents.forecasting import ForecastingSettings, ForecastNews
from agents.strategic_party import StrategicParty
from agents.wind.catalogue import STRATEGIES
from agents.wind.option_bids import OptionBid, over_a_block
from agents.wind.outlook import WindOutlook
from agents.wind.overselling import Overselling
from agents.wind.strategy import WindStrategy
from agents.wind.tuning import Tuning
from agents.wind.two_stage_lp import Options
from simulator.clearing.orders import PRICE_DECIMALS, Order, Side
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array, mean
from simulator.common.formatting import eur_mwh
from simulator.common.settings import NonNegative, Number
from simulator.inputs import Inputs
from simulator.physics.assets import Asset, farm
from simulator.physics.support import Support
from simulator.time.timetable import Gate, split


class WindSettings(Tuning, ForecastingSettings):
    """A balance responsible party with wind or solar farms."""

    capacity_mw: NonNegative | None = None
    """Without it, the party's largest actual value in the whole file."""
    strategy: str = "stochastic"
    """One of the [strategies](agents.md#wind_brp), or [your own](../how-to/own-strategy.md)."""
    buys_options: bool = True
    """False keeps it out of PreFlex."""
    min_price_eur_mwh: Number = 0
    """What a MWh must bring, support included. Below that, it produces only what it sells."""
    offers_mfrr: bool = False
    """Offer to be curtailed as down-regulation, at that price less the support it loses."""
    support: Support | None = None


class WindParty(StrategicParty):
    """It asks its strategy about one product at a time, and turns the answers into orders."""

    Settings, Strategy, strategies = WindSettings, WindStrategy, STRATEGIES
    settings: WindSettings
    strategy: WindStrategy

    def set_up(self, inputs: Inputs) -> list[Asset]:
        self.forecast = self.settings.subscribe(inputs, self.settings.capacity_mw)
        self._news = ForecastNews(self.rulebook, self.forecast)
        self.call_lead, self.closing_lead = self._news.call_lead, self._news.closing_lead
        self._offered_mw = inputs.period_array()
        # The gaps that it chose to leave day-ahead and intraday, and the forecast behind the last.
        self._first_gap_mw, self._last_gap_mw, self._last_forecast_mw = (
            inputs.period_array() for _ in range(3)
        )
        self._preflex_until = 0  # the periods whose auction it has bid in
        conduct, self._overselling = self.settings.conduct, None
        if conduct and conduct.oversells:
            self._overselling = Overselling(conduct, inputs.period_array())
        support, cost = self.settings.support, self.settings.min_price_eur_mwh
        self._limit_eur_mwh = support.limit_price_eur_mwh(cost) if support else cost
        return [farm("wind", self.forecast, len(self.clock.periods), support)]

    def bid_day_ahead(self, gate: Gate) -> Iterator[Order]:
        for product in gate.products:
            outlook = self._outlook(gate, product, 0)
            volume_mw = _decided_mw(self.strategy.day_ahead_mw, outlook)
            if not -NEGLIGIBLE_MW < volume_mw < self.forecast.capacity_mw + NEGLIGIBLE_MW:
                raise ValueError(f"its strategy bid {volume_mw} MW, which is outside its capacity")
            if self._overselling:
                volume_mw = self._overselling.offer_mw(product, outlook, volume_mw)
            self._offered_mw[product] = volume_mw
            gap_mw = mean(self.planned_mw(product)) - volume_mw
            self._first_gap_mw[product] = self._last_gap_mw[product] = gap_mw
            yield Order("sell", product, volume_mw, self._limit_eur_mwh)

    def bid_preflex(self, gate: Gate) -> Iterator[Order]:
        for product in gate.products if self.settings.buys_options else ():
            curves = [
                self._option_bids(gate, part) for part in split(product, gate.periods_per_product)
            ]
            for direction, volume_mw, price in over_a_block(curves):
                yield Order("buy", product, volume_mw, price, option=direction)
        self._preflex_until = gate.periods.stop

    def bid_intraday(self, gate: Gate) -> Iterator[Order]:
        if not self.settings.trades_intraday:
            return
        for product in gate.products:
            outlook = self._outlook(gate, product, self.closing_lead)
            shown = self._shown_to_strategy(gate, product, outlook)
            if volume_mw := _decided_mw(self.strategy.intraday_mw, shown):
                limit = self.strategy.intraday_limit_eur_mwh(outlook, volume_mw)
                yield Order("sell" if volume_mw > 0 else "buy", product, abs(volume_mw), limit)
            self._last_forecast_mw[product] = outlook.forecast_mw
            self._last_gap_mw[product] = outlook.forecast_mw - outlook.position_mw - volume_mw
            for volume_mw in self.strategy.instead_of_calls_mw(shown):
                side: Side = "sell" if volume_mw > 0 else "buy"
                yield Order(
                    side, product, abs(volume_mw), outlook.limit_instead_of_call_eur_mwh(side)
                )
            if (withheld_mw := self.forecast.expected_mw.mean(product) - outlook.forecast_mw) > 0:
                yield Order("sell", product, withheld_mw, self._net_cost_eur_mwh(product))

    def call_options(self, gate: Gate) -> Iterator[Order]:
        if self.account.held_mw[gate.periods].any():
            outlook = self._outlook(gate, gate.periods, self.call_lead)
            shown = self._shown_to_strategy(gate, gate.periods, outlook)
            called_mw = _decided_mw(self.strategy.call_mw, shown)
            if self._overselling:
                called_mw += self._overselling.called_mw(gate.periods, outlook)
            yield Order("buy" if called_mw > 0 else "sell", gate.periods, abs(called_mw), 0.0)

    def bid_redispatch(self, gate: Gate) -> Iterator[Order]:
        volume_mw = float(self.planned_mw(gate.periods).min())
        yield Order("buy", gate.periods, volume_mw, self._net_cost_eur_mwh(gate.periods))

    offers_at_cost = bid_redispatch

    def bid_mfrr(self, gate: Gate) -> Iterator[Order]:
        if self.settings.offers_mfrr:
            yield from self.offers_at_cost(gate)

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        settings, method = self.settings, gate.stage.bid_method
        if method == "bid_redispatch" or (method == "bid_mfrr" and settings.offers_mfrr):
            yield "It offered to be curtailed, for what that would save it or cost it."
        elif method == "bid_mfrr":
            yield "It does not offer to be curtailed (offers_mfrr)."
        elif method == "bid_preflex" and not settings.buys_options:
            yield "It stays out of PreFlex (buys_options)."
        elif method == "bid_intraday" and not settings.trades_intraday:
            yield "It does not trade intraday (trades_intraday)."
        elif method == "call_options" and not self.account.held_mw[product].any():
            yield "It held no options."
        else:
            leads = {"bid_day_ahead": 0, "bid_intraday": self.closing_lead}
            outlook = self._outlook(gate, product, leads.get(method or "", self.call_lead))
            yield from self.strategy.explain(gate, outlook, orders)
            if self._overselling:
                yield from self._overselling.reasons(product)
            if method == "bid_intraday" and orders:
                yield balance.imbalance_price(self.view.imbalance_outlook(product))
        if method == "bid_day_ahead":
            yield f"Below {eur_mwh(self._limit_eur_mwh)} it would rather stand still."

    def planned_mw(self, periods: range) -> Array:
        if self.view.gate.is_delivery:
            self._note_intent(periods)
        expected_mw = self.view.farm_mw(periods)[None]
        if not any(turned_down := self._turned_down(periods)):
            return expected_mw
        sold_mw = np.maximum(self.account.position_mw[periods], 0)
        return np.where(turned_down, np.minimum(expected_mw, sold_mw), expected_mw)

    def planned_deviation_mw(self, periods: range) -> Array:
        deviation_mw, turned_down = self.forecast.deviation_mw[periods], self._turned_down(periods)
        return np.where(turned_down, 0.0, deviation_mw) if any(turned_down) else deviation_mw

    def _shown(self) -> dict[str, Mapping[Any, Any]]:
        return {"forecasts": {0: self.forecast}}

    def _shown_to_strategy(self, gate: Gate, product: range, outlook: WindOutlook) -> WindOutlook:
        if not self._overselling:
            return outlook
        return self._overselling.without_gap(
            product, outlook, is_auction=gate.stage.bid_method == "bid_preflex"
        )

    def _option_bids(self, gate: Gate, product: range) -> list[OptionBid]:
        outlook = self._outlook(gate, product, self.call_lead)
        for_gap = self._overselling.option_bids(product, outlook) if self._overselling else []
        shown = self._shown_to_strategy(gate, product, outlook)
        return [*self.strategy.option_bids(shown), *for_gap]

    def _net_cost_eur_mwh(self, product: range) -> float:
        """The price at which producing and standing still are worth the same, after day-ahead."""
        support, cost = self.settings.support, self.settings.min_price_eur_mwh
        if support is None:
            return cost
        return cost - mean(support.payment_eur_mwh(self.account.price_eur_mwh[product]))

    def _note_intent(self, period: range) -> None:
        """Deliberate imbalance: the known open position, within what the strategy left open."""
        known_mw = self._last_forecast_mw[period] - self.account.position_mw[period][0]
        if self.rulebook.markets.redispatch:
            known_mw += self.account.redispatch_mw[period][0]
        gaps_mw = self._first_gap_mw[period], self._last_gap_mw[period], known_mw
        intent_mw = median(map(mean, gaps_mw))
        self.intended_imbalance_mw[period] = 0.0 if any(self._turned_down(period)) else intent_mw

    def _turned_down(self, periods: range) -> list[bool]:
        """Whether day-ahead cleared below its price, or took only part of its offer."""
        if not self.account.has_day_ahead_price(periods):
            return [False] * len(periods)
        min_price, account = round(self._limit_eur_mwh, PRICE_DECIMALS), self.account
        return [
            account.price_eur_mwh.item(period) < min_price
            or self._offered_mw.item(period) - account.day_ahead_mw.item(period, 0) > NEGLIGIBLE_MW
            for period in periods
        ]

    def _outlook(self, gate: Gate, product: range, last_lead: int) -> WindOutlook:
        """`last_lead` is how long before delivery the decision can last be followed up."""
        account, forecast = self.account, self.forecast
        if (turned_down := sum(self._turned_down(product))) or self.rulebook.markets.redispatch:
            forecast_mw = mean(self.planned_mw(product))
            deviation_mw = mean(self.planned_deviation_mw(product))
        else:
            forecast_mw = forecast.expected_mw.mean(product)
            deviation_mw = forecast.deviation_mw.mean(product)
        preflex = self.rulebook.markets.preflex
        is_cleared = account.has_day_ahead_price(product)
        awaits_day_ahead = self.rulebook.markets.day_ahead and not is_cleared
        position_mw, imbalance = (
            account.position_mw.mean(product, 0),
            self.view.imbalance_outlook(product),
        )
        prices = self.view.prices(product, 0.0 if awaits_day_ahead else forecast_mw - position_mw)
        errors_mw, news_mw = self._changes_mw(
            product,
            1 - turned_down / len(product),
            forecast.variance_left.mean(product),
            self._news.news_share(gate, product, last_lead),
        )
        up_share, down_share = preflex.strike_shares if preflex else (0.0, 0.0)
        option_forecast_mw = None
        if preflex and preflex.covers_only_news:
            is_bought = product.start < self._preflex_until
            option_forecast_mw = (
                account.option_forecast_mw.mean(product, 0) if is_bought else forecast_mw
            )
        return WindOutlook(
            forecast_mw=forecast_mw,
            deviation_mw=deviation_mw,
            revision_mw=self._news.revision_mw(gate, product, last_lead, deviation_mw),
            capacity_mw=forecast.capacity_mw,
            min_bid_mw=self.settings.min_bid_share * forecast_mw,
            day_ahead_mw=None if awaits_day_ahead else account.day_ahead_mw.mean(product, 0),
            position_mw=position_mw,
            options_up=self._options(product, UP, prices.day_ahead_eur_mwh),
            options_down=self._options(product, DOWN, prices.day_ahead_eur_mwh),
            prices=prices,
            call_eur_mwh=up_share * prices.day_ahead_eur_mwh,
            may_resell=preflex is not None and preflex.resale,
            tuning=self.settings,
            errors_mw=errors_mw,
            news_mw=news_mw,
            directions=self.view.experience.regulation(imbalance),
            period=product.start,
            lead_minutes=product.start * self.clock.step_minutes - gate.minute,
            down_call_eur_mwh=down_share * prices.day_ahead_eur_mwh,
            option_forecast_mw=option_forecast_mw,
        )

    def _changes_mw(self, product: range, running: float, *variance_shares: float) -> list[Array]:
        """The outcomes of these parts of the day-ahead error. A bias fades as the variance does."""
        bias_mw, scatter_mw = (
            running * self.forecast.bias_mw.mean(product),
            self.forecast.scatter_mw,
        )
        if len(product) == running == 1:
            outcomes_mw = scatter_mw[product.start]
        else:
            outcomes_mw = scatter_mw[product].sum(axis=1) * (running / len(product))
        return [share * bias_mw + sqrt(share) * outcomes_mw for share in variance_shares]

    def _options(self, product: range, direction: int, day_ahead_eur_mwh: float) -> Options:
        if product.start < self._preflex_until or not self.settings.buys_options:
            return Options(self.account.held_mw.mean(product, direction, 0))
        return Options(
            self.view.experience.options_offered_mw[direction].value,
            self.view.experience.option_eur_mw(direction, day_ahead_eur_mwh),
        )


def _decided_mw(decide: Callable[[WindOutlook], float], outlook: WindOutlook) -> float:
    if not isinstance(volume_mw := decide(outlook), float | Real):
        raise TypeError(f"{decide.__qualname__} must return a number of MW, not {volume_mw!r}")
    return float(volume_mw)
