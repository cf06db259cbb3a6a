"""How a wind party decides. A strategy sees one product at a time, and holds no series."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agents.experience import Prices
from agents.outcomes import ERRORS, HIGH, LOW, PROBABILITIES, needed_either_way
from agents.wind_problem import Options, Outcomes, Plan, WindProblem
from simulator.arrays import Array
from simulator.markets.orders import Direction

# Of two ways to close a gap that cost the same, this picks the one that ends in balance.
_PREFERENCE_EUR_MWH = 1e-3


@dataclass(frozen=True)
class WindOutlook:
    """What a wind party knows of one product, at the gate that is closing."""

    forecast_mw: float
    deviation_mw: float  # of the error that is left
    revision_mw: float  # the deviation of the news that is due before this market's last gate
    capacity_mw: float
    min_bid_mw: float
    day_ahead_mw: float | None  # what it sold, once that is known
    position_mw: float
    options_up: Options  # what it holds, or else expects to be able to buy
    options_down: Options
    prices: Prices


class OptionBid(NamedTuple):
    direction: Direction
    volume_mw: float
    price_eur_mw: float


class WindStrategy:
    """Sell the forecast, buy no options, and trade towards the newest forecast.

    To write your own, override any of these methods.
    """

    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        return outlook.forecast_mw

    def option_bids(self, outlook: WindOutlook) -> list[OptionBid]:
        return []

    def intraday_mw(self, outlook: WindOutlook) -> float:
        """The volume to sell now. A negative one buys."""
        surplus_mw = outlook.forecast_mw - outlook.position_mw
        return surplus_mw + min(max(-surplus_mw, 0.0), outlook.options_up.limit_mw)

    def call_mw(self, outlook: WindOutlook) -> float:
        """The up options to call. A negative volume calls down options."""
        deficit_mw = outlook.position_mw - outlook.forecast_mw
        return min(max(deficit_mw, -outlook.options_down.limit_mw), outlook.options_up.limit_mw)


class TwoStage(WindStrategy):
    """Solve Rognes' two-stage problem at every gate, with what is known by then."""

    @cached_property
    def _problem(self) -> WindProblem:
        return WindProblem(PROBABILITIES)

    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        return self._plan(outlook).bid_mw

    def option_bids(self, outlook: WindOutlook) -> list[OptionBid]:
        """A demand curve: a MW is worth the energy that it saves in the outcomes it covers."""
        bid_mw = outlook.day_ahead_mw
        if bid_mw is None:
            bid_mw = self._plan(outlook).bid_mw
        outcomes = _before_intraday(outlook, outlook.revision_mw)
        value = PROBABILITIES * self._problem.recourse(outcomes, bid_mw).energy_value_eur_mwh
        deficit_mw = bid_mw - outcomes.production_mw
        return [
            *_demand_curve("up", deficit_mw, value),
            *_demand_curve("down", -deficit_mw, -value),
        ]

    def intraday_mw(self, outlook: WindOutlook) -> float:
        prices, production_mw = outlook.prices, _production_mw(outlook, outlook.revision_mw)
        if production_mw[LOW] <= outlook.position_mw <= production_mw[HIGH]:
            return 0.0
        outcomes = Outcomes(
            production_mw,
            prices.intraday_buy_eur_mwh,
            prices.intraday_sell_eur_mwh,
            prices.deficit_eur_mwh + _PREFERENCE_EUR_MWH,
            prices.surplus_eur_mwh - _PREFERENCE_EUR_MWH,
        )
        needed_mw = self._problem.recourse(
            outcomes, outlook.position_mw, *_callable_mw(outlook, production_mw)
        ).intraday_mw
        return needed_either_way(float(needed_mw[LOW]), float(needed_mw[HIGH]))

    def call_mw(self, outlook: WindOutlook) -> float:
        prices, production_mw = outlook.prices, _production_mw(outlook, 0.0)
        up_mw, down_mw = _callable_mw(outlook, production_mw)
        if not (up_mw[0] or down_mw[0]):
            return 0.0
        outcomes = Outcomes(
            production_mw, 0, 0, prices.deficit_eur_mwh, prices.surplus_eur_mwh, intraday_open=False
        )
        recourse = self._problem.recourse(outcomes, outlook.position_mw, up_mw, down_mw)
        return float(recourse.called_mw[0])

    def _plan(self, outlook: WindOutlook) -> Plan:
        return self._problem.plan(
            _before_intraday(outlook, outlook.deviation_mw),
            outlook.prices.day_ahead_eur_mwh,
            (outlook.min_bid_mw, outlook.forecast_mw),
            outlook.options_up,
            outlook.options_down,
        )


STRATEGIES: dict[str, type[WindStrategy]] = {"stochastic": TwoStage, "point": WindStrategy}


def _production_mw(outlook: WindOutlook, deviation_mw: float) -> Array:
    return np.minimum(
        np.maximum(outlook.forecast_mw + deviation_mw * ERRORS, 0), outlook.capacity_mw
    )


def _before_intraday(outlook: WindOutlook, deviation_mw: float) -> Outcomes:
    """An intraday order may go unfilled, and is then worth the imbalance price."""
    prices = outlook.prices
    buy_saving = prices.deficit_eur_mwh - prices.intraday_buy_eur_mwh
    sell_gain = prices.intraday_sell_eur_mwh - prices.surplus_eur_mwh
    return Outcomes(
        _production_mw(outlook, deviation_mw),
        prices.deficit_eur_mwh - prices.buy_fill_share * buy_saving,
        prices.surplus_eur_mwh + prices.sell_fill_share * sell_gain,
        prices.deficit_eur_mwh,
        prices.surplus_eur_mwh,
    )


def _callable_mw(outlook: WindOutlook, production_mw: Array) -> tuple[Array, Array]:
    """Options cover the error against the day-ahead sale, not a gap that trading opened."""
    deficit_mw = (outlook.day_ahead_mw or 0.0) - production_mw
    return (
        np.minimum(np.maximum(deficit_mw, 0), outlook.options_up.limit_mw),
        np.minimum(np.maximum(-deficit_mw, 0), outlook.options_down.limit_mw),
    )


def _demand_curve(direction: Direction, gap_mw: Array, value: Array) -> Iterator[OptionBid]:
    useful = (gap_mw > 0) & (value > 0)
    covered_mw = 0.0
    for level_mw in np.unique(gap_mw[useful]).tolist():
        price = float(value[useful & (gap_mw >= level_mw)].sum())
        yield OptionBid(direction, level_mw - covered_mw, price)
        covered_mw = level_mw
