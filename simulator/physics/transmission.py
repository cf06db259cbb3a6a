"""Zones, the lines between them, and the room that is left on those lines."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from math import inf
from typing import NamedTuple

import networkx as nx
import numpy as np

from simulator.common.arrays import NEGLIGIBLE_MW, Array, Mask, sum_by
from simulator.time.clock import as_slice

_ROUNDING_MW = 1e-9
_KEPT_CELLS = 100_000


class Line(NamedTuple):
    """A positive flow runs from `source` to `target`. The limits have one value per period.

    A negative limit forces at least that much to flow the other way.
    """

    source: str
    target: str
    capacity_mw: Array
    reverse_capacity_mw: Array
    ramp_mw_per_minute: float = inf  # of a DC link
    reactance: float = 0.0  # of a border within a mesh, whose limits are then infinite


def closure(can_send: Mask) -> Mask:
    """Which zone can send to which in any number of steps. Each must reach itself."""
    for _ in range(max(len(can_send) - 2, 0).bit_length()):
        can_send = can_send @ can_send
    return can_send


class Grid:
    """A transport model: power takes any route that has room."""

    def __init__(
        self, zones: Sequence[str], lines: Sequence[Line] = (), areas: Sequence[str] = ()
    ) -> None:
        self.zones = list(zones)
        self.areas = list(areas) or [""] * len(zones)  # the synchronous area of each zone
        self.lines = list(lines)
        self.index = {zone: index for index, zone in enumerate(zones)}
        self.ends = [(self.index[line.source], self.index[line.target]) for line in lines]
        self.graph = nx.MultiDiGraph()
        self.graph.add_nodes_from(range(len(zones)))
        self.graph.add_edges_from((*ends, line) for line, ends in enumerate(self.ends))
        self.sources = np.array([source for source, _ in self.ends], dtype=np.intp)
        self.targets = np.array([target for _, target in self.ends], dtype=np.intp)
        limits_mw = [mw for line in lines for mw in (line.capacity_mw, line.reverse_capacity_mw)]
        self.forces_flows = any(mw.min() < 0 for mw in limits_mw)
        self.reachable = lru_cache(_KEPT_CELLS // len(zones) ** 2 + 1)(self._reach)

    def _reach(self, has_room: tuple[tuple[bool, bool], ...]) -> Mask:
        """From whether each line has room along it and against it. Few such patterns occur."""
        reach = np.eye(len(self.zones), dtype=bool)
        for (source, target), (along, against) in zip(self.ends, has_room, strict=True):
            reach[source, target] |= along
            reach[target, source] |= against
        reach = closure(reach)
        reach.flags.writeable = False
        return reach

    @property
    def line_names(self) -> list[str]:
        return [f"{line.source}-{line.target}" for line in self.lines]

    def capacities_mw(self, periods: range) -> Array:
        """Along the lines and against them, each by line and period."""
        span = as_slice(periods)
        limits_mw = [(ln.capacity_mw[span], ln.reverse_capacity_mw[span]) for ln in self.lines]
        return np.reshape(limits_mw, (-1, 2, len(periods))).swapaxes(0, 1)

    def empty_flows(self, periods: range) -> "Flows":
        """No flow yet, within the limits that hold in all of these periods."""
        span = as_slice(periods)
        return Flows(
            self,
            lowest_mw=[-float(line.reverse_capacity_mw[span].min()) for line in self.lines],
            highest_mw=[float(line.capacity_mw[span].min()) for line in self.lines],
            flow_mw=[0.0] * len(self.lines),
        )

    def islands(self, without: Collection[int] = ()) -> list[list[int]]:
        """The groups of zones that lines connect."""
        graph = nx.restricted_view(self.graph, without, [])
        return [sorted(island) for island in nx.weakly_connected_components(graph)]

    def exports_mw(self, flow_mw: Array) -> Array:
        """Each zone's net export, from flows with a row per line."""
        zones = len(self.zones)
        return sum_by(self.sources, flow_mw, zones) - sum_by(self.targets, flow_mw, zones)


