"""The grid of a scenario with a mesh: its rules, and where each period's domain comes from."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import Field

from simulator.common.arrays import Indices
from simulator.common.settings import Settings
from simulator.physics.meshes import Domain, MeshedGrid
from simulator.physics.transmission import Line


class GridRules(Settings):
    """How the markets may use a [mesh](flow-based.md). They do nothing where there is none."""

    day_ahead: Literal["flow_based", "transfer_capacities", "nodal"] = "flow_based"
    """The zones trade in the domain, or in capacities extracted from it. Or each bus is a zone."""
    after_day_ahead: Literal["domain", "transfer_capacities"] = "domain"
    """What is left of a domain for intraday and balancing: itself, or capacities from it."""
    domain: str | None = None
    """A file of critical elements, relative to the scenario. Without it, reactances give them."""
    n_minus_1: bool = False
    """Whether each branch must also keep its limit after the loss of any other."""
    reliability_margin: float = Field(default=0, ge=0, lt=1)
    """The share of each branch's capacity that is kept from the markets."""
    min_margin: float = Field(default=0, ge=0, le=1)
    """The share of it that they get in any case. The EU asks for 0.7."""
    least_ptdf: float = Field(default=0.05, ge=0, le=1)
    """A branch within a zone is in the domain only if some trade loads it by this share."""
    ignored_ptdf: float = Field(default=0, ge=0, le=1)
    """In extracting capacities, a border that loads an element by no more than this is free."""


class FlowBasedGrid(MeshedGrid, ABC):
    """A mesh with a domain for each period of a run."""

    def __init__(
        self, zones: Sequence[str], lines: Sequence[Line], areas: Sequence[str], rules: GridRules
    ) -> None:
        super().__init__(zones, lines, areas)
        self.rules = rules

    @abstractmethod
    def domain(self, period: int, forecast_mw: Mapping[str, float]) -> Domain:
        """`forecast_mw` has each party's wind and sun less its load."""


class GivenDomains(FlowBasedGrid):
    """Its domains come from a file."""

    def give(self, elements: Domain, rows_by_period: Sequence[Indices]) -> None:
        self._elements, self._rows = elements, rows_by_period

    def domain(self, period: int, forecast_mw: Mapping[str, float]) -> Domain:
        return self._elements.only(self._rows[period])
