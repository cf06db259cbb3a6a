"""A tidy data file: a `time` column with the start of each period, and a column per series."""

import re
from collections import Counter
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from scenarios.csv_tables import CsvTable, plain_name
from simulator.errors import InputError

_RESOLUTIONS_MINUTES = (1, 5, 15, 30, 60)
_LONGEST_SPAN_YEARS = 100
# This many evenly spaced gaps in a row are a coarser resolution, not gaps.
_COARSER_ROWS = 12


class DataFile:
    """A column is parsed when it is asked for, so only the columns that a run uses count."""

    def __init__(self, path: Path, timezone: str | None) -> None:
        self.origin = str(path)
        self._table = table = CsvTable(path, required=["time"])
        self.sha256 = table.sha256
        self.names = [name for name in table.names if plain_name(name) != "time"]
        if len(table.lines) < 2:
            raise InputError(f"{path}: it has fewer than two rows. Give a row for each period.")
        minutes = self._minutes(ZoneInfo(timezone) if timezone else None)
        self._order = np.argsort(minutes, kind="stable")
        self._resolution_minutes = self._resolution(minutes[self._order])
        self._times = pd.to_datetime(minutes[self._order] * 60, unit="s", utc=True)

    def column(self, name: str) -> pd.Series:
        """Evenly spaced, with NaN for a missing row or an empty cell."""
        values = self._table.numbers(name, may_be_missing=True)[self._order]
        return pd.Series(values, self._times).asfreq(f"{self._resolution_minutes}min")

    def _minutes(self, timezone: ZoneInfo | None) -> np.ndarray:
        table, minutes = self._table, []
        seen: Counter[datetime] = Counter()
        for row, cell in enumerate(table.text("time")):
            try:
                moment = datetime.fromisoformat(re.sub(" UTC$", "Z", cell.upper()))
            except ValueError:
                table.refuse(row, "time", "is not an ISO time. Write it as 2021-12-01T13:00Z.")
            if moment.tzinfo is None:
                if timezone is None:
                    table.refuse(
                        row,
                        "time",
                        "has no time zone. End it with Z or an offset, or set data.timezone, "
                        "as in --set data.timezone=UTC.",
                    )
                local = moment
                # Of the hour that comes twice, the first row is summer time.
                moment = local.replace(tzinfo=timezone, fold=min(seen[local], 1))
                seen[local] += 1
                if moment.astimezone(UTC).astimezone(timezone).replace(tzinfo=None) != local:
                    table.refuse(row, "time", f"does not exist in {timezone}. Check data.timezone.")
            if moment.second or moment.microsecond:
                table.refuse(row, "time", "is not a whole minute. Give the start of the period.")
            minutes.append(int(moment.timestamp()) // 60)
        if any(count > 1 for count in seen.values()) and list(seen) != sorted(seen):
            raise InputError(
                f"{table.path}: a local time stands twice and the rows are not in order, so it is "
                "unclear which came first. Sort the rows by time, or give UTC times."
            )
        return np.array(minutes)

    def _resolution(self, minutes: np.ndarray) -> int:
        steps = np.diff(minutes)

        def refuse(step: int, problem: str) -> None:
            self._table.refuse(int(self._order[step + 1]), "time", problem)

        if (repeats := np.flatnonzero(steps == 0)).size:
            line = self._table.lines[self._order[repeats[0]]]
            refuse(repeats[0], f"is the same time as on line {line}. Keep one of the two rows.")
        if minutes[-1] - minutes[0] > _LONGEST_SPAN_YEARS * 366 * 24 * 60:
            refuse(int(steps.argmax()), "is very far from the other rows. Check the year.")
        resolution = int(Counter(steps.tolist()).most_common(1)[0][0])
        if resolution not in _RESOLUTIONS_MINUTES:
            raise InputError(
                f"{self.origin}: its rows are {resolution} minutes apart. Give a row every "
                f"{', '.join(map(str, _RESOLUTIONS_MINUTES[:-1]))} or 60 minutes."
            )
        uneven = f"breaks the file's step of {resolution} minutes. Use one step in the whole file."
        if (off_grid := np.flatnonzero(steps % resolution)).size:
            refuse(off_grid[0], uneven)
        position = 0
        for step, run in groupby(steps.tolist()):
            length = len(list(run))
            if resolution < step <= 60 and length >= _COARSER_ROWS:
                refuse(position, uneven)
            position += length
        return resolution
