"""A study's series: whole files by the hour, with their gaps and their forecasts as published."""

import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.reading.data_set import DataSet
from scenarios.reading.options import ReadOptions
from scenarios.series.generator import Generator
from simulator.common.errors import InputError, InputWarning, suggest
from simulator.forecasts.series_checks import STANDBY_SHARE, has_spike


def column_names(zone: str, source: str) -> dict[str, str]:
    """A zone's wind or solar power and its day-ahead price, by their names in a study."""
    return {
        "forecast_mw": f"{zone}_{source}_forecast_mw",
        "actual_mw": f"{zone}_{source}_actual_mw",
        "day_ahead_eur_mwh": f"{zone}_day_ahead_eur_mwh",
    }


class HourlyData:
    """The hourly series that a study reads, with the notices that reading them gave."""

    def __init__(self, paths: Sequence[Path], options: ReadOptions, timezone: str) -> None:
        self._data = DataSet.read(paths, options)
        self._timezone = timezone
        self._notices: list[str] = []
        self.is_generated = not paths
        self.origin = ", ".join(file.origin for file in self._data.files) or Generator.origin
        self.names = self._data.names
        for warning in self._data.warnings:
            self.notify(warning)

    def read(self, names: Mapping[str, str], mend: str) -> pd.DataFrame:
        """The same as `columns`, with a `forecast_mw` that is never negative."""
        table = self.columns(names, mend)
        return table.assign(forecast_mw=table["forecast_mw"].clip(lower=0))

    def columns(self, names: Mapping[str, str], mend: str) -> pd.DataFrame:
        """A column for each key, by local time. An hour with a gap in it is a gap."""
        for name in names.values():
            if name not in self._data:
                self._data.refuse_text(name)
                others = [other for other in self.names if other not in names.values()]
                hint = f"{suggest(name, others)} " * bool(others)
                raise InputError(f"{self.origin}: there is no column '{name}'. {hint}{mend}")
        table = pd.concat(
            {key: self._column(name) for key, name in names.items()}, axis=1, sort=True
        )
        return table.asfreq("h").tz_convert(self._timezone)

    def first_settled_zone(self) -> str:
        for name in self.names:
            if match := re.fullmatch(r"(.+?)[\s_]+imbalance[\s_]+eur[\s_]+mwh", name.strip(), re.I):
                return match[1]
        raise InputError(
            f"{self.origin}: it has no imbalance price. Add a column such as "
            "DK1_imbalance_eur_mwh, or leave out --data to run on generated series."
        )

    def notify(self, message: str) -> None:
        if message not in self._notices:
            self._notices.append(message)
            warnings.warn(message, InputWarning, stacklevel=2)

    def provenance(self) -> dict[str, Any]:
        hashes = {file.origin: file.sha256 for file in self._data.files}
        return {"generated": self.is_generated, "input_sha256": hashes, "notices": self._notices}

    def _column(self, name: str) -> pd.Series:
        found = self._data.column(name, self.notify)
        column, place = found.series(), f"{found.origin}, column {found.name}"
        if column.isna().all() or len(column) < 2:
            raise InputError(f"{place}: it has no values. Fill it in.")
        if name.endswith("_mw"):
            if (wrong := column[column < -STANDBY_SHARE * abs(column.max())]).size:
                raise InputError(
                    f"{place}: it is {wrong.iloc[0]:g} at {wrong.index[0]:%Y-%m-%dT%H:%MZ}. Give "
                    "values that are 0 or more, and leave the cell empty where one is missing."
                )
            if has_spike(column.dropna().to_numpy()):
                self.notify(
                    f"{place} reaches {column.max():g}, far above its other values. It was used "
                    "as it is. If that marks a gap, leave the cell empty."
                )
        rows_per_hour = pd.Timedelta(hours=1) // (column.index[1] - column.index[0])
        if rows_per_hour > 1:
            self.notify(
                f"{found.origin}: its rows were averaged by the hour, as the model is hourly."
            )
        return column.resample("h").sum(min_count=rows_per_hour) / rows_per_hour
