"""When a fleet's cars leave and come back, from the habits of their drivers."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from simulator.common.arrays import Array, Mask
from simulator.common.settings import NonNegative, Settings, Share
from simulator.time.clock import Clock

_LONGEST_TRIP_HOURS = 16


class Trips(NamedTuple):
    """Cars by period. They leave and arrive at its start."""

    leaving: Array
    arriving: Array


class Habits(Settings):
    """Makes a driving profile. The defaults are assumed commuters who plug in only at home."""

    weekday_share: Share = 0.8
    """The share of the cars that leaves on a weekday."""
    weekday_leaving_hour: float = Field(default=7.5, ge=0, le=24)
    """The mean local time at which they do."""
    weekday_away_hours: float = Field(default=9.5, gt=0, le=_LONGEST_TRIP_HOURS)
    """The mean time until they are back."""
    weekend_share: Share = 0.6
    """The share that leaves on a Saturday or a Sunday."""
    weekend_leaving_hour: float = Field(default=11, ge=0, le=24)
    """The mean local time at which they do."""
    weekend_away_hours: float = Field(default=5, gt=0, le=_LONGEST_TRIP_HOURS)
    """The mean time until they are back."""
    spread_hours: float = Field(default=1.5, ge=0, le=6)
    """The deviation of all these times among the cars."""
    trip_kwh: NonNegative = 9
    """What a day's driving takes from the battery. This is 50 km."""

    def trips(self, cars: float, clock: Clock) -> Trips:
        """The fleet's expected numbers, so there is no chance in them."""
        lengths = [len(day.periods) for day in clock.days]
        day = np.repeat(np.arange(len(lengths)), lengths)
        is_weekend = np.array([day.date.weekday() >= 5 for day in clock.days])[day]

        def on(days: Mask, share: float, leaving_hour: float, away_hours: float) -> Array:
            weights = self._bell(clock.minute_of_day / 60, leaving_hour, clock)
            leaving = cars * share * days * weights / np.bincount(day, weights)[day]
            hours = clock.mwh(np.arange(1.0, clock.periods_in(60 * _LONGEST_TRIP_HOURS) + 1))
            away = np.append(0.0, self._bell(hours, away_hours, clock))
            return np.array([leaving, np.convolve(leaving, away / away.sum())[: len(day)]])

        weekdays = self.weekday_share, self.weekday_leaving_hour, self.weekday_away_hours
        weekends = self.weekend_share, self.weekend_leaving_hour, self.weekend_away_hours
        return Trips(*(on(~is_weekend, *weekdays) + on(is_weekend, *weekends)))

    def _bell(self, hours: Array, mean_hours: float, clock: Clock) -> Array:
        """With no spread, all weight is on the nearest period."""
        deviation_hours = max(self.spread_hours, clock.step_hours / 8)
        return np.exp(np.maximum(-0.5 * ((hours - mean_hours) / deviation_hours) ** 2, -600))
