"""Extracts transfer capacities from a domain, so that all of them can be used at once."""

import numpy as np

from simulator.common.arrays import NEGLIGIBLE_MW, Array
from simulator.physics.meshes import NO_LOAD, MeshedFlows
from simulator.physics.transmission import Flows

_UNLIMITED_MW = 100_000.0  # for a border that loads no element
_MOST_ROUNDS, _SETTLED_MW = 200, 0.01


class FlowsFromBase(Flows):
    """Routes are sought on top of a base, since its physical flows take no shortest way."""

    def __init__(self, flows: Flows, base_mw: Array) -> None:
        super().__init__(flows.grid, flows.lowest_mw, flows.highest_mw, flows.flow_mw)
        self._base_mw = base_mw

    def copy(self) -> "FlowsFromBase":
        return FlowsFromBase(super().copy(), self._base_mw)

    def at(self, flow_mw: Array) -> "FlowsFromBase":
        return FlowsFromBase(super().at(flow_mw), self._base_mw)

    def shift(self, added_mw: Array) -> None:
        super().shift(added_mw)
        self._base_mw = self._base_mw + added_mw

    def send(self, source: int, target: int, volume_mw: float) -> float:
        own = self.lowest_mw, self.highest_mw, self.flow_mw
        on_top = Flows(self.grid, *((mw - self._base_mw).tolist() for mw in own))
        sent_mw = on_top.send(source, target, volume_mw)
        self.flow_mw = (on_top.flow_mw + self._base_mw).tolist()
        return sent_mw


def extracted(flows: MeshedFlows, least_ptdf: float = 0.0) -> tuple[Flows, Array]:
    """Flows that each line's own limits bound, and the most that they can put on each element.

    In each round, an element shares its margin equally among the directions that load it and can
    still grow. Each direction takes what its tightest element gives. One that loads an element by
    less than `least_ptdf` does not count there, and can thus overload it a little.
    """
    flow_mw, factors = np.array(flows.flow_mw), flows.domain.factors
    true_load = np.hstack([factors, -factors]).clip(min=0)
    load = np.where(true_load > max(least_ptdf, NO_LOAD), true_load, 0.0)
    own_mw = np.r_[flows.highest_mw - flow_mw, flow_mw - flows.lowest_mw].clip(0, _UNLIMITED_MW)
    margin_mw, capacity_mw = flows.margin_mw.clip(min=0), np.zeros(len(own_mw))
    for _ in range(_MOST_ROUNDS):
        is_blocked = load[margin_mw < NEGLIGIBLE_MW].any(axis=0) | (capacity_mw >= own_mw)
        claims = load * ~is_blocked
        share_mw = margin_mw / np.count_nonzero(claims, axis=1).clip(min=1)
        allowed_mw = np.divide(
            share_mw[:, None], claims, np.full(claims.shape, np.inf), where=claims > 0
        )
        added_mw = (
            np.minimum(allowed_mw.min(axis=0, initial=np.inf), own_mw - capacity_mw) * ~is_blocked
        )
        capacity_mw, margin_mw = capacity_mw + added_mw, margin_mw - load @ added_mw
        if added_mw.max(initial=0) < _SETTLED_MW:
            break
    along_mw, against_mw = capacity_mw.reshape(2, -1)
    limits_mw = (flow_mw - against_mw).tolist(), (flow_mw + along_mw).tolist()
    within = FlowsFromBase(Flows(flows.grid, *limits_mw, flows.flow_mw[:]), flow_mw)
    return within, factors @ flow_mw + true_load @ capacity_mw