class Flows:
    """The flows of one period. Power is routed over as few lines as it can, so never in a loop.

    This runs for every trade between zones. It works on plain lists, because a call to one of
    NetworkX's flow algorithms costs more than a whole gate.
    """

    def __init__(
        self, grid: Grid, lowest_mw: list[float], highest_mw: list[float], flow_mw: list[float]
    ) -> None:
        self.grid = grid
        self.lowest_mw = lowest_mw
        self.highest_mw = highest_mw
        self.flow_mw = flow_mw
        self._unreserved_mw: tuple[list[float], list[float]] | None = None

    def copy(self) -> "Flows":
        return Flows(self.grid, self.lowest_mw[:], self.highest_mw[:], self.flow_mw[:])

    def at(self, flow_mw: Array) -> "Flows":
        """Other flows within the same limits."""
        return Flows(self.grid, self.lowest_mw[:], self.highest_mw[:], flow_mw.tolist())

    def schedule(self, added: "Flows", forcing: bool) -> None:
        """Add an auction's exchanges. With `forcing`, they include what negative limits force."""
        exports_mw = self.grid.exports_mw(np.array(added.flow_mw))
        self.export(exports_mw - self.force() if forcing else exports_mw)

    def shift(self, added_mw: Array) -> None:
        """Add flows that neither use room nor free any."""
        self.lowest_mw, self.highest_mw, self.flow_mw = (
            (mw + added_mw).tolist() for mw in (self.lowest_mw, self.highest_mw, self.flow_mw)
        )

    def reserve(self, flow_mw: Array) -> None:
        """Keep room for these further flows, which may or may not come."""
        self._unreserved_mw = self._unreserved_mw or (self.lowest_mw, self.highest_mw)
        self.lowest_mw = (self.lowest_mw - np.minimum(flow_mw, 0)).tolist()
        self.highest_mw = (self.highest_mw - np.maximum(flow_mw, 0)).tolist()

    def free_reserved(self) -> None:
        """Then route all flows anew: the search for a route needs the others to be shortest."""
        if self._unreserved_mw:
            (self.lowest_mw, self.highest_mw), self._unreserved_mw = self._unreserved_mw, None
            exports_mw = self.grid.exports_mw(np.array(self.flow_mw))
            self.flow_mw = [0.0] * len(self.flow_mw)
            self.export(exports_mw - self.force())

    def force(self) -> Array | float:
        """Add the least flows that negative limits ask for, and return their net exports."""
        if not self.grid.forces_flows:
            return 0.0
        added_mw = np.clip(self.flow_mw, self.lowest_mw, self.highest_mw) - self.flow_mw
        self.flow_mw = (self.flow_mw + added_mw).tolist()
        return self.grid.exports_mw(added_mw)

    def hold(self, line: int, flow_mw: float) -> None:
        self.lowest_mw[line] = self.highest_mw[line] = self.flow_mw[line] = flow_mw

    def isolate(self, zones: Collection[int]) -> None:
        """Hold the flows to and from these zones as they are."""
        for line, (source, target) in enumerate(self.grid.ends):
            if source in zones or target in zones:
                self.hold(line, self.flow_mw[line])

    def reachable(self) -> Mask:
        """`reach[a, b]` tells whether zone a can still send power to zone b."""
        limits = zip(self.lowest_mw, self.flow_mw, self.highest_mw, strict=True)
        has_room = [
            (top - mw >= NEGLIGIBLE_MW, mw - low >= NEGLIGIBLE_MW) for low, mw, top in limits
        ]
        return self.grid.reachable(tuple(has_room))

    def send(self, source: int, target: int, volume_mw: float) -> float:
        """Send as much of the volume as fits, and return how much that was."""
        if source == target:
            return volume_mw
        left_mw = volume_mw
        while left_mw > _ROUNDING_MW and (route := self._shortest_route(source, target)):
            moved_mw = min(left_mw, *(room_mw for _, _, room_mw in route))
            for line, direction, _ in route:
                self.flow_mw[line] += direction * moved_mw
            left_mw -= moved_mw
        return volume_mw - left_mw

    def export(self, exports_mw: Array) -> Array:
        """Add these net exports as far as they fit, and return what is left of each."""
        left_mw = exports_mw.tolist()
        importers = [zone for zone, export_mw in enumerate(left_mw) if export_mw < 0]
        for source in range(len(left_mw)):
            for target in importers:
                if (wanted_mw := min(left_mw[source], -left_mw[target])) > _ROUNDING_MW:
                    sent_mw = self.send(source, target, wanted_mw)
                    left_mw[source] -= sent_mw
                    left_mw[target] += sent_mw
        return np.array(left_mw)

    def _shortest_route(self, source: int, target: int) -> list[tuple[int, int, float]]:
        """Bellman-Ford, where a step against a flow shortens the route, as it unloads a line."""
        steps = []
        for line, (start, end) in enumerate(self.grid.ends):
            flow_mw = self.flow_mw[line]
            for here, there, direction, room_mw in (
                (start, end, 1, self.highest_mw[line] - flow_mw),
                (end, start, -1, flow_mw - self.lowest_mw[line]),
            ):
                if room_mw <= _ROUNDING_MW:
                    continue
                if (counterflow_mw := -direction * flow_mw) > _ROUNDING_MW:
                    steps.append((here, there, -1, (line, direction, min(room_mw, counterflow_mw))))
                else:
                    steps.append((here, there, 1, (line, direction, room_mw)))

        distance = [inf] * len(self.grid.zones)
        distance[source] = 0
        arrival = {}
        for _ in distance:
            improved = False
            for here, there, length, leg in steps:
                if distance[here] + length < distance[there]:
                    distance[there], arrival[there] = distance[here] + length, (here, leg)
                    improved = True
            if not improved:
                break

        route = []
        while target in arrival:
            target, leg = arrival.pop(target)
            route.append(leg)
        return route
