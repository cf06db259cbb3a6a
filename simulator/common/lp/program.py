"""A linear program that HiGHS keeps between solves: its variables, constraints and solutions."""

from collections.abc import Mapping
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import highspy
import numpy as np

from simulator.common.arrays import Array
from simulator.common.lp.expressions import Dimensions, Expression, Terms

Numbers = float | Array

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class UnsolvedError(RuntimeError):
    """A linear program is infeasible or unbounded."""


class Variable(Expression):
    """An array of decisions, each from zero upwards until it is given other bounds."""

    def __init__(self, name: str, dimensions: Dimensions, first_column: int) -> None:
        row = np.arange(prod(dimensions.values()))
        super().__init__(dimensions, Terms(row, first_column + row, np.ones(len(row))))
        self.name = name
        self.columns = slice(first_column, first_column + self.size)

    def between(self, lower: Numbers, upper: Numbers) -> None:
        self._lower[...] = lower
        self._upper[...] = upper

    def fix(self, value: Numbers) -> None:
        self._lower[...] = self._upper[...] = value

    def _share(self, *by_column: Array) -> None:
        """Take views of the program's bounds and weights, so that setting one costs no indexing."""
        self._lower, self._upper, self._weight = (
            values[self.columns].reshape(self.shape) for values in by_column
        )


class Constraint(NamedTuple):
    """An array of equations or inequalities, whose shadow prices a solution can give."""

    name: str
    rows: slice
    shape: tuple[int, ...]


class Multiples(Expression):
    """One decision times several factors, for the rare factor that changes between solves."""

    def __init__(self, result: Variable, of: Variable, definition: Constraint, highs: Any) -> None:
        super().__init__(result.dimensions, result.terms)
        self._rows = range(definition.rows.start, definition.rows.stop)
        self._column = of.columns.start
        self._highs = highs

    def set_factors(self, factors: Array) -> None:
        for row, factor in zip(self._rows, factors.ravel().tolist(), strict=True):
            self._highs.changeCoeff(row, self._column, factor)


class Solution:
    """The optimum of one solve. `solution[variable]` is an array of the variable's shape."""

    def __init__(self, raw: Any, weights: Array, sign: float) -> None:
        self._raw = raw
        self._weights = weights
        self._sign = sign

    def __getitem__(self, variable: Variable) -> Array:
        return self._values[variable.columns].reshape(variable.shape)

    @property
    def objective(self) -> float:
        return float(self._weights @ self._values)

    def shadow_price(self, constraint: Constraint) -> Array:
        """How much the objective rises with one more unit on the right-hand side."""
        return self._sign * np.array(self._raw.row_dual[constraint.rows]).reshape(constraint.shape)

    @cached_property
    def _values(self) -> Array:
        values = self._raw.col_value
        return np.fromiter(values, float, len(values))


class LinearProgram:
    """Variables and constraints, which become the solver's columns and rows in the order given."""

    def __init__(self, name: str, is_large: bool = False) -> None:
        """One that `is_large`, such as a year's, keeps the solver's own settings."""
        self.name = name
        self.variables: list[Variable] = []
        self.constraints: list[Constraint] = []
        self._lower: Array = np.empty(0)
        self._upper: Array = np.empty(0)
        self._weights: Array = np.empty(0)
        self._columns = np.empty(0, dtype=np.int32)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        if is_large:
            return
        # Presolve would discard the warm start, and costs more than it saves at this size.
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_scale_strategy", 0)  # all factors are near 1
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 0)  # few pivots are needed

    def variable(self, name: str, /, **dimensions: int) -> Variable:
        """With the size of each dimension. Without any, it is a single decision."""
        variable = Variable(name, dimensions, first_column=len(self._columns))
        lower, upper = np.zeros(variable.size), np.full(variable.size, np.inf)
        self._highs.addVars(variable.size, lower, upper)
        self._lower, self._upper = np.append(self._lower, lower), np.append(self._upper, upper)
        self._weights = np.zeros(len(self._lower))
        self._columns = np.arange(len(self._lower), dtype=np.int32)
        self.variables.append(variable)
        for each in self.variables:
            each._share(self._lower, self._upper, self._weights)
        return variable

    def multiples(self, name: str, of: Variable, /, **dimensions: int) -> Multiples:
        """`of` is a single decision."""
        result = self.variable(name, **dimensions)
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
        first, size = self._highs.getNumRow(), excess.size
        self._highs.addRows(
            size,
            np.full(size, lower),
            np.zeros(size),
            len(excess.terms.factor),
            excess.row_starts()[:-1].astype(np.int32),
            excess.terms.column.astype(np.int32),
            excess.terms.factor,
        )
        self.constraints.append(Constraint(name, slice(first, first + size), excess.shape))
        return self.constraints[-1]

    def _solve(self, weights: Mapping[Variable, Numbers], sign: float) -> Solution:
        highs, size = self._highs, len(self._columns)
        self._weights.fill(0.0)
        for variable, weight in weights.items():
            variable._weight[...] = weight
        objective = self._weights.copy()
        # HiGHS would take a NaN, or keep the old bounds, and answer all the same.
        sound = np.isfinite(objective) & (self._lower <= self._upper)
        if not sound.all():
            names = ", ".join(v.name for v in self.variables if not sound[v.columns].all())
            raise UnsolvedError(f"the LP '{self.name}' has an impossible cost or bound on {names}")
        highs.changeColsCost(size, self._columns, sign * objective)
        highs.changeColsBounds(size, self._columns, self._lower, self._upper)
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
