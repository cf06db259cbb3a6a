"""A party's forecast, and the series that stand behind it out of the party's sight."""

import re
from dataclasses import dataclass
from math import inf

from simulator.forecasts.series import Series
from simulator.forecasts.system_forecast import SeriesKind
from simulator.time.rolling import PeriodArray

_SOLAR = re.compile(r"solar|(?<![a-z])(pv|sun)(?![a-z])", re.IGNORECASE)


class Forecast:
    """A party's forecast as of now. Index its tracks with a gate's periods."""

    expected_mw: PeriodArray
    deviation_mw: PeriodArray  # of the error that is left, judged by past errors
    day_ahead_deviation_mw: PeriodArray
    # For generation: the mean of the day-ahead error, its 14 outcomes about that mean, and the
    # share of its variance that is left.
    bias_mw: PeriodArray
    scatter_mw: PeriodArray
    variance_left: PeriodArray

    def __init__(self, capacity_mw: float) -> None:
        self.capacity_mw = capacity_mw


@dataclass(frozen=True)
class Subscription:
    """A party's part of a pair of series."""

    name: str
    zone: str
    published: Series
    actual: Series
    share: float
    remove_bias: bool
    relative_error: float
    forecast: Forecast

    @property
    def kind(self) -> SeriesKind:
        """Only generation has a capacity, and only its column's name tells sun from wind."""
        if self.forecast.capacity_mw == inf:
            return "load"
        return "solar" if _SOLAR.search(self.actual.name) else "wind"

    @property
    def sharing_group(self) -> tuple[str, ...]:
        """Those that take a share of the same series divide it. A whole share stands alone."""
        series = (self.published.name, self.actual.name)
        return series if self.share < 1 else (*series, self.name)
