"""The one table of series that a run reads: generated columns, then those of each file."""

import re
import warnings
from collections.abc import Sequence
from datetime import timedelta
from fnmatch import fnmatchcase
from math import prod
from typing import Literal, Protocol

import numpy as np
import pandas as pd
from pydantic import Field

from scenarios.csv_tables import plain_name
from simulator.arrays import Array
from simulator.clock import Clock
from simulator.errors import InputError, InputWarning, suggest
from simulator.series import HISTORY_DAYS, Series
from simulator.settings import NonNegative, Settings

_UNIT = re.compile(r"_((?:[a-z]{3}_)?[kmg]wh?)$")
_CURRENCIES = ("eur", "nok", "sek", "dkk", "gbp", "usd", "chf", "pln", "aud")


class DataSettings(Settings):
    """Where series come from. See [data.md](data.md)."""

    files: list[str] = []  # noqa: RUF012 (pydantic copies it)
    """CSV files, relative to the scenario file. A later file's columns replace an earlier one's."""
    timezone: str | None = None
    """The time zone of times that are written without one."""
    gaps: Literal["refuse", "interpolate"] = "refuse"
    """What to do about missing values in the columns and days that the run uses."""
    max_gap_hours: NonNegative = 25
    """The longest gap that is interpolated. A day can have 25 hours."""
    scale: dict[str, NonNegative] = Field(default_factory=dict)
    """Factors for columns, whose names may hold a `*`, as in `{ "*_wind_*" = 2 }`."""


class ColumnSource(Protocol):
    origin: str
    names: list[str]

    def column(self, name: str) -> pd.Series:
        """Evenly spaced values by their UTC start."""


