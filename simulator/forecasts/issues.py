"""When forecasts are issued, and how much of their error is left by then."""

from collections.abc import Sequence

import numpy as np

from simulator.common.arrays import Array, Indices
from simulator.common.random_streams import Streams
from simulator.forecasts.brownian_bridge import brownian_motion
from simulator.forecasts.rules import ForecastRules
from simulator.time.clock import Clock, Day
from simulator.time.gate_times import duration_minutes
from simulator.time.timetable import Gate

# A fixed schedule, so that moving a gate does not change the weather.
_ISSUE_LEADS_MINUTES = (*range(0, 60, 5), *range(60, 360, 15), *range(360, 36 * 60, 60))
METERED = 0  # the row of the actual value


def variance_left(rules: ForecastRules, clock: Clock, lead_minutes: Sequence[int]) -> Array:
    """The share of the day-ahead error's variance that remains, until a period has ended."""
    table = sorted((duration_minutes(lead), share**2) for lead, share in rules.error_left.items())
    leads, variances = np.array([(-clock.step_minutes, 0.0), *table]).T
    return np.interp(lead_minutes, leads, variances)


class Issues:
    """The rows of a forecast's path: the period's end, and then each lead time from its start."""

    def __init__(self, rules: ForecastRules, clock: Clock, streams: Streams) -> None:
        self._rules, self._clock, self._streams = rules, clock, streams
        listed = [duration_minutes(lead) for lead in rules.error_left]
        scheduled = [lead for lead in _ISSUE_LEADS_MINUTES if lead < max(listed)]
        self._leads = np.union1d([-clock.step_minutes, *scheduled], listed)
        self.variance_left = variance_left(rules, clock, self._leads.tolist())

    def __len__(self) -> int:
        return len(self._leads)

    def newest(self, gate: Gate) -> Indices:
        """By period: the row that is out by now. A product's lead time counts to its start."""
        rows = self._leads.searchsorted(gate.leads_minutes(self._clock))
        return np.minimum(rows, len(self._leads) - 1)

    def shocks(self, name: str, day: Day) -> Array:
        """By row and period. They are drawn by the hour, so the step does not change them."""
        per_hour = self._clock.periods_in(60)
        first = int(self._clock.origin.timestamp()) // 3600 + day.periods.start // per_hour
        hours = range(first, first + len(day.periods) // per_hour)
        shocks = self._streams.hourly_noise(name, hours, self._rules.persistence, len(self._leads))
        return shocks.repeat(per_hour, axis=1)

    def noise(self, name: str, day: Day) -> Array:
        """It is zero at the period's end, and has unit variance day-ahead."""
        return brownian_motion(self.variance_left, self.shocks(name, day))
