"""Arrays of linear expressions whose dimensions have names. Nothing here knows of a solver."""

from collections.abc import Iterable, Mapping
from math import prod
from typing import NamedTuple

import numpy as np

from simulator.common.arrays import Array, Indices, Mask, sum_by

Dimensions = Mapping[str, int]  # the size of each, in the order of the axes

_MAX_COLUMNS = 2**30


class Parameter:
    """Known numbers with a name for each axis, by which an expression can be multiplied."""

    def __init__(self, values: Array, *names: str) -> None:
        self.values = values
        self.dimensions = dict(zip(names, values.shape, strict=True))


class Grouping(NamedTuple):
    """Puts each entry of one dimension into an entry of another, such as a line into a zone."""

    member: str
    group: str
    group_of_member: Indices
    group_count: int


class Terms(NamedTuple):
    """A sparse matrix, with a row for each entry of an expression and a column for each decision.

    The terms are sorted by row and then by column, and none occurs twice.
    """

    row: Indices
    column: Indices
    factor: Array


class Expression:
    """An array of sums of decisions, each times a factor.

    Where two meet, dimensions of the same name line up, and each repeats along those that it lacks.
    The result has the order of the one with more dimensions, or else that of the first.
    """

    __array_ufunc__ = None  # keeps NumPy from taking `array * expression` entry by entry

    def __init__(self, dimensions: Dimensions, terms: Terms) -> None:
        self.dimensions, self.terms = dimensions, terms
        self.shape = tuple(dimensions.values())
        self.size = prod(self.shape)

    def __add__(self, other: "Expression") -> "Expression":
        return total([self, other])

    def __sub__(self, other: "Expression") -> "Expression":
        return total([self, -other])

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __mul__(self, factor: float | Parameter) -> "Expression":
        if not isinstance(factor, Parameter):
            if np.ndim(factor):
                raise TypeError("name the axes of an array of factors: Parameter(array, 'period')")
            factor = Parameter(np.array(factor))
        dimensions = _joined([self.dimensions, factor.dimensions])
        terms = self._repeated(dimensions).terms
        by_row = factor.values.ravel()[_rows_along(factor.dimensions, dimensions)]
        return Expression(dimensions, terms._replace(factor=terms.factor * by_row[terms.row]))

    def select(self, **entries: int | slice | Indices) -> "Expression":
        """These entries of each named dimension. A single number drops its dimension."""
        dimensions, rows = dict(self.dimensions), _rows(self.dimensions)
        for name, entry in entries.items():
            picked = np.arange(self._size_of(name))[entry]
            rows = rows.take(picked, axis=list(dimensions).index(name))
            if picked.ndim:
                dimensions[name] = len(picked)
            else:
                del dimensions[name]
        return self._gathered(dimensions, rows.ravel())

    def rename(self, old: str, new: str) -> "Expression":
        return Expression(self._replaced(old, {new: self._size_of(old)}), self.terms)

    def for_members(self, grouping: Grouping) -> "Expression":
        """For each member the entry of its group, such as for each period that of its product."""
        self._expect(grouping.group, grouping.group_count)
        by_member = self.select(**{grouping.group: grouping.group_of_member})
        return by_member.rename(grouping.group, grouping.member)

    def sum(self, *names: str) -> "Expression":
        """Over these dimensions, or over all if none is named."""
        for name in names:
            self._size_of(name)
        kept = {name: size for name, size in self.dimensions.items() if names and name not in names}
        return self._added_into(kept, _rows_along(kept, self.dimensions))

    def sum_by(self, *groupings: Grouping) -> "Expression":
        """Add up the members of each group. Several groupings of one dimension give a table."""
        member = groupings[0].member
        for grouping in groupings:
            if grouping.member != member:
                raise ValueError(f"group '{member}' and '{grouping.member}' in two sums")
            self._expect(member, len(grouping.group_of_member))
        dimensions = self._replaced(member, {each.group: each.group_count for each in groupings})
        index: list[slice | Indices] = [slice(None)] * list(self.dimensions).index(member)
        index += [each.group_of_member for each in groupings]
        rows = _rows(dimensions)[tuple(index)]
        return self._added_into(dimensions, rows.ravel())

    def sum_through(self, name: str, incidence: Mask) -> "Expression":
        """Entry a is the sum of the entries b for which `incidence[a, b]` holds."""
        self._expect(name, incidence.shape[1])
        target, source = np.nonzero(incidence)
        return self.select(**{name: source}).sum_by(Grouping(name, name, target, len(incidence)))

    def shift(self, name: str, steps: int) -> "Expression":
        """Entry t is the entry t - `steps`, or zero where there is none."""
        size = self._size_of(name)
        source = np.arange(max(-steps, 0), min(size - steps, size))
        return self.select(**{name: source}).sum_by(Grouping(name, name, source + steps, size))

    def rolling_sum(self, name: str, length: int) -> "Expression":
        """Entry t is the sum of the last `length` entries up to t, or of as many as there are."""
        return total(self.shift(name, steps) for steps in range(min(length, self._size_of(name))))

    def row_starts(self) -> Indices:
        """Where each row's terms begin, and then where the last one's end."""
        return self.terms.row.searchsorted(np.arange(self.size + 1))

    def _size_of(self, name: str) -> int:
        if name not in self.dimensions:
            raise ValueError(f"there is no dimension '{name}' among {list(self.dimensions)}")
        return self.dimensions[name]

    def _expect(self, name: str, size: int) -> None:
        _joined([{name: self._size_of(name)}, {name: size}])

    def _replaced(self, old: str, new: Dimensions) -> Dimensions:
        if twice := sorted(new.keys() & self.dimensions.keys() - {old}):
            raise ValueError(f"there is a dimension '{twice[0]}' already")
        dimensions: dict[str, int] = {}
        for name, size in self.dimensions.items():
            dimensions |= new if name == old else {name: size}
        return dimensions

    def _repeated(self, dimensions: Dimensions) -> "Expression":
        if list(dimensions) == list(self.dimensions):
            return self
        return self._gathered(dimensions, _rows_along(self.dimensions, dimensions))

    def _gathered(self, dimensions: Dimensions, source: Indices) -> "Expression":
        """Row r of the result is the row `source[r]`."""
        starts = self.row_starts()
        counts = np.diff(starts)[source]
        picked = np.arange(counts.sum()) + (starts[source] - counts.cumsum() + counts).repeat(
            counts
        )
        row = np.arange(len(source)).repeat(counts)
        _, column, factor = self.terms
        return Expression(dimensions, Terms(row, column[picked], factor[picked]))

    def _added_into(self, dimensions: Dimensions, target: Indices) -> "Expression":
        """Row r is added to the row `target[r]` of the result."""
        row, column, factor = self.terms
        return Expression(dimensions, _collected(target[row], column, factor))


