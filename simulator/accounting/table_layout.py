"""From arrays by period to the columns of a table of results."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from simulator.common.arrays import Array, Indices
from simulator.time.clock import Clock

_TIME = pa.timestamp("us", tz="UTC")


def by_period(
    clock: Clock,
    periods: range,
    labels: Mapping[str, list[str]],
    columns: Mapping[str, Array],
    order: Sequence[int] | None = None,
) -> pa.Table:
    """A row for each period and label, from arrays with a row for each label. NaN becomes null."""
    return by_minute(clock, np.array(periods) * clock.step_minutes, labels, columns, order)


def by_minute(
    clock: Clock,
    minutes: Indices,
    labels: Mapping[str, list[str]],
    columns: Mapping[str, Array],
    order: Sequence[int] | None = None,
) -> pa.Table:
    """The same, for columns that start at these minutes of the run."""
    count = len(next(iter(labels.values())))
    rows = np.arange(count) if order is None else np.array(order, dtype=np.intp)
    each_period = np.tile(rows, len(minutes))
    figures = {name: values.reshape(count, len(minutes))[rows] for name, values in columns.items()}
    return pa.table(
        {
            "time": time_column(clock, np.repeat(minutes, count)),
            **{name: text_column(values).take(each_period) for name, values in labels.items()},
            **{name: number_column(values.T) for name, values in figures.items()},
        }
    )


def number_column(values: Array) -> pa.Array:
    numbers = np.add(values, 0.0, order="C").ravel()  # which turns -0.0 into 0.0
    is_null = np.isnan(numbers)
    return pa.array(numbers, mask=is_null if is_null.any() else None)


def time_column(clock: Clock, minutes: Sequence[int] | np.ndarray) -> pa.Array:
    seconds = int(clock.origin.timestamp()) + 60 * np.asarray(minutes, dtype=np.int64)
    return pa.array(seconds * 1_000_000, _TIME)


def text_column(values: Sequence[str | None]) -> pa.Array:
    return pa.array(values, pa.string())
