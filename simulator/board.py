"""What the operators have found for each zone, and the price that everyone expects."""

import numpy as np

from simulator.arrays import Array, Indices
from simulator.clock import Clock, Day, as_slice
from simulator.rules import LearningRules
from simulator.window import Window


class Board:
    """Tracks have a row for each zone. A price is NaN until its market has cleared."""

    def __init__(self, zones: int, clock: Clock, window: Window, learning: LearningRules) -> None:
        self.day_ahead_eur_mwh = window.track(zones, fill=np.nan)
        self.option_eur_mw = window.track(2, zones, fill=np.nan)
        self.options_offered_mw = window.track(2, zones)
        self.up_eur_mwh = window.track(zones, fill=np.nan)
        self.down_eur_mwh = window.track(zones, fill=np.nan)
        self.regulating_eur_mwh = window.track(zones, fill=np.nan)
        self.regulation_mw = window.track(zones)
        self.automatic_mw = window.track(zones)
        self.automatic_eur_mwh = window.track(zones, fill=np.nan)
        self.shed_mw = window.track(zones)
        self.shed_eur_mwh = window.track(zones, fill=np.nan)
        self.imbalance_eur_mwh = window.track(zones, fill=np.nan)
        # The day-ahead price where there is one, and the expected price elsewhere.
        self.reference_eur_mwh = window.track(zones)

        self._clock = clock
        self._window = window
        self._learning = learning
        steps_per_day = clock.periods_in(24 * 60)
        self._price_sum = np.zeros((zones, steps_per_day))
        self._price_weight = np.zeros((zones, steps_per_day))
        self._cleared_until = 0
        self.refresh()

    def publish_day_ahead(self, day: Day, price_eur_mwh: Array) -> None:
        self.day_ahead_eur_mwh[day.periods] = price_eur_mwh
        priced = np.isfinite(price_eur_mwh)
        np.copyto(self.reference_eur_mwh[day.periods], price_eur_mwh, where=priced)
        self._cleared_until = day.periods.stop

        time_of_day = self._time_of_day(day.periods)
        for total, news in ((self._price_sum, price_eur_mwh), (self._price_weight, 1.0)):
            total *= self._learning.kept_per_day
            np.add.at(total.T, time_of_day, np.where(priced, news, 0.0).T)
        self.refresh()

    def refresh(self) -> None:
        """Expect the recent mean of each time of day, for the days that have not cleared."""
        window = self._window.periods
        ahead = range(max(self._cleared_until, window.start), window.stop)
        profile = np.full_like(self._price_sum, self._learning.prior_price_eur_mwh)
        np.divide(self._price_sum, self._price_weight, out=profile, where=self._price_weight > 0)
        self.reference_eur_mwh[ahead] = profile[:, self._time_of_day(ahead)]

    def _time_of_day(self, periods: range) -> Indices:
        return self._clock.minute_of_day[as_slice(periods)] // self._clock.step_minutes
