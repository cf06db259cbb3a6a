"""Linear programs with named variables, constraints and dimensions: built once, solved many times.

    lp = LinearProgram("dispatch")
    output = lp.variable("output_mw", plant=3, period=24)
    demand = lp.variable("demand_mw", period=24)
    balance = lp.equal("balance", output.sum("plant"), demand)

    output.between(0, capacity_mw)
    demand.fix(load_mw)
    solution = lp.minimise({output: cost_eur_mwh})
    price_eur_mwh = solution.shadow_price(balance)

Expressions broadcast by the names of their dimensions. Bounds, costs and solutions are plain
arrays of a variable's shape, and broadcast as in NumPy.

The constraints never change. What differs between solves is a cost, a bound or a fixed variable,
which lets HiGHS start from the last solution.
"""

from simulator.common.lp.expressions import Expression, Grouping, Parameter, total
from simulator.common.lp.program import (
    Constraint,
    LinearProgram,
    Numbers,
    Solution,
    UnsolvedError,
    Variable,
)
from simulator.common.lp.slots import slots_within

__all__ = [
    "Constraint",
    "Expression",
    "Grouping",
    "LinearProgram",
    "Numbers",
    "Parameter",
    "Solution",
    "UnsolvedError",
    "Variable",
    "slots_within",
    "total",
]
