"""The limits that tie a thermal unit's output to what it did before."""

from collections import deque
from math import inf
from typing import NamedTuple

from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.time.clock import Clock


class UnitLimits(NamedTuple):
    """A ramp is the change from the same time an hour before, so the step does not matter."""

    min_load_share: float
    ramp_mw_per_hour: float
    min_up_hours: int
    min_down_hours: int


class RunningUnit:
    """What a unit can do next. As a run begins, it is on, and free to go anywhere."""

    def __init__(self, limits: UnitLimits, clock: Clock) -> None:
        self._limits, self._per_hour = limits, clock.periods_in(60)
        self._last_hour_mw: deque[float] = deque(maxlen=self._per_hour)
        self._is_on, self._locked_periods = True, 0

    def range_mw(self, capacity_mw: float, available_mw: float) -> tuple[float, float]:
        """A trip overrules all else: it never has to give more than is available."""
        min_load_mw, ramp_mw = (
            self._limits.min_load_share * capacity_mw,
            self._limits.ramp_mw_per_hour,
        )
        lowest_mw, highest_mw = 0.0, inf
        if self._locked_periods:
            lowest_mw, highest_mw = (min_load_mw, inf) if self._is_on else (0.0, 0.0)
        if len(self._last_hour_mw) == self._per_hour:
            before_mw = self._last_hour_mw[0]
            highest_mw = min(highest_mw, max(before_mw + ramp_mw, min_load_mw))
            if self._is_on and before_mw > max(ramp_mw, min_load_mw) + NEGLIGIBLE_MW:
                lowest_mw = max(before_mw - ramp_mw, min_load_mw)
        highest_mw = min(highest_mw, available_mw)
        return min(lowest_mw, highest_mw), highest_mw

    def note(self, output_mw: float) -> None:
        """A period has been delivered."""
        self._last_hour_mw.append(output_mw)
        if (is_on := output_mw >= NEGLIGIBLE_MW) != self._is_on:
            hours = self._limits.min_up_hours if is_on else self._limits.min_down_hours
            self._is_on, self._locked_periods = is_on, hours * self._per_hour
        self._locked_periods = max(self._locked_periods - 1, 0)