class SeriesTable:
    def __init__(
        self,
        sources: Sequence[ColumnSource],
        settings: DataSettings,
        clock: Clock,
        history_days: int = HISTORY_DAYS,
    ) -> None:
        self.notices: list[str] = []
        self.origins: dict[str, str] = {}  # of the columns that were used
        self._settings = settings
        self._clock = clock
        self._columns = {plain_name(n): (n, source) for source in sources for n in source.names}
        self._series: dict[str, Series] = {}
        self._first = clock.midnight(clock.days[0].date - timedelta(days=history_days))
        self._periods = range(self._first, clock.periods.stop)

    def notify(self, message: str) -> None:
        if message not in self.notices:
            self.notices.append(message)
            warnings.warn(message, InputWarning, stacklevel=2)

    def series(self, quantity: float | str, key: str) -> Series:
        if not isinstance(quantity, str):
            values = np.broadcast_to(float(quantity), len(self._periods))
            return Series(repr(quantity), repr(quantity), values, -self._first, quantity)
        if plain_name(quantity) not in self._columns:
            raise InputError(f"{key}: there is no column '{quantity}'{self._where(quantity)}")
        _check_unit(quantity, key)
        if plain_name(quantity) not in self._series:
            self._series[plain_name(quantity)] = self._read(quantity)
        return self._series[plain_name(quantity)]

    def check_scales(self) -> None:
        """Once all columns have been read."""
        for pattern in self._settings.scale:
            if not any(_fits(name, pattern) for name in self.origins):
                raise InputError(
                    f"data.scale: the scenario uses no column that fits '{pattern}'. "
                    f"{suggest(pattern, self.origins)}"
                )

    def _where(self, name: str) -> str:
        if not self._columns:
            return ". Give a number without quotes, or a file with --data or under [data] files."
        origins = dict.fromkeys(source.origin for _, source in self._columns.values())
        names = [name for name, _ in self._columns.values()]
        return f" in {' or '.join(origins)}. {suggest(name, names)}"

    def _read(self, name: str) -> Series:
        written_name, source = self._columns[plain_name(name)]
        column, clock = source.column(written_name), self._clock
        self.origins[name] = source.origin
        resolution = column.index[1] - column.index[0]
        start = pd.Timestamp(clock.origin)
        end = start + pd.Timedelta(minutes=len(clock.periods) * clock.step_minutes)
        if column.index[0] > start or column.index[-1] + resolution < end:
            first, last = column.index[[0, -1]].tz_convert(clock.timezone)
            raise InputError(
                f"{source.origin}: it runs from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} "
                f"local time, and the run is from {clock.days[0].date} to {clock.days[-1].date}. "
                "Choose days that it covers, with --set start=YYYY-MM-DD --set end=YYYY-MM-DD. "
                "A column comes from one file, so join files that split it in time."
            )
        in_run = (column.index + resolution > start) & (column.index < end)
        place = f"{source.origin}, column {written_name}"
        if (start - column.index[0]) % min(resolution, pd.Timedelta(minutes=clock.step_minutes)):
            self.notify(f"{source.origin}: its rows straddle the run's periods, and were averaged.")
        filled = self._fill_gaps(column, in_run, place)
        factor = prod(by for pattern, by in self._settings.scale.items() if _fits(name, pattern))
        values = factor * _resampled(filled, clock.times(self._periods), clock.step_minutes)
        values.flags.writeable = False
        peak = factor * column.attrs.get("peak", float(column.max()))
        place += f", scaled by {factor:g}" * (factor != 1)
        return Series(name, place, values, -self._first, peak)

    def _fill_gaps(self, column: pd.Series, in_run: np.ndarray, place: str) -> pd.Series:
        """The days before the run keep their gaps, since parties only average over them."""
        missing = column.isna()
        if not (used := missing & in_run).any():
            return column
        row_hours = (column.index[1] - column.index[0]) / pd.Timedelta(hours=1)
        gap_hours = missing.groupby((~missing).cumsum()).transform("sum")[used] * row_hours
        if self._settings.gaps == "refuse":
            raise InputError(
                f"{place}: there is no value for {gap_hours.index[0]:%Y-%m-%dT%H:%MZ} "
                f"({used.sum()} missing in all). Fill them in, or set data.gaps=interpolate."
            )
        if gap_hours.max() > self._settings.max_gap_hours or missing.all():
            raise InputError(
                f"{place}: {gap_hours.idxmax():%Y-%m-%dT%H:%MZ} lies in a gap of "
                f"{gap_hours.max():g} hours. Fill it in, choose other days, or raise "
                f"data.max_gap_hours from {self._settings.max_gap_hours:g}."
            )
        self.notify(
            f"{place}: filled {used.sum()} missing value{'s' * int(used.sum() > 1)} by "
            f"interpolation, the first at {gap_hours.index[0]:%Y-%m-%dT%H:%MZ}."
        )
        return column.mask(used, column.interpolate(limit_direction="both"))


def _fits(column: str, pattern: str) -> bool:
    return fnmatchcase(plain_name(column), plain_name(pattern))


def _resampled(column: pd.Series, starts: pd.DatetimeIndex, step_minutes: int) -> Array:
    """The mean over each period, which keeps energy. A coarser value is held flat."""
    minute = pd.Timedelta(minutes=1)
    resolution = (column.index[1] - column.index[0]) // minute
    offsets = ((starts - column.index[0]) // minute).to_numpy()
    grain = np.gcd.reduce([resolution, step_minutes, offsets[0]])
    rows = (offsets[:, None] + np.arange(0, step_minutes, grain)) // resolution
    known = (rows >= 0) & (rows < len(column))
    return np.where(known, column.to_numpy()[rows.clip(0, len(column) - 1)], np.nan).mean(axis=1)


def _check_unit(column: str, key: str) -> None:
    wanted, given = _unit(key), _unit(plain_name(column))
    if wanted and given and wanted != given:
        raise InputError(
            f"{key}: this takes {wanted}, and the name of the column '{column}' says {given}. "
            f"Name another column, or convert this one and end its name in _{wanted}."
        )


def _unit(name: str) -> str | None:
    if not (match := _UNIT.search(name)):
        return None
    prefix, _, energy = match[1].rpartition("_")
    return match[1] if prefix in _CURRENCIES else energy
