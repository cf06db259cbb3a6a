"""All series of some files as one table, on one step."""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from scenarios.reading.columns.curves import Axis, Column, ConflictError, joined
from scenarios.reading.columns.spans import refuse_strays
from scenarios.reading.data_set import DataSet
from scenarios.reading.notation.units import in_mega
from simulator.common.errors import InputError


@dataclass(frozen=True)
class Tidy:
    """All series as one table on one step, and the names of those that have no values."""

    table: pd.DataFrame  # by the UTC start of each period
    step_minutes: int
    empty: list[str]

    def over(self, start: pd.Timestamp, stop: pd.Timestamp) -> "Tidy":
        ends, step = (time.tz_convert("UTC") for time in (start, stop)), f"{self.step_minutes}min"
        times = pd.date_range(*ends, freq=step, inclusive="left", name="time")
        return Tidy(self.table.reindex(times), self.step_minutes, self.empty)

    def as_csv(self) -> bytes:
        """Names hold only letters, digits and underscores, so none can be taken for a formula."""
        minutes = self.table.index.tz_localize(None).to_numpy().astype("datetime64[m]")
        times = np.datetime_as_string(minutes, timezone="UTC")
        values = [pa.array(self.table[name] + 0.0, from_pandas=True) for name in self.table]
        names, file = ["time", *self.table.columns], io.BytesIO()
        file.write(f"{','.join(names)}\n".encode())
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
        pyarrow.csv.write_csv(pa.table([times, *values], names=names), file, options)
        return file.getvalue()

    def as_parquet(self) -> bytes:
        return self.table.reset_index().to_parquet(index=False)


def tidy(data: DataSet) -> Tidy:
    """Files that differ on a column are refused, since a table has no place to say which won."""
    refuse_strays(span for file in data.files for span in file.spans)
    found = [*data.given.values(), *(c for c in data.derived.values() if c.is_published)]
    by_name: dict[str, list[Column]] = {}
    for column in found:
        column = column.in_unit(in_mega(column.name.unit)[0])
        by_name.setdefault(str(column.name).casefold(), []).append(column)
    columns = [joined(parts) for parts in by_name.values()]
    try:
        empty = [str(column.name) for column in columns if np.isnan(column.curve.values).all()]
    except ConflictError as error:
        raise InputError(
            f"{error} Leave one out, or convert each alone and tell them apart with --zone or "
            "--rename."
        ) from None
    origin = ", ".join(file.origin for file in data.files)
    if not (columns := [column for column in columns if str(column.name) not in empty]):
        texts = [name for f in data.files for part in f.contents for name in part.text_columns]
        mend = f", or write plain numbers in {' or '.join(texts)}" * bool(texts)
        raise InputError(f"{origin}: all values are missing. Download other days or zones{mend}.")
    axis = Axis.under([column.curve for column in columns], origin, len(columns))
    values = {_header(c): axis.values(c.curve, c.adds_up_on(axis)) for c in columns}
    times = axis.series(np.zeros(axis.length)).index.rename("time")
    return Tidy(pd.DataFrame(values, times), axis.step, empty)


def _header(column: Column) -> str:
    return "time_value" if str(column.name) == "time" else str(column.name)
