"""The grid of a scenario that has a mesh."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from scenarios.config.schema import Scenario
from scenarios.config.zones import ZoneSettings
from scenarios.reading.domains import ListedDomain, read_domain
from simulator.agent import Participant
from simulator.common.arrays import Array, Indices
from simulator.common.errors import InputError, suggest
from simulator.inputs import Feeds
from simulator.physics.flow_based import GivenDomains
from simulator.physics.meshes import Domain, border
from simulator.physics.network import Buses, Network
from simulator.physics.transmission import Line
from simulator.rulebook import rest_of_market_name
from simulator.time.clock import Clock


def as_cleared(scenario: Scenario) -> Scenario:
    """Under nodal clearing, each bus is a zone with the keys of the one that it lies in."""
    if scenario.grid.day_ahead != "nodal" or not scenario.buses:
        return scenario
    zone_of, names = scenario.zones_of_buses(), list(scenario.zones)
    kept = zip(scenario.synchronous_areas(), scenario.pricing_by_zone(), strict=True)
    shares = {
        name: _share_of(name, scenario.zones[name], [*zone_of.values()].count(name)).model_copy(
            update={"synchronous_area": area, "imbalance_pricing": rule}
        )
        for name, (area, (rule, _)) in zip(names, kept, strict=True)
    }
    bus_of = scenario.buses_of_parties()
    agents = {n: a.model_copy(update={"zone": bus_of[n]}) for n, a in scenario.agents.items()}
    zones = {bus: shares[zone] for bus, zone in zone_of.items()}
    return scenario.model_copy(update={"zones": zones, "agents": agents, "buses": {}})


def _share_of(name: str, zone: ZoneSettings, buses: int) -> ZoneSettings:
    """Its buses share its needs for reserve equally."""
    needs = {key: mw for key, mw in zone if key.endswith("_mw") and mw and buses > 1}
    for key in (key for key, mw in needs.items() if isinstance(mw, str)):
        raise InputError(
            f"zones.{name}.{key}: nodal clearing cannot split a column. Give a number."
        )
    return zone.model_copy(update={key: mw / buses for key, mw in needs.items()})


def network(
    scenario: Scenario, links: Sequence[Line], feeds: Feeds, parties: Iterable[Participant]
) -> Network:
    zone_of, bus_of = scenario.zones_of_buses(), scenario.buses_of_parties()
    plants_mw = dict.fromkeys(zone_of, 0.0)
    for party in parties:
        plants_mw[bus_of[party.name]] += sum(a.max_mw.max() for a in party.assets if a.flexible)
    bus_of |= {rest_of_market_name(zone): bus for bus, zone in zone_of.items()}
    buses = Buses(zone_of, _shift_keys(scenario, plants_mw), bus_of)
    zones, areas = list(scenario.zones), scenario.synchronous_areas()
    return Network(zones, areas, buses, _branches(scenario, feeds), links, scenario.grid)


def _shift_keys(scenario: Scenario, plants_mw: Mapping[str, float]) -> Array:
    """A zone with no plants and no keys spreads a change evenly."""
    zone_of = scenario.zones_of_buses()
    given = {name: b.shift_key for name, b in scenario.buses.items() if b.shift_key is not None}
    keys, zones = np.zeros(len(zone_of)), np.array([*zone_of.values()])
    for zone in scenario.zones:
        own = [bus for bus in zone_of if zone_of[bus] == zone]
        weights = np.array([given.get(bus, plants_mw[bus]) for bus in own])
        if (lacking := [bus for bus in own if bus not in given]) and lacking != own:
            raise InputError(
                f"buses.{lacking[0]}.shift_key: others in {zone} have one. Give it too."
            )
        if not lacking and not weights.any():
            raise InputError(f"buses.{own[0]}.shift_key: all in {zone} are 0. Raise one of them.")
        keys[zones == zone] = weights / weights.sum() if weights.any() else 1 / len(own)
    return keys


def _branches(scenario: Scenario, feeds: Feeds) -> dict[str, Line]:
    branches: dict[str, Line] = {}
    taken = {line.name for line in scenario.lines if line.reactance}
    for index, line in enumerate(scenario.lines):
        if not line.reactance or line.capacity_mw is None:
            continue
        along_mw = against_mw = feeds.non_negative(line.capacity_mw, f"lines.{index}.capacity_mw")
        if (reverse_mw := line.reverse_capacity_mw) is not None:
            against_mw = feeds.non_negative(reverse_mw, f"lines.{index}.reverse_capacity_mw")
        names = (f"{line.source}-{line.target}" + f" {n}" * (n > 1) for n in count(1))
        name = line.name or next(n for n in names if n not in branches and n not in taken)
        limits_mw = along_mw.values, against_mw.values
        branches[name] = Line(line.source, line.target, *limits_mw, reactance=line.reactance)
    return branches


def given_domains(
    scenario: Scenario, links: Sequence[Line], clock: Clock, notify: Callable[[str], None]
) -> GivenDomains:
    listed = read_domain(Path(scenario.grid.domain or ""), None)
    borders = [
        border(line.source, line.target, len(clock.periods), line.reactance or 1.0)
        for line in scenario.lines
        if line.capacity_mw is None
    ]
    zones, areas = list(scenario.zones), scenario.synchronous_areas()
    grid, columns = GivenDomains(zones, [*links, *borders], areas, scenario.grid), _Columns(listed)
    in_mesh = {end for line in borders for end in (line.source, line.target)}
    by_zone = {zone: columns.of(zone, f"zones.{zone}", zone in in_mesh) for zone in zones}
    factors, at_ends = grid.factors(np.column_stack([*by_zone.values()])), {}
    for index, line in enumerate(scenario.lines):
        for key, zone in (("from_hub", line.source), ("to_hub", line.target)):
            if hub := getattr(line, key):
                link = [{ln.source, ln.target} for ln in links].index({line.source, line.target})
                at_ends[link, zone] = columns.of(hub, f"lines.{index}.{key}", is_needed=True)
    for (link, zone), at_hub in at_ends.items():
        factors[:, link] += grid.leaves[link, grid.index[zone]] * (by_zone[zone] - at_hub)
    if idle := columns.unused():
        notify(f"grid.domain: these are no zone and no hub, and export nothing: {', '.join(idle)}.")
    grid.give(Domain(listed.names, factors, listed.ram_mw), _rows_by_period(listed, clock))
    return grid


class _Columns:
    """The PTDFs of a file by zone or hub. It notes which have been used."""

    def __init__(self, listed: ListedDomain) -> None:
        self._listed, self._used = listed, set[str]()

    def of(self, name: str, key: str, is_needed: bool) -> Array:
        if own := self._listed.column_of(name):
            self._used.add(own)
        elif is_needed:
            mend = suggest(name, self._listed.ptdf)
            raise InputError(f"{key}: {self._listed.origin} has no column ptdf_{name}. {mend}")
        return self._listed.ptdf_of(name)

    def unused(self) -> list[str]:
        return [name for name in self._listed.ptdf if name not in self._used]


def _rows_by_period(listed: ListedDomain, clock: Clock) -> list[Indices]:
    """A step takes the rows of all the file's periods that it overlaps."""
    rows, starts = [], np.array(clock.periods) * clock.step_minutes
    length, offset = listed.period_minutes or clock.step_minutes, 0.0
    if listed.start_minute is not None:
        offset = clock.origin.timestamp() / 60 - listed.start_minute
    for period, start in enumerate((starts + offset).tolist()):
        own = range(int(start // length), int(-(-(start + clock.step_minutes) // length)))
        found = [listed.rows_in(number) for number in own]
        if not all(map(len, found)):
            raise InputError(
                f"grid.domain: {listed.origin} has no element for {clock.label(period)}, which is "
                f"period {period} of the run. Add its rows, or change start and end."
            )
        rows.append(np.unique(np.concatenate(found)))
    return rows
