"""The synchronous areas, and the lines between them, whose flow is set and does not float."""

import networkx as nx
import numpy as np

from simulator.common.arrays import Array, Mask
from simulator.physics.ramps import risen_share
from simulator.physics.transmission import Flows
from simulator.state import MarketState


class Links:
    """DC links, and the lines to replayed zones. Arrays have a row for every line."""

    def __init__(self, state: MarketState, ramp_minutes: float) -> None:
        self._state, self._clock, grid = state, state.clock, state.grid
        rates = np.array([line.ramp_mw_per_minute for line in grid.lines])
        self.most_change_mw = rates * state.clock.sample_minutes
        is_held = state.is_replayed[grid.sources] | state.is_replayed[grid.targets]
        crosses = np.array([grid.areas[a] != grid.areas[b] for a, b in grid.ends], dtype=bool)
        self.is_link: Mask = np.isfinite(rates) | is_held | crosses
        self._ramps = self.is_link if ramp_minutes else np.isfinite(rates)
        starts, clock = state.clock.sample_starts(range(1)).astype(float), state.clock
        # By sample: how much of a change is made before its period starts, and how much after.
        last_ramp = clock.step_minutes - ramp_minutes / 2, clock.step_minutes + ramp_minutes / 2
        self._lead = risen_share(starts, clock.sample_minutes, last_ramp)
        self._lag = self._lead[::-1]

        own_zones = np.flatnonzero(~state.is_replayed).tolist()
        graph = nx.empty_graph(own_zones)
        graph.add_edges_from(e for e, link in zip(grid.ends, self.is_link, strict=True) if not link)
        zones = range(len(grid.zones))
        self.areas: list[Mask] = [np.isin(zones, list(a)) for a in nx.connected_components(graph)]
        self._flow_mw: Array | None = None
        self._schedule_mw = self._ramped_mw = np.zeros(len(rates))

    def open(self, period: int) -> None:
        """`ramping_mw` is flow less schedule: by line, this period and the next, and sample."""
        last = self._clock.periods[-1]
        self._flows = self._state.flows(period)
        if self._flow_mw is None:
            self._flow_mw = self._schedule_mw = self._ramped_mw = np.array(self._flows.flow_mw)
        before_mw, self._schedule_mw = self._schedule_mw, np.array(self._flows.flow_mw)
        self.ramping_mw = np.zeros((len(self.is_link), 2, self._clock.samples))
        if not self._ramps.any():
            return
        flows = [self._state.flows(min(period + ahead, last)) for ahead in range(3)]
        now_mw = self._ramped(self._ramped_mw, before_mw, *flows[:2])
        self._ramped_mw = now_mw[:, -1]
        next_mw = self._ramped(self._ramped_mw, self._schedule_mw, *flows[1:])
        for column, path_mw in enumerate((now_mw, next_mw)):
            ramping_mw = path_mw - np.array(flows[column].flow_mw)[:, None]
            self.ramping_mw[:, column] = ramping_mw * self._ramps[:, None]

    def run(self, sample: int, ordered_mw: Array) -> tuple[Flows, Array]:
        """The flows with each link held where it has got to, and how far that is off schedule."""
        assert self._flow_mw is not None
        flows, most_mw = self._flows.copy(), self.most_change_mw
        if not self.is_link.any():
            return flows, np.zeros(len(most_mw))
        wanted_mw = self._schedule_mw + self.ramping_mw[:, 0, sample] + ordered_mw
        reached_mw = wanted_mw.clip(self._flow_mw - most_mw, self._flow_mw + most_mw)
        self._flow_mw = reached_mw.clip(flows.lowest_mw, flows.highest_mw)
        for line in np.flatnonzero(self.is_link).tolist():
            flows.hold(line, float(self._flow_mw[line]))
        return flows, (self._flow_mw - self._schedule_mw) * self.is_link

    def held(self, flow_mw: Array) -> Flows:
        """These flows, with no room on the links, as automatic reserves cannot cross them."""
        flows = self._flows.copy()
        flows.flow_mw = flow_mw.tolist()
        for line in np.flatnonzero(self.is_link).tolist():
            flows.hold(line, flows.flow_mw[line])
        return flows

    def _ramped(self, flow_mw: Array, before_mw: Array, own: Flows, following: Flows) -> Array:
        """By line and sample. A link sets off so that it is halfway as the schedule changes."""
        most_mw, behind_mw = self.most_change_mw, before_mw - own.flow_mw
        change_mw, path_mw = np.subtract(following.flow_mw, own.flow_mw), []
        size_mw, countdown = np.abs(change_mw), np.arange(self._clock.samples, 0, -1) - 0.5
        for samples_left, lead, lag in zip(countdown, self._lead, self._lag, strict=True):
            early_mw = np.maximum(size_mw / 2 - most_mw * samples_left, size_mw * lead)
            wanted_mw = own.flow_mw + np.sign(change_mw) * early_mw + behind_mw * lag
            flow_mw = wanted_mw.clip(flow_mw - most_mw, flow_mw + most_mw)
            path_mw.append(flow_mw := flow_mw.clip(own.lowest_mw, own.highest_mw))
        return np.array(path_mw).T
