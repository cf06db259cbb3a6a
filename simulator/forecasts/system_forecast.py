"""What the TSO publishes of a zone before delivery."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from simulator.common.arrays import Array
from simulator.time.rolling import RollingHorizon

SeriesKind = Literal["wind", "solar", "load"]
KINDS: tuple[SeriesKind, ...] = get_args(SeriesKind)


class SystemForecast(NamedTuple):
    """The TSO's forecasts and notices for a zone. Each array has a value for each period.

    Attributes:
        wind_mw: The output of its wind farms.
        solar_mw: That of its solar farms.
        load_mw: Its retailers' load, as a positive number.
        outage_mw: The capacity of its plants that is known to be out.
    """

    wind_mw: Array
    solar_mw: Array
    load_mw: Array
    outage_mw: Array

    @property
    def residual_load_mw(self) -> Array:
        """The load that wind and sun leave to other plants."""
        return self.load_mw - self.wind_mw - self.solar_mw


class SystemForecasts:
    """By field of `SystemForecast`, zone and period. A period has NaN until its first gate."""

    def __init__(self, zones: int, horizon: RollingHorizon) -> None:
        shape = len(SystemForecast._fields), zones
        self.first_mw = horizon.period_array(*shape, fill=np.nan)
        self.newest_mw = horizon.period_array(*shape, fill=np.nan)

    def publish(self, periods: range, forecast_mw: Array, outage_mw: Array) -> None:
        newest_mw, first_mw = self.newest_mw[periods], self.first_mw[periods]
        newest_mw[:-1], newest_mw[-1] = forecast_mw, outage_mw
        np.copyto(first_mw, newest_mw, where=np.isnan(first_mw))
