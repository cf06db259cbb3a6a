"""Units that trip without notice. Only the schedule knows of a trip before it happens."""

from bisect import insort
from math import ceil
from typing import NamedTuple

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from simulator.common.arrays import Array
from simulator.common.random_streams import Streams
from simulator.common.settings import Positive, Settings
from simulator.time.clock import Clock
from simulator.time.timetable import Gate

_HOURS_PER_YEAR = 8760
# Keeps the past that has to be searched for a running repair short.
_LONGEST_REPAIR_IN_MEANS = 10


class OutageSettings(Settings):
    """[Trips](agents.md#outages) of a plant's units, which nobody foresees."""

    unit_mw: Positive
    """What one trip takes out."""
    per_year: float = Field(ge=0, le=_HOURS_PER_YEAR)
    """The mean number of trips, of all its units together."""
    repair_hours: float = Field(default=24, ge=1, le=2000)
    """The mean time until the unit is back."""
    takeover_minutes: int = Field(default=60, ge=0, le=24 * 60)
    """How long its other units take to make up the lost output, if they have room."""


class Outages(NamedTuple):
    """By period of the run, as far as it is known by now."""

    capacity_lost_mw: Array
    output_lost_mw: Array  # the part that no other unit has taken over yet


class _Trip(NamedTuple):
    """One unit going out, and for how long."""

    period: int
    repair_periods: int
    plant: int


class OutageSchedule:
    """All trips of a run, drawn at its start and made known as each happens."""

    def __init__(self, clock: Clock, streams: Streams) -> None:
        self._clock, self._streams = clock, streams
        self._plants: list[tuple[OutageSettings, Array]] = []
        self._trips_to_come: list[_Trip] = []  # the next one is last

    def add(self, name: str, settings: OutageSettings) -> Outages:
        """Drawn by the hour since 1970, like the weather. A higher rate only adds trips."""
        clock, longest_hours = self._clock, ceil(_LONGEST_REPAIR_IN_MEANS * settings.repair_hours)
        per_hour, origin = clock.periods_in(60), int(clock.origin.timestamp()) // 3600
        hours = range(origin - longest_hours, origin + len(clock.periods) // per_hour)
        chance, luck = ndtr(self._streams.hourly_noise(f"outages {name}", hours, 0.0, rows=2))
        repair_hours = np.round(-settings.repair_hours * np.log(luck)).clip(1, longest_hours)
        for index in np.flatnonzero(chance < settings.per_year / _HOURS_PER_YEAR).tolist():
            period, periods = (index - longest_hours) * per_hour, repair_hours[index] * per_hour
            trip = _Trip(period, int(periods), len(self._plants))
            insort(self._trips_to_come, trip, key=lambda trip: -trip.period)

        lost_mw = np.zeros((2, len(clock.periods)))
        self._plants.append((settings, lost_mw))
        known_mw = lost_mw.view()
        known_mw.flags.writeable = False
        return Outages(*known_mw)

    def publish(self, gate: Gate) -> None:
        """A unit trips as a period's delivery begins. Its time of repair is known at once."""
        step_minutes = self._clock.step_minutes
        now = gate.minute + gate.is_delivery
        while self._trips_to_come and self._trips_to_come[-1].period * step_minutes < now:
            period, repair_periods, plant = self._trips_to_come.pop()
            settings, (capacity_lost_mw, output_lost_mw) = self._plants[plant]
            capacity_lost_mw[max(period, 0) : max(period + repair_periods, 0)] += settings.unit_mw
            # A takeover within a period leaves the loss in a part of it.
            takeover_periods = min(settings.takeover_minutes / step_minutes, repair_periods)
            for later in range(max(period, 0), len(output_lost_mw))[: ceil(takeover_periods)]:
                share = min(max(period + takeover_periods - later, 0.0), 1.0)
                output_lost_mw[later] += share * settings.unit_mw
