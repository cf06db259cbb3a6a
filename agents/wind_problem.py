"""A wind party's two-stage problem for one product (Rognes, section 4.1).

First it sells day-ahead and buys options. Then production is revealed, and in each outcome it
calls options, trades intraday, and is settled for the rest.

Called energy may only cover a deficit, and may not be resold. In the thesis that takes binary
variables. With the bid held between two neighbouring outcomes it is known which ones are short,
and the problem is an LP. The best of those LPs is the thesis' optimum.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simulator.arrays import Array, Mask
from simulator.lp import LinearProgram, Numbers, Solution, Variable

# Of bids that are equally good, this picks the one nearest the forecast.
_TIE_BREAK_EUR_MWH = 1e-5


@dataclass(frozen=True)
class Outcomes:
    """The second stage. Each price is a number, or has a value for each outcome."""

    production_mw: Array
    buy_eur_mwh: Numbers
    sell_eur_mwh: Numbers
    deficit_eur_mwh: Numbers
    surplus_eur_mwh: Numbers
    intraday_open: bool | Mask = True


class Options(NamedTuple):
    """What can be had in one direction. Options that are already held cost nothing more."""

    limit_mw: float = 0.0
    price_eur_mw: float = 0.0


class Plan(NamedTuple):
    bid_mw: float
    up_mw: float
    down_mw: float
    expected_revenue_eur_h: float


class Recourse(NamedTuple):
    """What is best in each outcome, and what one more MWh would be worth there."""

    called_mw: Array  # up less down
    intraday_mw: Array  # sold less bought
    energy_value_eur_mwh: Array


class WindProblem:
    def __init__(self, probabilities: Array) -> None:
        self.probabilities = probabilities
        outcomes = len(probabilities)
        self._lp = lp = LinearProgram("wind")
        self._bid = bid = lp.variable("bid_mw")
        self._options_up = lp.variable("options_up_mw")
        self._options_down = lp.variable("options_down_mw")
        self._production = production = lp.variable("production_mw", outcomes)
        self._call_up = call_up = lp.variable("call_up_mw", outcomes)
        self._call_down = call_down = lp.variable("call_down_mw", outcomes)
        self._sold = lp.variable("intraday_sold_mw", outcomes)
        self._bought = lp.variable("intraday_bought_mw", outcomes)
        self._surplus = lp.variable("surplus_mw", outcomes)
        self._deficit = lp.variable("deficit_mw", outcomes)
        # What is left of the forecast error after the calls. Only one of the two can be positive.
        self._still_long = lp.variable("still_long_mw", outcomes)
        self._still_short = lp.variable("still_short_mw", outcomes)

        error = production + call_up - call_down - bid
        lp.equal("calls cover the error", error, self._still_long - self._still_short)
        self._balance = lp.equal(
            "balance", error + self._bought - self._sold, self._surplus - self._deficit
        )
        lp.at_most("calls up within options", call_up, self._options_up)
        lp.at_most("calls down within options", call_down, self._options_down)

    def plan(
        self,
        outcomes: Outcomes,
        day_ahead_eur_mwh: float,
        bid_range_mw: tuple[float, float],
        up: Options,
        down: Options,
    ) -> Plan:
        lowest_mw, highest_mw = bid_range_mw
        self._options_up.between(0, up.limit_mw)
        self._options_down.between(0, down.limit_mw)
        first_stage = {
            self._bid: day_ahead_eur_mwh + _TIE_BREAK_EUR_MWH,
            self._options_up: -up.price_eur_mw,
            self._options_down: -down.price_eur_mw,
        }
        production_mw = outcomes.production_mw
        inside = production_mw[(production_mw > lowest_mw) & (production_mw < highest_mw)]
        solutions = []
        for start_mw, end_mw in pairwise([lowest_mw, *np.unique(inside), highest_mw]):
            self._bid.between(start_mw, end_mw)
            self._allow(short=production_mw <= start_mw, outcomes=outcomes)
            solutions.append(self._solve(outcomes, first_stage))
        best = max(solutions, key=lambda solution: solution.objective)
        bid_mw, up_mw, down_mw = (float(best[variable][0]) for variable in first_stage)
        return Plan(bid_mw, up_mw, down_mw, best.objective - _TIE_BREAK_EUR_MWH * bid_mw)

    def recourse(
        self, outcomes: Outcomes, position_mw: float, up_mw: Numbers = 0.0, down_mw: Numbers = 0.0
    ) -> Recourse:
        """The second stage alone, with `up_mw` and `down_mw` callable in each outcome."""
        self._bid.fix(position_mw)
        self._options_up.between(0, np.inf)
        self._options_down.between(0, np.inf)
        self._allow(outcomes.production_mw <= position_mw, outcomes, up_mw, down_mw)
        solution = self._solve(outcomes, {})
        return Recourse(
            solution[self._call_up] - solution[self._call_down],
            solution[self._sold] - solution[self._bought],
            -solution.shadow_price(self._balance) / self.probabilities,
        )

    def _allow(
        self, short: Mask, outcomes: Outcomes, up_mw: Numbers = np.inf, down_mw: Numbers = np.inf
    ) -> None:
        """A short outcome may call up and buy. The others may call down and sell."""
        self._production.fix(outcomes.production_mw)
        self._call_up.between(0, np.where(short, up_mw, 0.0))
        self._call_down.between(0, np.where(short, 0.0, down_mw))
        self._still_short.between(0, np.where(short, np.inf, 0.0))
        self._still_long.between(0, np.where(short, 0.0, np.inf))
        self._bought.between(0, np.where(short & outcomes.intraday_open, np.inf, 0.0))
        self._sold.between(0, np.where(~short & outcomes.intraday_open, np.inf, 0.0))

    def _solve(self, outcomes: Outcomes, first_stage: dict[Variable, float]) -> Solution:
        return self._lp.maximise(
            {
                **first_stage,
                self._sold: self.probabilities * outcomes.sell_eur_mwh,
                self._bought: -self.probabilities * outcomes.buy_eur_mwh,
                self._surplus: self.probabilities * outcomes.surplus_eur_mwh,
                self._deficit: -self.probabilities * outcomes.deficit_eur_mwh,
            }
        )
