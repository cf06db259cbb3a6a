"""A study case of an ASSUME scenario folder: its settings, its units and its series."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.importing.source_tables import Components, as_times, filled_numbers, read_frame
from scenarios.reading.formats.text_files import decode, read_bytes
from simulator.common.arrays import Array
from simulator.common.errors import InputError, suggest

_MOST_PERIODS = 2_000_000


class StudyCase:
    """Without a name, it is the first in config.yaml."""

    def __init__(self, path: Path, name: str | None) -> None:
        self.folder = path.parent if path.is_file() else path
        self.origin = path if path.is_file() else path / "config.yaml"
        cases = _read_yaml(self.origin)
        self.name = name or next(iter(cases))
        if self.name not in cases:
            raise InputError(f"{self.origin}: it has no case '{name}'. {suggest(self.name, cases)}")
        self.others, self.settings = [c for c in cases if c != self.name], cases[self.name]
        start, end = (self.setting(key, _as_time) for key in ("start_date", "end_date"))
        self.step = self.setting("time_step", lambda text: pd.Timedelta(str(text).lower()))
        if self.step <= pd.Timedelta(0) or not 1 <= (end - start) / self.step <= _MOST_PERIODS:
            raise InputError(f"{self.origin}: its dates and time_step give no run. Check them.")
        self.times = pd.date_range(start, end, freq=self.step, inclusive="left")
        self._opened: set[Path] = set()

    def setting(self, key: str, read: Callable[[Any], Any]) -> Any:
        try:
            return read(self.settings[key])
        except (KeyError, ValueError, TypeError, AttributeError) as error:
            problem = "cannot be read. Mend it" if key in self.settings else "is missing. Add it"
            if key in self.settings and isinstance(error, KeyError):
                problem = f"lacks the key {error}. Add it"
            raise InputError(f"{self.origin}, {self.name}: {key} {problem}.") from None

    def units(self, table: str) -> Components:
        path = self._path(table)
        frame = read_frame(path) if path else pd.DataFrame()
        return Components(str(path or table), frame, {}, len(self.times))

    def series(self, table: str) -> Callable[[str], Array | None]:
        """Gives the means over the steps of a column, if it has it. A lone row holds for all."""
        path = self._path(table)
        frame = read_frame(path) if path else pd.DataFrame()
        times = self.times[:1] if len(frame) == 1 else as_times(list(frame.index))
        if times is None:
            raise InputError(f"{path}: its first column must have times, such as 2019-01-01 00:00.")

        def column(name: str) -> Array | None:
            if name not in frame:
                return None
            values = pd.Series(filled_numbers(frame[name], str(path)), times)
            means = values.resample(self.step, origin=self.times[0]).mean().reindex(self.times)
            if (means := means.ffill() if len(frame) == 1 else means).hasnans:
                at = f"{means.index[means.isna()][0]:%Y-%m-%d %H:%M}"
                raise InputError(
                    f"{path}: it has no row for {at}. Add it, or change the case's dates."
                )
            return means.to_numpy()

        return column

    def unopened(self) -> list[str]:
        return sorted(file.name for file in self.folder.glob("*.csv*") if file not in self._opened)

    def _path(self, table: str) -> Path | None:
        """A case can name another file for a table, or none."""
        name = self.settings.get(table, f"{table}.csv")
        if name is None or not (
            (path := self.folder / str(name)).exists() or table in self.settings
        ):
            return None
        self._opened.add(path)
        return path


def _as_time(value: Any) -> pd.Timestamp:
    return pd.to_datetime(str(value), format="ISO8601", utc=True)


def _read_yaml(path: Path) -> dict[str, dict[str, Any]]:
    try:
        import yaml
    except ImportError:
        raise InputError(f'{path}: YAML needs an extra. Add it: pip install ".[import]"') from None
    try:
        cases = yaml.safe_load(decode(read_bytes(path), str(path)))
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: it is not plain YAML. {' '.join(str(error).split())}") from error
    if not (isinstance(cases, dict) and cases and all(isinstance(c, dict) for c in cases.values())):
        raise InputError(f"{path}: it has no study cases. Give the folder of an ASSUME scenario.")
    return {str(name): case for name, case in cases.items()}
