"""The grid's part in an LP: the ends of its lines, and its critical elements."""

import numpy as np

from simulator.common.arrays import Array, Indices
from simulator.common.lp import Expression, Grouping, LinearProgram, Parameter
from simulator.physics.meshes import Domain
from simulator.physics.transmission import Grid

_OVERLOAD_MW, _MOST_AT_ONCE = 1e-7, 40


def exports(flow: Expression, grid: Grid) -> Expression:
    """By zone, from flows by line."""
    leaving, entering = (
        Grouping("line", "zone", end, len(grid.zones)) for end in (grid.sources, grid.targets)
    )
    return flow.sum_by(leaving) - flow.sum_by(entering)


def worst_overloads(margin_mw: Array, known: set[int]) -> Indices:
    """Of the elements that are not known yet. They are from then on."""
    overloaded = np.setdiff1d(np.flatnonzero(margin_mw < -_OVERLOAD_MW), list(known)).astype(
        np.intp
    )
    worst = overloaded[np.argsort(margin_mw[overloaded], kind="stable")[:_MOST_AT_ONCE]]
    known.update(worst.tolist())
    return worst


class Elements:
    """Few of a domain's elements bind, so each enters the LP only once it has been overloaded.

    an element keeps its margin:
        sum over lines of factor * flow <= ram
    """

    def __init__(self, lp: LinearProgram, flow: Expression, domain: Domain) -> None:
        self._lp, self._flow, self._domain, self._known = lp, flow, domain, set[int]()

    def add_overloaded(self, flow_mw: Array) -> bool:
        """Whether there were any, so that the LP must be solved again."""
        factors, ram_mw = self._domain.factors, self._domain.ram_mw
        if (added := worst_overloads(ram_mw - factors @ flow_mw, self._known)).size:
            (ram := self._lp.variable("ram_mw", element=len(added))).fix(ram_mw[added])
            load = self._flow * Parameter(factors[added], "element", "line")
            self._lp.at_most("an element keeps its margin", load.sum("line"), ram)
        return bool(added.size)
