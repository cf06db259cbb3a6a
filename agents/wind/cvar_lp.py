"""The volume to sell when all that is left is settled as an imbalance (Miettinen, section 3.2).

Output and regulation are taken to be independent. A bid lies between the lowest outcome and the
highest, or at the forecast. Of bids that are equally good, the one nearest the forecast is taken.
"""

from typing import NamedTuple

import numpy as np

from agents.behaviour.regulation import Regulation
from simulator.common.arrays import Array
from simulator.common.lp import LinearProgram, Numbers, Variable

_TIE_BREAK_EUR_MWH = 1e-6
_SAME_LEVEL = 1e-9
# Lifts the tie-break above the solver's tolerance.
_MAGNIFIED = 1e4


class Distribution(NamedTuple):
    """The forecast of a product's output, and the outcomes that it may have."""

    forecast_mw: float
    production_mw: Array  # rising
    probabilities: Array

    @property
    def bid_range_mw(self) -> tuple[float, float]:
        lowest_mw, highest_mw = float(self.production_mw[0]), float(self.production_mw[-1])
        return min(lowest_mw, self.forecast_mw), max(highest_mw, self.forecast_mw)

    def quantile_mw(self, level: float) -> float:
        """Where the level falls between two outcomes, every volume between them is its quantile."""
        lowest_mw, highest_mw = self.bid_range_mw
        volumes_mw = [lowest_mw, *self.production_mw.tolist(), highest_mw]
        steps = np.append(0.0, np.cumsum(self.probabilities))
        first, last = steps.searchsorted([level - _SAME_LEVEL, level + _SAME_LEVEL])
        return min(max(self.forecast_mw, volumes_mw[first]), volumes_mw[last])

    def forecast_levels(self) -> tuple[float, float]:
        """The chance of producing less than the forecast, and of producing no more."""
        return (
            float(self.probabilities[self.production_mw < self.forecast_mw].sum()),
            float(self.probabilities[self.production_mw <= self.forecast_mw].sum()),
        )


def optimal_level(regulation: Regulation) -> float | None:
    """Eq. 3.23. It lies outside 0 to 1 where one side pays, and is None where no bid is better."""
    short_eur_mwh, long_eur_mwh = regulation.expected_costs_eur_mwh()
    if max(abs(short_eur_mwh), abs(long_eur_mwh)) < _TIE_BREAK_EUR_MWH:
        return None
    return long_eur_mwh / max(short_eur_mwh + long_eur_mwh, _SAME_LEVEL)


class CvarProblem:
    """Eq. 3.27 as Rockafellar and Uryasev's LP, by outcome and by direction of regulation.

    cost of a deficit:
        bid_if_short - production_if_short <= imbalance_cost
    cost of a surplus:
        production_if_long - bid_if_long <= imbalance_cost
    loss in the tail:
        imbalance_cost - income - value_at_risk <= loss_beyond
    above the forecast, and below the forecast:
        |bid - forecast| <= distance
    """

    def __init__(self, outcomes: int, directions: int) -> None:
        self.shape = outcomes, directions
        case = {"outcome": outcomes, "direction": directions}
        self._lp = lp = LinearProgram("mean-CVaR")
        self._bid = bid = lp.variable("bid_mw")
        self._forecast = lp.variable("forecast_mw")
        self._distance = distance = lp.variable("distance_mw")
        # An imbalance costs what the bid adds to it, less what production takes off.
        self._bid_short = lp.multiples("bid_if_short_eur", bid, direction=directions)
        self._bid_long = lp.multiples("bid_if_long_eur", bid, direction=directions)
        self._production_short = lp.variable("production_if_short_eur", **case)
        self._production_long = lp.variable("production_if_long_eur", **case)
        self._income = lp.variable("income_eur", **case)
        self._cost = cost = lp.variable("imbalance_cost_eur", **case)
        self._value_at_risk = lp.variable("value_at_risk_eur")
        self._beyond = lp.variable("loss_beyond_eur", **case)
        cost.between(-np.inf, np.inf)
        self._value_at_risk.between(-np.inf, np.inf)

        lp.at_most("cost of a deficit", self._bid_short - self._production_short, cost)
        lp.at_most("cost of a surplus", self._production_long - self._bid_long, cost)
        lp.at_most("loss in the tail", cost - self._income - self._value_at_risk, self._beyond)
        lp.at_most("above the forecast", bid - self._forecast, distance)
        lp.at_most("below the forecast", self._forecast - bid, distance)

    def bid_mw(
        self,
        distribution: Distribution,
        regulation: Regulation,
        risk_weight: float,
        tail_share: float,
        day_ahead_eur_mwh: float = 0.0,
    ) -> float:
        """The CVaR is the mean loss in the worst `tail_share` of cases.

        With no day-ahead price the loss is the imbalance cost. With one it is lost revenue (3.9).
        """
        production_mw = distribution.production_mw[:, None]
        chance = distribution.probabilities[:, None] * regulation.probabilities
        self._bid.between(*distribution.bid_range_mw)
        self._forecast.fix(distribution.forecast_mw)
        self._bid_short.set_factors(regulation.short_eur_mwh)
        self._bid_long.set_factors(regulation.long_eur_mwh)
        self._production_short.fix(production_mw * regulation.short_eur_mwh)
        self._production_long.fix(production_mw * regulation.long_eur_mwh)
        self._income.fix(production_mw * day_ahead_eur_mwh)
        costs: dict[Variable, Numbers] = {
            self._cost: (1 - risk_weight) * chance,
            self._value_at_risk: risk_weight,
            self._beyond: risk_weight * chance / tail_share,
            self._distance: _TIE_BREAK_EUR_MWH,
        }
        solution = self._lp.minimise({key: _MAGNIFIED * cost for key, cost in costs.items()})
        return float(solution[self._bid])