def total(expressions: Iterable[Expression]) -> Expression:
    """The sum of one or more expressions."""
    parts = list(expressions)
    dimensions = _joined([part.dimensions for part in parts])
    terms = zip(*(part._repeated(dimensions).terms for part in parts), strict=True)
    return Expression(dimensions, _collected(*map(np.concatenate, terms)))


def _joined(all_dimensions: list[Dimensions]) -> Dimensions:
    widest = max(all_dimensions, key=len)
    joined = dict(widest)
    for dimensions in all_dimensions:
        for name, size in dimensions.items():
            if joined.setdefault(name, size) != size:
                raise ValueError(f"the dimension '{name}' has {joined[name]} entries and {size}")
    return joined


def _rows(dimensions: Dimensions) -> Indices:
    """The row of each entry, as an array of their shape."""
    shape = tuple(dimensions.values())
    return np.arange(prod(shape)).reshape(shape)


def _rows_along(own: Dimensions, wider: Dimensions) -> Indices:
    """For each row of an array with the wider dimensions, its row in one with only its own."""
    in_order = _rows(own).transpose([list(own).index(name) for name in wider if name in own])
    rows = np.empty(tuple(wider.values()), dtype=np.intp)
    rows[...] = in_order.reshape([own.get(name, 1) for name in wider])
    return rows.ravel()


def _collected(row: Indices, column: Indices, factor: Array) -> Terms:
    cells, cell = np.unique(row.astype(np.int64) * _MAX_COLUMNS + column, return_inverse=True)
    return Terms(cells // _MAX_COLUMNS, cells % _MAX_COLUMNS, sum_by(cell, factor, len(cells)))
