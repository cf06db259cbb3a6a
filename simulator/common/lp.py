"""Linear programs with named variables and constraints: built once, then solved many times.

    lp = LinearProgram("dispatch")
    output = lp.variable("output_mw", 3)
    demand = lp.variable("demand_mw")
    balance = lp.equal("balance", output.sum(), demand)

    output.between(0, capacity_mw)
    demand.fix(100)
    solution = lp.minimise({output: cost_eur_mwh})

The constraints never change. What differs between solves is a cost, a bound or a fixed variable,
which lets HiGHS start from the last solution.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import highspy
import numpy as np

from simulator.common.arrays import Array, Indices, sum_by

Numbers = float | Array

_MAX_COLUMNS = 2**30
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class UnsolvedError(RuntimeError):
    """A linear program is infeasible or unbounded."""


class Expression:
    """A vector of linear terms. One of length 1 repeats to match another, as in NumPy."""

    __array_ufunc__ = None  # makes NumPy hand `array * expression` over to this class

    def __init__(self, size: int, rows: Indices, columns: Indices, factors: Array) -> None:
        """A term for each factor, sorted by row and column, with none twice."""
        self._size, self.rows, self.term_columns, self.factors = size, rows, columns, factors

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: slice | Indices) -> "Expression":
        picked, starts = np.arange(len(self))[index], self.row_starts()
        counts = np.diff(starts)[picked]
        terms = np.arange(counts.sum()) + np.repeat(
            starts[picked] - counts.cumsum() + counts, counts
        )
        rows = np.repeat(np.arange(len(picked)), counts)
        return Expression(len(picked), rows, self.term_columns[terms], self.factors[terms])

    def __add__(self, other: "Expression") -> "Expression":
        size = len(other) if len(self) == 1 else len(self)
        left, right = self._repeated(size), other._repeated(size)
        return _collected(
            size,
            np.concatenate([left.rows, right.rows]),
            np.concatenate([left.term_columns, right.term_columns]),
            np.concatenate([left.factors, right.factors]),
        )

    def __sub__(self, other: "Expression") -> "Expression":
        return self + other * -1.0

    def __mul__(self, factor: Numbers) -> "Expression":
        factors = self.factors * np.broadcast_to(factor, len(self))[self.rows]
        return Expression(len(self), self.rows, self.term_columns, factors)

    def sum(self) -> "Expression":
        return self.sum_by(np.zeros(len(self), dtype=np.intp), 1)

    def sum_by(self, groups: Indices, group_count: int) -> "Expression":
        """Add up the entries that belong to the same group."""
        return _collected(group_count, groups[self.rows], self.term_columns, self.factors)

    def row_starts(self) -> Indices:
        return self.rows.searchsorted(np.arange(len(self) + 1))

    def _repeated(self, size: int) -> "Expression":
        if len(self) not in (1, size):
            raise ValueError(f"cannot combine {len(self)} entries with {size}")
        return self if len(self) == size else self[np.zeros(size, dtype=np.intp)]


def _collected(size: int, rows: Indices, columns: Indices, factors: Array) -> Expression:
    cells, cell = np.unique(rows.astype(np.int64) * _MAX_COLUMNS + columns, return_inverse=True)
    return Expression(
        size, cells // _MAX_COLUMNS, cells % _MAX_COLUMNS, sum_by(cell, factors, len(cells))
    )


class Variable(Expression):
    """A vector of decisions, from zero upwards until it is given other bounds."""

    def __init__(self, program: "LinearProgram", name: str, columns: slice) -> None:
        size = columns.stop - columns.start
        rows = np.arange(size)
        super().__init__(size, rows, rows + columns.start, np.ones(size))
        self.name = name
        self.columns = columns
        self._program = program

    def between(self, lower: Numbers, upper: Numbers) -> None:
        self._program.lower[self.columns] = lower
        self._program.upper[self.columns] = upper

    def fix(self, value: Numbers) -> None:
        self.between(value, value)


class Constraint(NamedTuple):
    name: str
    rows: slice


class Multiples(Expression):
    """One decision times several factors, for the rare factor that changes between solves."""

    def __init__(self, result: Variable, of: Variable, definition: Constraint, highs: Any) -> None:
        super().__init__(len(result), result.rows, result.term_columns, result.factors)
        self._rows = range(definition.rows.start, definition.rows.stop)
        self._column = of.columns.start
        self._highs = highs

    def set_factors(self, factors: Array) -> None:
        for row, factor in zip(self._rows, factors.tolist(), strict=True):
            self._highs.changeCoeff(row, self._column, factor)


class Solution:
    def __init__(self, raw: Any, gain: Array, sign: float) -> None:
        self._raw = raw
        self._gain = gain
        self._sign = sign

    def __getitem__(self, variable: Variable) -> Array:
        return self._values[variable.columns]

    @property
    def objective(self) -> float:
        return float(self._gain @ self._values)

    def shadow_price(self, constraint: Constraint) -> Array:
        """How much the objective rises with one more unit on the right-hand side."""
        return self._sign * np.array(self._raw.row_dual[constraint.rows])

    @cached_property
    def _values(self) -> Array:
        values = self._raw.col_value
        return np.fromiter(values, float, len(values))


class LinearProgram:
    def __init__(self, name: str, is_large: bool = False) -> None:
        """One that `is_large`, such as a year's, keeps the solver's own settings."""
        self.name = name
        self.lower: Array = np.empty(0)
        self.upper: Array = np.empty(0)
        self._variables: list[Variable] = []
        self._columns = np.empty(0, dtype=np.int32)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        if is_large:
            return
        # Presolve would discard the warm start, and costs more than it saves at this size.
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_scale_strategy", 0)  # all factors are near 1
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 0)  # few pivots are needed

    def variable(self, name: str, size: int = 1) -> Variable:
        variable = Variable(self, name, slice(len(self.lower), len(self.lower) + size))
        self._variables.append(variable)
        self.lower = np.concatenate([self.lower, np.zeros(size)])
        self.upper = np.concatenate([self.upper, np.full(size, np.inf)])
        self._columns = np.arange(len(self.lower), dtype=np.int32)
        self._highs.addVars(size, self.lower[variable.columns], self.upper[variable.columns])
        return variable

    def multiples(self, name: str, of: Variable, size: int) -> Multiples:
        result = self.variable(name, size)
        result.between(-np.inf, np.inf)
        return Multiples(result, of, self.equal(name, of, result), self._highs)

    def equal(self, name: str, left: Expression, right: Expression) -> Constraint:
        return self._constrain(name, left - right, lower=0.0)

    def at_most(self, name: str, left: Expression, right: Expression) -> Constraint:
        return self._constrain(name, left - right, lower=-np.inf)

    def minimise(self, costs: Mapping[Variable, Numbers]) -> Solution:
        return self._solve(costs, sign=1.0)

    def maximise(self, gains: Mapping[Variable, Numbers]) -> Solution:
        return self._solve(gains, sign=-1.0)

    def _constrain(self, name: str, excess: Expression, lower: float) -> Constraint:
        first, size = self._highs.getNumRow(), len(excess)
        self._highs.addRows(
            size,
            np.full(size, lower),
            np.zeros(size),
            len(excess.factors),
            excess.row_starts()[:-1].astype(np.int32),
            excess.term_columns.astype(np.int32),
            excess.factors,
        )
        return Constraint(name, slice(first, first + size))

    def _solve(self, weights: Mapping[Variable, Numbers], sign: float) -> Solution:
        highs, size = self._highs, len(self._columns)
        objective = np.zeros(size)
        for variable, weight in weights.items():
            objective[variable.columns] = weight
        # HiGHS would take a NaN, or keep the old bounds, and answer all the same.
        sound = np.isfinite(objective) & (self.lower <= self.upper)
        if not sound.all():
            names = ", ".join(v.name for v in self._variables if not sound[v.columns].all())
            raise UnsolvedError(f"the LP '{self.name}' has an impossible cost or bound on {names}")
        highs.changeColsCost(size, self._columns, sign * objective)
        highs.changeColsBounds(size, self._columns, self.lower, self.upper)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._solve_afresh()
        return Solution(highs.getSolution(), objective, sign)

    def _solve_afresh(self) -> None:
        """Among near ties, one start or one method can stall where another does not."""
        highs = self._highs
        for method in (_DUAL_SIMPLEX, _PRIMAL_SIMPLEX):
            highs.clearSolver()
            highs.setOptionValue("simplex_strategy", method)
            highs.run()
            highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
            if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                return
        verdict = highs.modelStatusToString(status).lower()
        raise UnsolvedError(f"the LP '{self.name}' has no solution: {verdict}")
