"""A wind party's two-stage problem for one product (Rognes, section 4.1).

First it sells day-ahead and buys options. Then production is revealed, and in each outcome it
calls options, trades intraday, and is settled for the rest.

Unless resale is allowed, a call may only close the gap to the bid. In the thesis that takes binary
variables. With the bid held between two neighbouring outcomes it is known which ones are short,
and the problem is an LP. The best of those LPs is the thesis' optimum.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simulator.common.arrays import Array, Mask
from simulator.common.lp import LinearProgram, Numbers, Solution, Variable

# Of plans that are equally good, these pick the bid nearest the forecast, and then the one that
# holds the fewest options. The first is the larger, as a higher bid can need as many more options.
BID_TIE_BREAK_EUR_MWH = 3e-5
OPTION_TIE_BREAK_EUR_MW = 1e-5


@dataclass(frozen=True)
class SecondStage:
    """The outcomes of production, and the terms in them. A price is one number, or by outcome."""

    production_mw: Array
    buy_eur_mwh: Numbers
    sell_eur_mwh: Numbers
    deficit_eur_mwh: Numbers
    surplus_eur_mwh: Numbers
    intraday_open: bool | Mask = True
    call_eur_mwh: float = 0.0  # paid for energy that is called up, and received for down
    resale: bool = False
    other_down_call_eur_mwh: float | None = None

    @property
    def down_call_eur_mwh(self) -> float:
        other = self.other_down_call_eur_mwh
        return self.call_eur_mwh if other is None else other


class Options(NamedTuple):
    """What can be had in one direction. Options that are already held cost nothing more."""

    limit_mw: float = 0.0
    price_eur_mw: float = 0.0


class Recourse(NamedTuple):
    """What is best in each outcome."""

    called_mw: Array  # up less down
    intraday_mw: Array  # sold less bought
    imbalance_mw: Array


class WindPlan(NamedTuple):
    """The best first stage, what it is expected to earn, and the second stage that goes with it."""

    bid_mw: float
    up_mw: float
    down_mw: float
    expected_revenue_eur_h: float
    recourse: Recourse


class WindProblem:
    """The LP for outcomes with these probabilities. Each constraint holds in each outcome.

    calls cover the error:
        production + call_up - call_down - bid = still_long - still_short
    balance:
        production + call_up - call_down - bid + intraday_bought - intraday_sold = surplus - deficit
    calls up within options:
        call_up <= options_up
    calls down within options:
        call_down <= options_down
    """

    def __init__(self, probabilities: Array) -> None:
        self.probabilities = probabilities
        outcomes = len(probabilities)
        self._lp = lp = LinearProgram("wind")
        self._bid = bid = lp.variable("bid_mw")
        self._options_up = lp.variable("options_up_mw")
        self._options_down = lp.variable("options_down_mw")
        self._production = production = lp.variable("production_mw", outcome=outcomes)
        self._call_up = call_up = lp.variable("call_up_mw", outcome=outcomes)
        self._call_down = call_down = lp.variable("call_down_mw", outcome=outcomes)
        self._sold = lp.variable("intraday_sold_mw", outcome=outcomes)
        self._bought = lp.variable("intraday_bought_mw", outcome=outcomes)
        self._surplus = lp.variable("surplus_mw", outcome=outcomes)
        self._deficit = lp.variable("deficit_mw", outcome=outcomes)
        # What is left of the forecast error after the calls.
        self._still_long = lp.variable("still_long_mw", outcome=outcomes)
        self._still_short = lp.variable("still_short_mw", outcome=outcomes)

        error = production + call_up - call_down - bid
        lp.equal("calls cover the error", error, self._still_long - self._still_short)
        lp.equal("balance", error + self._bought - self._sold, self._surplus - self._deficit)
        lp.at_most("calls up within options", call_up, self._options_up)
        lp.at_most("calls down within options", call_down, self._options_down)

    def plan(
        self,
        outcomes: SecondStage,
        day_ahead_eur_mwh: float,
        bid_range_mw: tuple[float, float],
        up: Options,
        down: Options,
    ) -> WindPlan:
        """The top of `bid_range_mw` is the forecast (eq. 4.2)."""
        gains = {
            **self._second_stage(outcomes),
            self._bid: day_ahead_eur_mwh + BID_TIE_BREAK_EUR_MWH,
            self._options_up: -up.price_eur_mw - OPTION_TIE_BREAK_EUR_MW,
            self._options_down: -down.price_eur_mw - OPTION_TIE_BREAK_EUR_MW,
        }
        lowest_mw, highest_mw = bid_range_mw
        # With resale, or with no options, no outcome's sign matters, and one LP does.
        self._bid.between(lowest_mw, highest_mw)
        self._options_up.between(0, up.limit_mw * outcomes.resale)
        self._options_down.between(0, down.limit_mw * outcomes.resale)
        self._allow(outcomes, may_be_short=True, may_be_long=True)
        solutions = [self._lp.maximise(gains)]

        if not outcomes.resale and (up.limit_mw or down.limit_mw):
            # Up options gain with the bid, so only down options could make a lower one better.
            if not down.limit_mw or outcomes.down_call_eur_mwh <= np.min(_surplus_worth(outcomes)):
                lowest_mw = min(float(solutions[0][self._bid]), highest_mw)
            self._options_up.between(0, up.limit_mw)
            self._options_down.between(0, down.limit_mw)
            production_mw = outcomes.production_mw
            inside = production_mw[(production_mw > lowest_mw) & (production_mw < highest_mw)]
            for start_mw, end_mw in pairwise([lowest_mw, *sorted(set(inside)), highest_mw]):
                self._bid.between(start_mw, end_mw)
                self._allow(outcomes, production_mw <= start_mw, production_mw > start_mw)
                solutions.append(self._lp.maximise(gains))

        best = max(solutions, key=lambda solution: solution.objective)
        first_stage = self._bid, self._options_up, self._options_down
        bid_mw, up_mw, down_mw = (float(best[variable]) for variable in first_stage)
        tie_breaks = BID_TIE_BREAK_EUR_MWH * bid_mw - OPTION_TIE_BREAK_EUR_MW * (up_mw + down_mw)
        return WindPlan(bid_mw, up_mw, down_mw, best.objective - tie_breaks, self._recourse(best))

    def _allow(
        self, outcomes: SecondStage, may_be_short: bool | Mask, may_be_long: bool | Mask
    ) -> None:
        """A short outcome may call up and buy. A long one may call down and sell."""
        self._production.fix(outcomes.production_mw)
        self._call_up.between(0, np.where(may_be_short, np.inf, 0.0))
        self._call_down.between(0, np.where(may_be_long, np.inf, 0.0))
        self._still_short.between(0, np.where(may_be_short, np.inf, 0.0))
        self._still_long.between(0, np.where(may_be_long, np.inf, 0.0))
        self._bought.between(0, np.where(may_be_short & outcomes.intraday_open, np.inf, 0.0))
        self._sold.between(0, np.where(may_be_long & outcomes.intraday_open, np.inf, 0.0))

    def _second_stage(self, outcomes: SecondStage) -> dict[Variable, Numbers]:
        return {
            self._call_up: -self.probabilities * outcomes.call_eur_mwh,
            self._call_down: self.probabilities * outcomes.down_call_eur_mwh,
            self._sold: self.probabilities * outcomes.sell_eur_mwh,
            self._bought: -self.probabilities * outcomes.buy_eur_mwh,
            self._surplus: self.probabilities * outcomes.surplus_eur_mwh,
            self._deficit: -self.probabilities * outcomes.deficit_eur_mwh,
        }

    def _recourse(self, solution: Solution) -> Recourse:
        return Recourse(
            solution[self._call_up] - solution[self._call_down],
            solution[self._sold] - solution[self._bought],
            solution[self._surplus] - solution[self._deficit],
        )


def _surplus_worth(outcomes: SecondStage) -> Numbers:
    return np.where(outcomes.intraday_open, outcomes.sell_eur_mwh, outcomes.surplus_eur_mwh)
