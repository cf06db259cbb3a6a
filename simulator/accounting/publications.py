"""What the operators have found for each zone, and the price that everyone expects."""

from collections import deque
from typing import NamedTuple

import numpy as np

from simulator.accounting.ledger import AUTOMATIC_PRODUCTS
from simulator.common.arrays import Array, Indices
from simulator.forecasts.expected_prices import PriceProfile
from simulator.rulebook import Rulebook
from simulator.time.clock import Day, as_slice
from simulator.time.rolling import RollingHorizon


class Published(NamedTuple):
    """How a zone was balanced in a past period."""

    period: int
    regulation_mw: float  # the net volume behind its price, positive if the system was short
    regulating_eur_mwh: float
    day_ahead_eur_mwh: float


class Publications:
    """Tracks have a row for each zone. A price is NaN until its market has cleared."""

    def __init__(self, zones: int, rulebook: Rulebook, horizon: RollingHorizon) -> None:
        self.day_ahead_eur_mwh = horizon.period_array(zones, fill=np.nan)
        self.reserve_eur_mw = horizon.period_array(2, zones, fill=np.nan)
        self.reserve_needed_mw = horizon.period_array(2, zones)
        self.automatic_eur_mw = horizon.period_array(len(AUTOMATIC_PRODUCTS), zones, fill=np.nan)
        self.automatic_needed_mw = horizon.period_array(len(AUTOMATIC_PRODUCTS), zones)
        self.option_eur_mw = horizon.period_array(2, zones, fill=np.nan)
        self.options_offered_mw = horizon.period_array(2, zones)
        self.options_asked_mw = horizon.period_array(2, zones)
        self.call_eur_mwh = horizon.period_array(zones, fill=np.nan)
        self.up_eur_mwh = horizon.period_array(zones, fill=np.nan)
        self.down_eur_mwh = horizon.period_array(zones, fill=np.nan)
        self.regulating_eur_mwh = horizon.period_array(zones, fill=np.nan)
        self.imbalance_forecast_mw = horizon.period_array(zones, fill=np.nan)
        self.regulation_mw = horizon.period_array(zones)
        self.automatic_mw = horizon.period_array(zones)
        self.automatic_eur_mwh = horizon.period_array(zones, fill=np.nan)
        self.shed_mw = horizon.period_array(zones)
        self.shed_eur_mwh = horizon.period_array(zones, fill=np.nan)
        self.imbalance_eur_mwh = horizon.period_array(zones, fill=np.nan)
        # The day-ahead price where there is one, and the expected price elsewhere.
        self.reference_eur_mwh = horizon.period_array(zones)

        self._clock = clock = rulebook.clock
        self._delay_minutes = delay = rulebook.balancing.publication_delay_minutes
        self._delivered: deque[tuple[int, Array]] = deque(maxlen=clock.periods_in(delay) + 3)
        self._horizon = horizon
        self._profile = PriceProfile(zones, clock.periods_in(24 * 60), rulebook.learning)
        self.cleared_until = 0  # the first period that day-ahead has not cleared
        self.refresh()

    def publish_day_ahead(self, day: Day, price_eur_mwh: Array) -> None:
        self.day_ahead_eur_mwh[day.periods] = price_eur_mwh
        priced = np.isfinite(price_eur_mwh)
        np.copyto(self.reference_eur_mwh[day.periods], price_eur_mwh, where=priced)
        self.cleared_until = day.periods.stop
        self._profile.add_day(self._time_of_day(day.periods), price_eur_mwh)
        self.refresh()

    def queue_for_publication(self, period: int) -> None:
        tracks = self.regulation_mw, self.regulating_eur_mwh, self.reference_eur_mwh
        self._delivered.append((period, np.array([track[period] for track in tracks])))

    def last_published(self, zone: int, minute: int) -> Published | None:
        for period, figures in reversed(self._delivered):
            if (period + 1) * self._clock.step_minutes + self._delay_minutes <= minute:
                return Published(period, *figures[:, zone].tolist())
        return None

    def refresh(self) -> None:
        """Fill in the expected price, for the days that have not cleared."""
        horizon = self._horizon.periods
        ahead = range(max(self.cleared_until, horizon.start), horizon.stop)
        self.reference_eur_mwh[ahead] = self._profile.expected_eur_mwh(self._time_of_day(ahead))

    def _time_of_day(self, periods: range) -> Indices:
        return self._clock.minute_of_day[as_slice(periods)] // self._clock.step_minutes
