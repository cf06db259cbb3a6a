"""State by period, kept only for the days that are open, so that memory is flat in time."""

from math import prod
from types import EllipsisType

import numpy as np

from simulator.common.arrays import Array, mean
from simulator.time.clock import Clock

# Today, two days that gates may open ahead, and a day for plans to look beyond them.
_WIDTH_HOURS = 4 * 25
# Small arrays are cut from shared sheets, so that a thousand parties' notes advance in a few moves.
_SHEET_ROWS = 128


class RollingHorizon:
    """The periods from the start of the oldest open day."""

    def __init__(self, clock: Clock) -> None:
        self.first = 0
        self._width = clock.periods_in(_WIDTH_HOURS * 60)
        self._run_stop = clock.periods.stop
        self._arrays: list[tuple[Array, float]] = []
        self._spare = np.zeros((0, self._width))

    @property
    def periods(self) -> range:
        return range(self.first, min(self.first + self._width, self._run_stop))

    def period_array(self, *shape: int, fill: float = 0.0) -> "PeriodArray":
        rows = prod(shape)
        if fill != 0 or rows > _SHEET_ROWS:
            return PeriodArray(self, self._new_array(shape, fill))
        if rows > len(self._spare):
            self._spare = self._new_array((_SHEET_ROWS,), 0.0)
        values, self._spare = self._spare[:rows], self._spare[rows:]
        return PeriodArray(self, values.reshape(*shape, self._width))

    def _new_array(self, shape: tuple[int, ...], fill: float) -> Array:
        values = np.full((*shape, self._width), fill)
        self._arrays.append((values, fill))
        return values

    def advance(self, first: int) -> None:
        """Forget the periods before `first`."""
        shift = first - self.first
        for values, fill in self._arrays:
            # One flat move is quicker than one by rows. What spills into a row's end is blanked.
            flat = values.reshape(-1)
            flat[:-shift] = flat[shift:]
            values[..., -shift:] = fill
        self.first = first


class PeriodArray:
    """An array whose last axis is time. Index it with a period or a range of periods."""

    __slots__ = ("_horizon", "_values")

    def __init__(self, horizon: RollingHorizon, values: Array) -> None:
        self._horizon = horizon
        self._values = values

    @property
    def periods(self) -> range:
        return self._horizon.periods

    def __getitem__(self, periods: range | int) -> Array:
        return self._values[..., self._columns(periods)]

    def __setitem__(self, periods: range | int, values: Array | float) -> None:
        self._values[..., self._columns(periods)] = values

    def mean(self, periods: range, *row: int) -> float:
        """Of one row. Most products are one period long, and need no array at all."""
        column = periods.start - self._horizon.first
        if len(periods) == 1 and column >= 0:
            return self._values.item(*row, column)
        return mean(self._values[(*row, self._columns(periods))])

    def item(self, period: int, *row: int) -> float:
        column = period - self._horizon.first
        if column < 0:
            raise self._outside(period)
        return self._values.item(*row, column)

    def add(self, periods: range, row: tuple[int, ...], amount: float) -> None:
        column = periods.start - self._horizon.first
        is_one = len(periods) == 1 and column >= 0
        self._values[(*row, column if is_one else self._columns(periods))] += amount

    def view(self, *index: int | slice | EllipsisType) -> "PeriodArray":
        """A part of this array that stays current and cannot be written to."""
        values = self._values[index]
        values.flags.writeable = False
        return PeriodArray(self._horizon, values)

    def _columns(self, periods: range | int) -> slice | int:
        first = self._horizon.first
        if isinstance(periods, range):
            if first <= periods.start and periods.stop - first <= self._values.shape[-1]:
                return slice(periods.start - first, periods.stop - first)
        elif first <= periods:
            return periods - first
        raise self._outside(periods)

    def _outside(self, periods: range | int) -> IndexError:
        return IndexError(f"{periods} is outside the open days, {self._horizon.periods}")
