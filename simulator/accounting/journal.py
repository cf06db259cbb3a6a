"""Entries of numbers that are added by period, singly or in bulk, and read back as columns."""

from array import array
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from simulator.common.arrays import Array


class Journal:
    """Rows of equal width, kept by period until it is forgotten."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._numbers: dict[int, array[float]] = defaultdict(lambda: array("d"))

    def __len__(self) -> int:
        return sum(map(len, self._numbers.values())) // self._width

    def add(self, period: int, entry: Sequence[float]) -> None:
        self._numbers[period].extend(entry)

    def add_all(self, period: int, count: int, columns: Sequence[ArrayLike]) -> None:
        entries = np.empty((count, self._width))
        for index, column in enumerate(columns):
            entries[:, index] = column
        self._numbers[period].frombytes(entries.tobytes())

    def entries(self, period: int) -> Array:
        """A row for each. No entry can be added to the period while this is held."""
        return np.frombuffer(self._numbers[period]).reshape(-1, self._width)

    def columns(self, periods: range) -> Array:
        """The first is the period. Entries keep the order in which they were added."""
        entries = [self.entries(period) for period in periods]
        period = np.repeat(periods, [len(rows) for rows in entries])
        return np.vstack([period, np.concatenate(entries).T])

    def forget(self, periods: range) -> None:
        for period in periods:
            self._numbers.pop(period, None)
