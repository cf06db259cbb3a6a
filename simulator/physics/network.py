"""Buses and the branches between them, and the domain that they leave to the zones."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simulator.common.arrays import Array, Indices, sum_by
from simulator.physics import power_flow
from simulator.physics.flow_based import FlowBasedGrid, GridRules
from simulator.physics.meshes import NO_LOAD, Domain, border
from simulator.physics.transmission import Line

_UNMOVED = 1e-6  # an outage that changes a branch's PTDFs by less is no case of its own


class Buses(NamedTuple):
    """Where things are. A zone's shift keys add up to 1."""

    zone_of: Mapping[str, str]  # by bus
    shift_key: Array  # by bus
    of_party: Mapping[str, str]


class Network(FlowBasedGrid):
    """Its lines are the links and then the borders, both between zones.

    `branches` and `links` come with buses at their ends.
    """

    def __init__(
        self,
        zones: Sequence[str],
        areas: Sequence[str],
        buses: Buses,
        branches: Mapping[str, Line],
        links: Sequence[Line],
        rules: GridRules,
    ) -> None:
        zone_of, own = buses.zone_of, list(branches.values())
        crossing = [
            ln._replace(source=zone_of[ln.source], target=zone_of[ln.target]) for ln in links
        ]
        super().__init__(zones, [*crossing, *_borders(own, zone_of)], areas, rules)
        self.branches, place = dict(branches), {bus: n for n, bus in enumerate(zone_of)}
        self.bus_of = {party: place[bus] for party, bus in buses.of_party.items()}
        self._zone = np.array([self.index[zone] for zone in zone_of.values()], dtype=np.intp)
        self._keys = buses.shift_key[:, None] * np.eye(len(zones))[self._zone]  # by bus and zone
        self._link_out = np.zeros((len(place), len(self.lines)))  # by bus and line
        link_ends = [(place[link.source], place[link.target]) for link in links]
        self._link_out[:, : len(links)] = power_flow.incidence(link_ends, len(place)).T

        ends = [(place[line.source], place[line.target]) for line in own]
        self.branch_ptdf = power_flow.ptdf(ends, np.array([ln.reactance for ln in own]), len(place))
        names, self._branch, one_way = _cases(list(branches), self.branch_ptdf, ends, rules)
        self.element_names = [f"{name}{way}" for way in ("", ", reverse") for name in names]
        self.element_ptdf = np.vstack([one_way, -one_way])  # by element and bus
        self._factors = self.element_ptdf @ (self._keys @ self.leaves.T - self._link_out)
        crosses = np.array([zone_of[line.source] != zone_of[line.target] for line in own])
        self._critical = self._loaded_by_trade(np.tile(crosses[self._branch], 2))

    def domain(self, period: int, forecast_mw: Mapping[str, float]) -> Domain:
        """The base case has no exchanges: each zone's plants meet its forecasts by the keys."""
        no_flow_mw = np.zeros(len(self.lines))
        base_mw = self.element_ptdf @ self.injected_mw(forecast_mw, no_flow_mw)
        limit_mw, rules = self.element_limits_mw(period), self.rules
        ram_mw = (1 - rules.reliability_margin) * limit_mw - base_mw
        ram_mw = np.maximum(ram_mw, rules.min_margin * limit_mw)
        return Domain(self.element_names, self._factors, ram_mw).only(self._critical)

    def injected_mw(self, output_mw: Mapping[str, float], flow_mw: Array) -> Array:
        """By bus, into the branches. What the parties leave of an export goes by the shift keys."""
        buses = np.array([self.bus_of[party] for party in output_mw], dtype=np.intp)
        by_bus_mw = sum_by(buses, np.array([*output_mw.values()]), len(self._zone))
        rest_mw = self.exports_mw(flow_mw) - sum_by(self._zone, by_bus_mw, len(self.zones))
        return by_bus_mw + self._keys @ rest_mw - self._link_out @ flow_mw

    def branch_limits_mw(self, period: int) -> Array:
        """By direction and branch."""
        own = self.branches.values()
        return np.array([(ln.capacity_mw[period], ln.reverse_capacity_mw[period]) for ln in own]).T

    def element_limits_mw(self, period: int) -> Array:
        return self.branch_limits_mw(period)[:, self._branch].ravel()

    def worst_overloads_mw(self, period: int, injected_mw: Array) -> Array:
        """By branch: the most by which it passes a limit, as it is or after any outage."""
        over_mw = self.element_ptdf @ injected_mw - self.element_limits_mw(period)
        worst_mw = np.zeros(len(self.branches))
        np.maximum.at(worst_mw, np.tile(self._branch, 2), over_mw)
        return worst_mw

    def _loaded_by_trade(self, crosses: Array) -> Indices:
        by_zone, is_link = self._factors @ self.spread, ~self.is_border
        most = np.abs(self._factors[:, is_link]).max(axis=1, initial=0)
        for mesh in np.unique(self.mesh):
            most = np.maximum(most, np.ptp(by_zone[:, self.mesh == mesh], axis=1))
        return np.flatnonzero((most > NO_LOAD) & (crosses | (most >= self.rules.least_ptdf)))


def _borders(branches: Sequence[Line], zone_of: Mapping[str, str]) -> list[Line]:
    """One for each pair of zones, with the reactance of its branches in parallel."""
    susceptance: dict[tuple[str, str], float] = defaultdict(float)
    for line in branches:
        if (pair := (zone_of[line.source], zone_of[line.target]))[0] != pair[1]:
            susceptance[pair[::-1] if pair[::-1] in susceptance else pair] += 1 / line.reactance
    periods = len(branches[0].capacity_mw)
    return [border(*pair, periods, 1 / total) for pair, total in susceptance.items()]


def _cases(
    names: list[str], ptdf: Array, ends: power_flow.Ends, rules: GridRules
) -> tuple[list[str], Indices, Array]:
    """Each branch as it is, and after each outage that moves it: the name, branch and PTDFs."""
    cases, branches, rows = names[:], list(range(len(names))), [ptdf]
    for lost, after in power_flow.after_outages(ptdf, ends) if rules.n_minus_1 else ():
        is_moved = np.abs(after - ptdf).max(axis=1) > _UNMOVED
        is_moved[lost] = False
        cases += [f"{names[branch]} without {names[lost]}" for branch in np.flatnonzero(is_moved)]
        branches += np.flatnonzero(is_moved).tolist()
        rows.append(after[is_moved])
    return cases, np.array(branches, dtype=np.intp), np.vstack(rows)
