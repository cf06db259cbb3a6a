"""A series as periods of any length, and how several become one on an even step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from scenarios.reading.columns.names import Name
from scenarios.reading.limits import LONGEST_SPAN_YEARS, check_table
from scenarios.reading.notation.stamps import DAY_MINUTES
from scenarios.reading.notation.units import in_mega, is_amount, is_energy
from simulator.common.arrays import Array, Indices
from simulator.common.errors import InputError

# Publishers round the same price to cents, or store a value with seven digits.
_HALF_A_CENT, _SEVEN_DIGITS = 0.0051, 1e-6
_AUCTIONS = {"day_ahead_sequence_1": "day_ahead", "day_ahead_sequence_2": "day_ahead_exaa"}

# What else a file says of a series, each under its header: ("REGION", "NSW1").
Traits = tuple[tuple[str, str], ...]


class Curve(NamedTuple):
    """A series as periods and their values.

    Periods that rise and do not overlap. Times are minutes since 1970, in UTC.
    """

    starts: Indices
    minutes: Indices
    values: Array

    def converted(self, unit: str, wanted: str) -> "Curve":
        factor = in_mega(unit)[1] if unit != wanted else 1.0
        hours = self.minutes / 60 if is_energy(unit) and wanted == "mw" else 1.0
        # Dividing by 1000 gives the nearest number, where multiplying by 0.001 does not.
        values = self.values * factor if factor >= 1 else self.values / round(1 / factor)
        return self._replace(values=values / hours)


class Axis(NamedTuple):
    """Evenly spaced periods. `first` is in minutes since 1970, and `step` in minutes."""

    first: int
    step: int
    length: int

    @classmethod
    def under(cls, curves: Sequence[Curve], origin: str, columns: int = 1) -> "Axis":
        """The longest step, up to an hour, that splits no period unevenly."""
        first = min(int(curve.starts[0]) for curve in curves)
        stop = max(int(curve.starts[-1] + curve.minutes[-1]) for curve in curves)
        if stop - first > LONGEST_SPAN_YEARS * 366 * DAY_MINUTES:
            raise InputError(
                f"{origin}: the times run from {written(first)} to {written(stop)}, which is more "
                f"than {LONGEST_SPAN_YEARS} years. Check the years, and give at most that."
            )
        parts = (np.gcd.reduce(np.gcd(c.starts - first, c.minutes)) for c in curves)
        step = int(np.gcd.reduce([60, *parts]))
        check_table(origin, (stop - first) // step, columns)
        return cls(first, step, (stop - first) // step)

    @property
    def starts(self) -> Indices:
        return self.first + self.step * np.arange(self.length)

    def spread(self, curve: Curve, adds_up: bool) -> tuple[Indices, Array]:
        """The rows that a curve covers, and its values there. Energy is kept."""
        counts = curve.minutes // self.step
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        rows = np.repeat((curve.starts - self.first) // self.step, counts) + within
        return rows, np.repeat(curve.values / counts if adds_up else curve.values, counts)

    def values(self, curve: Curve, adds_up: bool) -> Array:
        values = np.full(self.length, np.nan)
        rows, values[rows] = self.spread(curve, adds_up)
        return values

    def curve(self, values: Array) -> Curve:
        return Curve(self.starts, np.full(self.length, self.step), values)

    def series(self, values: Array) -> pd.Series:
        return pd.Series(values, pd.to_datetime(self.starts * 60, unit="s", utc=True))


class ConflictError(InputError):
    """Two series have one name, and differ where they overlap."""


@dataclass(frozen=True)
class Column:
    """A named series from a file.

    Its values are parsed when they are asked for, so only those that a run uses count.
    """

    name: Name
    origin: str
    load: Callable[[], Curve]
    files: tuple[str, ...] = ()
    header: str = ""  # where a scenario may name it by that too
    alias: str = ""  # likewise: a name in codes, or with a number
    traits: Traits = ()
    has_traits_in_name: bool = False  # as it would else have another's name
    written_unit: str = ""  # where it was converted on reading
    is_published: bool = True
    is_expected: bool = True  # ENTSO-E marks kinds of generation that a zone does not have
    is_provisional: bool = False  # so it counts only where no final value is given

    @cached_property
    def curve(self) -> Curve:
        return self.load()

    def adds_up_on(self, axis: Axis) -> bool:
        """Whether a value that is longer than the axis' step is split, or else held flat."""
        adds_up = is_amount(self.name.stem, self.name.unit)
        if adds_up is None and (self.curve.minutes > axis.step).any():
            name = self.name
            raise InputError(
                f"{self.origin}: {name} has to be put on a step of {axis.step} minutes, and may be "
                f"a price or a sum of money. Give --rename {name}={name}_mwh for a price, or "
                f"--rename {name}={name.stem}_sum_{name.unit} (data.rename in a scenario)."
            )
        return bool(adds_up)

    def in_unit(self, unit: str) -> "Column":
        if unit == self.name.unit:
            return self
        return replace(
            self,
            name=self.name._replace(unit=unit),
            load=lambda: self.curve.converted(self.name.unit, unit),
        )

    def with_auction_named(self) -> "Column":
        """In Germany and Austria, ENTSO-E's sequence 1 is the coupled auction, and 2 is EXAA's."""
        quantity = _AUCTIONS.get(self.name.quantity)
        if not quantity or self.name.zone not in ("DE_LU", "AT", "DE_AT_LU"):
            return self
        return replace(self, name=self.name._replace(quantity=quantity), alias=str(self.name))

    def series(self) -> pd.Series:
        """Evenly spaced, with NaN for a missing row or an empty cell."""
        axis = Axis.under([self.curve], self.origin)
        return axis.series(axis.values(self.curve, self.adds_up_on(axis)))


