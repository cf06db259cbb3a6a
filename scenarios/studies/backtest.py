"""Every strategy bids day by day, on what a party could have known, and is then settled."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from agents.behaviour.experience import Prices
from agents.behaviour.regulation import Regulation, RegulationRecord
from agents.wind.catalogue import STRATEGIES
from agents.wind.outlook import WindOutlook
from agents.wind.tuning import Tuning
from agents.wind.two_stage import TwoStage
from agents.wind.two_stage_lp import Options
from simulator.common.arrays import Array
from simulator.forecasts.error_quantiles import PROBABILITIES, ErrorLearner, season_of
from simulator.forecasts.expected_prices import PriceProfile
from simulator.forecasts.rules import ForecastRules, LearningRules

WITH_OPTIONS = "stochastic_options"
# The share of the spread that an imbalance earns when it helps the system.
REWARD_SHARES = {"single": 1.0, "dual": 0.0}
# Bids close at noon on D-1, so D-2 is the last day that is known in full.
_KNOWN_AFTER = timedelta(days=2)


@dataclass(frozen=True)
class BacktestTerms:
    """What all strategies of a backtest share: how they learn, their fees and their options."""

    tuning: Tuning
    learning: LearningRules
    quantile_days: int
    capacity_mw: float | None
    fee_eur_mwh: float
    option_price_share: float
    option_limit_share: float


class BacktestBid(NamedTuple):
    """What one strategy bid for one hour under one pricing rule, with its options."""

    time: pd.Timestamp
    pricing: str
    strategy: str
    bid_mw: float
    options_mw: float = 0.0
    options_eur: float = 0.0
    called_mwh: float = 0.0


class Backtest:
    """The bids of every strategy over past data, each made from what was known then.

    `table` has a row for each hour, by local time. Give `bids` the days one after the other.
    """

    def __init__(self, table: pd.DataFrame, terms: BacktestTerms) -> None:
        self._table, self._terms = table, terms
        self._dates = table.index.date
        self._errors = ErrorLearner(ForecastRules().prior_error_share, rows_per_day=24)
        self._prices = PriceProfile(1, 24, terms.learning)
        self._regulation = RegulationRecord(terms.learning)
        self._strategies = {name: kind() for name, kind in STRATEGIES.items()}
        self._with_options = TwoStage()
        self._largest_mw = 0.0

    def learn(self, delivery_day: date) -> None:
        last = delivery_day - _KNOWN_AFTER
        record = self._days(last - timedelta(days=self._terms.quantile_days - 1), last)
        forecast_mw, actual_mw = record[["forecast_mw", "actual_mw"]].to_numpy().T
        self._errors.learn(forecast_mw, actual_mw, season_of(record.index.month.to_numpy()))
        news = self._days(last, last)
        self._largest_mw = max([self._largest_mw, *news["actual_mw"].dropna()])
        day_ahead, regulating = news[["day_ahead_eur_mwh", "imbalance_eur_mwh"]].to_numpy().T
        self._prices.add_day(news.index.hour.to_numpy(), day_ahead[None])
        self._regulation.learn(day_ahead, regulating)

    def bids(self, delivery_day: date) -> Iterator[BacktestBid]:
        """For the hours that have a forecast."""
        day = self._days(delivery_day, delivery_day).dropna(subset="forecast_mw")
        forecasts_mw = day["forecast_mw"].to_numpy()
        errors_mw = self._errors.errors_mw(forecasts_mw, season_of(day.index.month.to_numpy()))
        expected = self._prices.expected_eur_mwh(day.index.hour.to_numpy())[0]
        for time, forecast_mw, error_mw, price, actual_mw in zip(
            day.index, forecasts_mw, errors_mw.T, expected, day["actual_mw"], strict=True
        ):
            for pricing, reward_share in REWARD_SHARES.items():
                regulation = self._regulation.expected(price, reward_share, self._terms.fee_eur_mwh)
                outlook = self._outlook(forecast_mw, error_mw, price, regulation)
                for name, strategy in self._strategies.items():
                    yield BacktestBid(time, pricing, name, strategy.day_ahead_mw(outlook))
                yield BacktestBid(
                    time, pricing, WITH_OPTIONS, *self._bid_and_call(outlook, actual_mw)
                )

    def _bid_and_call(self, outlook: WindOutlook, actual_mw: float) -> tuple[float, ...]:
        """As in Rognes, production is known by the time of the call."""
        terms = self._terms
        offered = Options(
            terms.option_limit_share * outlook.forecast_mw,
            terms.option_price_share * max(outlook.prices.day_ahead_eur_mwh, 0.0),
        )
        plan = self._with_options.plan(replace(outlook, options_up=offered, options_down=offered))
        options_mw, called_mw = plan.up_mw + plan.down_mw, 0.0
        if options_mw and np.isfinite(actual_mw):
            at_delivery = replace(
                outlook,
                forecast_mw=actual_mw,
                day_ahead_mw=plan.bid_mw,
                position_mw=plan.bid_mw,
                options_up=Options(plan.up_mw),
                options_down=Options(plan.down_mw),
            )
            called_mw = self._with_options.call_mw(at_delivery)
        return plan.bid_mw, options_mw, options_mw * offered.price_eur_mw, called_mw

    def _outlook(
        self, forecast_mw: float, errors_mw: Array, price: float, regulation: Regulation
    ) -> WindOutlook:
        """There is no intraday market, so no order there is ever filled."""
        short_cost, long_cost = regulation.expected_costs_eur_mwh()
        deficit, surplus = price + short_cost, price - long_cost
        return WindOutlook(
            forecast_mw,
            deviation_mw=float(np.sqrt(PROBABILITIES @ errors_mw**2)),
            revision_mw=0.0,
            capacity_mw=max(self._terms.capacity_mw or self._largest_mw, forecast_mw),
            min_bid_mw=self._terms.tuning.min_bid_share * forecast_mw,
            day_ahead_mw=None,
            position_mw=0.0,
            options_up=Options(),
            options_down=Options(),
            prices=Prices(price, deficit, surplus, deficit, surplus, 0.0, 0.0),
            tuning=self._terms.tuning,
            errors_mw=errors_mw,
            directions=regulation,
        )

    def _days(self, first: date, last: date) -> pd.DataFrame:
        return self._table.iloc[
            self._dates.searchsorted(first) : self._dates.searchsorted(last, side="right")
        ]
