"""A meshed grid: beside the limits of single lines, it has linear limits on all flows together."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from simulator.common.arrays import NEGLIGIBLE_MW, Array, Indices, Mask
from simulator.physics import power_flow
from simulator.physics.transmission import Flows, Grid, Line, closure

NO_LOAD = 1e-9  # a factor this small is rounding
_MOST_ROUTES = 20


def border(source: str, target: str, periods: int, reactance: float = 1.0) -> Line:
    """It has no limit of its own."""
    no_limit_mw = np.broadcast_to(np.inf, periods)
    return Line(source, target, no_limit_mw, no_limit_mw, reactance=reactance)


class MeshedGrid(Grid):
    """A line with a reactance is a border within a mesh. Its flow follows from the net positions.

    All other lines are links, whose flow is set.
    """

    def __init__(
        self, zones: Sequence[str], lines: Sequence[Line], areas: Sequence[str] = ()
    ) -> None:
        super().__init__(zones, lines, areas)
        self.is_border: Mask = np.array([line.reactance > 0 for line in lines], dtype=bool)
        borders = [ends for ends, own in zip(self.ends, self.is_border, strict=True) if own]
        reactance = np.array([line.reactance for line in lines])[self.is_border]
        self.mesh = power_flow.islands_of(borders, len(zones))
        self.leaves = power_flow.incidence(self.ends, len(zones))
        self.spread = np.zeros((len(lines), len(zones)))  # of a zone's export over the borders
        self.spread[self.is_border] = power_flow.ptdf(borders, reactance, len(zones))

    def physical_mw(self, flow_mw: Array) -> Array:
        """The same exchanges, spread over the borders as physics has it."""
        on_borders_mw = flow_mw * self.is_border
        return flow_mw - on_borders_mw + self.spread @ self.exports_mw(on_borders_mw)

    def factors(self, zone_ptdf: Array) -> Array:
        """By element and line. A link's flow is no export into the mesh, and loads nothing."""
        return zone_ptdf @ self.leaves.T * self.is_border


@dataclass(frozen=True, eq=False)
class Domain:
    """The critical elements of a period. Each allows `factors @ flow_mw <= ram_mw`."""

    names: Sequence[str]
    factors: Array  # by element and line
    ram_mw: Array

    def with_ram(self, ram_mw: Array) -> Self:
        return replace(self, ram_mw=ram_mw)

    def only(self, rows: Indices) -> "Domain":
        return Domain([self.names[row] for row in rows], self.factors[rows], self.ram_mw[rows])


class MeshedFlows(Flows):
    """Flows that also keep to a domain."""

    grid: MeshedGrid

    def __init__(self, flows: Flows, domain: Domain) -> None:
        super().__init__(flows.grid, flows.lowest_mw, flows.highest_mw, flows.flow_mw)
        self.domain = domain

    @property
    def margin_mw(self) -> Array:
        """By element: what is left of its RAM."""
        return self.domain.ram_mw - self.domain.factors @ self.flow_mw

    def copy(self) -> "MeshedFlows":
        return MeshedFlows(super().copy(), self.domain)

    def at(self, flow_mw: Array) -> "MeshedFlows":
        return MeshedFlows(super().at(self.grid.physical_mw(flow_mw)), self.domain)

    def schedule(self, added: Flows, forcing: bool) -> None:
        """As they are, since exchanges that fit together may not fit one after the other."""
        self.flow_mw = np.add(self.flow_mw, added.flow_mw).tolist()

    def shift(self, added_mw: Array) -> None:
        super().shift(added_mw)
        self.domain = self.domain.with_ram(self.domain.ram_mw + self.domain.factors @ added_mw)

    def reachable(self) -> Mask:
        return closure(self._steps()[0])

    def send(self, source: int, target: int, volume_mw: float) -> float:
        """One trade at a time cannot use the room that another trade would free."""
        if source == target:
            return volume_mw
        left_mw = volume_mw
        for _ in range(_MOST_ROUTES):
            if left_mw < NEGLIGIBLE_MW or (way := self._way(source, target)) is None:
                break
            flow_mw, load = np.array(self.flow_mw), self.domain.factors @ way
            room_mw = np.where(way > 0, self.highest_mw - flow_mw, flow_mw - self.lowest_mw)
            uses, loads = way != 0, load > NO_LOAD
            limits_mw = room_mw[uses] / np.abs(way[uses]), self.margin_mw[loads] / load[loads]
            moved_mw = max(np.concatenate(limits_mw).min(initial=left_mw), 0.0)
            self.flow_mw = (flow_mw + moved_mw * way).tolist()
            left_mw -= moved_mw
        return volume_mw - left_mw

    @cached_property
    def _links(self) -> list[int]:
        return np.flatnonzero(~self.grid.is_border).tolist()

    def _steps(self) -> tuple[Mask, dict[tuple[int, int], tuple[int, int]]]:
        """Which zone can send straight to which, and the link and direction where it takes one."""
        grid, full = self.grid, self.domain.factors[self.margin_mw < NEGLIGIBLE_MW]
        by_zone = full @ grid.spread
        can_send = grid.mesh[:, None] == grid.mesh
        for load in by_zone:
            can_send &= load[:, None] - load <= NO_LOAD
        over_link = {}
        for line in self._links:
            for sign, ends, room_mw in (
                (1, grid.ends[line], self.highest_mw[line] - self.flow_mw[line]),
                (-1, grid.ends[line][::-1], self.flow_mw[line] - self.lowest_mw[line]),
            ):
                is_open = room_mw >= NEGLIGIBLE_MW and (sign * full[:, line] <= NO_LOAD).all()
                if is_open and not can_send[ends]:
                    can_send[ends], over_link[ends] = True, (line, sign)
        return can_send, over_link

    def _way(self, source: int, target: int) -> Array | None:
        """By line: the flow of one MW, sent in the fewest steps."""
        can_send, over_link = self._steps()
        came_from, waiting = {source: source}, deque([source])
        while waiting and target not in came_from:
            for zone in np.flatnonzero(can_send[here := waiting.popleft()]).tolist():
                if zone not in came_from:
                    came_from[zone] = here
                    waiting.append(zone)
        if target not in came_from:
            return None
        way = np.zeros(len(self.flow_mw))
        while target != source:
            if link := over_link.get((before := came_from[target], target)):
                way[link[0]] += link[1]
            else:
                way += self.grid.spread[:, before] - self.grid.spread[:, target]
            target = before
        return way


def within_all(room: Flows, periods: Sequence[Flows], forcing: bool) -> Flows:
    """The room of a product, with the margins that each of its periods has left."""
    if not (meshed := [flows for flows in periods if isinstance(flows, MeshedFlows)]):
        return room
    names = [name for flows in meshed for name in flows.domain.names]
    margin_mw = np.concatenate([flows.margin_mw for flows in meshed])
    factors = np.vstack([flows.domain.factors for flows in meshed])
    return MeshedFlows(room, Domain(names, factors, margin_mw if forcing else margin_mw.clip(0)))