def written(minute: int) -> str:
    return f"{np.datetime64(int(minute), 'm')}Z"


def are_equal(one: Column, other: Column) -> bool:
    pairs = zip(one.curve, other.curve, strict=True)
    return all(np.array_equal(a, b, equal_nan=True) for a, b in pairs)


def _agree(one: Array, other: Array, unit: str) -> np.ndarray:
    """Or are missing in either."""
    slack = _HALF_A_CENT if unit.endswith(("_mwh", "_mw")) else 0
    return np.isclose(one, other, _SEVEN_DIGITS, slack) | np.isnan(one) | np.isnan(other)


def joined(parts: Sequence[Column]) -> Column:
    """Parts that share a name, one after another in time. They are never averaged."""
    if len(parts) == 1:
        return parts[0]
    files = tuple(dict.fromkeys(file for part in parts for file in part.files))
    origins = list(dict.fromkeys(part.origin for part in parts))
    origin = " + ".join(origins if len(origins) <= 3 else [origins[0], "...", origins[-1]])
    is_expected = any(part.is_expected for part in parts)
    return replace(
        parts[-1],
        origin=origin,
        load=lambda: _join(parts, origin),
        files=files,
        is_expected=is_expected,
        is_provisional=all(part.is_provisional for part in parts),
    )


def _join(parts: Sequence[Column], origin: str) -> Curve:
    axis = Axis.under([part.curve for part in parts], origin)
    values, owners = np.full(axis.length, np.nan), np.zeros(axis.length, int)
    is_final = np.zeros(axis.length, bool)
    for index, part in sorted(enumerate(parts), key=lambda pair: pair[1].is_provisional):
        rows, new = axis.spread(part.curve, part.adds_up_on(axis))
        if part.is_provisional:
            new = np.where(is_final[rows], np.nan, new)
        else:
            is_final[rows] |= ~np.isnan(new)
        if (clashes := np.flatnonzero(~_agree(values[rows], new, part.name.unit))).size:
            row = rows[clashes[0]]
            raise ConflictError(
                f"{part.name} at {written(axis.starts[row])} is {values[row]:g} in "
                f"{parts[owners[row]].origin}, and {new[clashes[0]]:g} in {part.origin}."
            )
        is_new = ~np.isnan(new)
        values[rows[is_new]], owners[rows[is_new]] = new[is_new], index
    return axis.curve(values)
