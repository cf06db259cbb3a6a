"""The day-ahead price to expect: the recent mean for each time of day."""

import numpy as np

from simulator.common.arrays import Array, Indices
from simulator.forecasts.rules import LearningRules


class PriceProfile:
    """Prices have a row for each zone."""

    def __init__(self, zones: int, steps_per_day: int, rules: LearningRules) -> None:
        self._rules = rules
        self._sum = np.zeros((zones, steps_per_day))
        self._weight = np.zeros((zones, steps_per_day))

    def add_day(self, time_of_day: Indices, price_eur_mwh: Array) -> None:
        priced = np.isfinite(price_eur_mwh)
        for total, news in ((self._sum, price_eur_mwh), (self._weight, 1.0)):
            total *= self._rules.kept_per_day
            np.add.at(total.T, time_of_day, np.where(priced, news, 0.0).T)

    def expected_eur_mwh(self, time_of_day: Indices) -> Array:
        profile = np.full_like(self._sum, self._rules.prior_price_eur_mwh)
        np.divide(self._sum, self._weight, out=profile, where=self._weight > 0)
        return profile[:, time_of_day]
