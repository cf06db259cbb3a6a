"""What a DSO buys at one auction: a newsvendor problem against the offers that it has."""

import numpy as np

from simulator.arrays import Array
from simulator.lp import LinearProgram

# Of offers that cost the same, this picks the one that came first.
_QUEUE_EUR_MWH = 1e-5


class PurchaseProblem:
    def __init__(self) -> None:
        self._size = (0, 0)

    def solve(
        self,
        offered_mw: Array,
        cost_eur_mwh: Array,
        overload_mw: Array,
        probabilities: Array,
        curtailment_eur_mwh: float,
    ) -> Array:
        """The MW to buy of each offer, for the least expected cost of buying and curtailing."""
        if self._size != (len(offered_mw), len(overload_mw)):
            self._build(len(offered_mw), len(overload_mw))
        self._bought.between(0, offered_mw)
        self._overload.fix(overload_mw)
        cost_eur_mwh = cost_eur_mwh + _QUEUE_EUR_MWH * np.arange(1, len(offered_mw) + 1)
        solution = self._lp.minimise(
            {self._bought: cost_eur_mwh, self._curtailed: probabilities * curtailment_eur_mwh}
        )
        return solution[self._bought]

    def _build(self, offers: int, outcomes: int) -> None:
        self._size = (offers, outcomes)
        self._lp = lp = LinearProgram("congestion")
        self._bought = lp.variable("bought_mw", offers)
        self._overload = lp.variable("overload_mw", outcomes)
        self._curtailed = lp.variable("curtailed_mw", outcomes)
        lp.at_most("transformer limit", self._overload, self._bought.sum() + self._curtailed)
