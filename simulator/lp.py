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
from scipy import sparse

from simulator.arrays import Array, Indices

Numbers = float | Array

_MAX_COLUMNS = 2**30
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class UnsolvedError(RuntimeError):
    """A linear program is infeasible or unbounded."""


class Expression:
    """A vector of linear terms. One of length 1 repeats to match another, as in NumPy."""

    __array_ufunc__ = None  # makes NumPy hand `array * expression` over to this class

    def __init__(self, terms: sparse.csr_array) -> None:
        self.terms = terms

    def __len__(self) -> int:
        return self.terms.shape[0]

    def __getitem__(self, index: slice | Indices) -> "Expression":
        return Expression(self.terms[np.arange(len(self))[index]])

    def __add__(self, other: "Expression") -> "Expression":
        size = len(other) if len(self) == 1 else len(self)
        left, right = self._repeated(size).tocoo(), other._repeated(size).tocoo()
        return _expression(
            np.r_[left.data, right.data],
            np.r_[left.row, right.row],
            np.r_[left.col, right.col],
            size,
        )

    def __sub__(self, other: "Expression") -> "Expression":
        return self + other * -1.0

    def __mul__(self, factor: Numbers) -> "Expression":
        terms = self.terms.tocoo()
        factors = np.broadcast_to(factor, len(self))[terms.row]
        return _expression(terms.data * factors, terms.row, terms.col, len(self))

    def sum(self) -> "Expression":
        return self.sum_by(np.zeros(len(self), dtype=np.intp), 1)

    def sum_by(self, groups: Indices, group_count: int) -> "Expression":
        """Add up the entries that belong to the same group."""
        terms = self.terms.tocoo()
        return _expression(terms.data, groups[terms.row], terms.col, group_count)

    def _repeated(self, size: int) -> sparse.csr_array:
        if len(self) not in (1, size):
            raise ValueError(f"cannot combine {len(self)} entries with {size}")
        return self.terms if len(self) == size else self.terms[np.zeros(size, dtype=np.intp)]


def _expression(factors: Array, rows: Indices, columns: Indices, size: int) -> Expression:
    return Expression(sparse.csr_array((factors, (rows, columns)), shape=(size, _MAX_COLUMNS)))


class Variable(Expression):
    """A vector of decisions, from zero upwards until it is given other bounds."""

    def __init__(self, program: "LinearProgram", name: str, columns: slice) -> None:
        size = columns.stop - columns.start
        rows = np.arange(size)
        super().__init__(_expression(np.ones(size), rows, rows + columns.start, size).terms)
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
        super().__init__(result.terms)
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
        return np.array(self._raw.col_value)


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
        self.lower = np.r_[self.lower, np.zeros(size)]
        self.upper = np.r_[self.upper, np.full(size, np.inf)]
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
        first, size, terms = self._highs.getNumRow(), len(excess), excess.terms
        self._highs.addRows(
            size,
            np.full(size, lower),
            np.zeros(size),
            terms.nnz,
            terms.indptr[:-1].astype(np.int32),
            terms.indices.astype(np.int32),
            terms.data,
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
