"""Rognes' strategy: solve the two-stage problem at every gate, with what is known by then."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from agents.behaviour import explain as balance
from agents.behaviour.error_outcomes import HIGH, LOW, needed_either_way
from agents.wind.explain import is_at
from agents.wind.option_bids import OptionBid
from agents.wind.outlook import WindOutlook
from agents.wind.strategy import WindStrategy
from agents.wind.two_stage_bid import best_bid_mw, closing_eur_mwh
from agents.wind.two_stage_lp import Options, SecondStage, WindPlan, WindProblem
from simulator.clearing.orders import Direction, Order
from simulator.common.arrays import Array
from simulator.common.formatting import mw, percent
from simulator.forecasts.error_quantiles import PROBABILITIES

# Of two ways to close a gap that cost the same, this picks the one that ends in balance.
_PREFERENCE_EUR_MWH = 1e-3


class TwoStage(WindStrategy):
    """It weighs its bid against what options, intraday and settlement would make of each error."""

    @cached_property
    def _problem(self) -> WindProblem:
        return WindProblem(PROBABILITIES)

    def plan(self, outlook: WindOutlook) -> WindPlan:
        return self._problem.plan(
            _before_intraday(outlook, outlook.production_mw),
            outlook.prices.day_ahead_eur_mwh,
            (outlook.min_bid_mw, outlook.forecast_mw),
            outlook.options_up,
            _down_options_for_the_bid(outlook),
        )

    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        if not _has_closed_form(outlook):
            return self.plan(outlook).bid_mw
        return best_bid_mw(
            _before_intraday(outlook, outlook.production_mw),
            PROBABILITIES,
            outlook.prices.day_ahead_eur_mwh,
            (outlook.min_bid_mw, outlook.forecast_mw),
            outlook.options_up,
            _down_options_for_the_bid(outlook),
        )

    def option_bids(self, outlook: WindOutlook) -> list[OptionBid]:
        """A demand curve: a MW is worth what a call gains, over the outcomes that would use it."""
        bid_mw = outlook.day_ahead_mw
        if bid_mw is None:
            bid_mw = TwoStage.day_ahead_mw(self, outlook)
        outcomes = _before_intraday(outlook, outlook.revised_mw)
        deficit_mw = bid_mw - outcomes.production_mw
        closing = np.where(deficit_mw >= 0, *closing_eur_mwh(outcomes))
        sides: tuple[tuple[Direction, int, Array], ...] = (
            ("up", 1, np.asarray(outcomes.sell_eur_mwh)),
            ("down", -1, np.asarray(outcomes.buy_eur_mwh)),
        )
        bids: list[OptionBid] = []
        for (direction, sign, passing_on), strike in zip(
            sides, outlook.strikes_eur_mwh, strict=True
        ):
            gain, resale_gain = (
                PROBABILITIES * np.maximum(sign * (value - strike), 0)
                for value in (closing, passing_on)
            )
            resale_mw = outlook.capacity_mw * outlook.may_resell
            gap_mw = sign * deficit_mw
            if outlook.option_forecast_mw is not None:
                news_mw = outcomes.production_mw - outlook.option_forecast_mw
                gap_mw = np.minimum(gap_mw, -sign * news_mw)
            bids += _demand_curve(direction, gap_mw, gain, resale_gain, resale_mw)
        return bids

    def intraday_mw(self, outlook: WindOutlook) -> float:
        """What is needed once the options have done all that they are worth calling for."""
        low_mw, high_mw = (
            production_mw + _called_mw(outlook, production_mw) - outlook.position_mw
            for production_mw in map(outlook.revised_mw.item, (LOW, HIGH))
        )
        return needed_either_way(low_mw, high_mw)

    def instead_of_calls_mw(self, outlook: WindOutlook) -> list[float]:
        """At the last round, any trade that a larger or a smaller call would make up for."""
        up_mw, down_mw = outlook.options_up.limit_mw, outlook.options_down.limit_mw
        if outlook.revision_mw or not (up_mw or down_mw):
            return []
        prices, called_mw = outlook.prices, _called_mw(outlook, outlook.forecast_mw)
        if not outlook.may_resell:
            return [-called_mw]
        up_strike, down_strike = outlook.strikes_eur_mwh
        if prices.surplus_eur_mwh <= up_strike and down_strike <= prices.deficit_eur_mwh:
            return [up_mw - called_mw, -down_mw - called_mw]
        return []  # it will call all in one direction, whatever it trades

    def call_mw(self, outlook: WindOutlook) -> float:
        return _called_mw(outlook, outlook.forecast_mw, _PREFERENCE_EUR_MWH)

    def _why_day_ahead(self, outlook: WindOutlook, orders: Sequence[Order]) -> Iterator[str]:
        yield balance.settling(outlook.prices)
        lowest_mw, *_, highest_mw = outlook.production_mw.tolist()
        yield (
            f"Its linear program weighed outputs from {mw(lowest_mw)} to {mw(highest_mw)} "
            "against those prices, and against what intraday and options could mend."
        )
        bid_mw = sum(order.volume_mw for order in orders)
        if is_at(bid_mw, outlook.forecast_mw):
            yield "The offer lies at its upper limit, the forecast."
        elif is_at(bid_mw, outlook.min_bid_mw):
            share = percent(outlook.tuning.min_bid_share)
            yield f"The offer lies at its lower limit, {share} of the forecast (min_bid_share)."
        else:
            yield "No limit bound: one more MW would risk more in deficits than it would earn."

    def _why_options(self, outlook: WindOutlook, orders: Sequence[Order]) -> Iterator[str]:
        yield balance.settling(outlook.prices)
        if not orders:
            yield "It expected no call to save it anything."
            return
        yield (
            f"The forecast could move by about {mw(outlook.revision_mw)} before the call. It bid "
            "for each MW what a call would save, times the chance of needing it."
        )

    def _why_now(self, outlook: WindOutlook) -> Iterator[str]:
        yield balance.patience(outlook.revision_mw)

    def _why_further(self, outlook: WindOutlook, order: Order) -> str:
        if order.price_eur_mwh != outlook.limit_instead_of_call_eur_mwh(order.side):
            return super()._why_further(outlook, order)
        return f"It would {order.side} {mw(order.volume_mw)} if that beat the price of a call."


def _before_intraday(outlook: WindOutlook, production_mw: Array) -> SecondStage:
    """An intraday order may go unfilled, and is then worth the imbalance price."""
    prices = outlook.prices
    buy_saving = prices.deficit_eur_mwh - prices.intraday_buy_eur_mwh
    sell_gain = prices.intraday_sell_eur_mwh - prices.surplus_eur_mwh
    return SecondStage(
        production_mw,
        prices.deficit_eur_mwh - prices.buy_fill_share * buy_saving,
        prices.surplus_eur_mwh + prices.sell_fill_share * sell_gain,
        prices.deficit_eur_mwh,
        prices.surplus_eur_mwh,
        call_eur_mwh=outlook.call_eur_mwh,
        resale=outlook.may_resell,
        other_down_call_eur_mwh=outlook.down_call_eur_mwh,
    )


def _down_options_for_the_bid(outlook: WindOutlook) -> Options:
    """Where they cover only a rise of the forecast, they gain as much at any bid below it."""
    return outlook.options_down if outlook.option_forecast_mw is None else Options()


def _has_closed_form(outlook: WindOutlook) -> bool:
    """With resale, or if it is paid to hold options, more of them can pay than any gap needs."""
    lowest_eur_mw = min(outlook.options_up.price_eur_mw, outlook.options_down.price_eur_mw)
    return not outlook.may_resell and lowest_eur_mw >= 0


def _callable_mw(outlook: WindOutlook, production_mw: float) -> tuple[float, float]:
    """Without resale, options cover the error against day-ahead, not a gap that trading opened."""
    deficit_mw = (outlook.day_ahead_mw or 0.0) - production_mw
    leeway_mw = np.inf if outlook.may_resell else 0.0
    short_mw, long_mw = deficit_mw, -deficit_mw
    if outlook.option_forecast_mw is not None:
        news_mw = production_mw - outlook.option_forecast_mw
        short_mw, long_mw = min(short_mw, -news_mw), min(long_mw, news_mw)
    return (
        min(max(short_mw, leeway_mw), outlook.options_up.limit_mw),
        min(max(long_mw, leeway_mw), outlook.options_down.limit_mw),
    )


def _called_mw(outlook: WindOutlook, production_mw: float, preference: float = 0.0) -> float:
    """The calls that beat an imbalance in one outcome, up less down: the last stage, by hand."""
    up_mw, down_mw = _callable_mw(outlook, production_mw)
    prices, (up_strike, down_strike) = outlook.prices, outlook.strikes_eur_mwh
    surplus, deficit = prices.surplus_eur_mwh - preference, prices.deficit_eur_mwh + preference
    if outlook.may_resell and up_strike < surplus:
        return up_mw
    if outlook.may_resell and down_strike > deficit:
        return -down_mw
    least_mw, most_mw = -down_mw * (down_strike >= surplus), up_mw * (up_strike <= deficit)
    return min(max(outlook.position_mw - production_mw, least_mw), most_mw)


def _demand_curve(
    direction: Direction, gap_mw: Array, gain: Array, resale_gain: Array, resale_mw: float
) -> Iterator[OptionBid]:
    """A MW earns `gain` where it closes a gap, and `resale_gain` elsewhere, up to `resale_mw`."""
    levels_mw = sorted({*gap_mw[gap_mw > 0].tolist(), resale_mw})
    closes_gap = gap_mw >= np.array(levels_mw)[:, None]
    prices = np.where(closes_gap, gain, resale_gain * bool(resale_mw)).sum(axis=1).tolist()
    for covered_mw, level_mw, price in zip([0.0, *levels_mw], levels_mw, prices, strict=False):
        if price > 0 and level_mw > covered_mw:
            yield OptionBid(direction, level_mw - covered_mw, price)
