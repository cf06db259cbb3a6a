"""Rognes' case study hour by hour: one zone's wind, in each case and at each price."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.wind.two_stage_lp import Options, SecondStage, WindProblem
from simulator.common.arrays import NEGLIGIBLE_MW, Array, Mask
from simulator.forecasts.error_quantiles import PROBABILITIES

CASES = ("fixed", "wind_dependent", "illiquid", "resale")
# The cases whose revenue the thesis traces over the price, and the prices.
CURVE_CASES = ("fixed", "resale")
CURVE_SHARES = tuple(step / 10 for step in range(11))


@dataclass(frozen=True)
class Hour:
    """One hour of the case study: the forecast, the scenarios of output, and the prices."""

    forecast_mw: float
    production_mw: Array
    day_ahead_eur_mwh: float
    deficit_eur_mwh: float
    surplus_eur_mwh: float
    wind_dependent_eur_mwh: Array
    liquid: Mask
    flexibility_mw: float

    def outcomes(self, case: str) -> SecondStage:
        price = self.wind_dependent_eur_mwh if case == "wind_dependent" else self.day_ahead_eur_mwh
        return SecondStage(
            self.production_mw,
            price,
            price,
            self.deficit_eur_mwh,
            self.surplus_eur_mwh,
            intraday_open=self.liquid if case == "illiquid" else True,
            resale=case == "resale",
        )


class Result(NamedTuple):
    """An hour's figures. Those of the second stage are expected values."""

    case: str
    market: str
    price_share: float
    bid_mw: float
    up_mw: float
    down_mw: float
    revenue_eur: float
    intraday_eur: float
    flexibility_eur: float
    deficit_eur: float
    called_up_mwh: float
    gap_mwh: float  # the deficit that the calls leave, before any intraday trade
    worst_gap_mwh: float


def results(problem: WindProblem, hour: Hour, price_share: float) -> Iterator[Result]:
    for case in CASES:
        without = _solve(problem, hour, case, price_share=None)
        yield without
        shares = sorted({price_share, *CURVE_SHARES}) if case in CURVE_CASES else [price_share]
        is_too_dear = False
        for share in shares:
            if is_too_dear:
                yield without._replace(market="with", price_share=share)
            else:
                yield (result := _solve(problem, hour, case, share))
                is_too_dear = result.up_mw + result.down_mw < NEGLIGIBLE_MW


def _solve(problem: WindProblem, hour: Hour, case: str, price_share: float | None) -> Result:
    outcomes, options = hour.outcomes(case), Options()
    if price_share is not None:
        options = Options(hour.flexibility_mw, price_share * hour.day_ahead_eur_mwh)
    plan = problem.plan(outcomes, hour.day_ahead_eur_mwh, (0, hour.forecast_mw), options, options)
    called_up_mw = np.maximum(plan.recourse.called_mw, 0)
    gap_mw = np.maximum(plan.bid_mw - hour.production_mw - called_up_mw, 0)
    return Result(
        case,
        "without" if price_share is None else "with",
        np.nan if price_share is None else price_share,
        plan.bid_mw,
        plan.up_mw,
        plan.down_mw,
        plan.expected_revenue_eur_h,
        intraday_eur=_expected(np.maximum(-plan.recourse.intraday_mw, 0) * outcomes.buy_eur_mwh),
        flexibility_eur=(plan.up_mw + plan.down_mw) * options.price_eur_mw,
        deficit_eur=_expected(np.maximum(-plan.recourse.imbalance_mw, 0) * hour.deficit_eur_mwh),
        called_up_mwh=_expected(called_up_mw),
        gap_mwh=_expected(gap_mw),
        worst_gap_mwh=gap_mw[0],
    )


def _expected(by_outcome: Array) -> float:
    return float(PROBABILITIES @ by_outcome)
