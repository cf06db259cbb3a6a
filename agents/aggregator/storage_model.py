"""The one model of storage in an LP: a state for each period, which carries over less losses."""

import numpy as np

from simulator.common.arrays import Array
from simulator.common.lp import Constraint, Expression, LinearProgram


class StorageModel:
    """Its variables run over all periods of one store, and then over those of the next."""

    def __init__(self, lp: LinearProgram, efficiencies: Array, periods: int, hours: float) -> None:
        self._lp, self._hours = lp, hours
        self.efficiency = np.repeat(efficiencies, periods)  # each way
        size = len(self.efficiency)
        self.charge = lp.variable("charge_mw", size)
        self.discharge = lp.variable("discharge_mw", size)
        # Each store's opening stock, and then its stock at the end of each period.
        self.stored = lp.variable("stored_mwh", size + len(efficiencies))
        cells = np.arange(len(self.stored)).reshape(len(efficiencies), periods + 1)
        self.opening = self.stored[cells[:, :-1].ravel()]
        self.closing = self.stored[cells[:, 1:].ravel()]

    def carry_over(self, added: Expression | None = None, kept_share: float = 1.0) -> Constraint:
        """`added` is energy that does not pass the meter, and `kept_share` is per period."""
        gained = self.charge * (self._hours * self.efficiency)
        gained -= self.discharge * (self._hours / self.efficiency)
        stock = self.opening * kept_share + gained
        return self._lp.equal(
            "energy carries over", self.closing, stock if added is None else stock + added
        )
