"""How much of a zone's plant is inflexible, middle and peak, hour by hour (Fang, section 4.2.2)."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from scenarios.reading.data_set import DataSet
from scenarios.reading.table import plain_name
from scenarios.valuation.settings import Fleet
from simulator.common.arrays import Array, Mask
from simulator.common.errors import InputError
from simulator.time.clock import Clock

_VARIABLE = ("solar", "wind", "wind_onshore", "wind_offshore")
_TOTALS = ("load", "residual_load", "production", "generation", "wind_or_solar")
_OUTLIER_SHARE = 0.01
_ENVELOPE_BINS = 10
_LEAST_HOURS = 4 * 168


class Classes(NamedTuple):
    """A zone's inflexible, middle and peak capacity, hour by hour."""

    inflexible_mw: Array
    middle_mw: Array
    peak_mw: Array

    def merit_position(self, residual_mw: Array) -> Array:
        """Eqs. 4.15 and 4.16 on one axis: -1 to 0 is inflexible, 0 to 1 middle, and 1 to 2 peak."""
        above_mw = residual_mw - self.inflexible_mw
        inflexible, middle, peak = np.maximum(np.array(self), 1e-6)
        shares = [above_mw / inflexible, above_mw / middle]
        return np.select(
            [above_mw <= 0, above_mw <= middle], shares, 1 + (above_mw - middle) / peak
        ).clip(-1, 2)


class Plants:
    """A zone's load and output by fuel, in the hours of a clock."""

    def __init__(
        self, data: DataSet, zone: str, settings: Fleet, clock: Clock, notify: Callable[[str], None]
    ) -> None:
        self._settings, self._per_hour = settings, clock.periods_in(60)
        table = _hourly(data, zone, clock)
        self.is_whole = table.notna().all(axis=1).to_numpy()
        if self.is_whole.sum() < max(_LEAST_HOURS, len(table) / 2):
            raise InputError(
                f"fleet: {self.is_whole.sum():,} of {len(table):,} hours have load and all fuels. "
                "It needs four weeks, and half of the hours. Give more, or set start and end."
            )
        if gaps := int((~self.is_whole).sum()):
            notify(
                f"fleet: {gaps} hours lack a fuel or the load. They are left out of the fit, and "
                "interpolated for all else."
            )
        table = table.interpolate(limit_direction="both")
        parts = table.filter(regex="^wind_")
        wind = table.get("wind", parts.sum(axis=1))
        self.load_mw = table["load"].to_numpy()
        self.variable_mw = (wind + table.get("solar", 0.0)).to_numpy()
        self._fuels = table.drop(columns=[*_VARIABLE, *_TOTALS], errors="ignore")

    def residual_mw(self, scale: float = 1.0) -> Array:
        return self.load_mw - scale * self.variable_mw

    def classes(self, fitted: Mask) -> Classes:
        """Each fuel's limits are fitted on these hours, and follow from its hour before."""
        total_mw = np.zeros((3, len(fitted)))
        for fuel, series in self._fuels.items():
            output_mw = series.to_numpy()
            levels = [_OUTLIER_SHARE, 1 - self._settings.peak_share, 1]
            base_mw, peak_mw, most_mw = np.quantile(output_mw[fitted], levels)
            least_mw, reach_mw = np.zeros(len(fitted)), np.full(len(fitted), most_mw)
            if fuel in self._settings.slow_fuels:
                lower_mw, upper_mw = _envelopes_mw(output_mw, fitted)
                least_mw = np.maximum(lower_mw, base_mw)
                reach_mw = np.maximum(np.minimum(upper_mw, most_mw), least_mw)
            below_peak_mw = np.clip(peak_mw, least_mw, reach_mw)
            total_mw += [least_mw, below_peak_mw - least_mw, reach_mw - below_peak_mw]
        return Classes(*total_mw)

    def trading_limits_mw(self) -> Array:
        """Eqs. 4.20 and 4.21, by period: the most that may be sold, and bought."""
        inflexible_mw, middle_mw, _ = self.classes(self.is_whole)
        above_mw = self.residual_mw() - inflexible_mw
        return np.maximum([above_mw, middle_mw - above_mw], 0).repeat(self._per_hour, axis=1)


def _envelopes_mw(output_mw: Array, fitted: Mask) -> list[Array]:
    """The least and the most that has followed an hour like the one before, but for outliers."""
    before_mw = np.append(output_mw[0], output_mw[:-1])
    pairs = pd.DataFrame({"before": before_mw, "ramp": output_mw - before_mw})
    pairs = pairs[fitted & np.append(False, fitted[:-1])]
    bins = pairs.groupby(pd.qcut(pairs["before"].rank(method="first"), _ENVELOPE_BINS, False))
    return [
        before_mw + np.interp(before_mw, bins["before"].mean(), bins["ramp"].quantile(level))
        for level in (_OUTLIER_SHARE, 1 - _OUTLIER_SHARE)
    ]


def _hourly(data: DataSet, zone: str, clock: Clock) -> pd.DataFrame:
    prefix = f"{plain_name(zone)}_".lstrip("_")
    pattern = re.compile(rf"{re.escape(prefix)}(\w+)_actual_mw")
    names = {match[1]: match[0] for n in data.names if (match := pattern.fullmatch(plain_name(n)))}
    if "load" not in names or not names.keys() - {*_VARIABLE, *_TOTALS}:
        raise InputError(
            f"fleet: it needs {zone}_load_actual_mw, and each fuel's output, as in "
            f"{zone}_gas_actual_mw. Give them with --data, or set fleet.zone."
        )
    hours = clock.times(clock.periods)[:: clock.periods_in(60)]
    columns = {
        fuel: data.column(name, lambda _: None).series().resample("h", origin=hours[0]).mean()
        for fuel, name in names.items()
    }
    table = pd.DataFrame(columns).reindex(hours)
    # A fuel with no value at all is one that the zone does not have.
    return table.loc[:, table.notna().any() | (table.columns == "load")]
