"""How a party learns a figure from its recent days."""

import numpy as np

from simulator.common.arrays import NEGLIGIBLE_MW, Array

_PRIOR_DAYS = 1.0


class Estimate:
    """A weighted mean of recent days. Without news, it returns to its prior."""

    def __init__(self, prior: float, kept_per_day: float) -> None:
        self.value = self._prior = prior
        self._kept = kept_per_day
        self._total = self._weight = self._days = 0.0

    def add_day(self, total: Array, weight: Array) -> None:
        known = np.isfinite(total) & (weight > NEGLIGIBLE_MW)
        self._total = self._kept * self._total + float(total[known].sum())
        self._weight = self._kept * self._weight + float(weight[known].sum())
        self._days = self._kept * self._days + bool(known.any())
        if self._weight > 0:
            trust = self._days / (self._days + _PRIOR_DAYS)
            self.value = trust * self._total / self._weight + (1 - trust) * self._prior
