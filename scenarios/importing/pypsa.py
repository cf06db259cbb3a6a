"""From a PyPSA network to a system in which each bus is a zone."""

import re
from collections.abc import Iterator
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.importing.pypsa_files import read_pypsa
from scenarios.importing.scenario_files import Imported
from scenarios.importing.source_tables import Components, as_numbers
from scenarios.importing.system import System, farm_kind
from simulator.common.arrays import Array
from simulator.common.errors import InputError

_IMPORTED = "buses", "generators", "loads", "storage_units", "lines", "transformers", "links"
_DESCRIPTIVE = "carriers", "line_types", "transformer_types"
_ELECTRIC = re.compile(r"|ac|dc|el|elec.*|power|.*voltage", re.IGNORECASE)
# Results, investment data, labels, and what only an AC power flow uses.
_HARMLESS = (
    r"[pq]\d*|v_.*|mu_.*|marginal_price|state_of_charge|p_(dispatch|store)|spill|status|start_up|"
    r"shut_down|.*_opt|.*_pu_eff|[xrgb]_pu|[xyrgb]|q_set|control|generator|sub_network|carrier|"
    r"type|unit|location|country|length|num_parallel|terrain_factor|capital_cost|overnight_cost|"
    r"fom_cost|discount_rate|build_year|lifetime|._nom_(min|max|mod)|weight|up_time_before|"
    r"down_time_before|cyclic_.*|.*_per_period|model"
)
# Ohm per km, of the standard types that European networks use most.
_LINE_TYPES = {
    "Al/St 240/40 2-bundle 220.0": 0.301,
    "Al/St 240/40 3-bundle 300.0": 0.265,
    "Al/St 240/40 4-bundle 380.0": 0.246,
    "Al/St 560/50 4-bundle 750.0": 0.276,
}


def import_pypsa(path: Path) -> Imported:
    snapshots, times, components = read_pypsa(path)
    system = System(str(path))
    for kind in _IMPORTED:
        components.setdefault(kind, Components(kind, pd.DataFrame(), {}, len(snapshots)))
    network = _Network(system, components)
    network.add_generators()
    network.add_loads()
    network.add_storage_units()
    network.add_lines()
    network.add_transformers()
    network.add_links()
    for kind, own in components.items():
        if kind not in (*_IMPORTED, *_DESCRIPTIVE):
            system.note(f"All {kind} are left out", own.names)
        for attribute, names in own.unread(_HARMLESS) if kind in _IMPORTED else ():
            system.note(f"The attribute {attribute} of {kind} is left out", names)
    weights = [name for name in ("objective", "weightings") if name in snapshots]
    if any((as_numbers(snapshots[name], system.origin) != 1).any() for name in weights):
        system.note("Each period counts by its length, and not by its weight", ["snapshots"])
    return Imported(system, len(snapshots) if times is None else times)


class _Network:
    """Adds one kind of component at a time."""

    def __init__(self, system: System, components: dict[str, Components]) -> None:
        self._system, self._of = system, components
        buses = components["buses"]
        self._carrier = dict(zip(buses.names, buses.text("carrier"), strict=True))
        self._kv = dict(zip(buses.names, buses.numbers("v_nom", 1), strict=True))
        on_lines = {*components["lines"].text("bus0"), *components["lines"].text("bus1")}
        self._others = [
            bus
            for bus, of in self._carrier.items()
            if not (_ELECTRIC.fullmatch(of) or bus in on_lines)
        ]
        system.note("Buses of other carriers than electricity are left out", self._others)
        for bus in (bus for bus in buses.names if bus not in self._others):
            system.add_zone(bus)

    def add_generators(self) -> None:
        own = self._of["generators"]
        size_mw, sign = self._size_mw(own, "p_nom"), own.numbers("sign", 1)
        shares = np.stack([own.series("p_min_pu", 0), own.series("p_max_pu", 1)], axis=1)
        costs, carriers = own.series("marginal_cost", 0), own.text("carrier")
        is_committed = own.numbers("committable", 0) > 0
        thermal = {
            "start_cost_eur": own.numbers("start_up_cost", 0),
            "min_up_hours": own.numbers("min_up_time", 0),
            "min_down_hours": own.numbers("min_down_time", 0),
        }
        for row, name, (bus,) in self._kept(own, "bus"):
            range_mw, cost, keys = (
                _scaled(shares[row], size_mw[row] * sign[row]),
                costs[row] / sign[row],
                {},
            )
            if is_committed[row]:
                self._system.note(
                    "Committable plants bid blocks, and are not committed centrally", [name]
                )
                if sign[row] > 0 and (least := min(shares[row, 0].max(), 1)) > 0:
                    keys = {"min_load_share": least, **{k: v[row] for k, v in thermal.items()}}
                    range_mw[0] = 0
            if kind := farm_kind(carriers[row] or name, range_mw, cost):
                most_mw = max(size_mw[row] * sign[row], range_mw.max())
                self._system.add_farm(kind, name, bus, range_mw[1], most_mw, cost[0])
            else:
                self._system.add_unit(
                    name, bus, range_mw[:: 1 if sign[row] > 0 else -1], cost, **keys
                )

    def add_loads(self) -> None:
        own = self._of["loads"]
        output_mw = own.series("p_set", 0) * own.numbers("sign", -1)[:, None]
        for row, name, (bus,) in self._kept(own, "bus"):
            self._system.add_unit(name, bus, output_mw[[row, row]], 0 * output_mw[row])

    def add_storage_units(self) -> None:
        own = self._of["storage_units"]
        size_mw = self._size_mw(own, "p_nom")
        ways = np.minimum(own.series("p_max_pu", 1), -own.series("p_min_pu", -1)).min(axis=1)
        energy_mwh = size_mw * own.numbers("max_hours", 1)
        kept = own.numbers("efficiency_store", 1) * own.numbers("efficiency_dispatch", 1)
        for row, name, (bus,) in self._kept(own, "bus"):
            sizes = {"power_mw": size_mw[row] * ways[row], "energy_mwh": energy_mwh[row]}
            self._system.add_battery(name, bus, **sizes, efficiency=np.sqrt(kept[row]))

    def add_lines(self) -> None:
        own, types = self._of["lines"], self._of.get("line_types")
        per_km = _LINE_TYPES | dict(
            zip(types.names, types.numbers("x_per_length", 0), strict=True) if types else {}
        )
        km = own.numbers("length", 0) / own.numbers("num_parallel", 1).clip(1e-9)
        ohm, resistance_ohm, kinds = own.numbers("x", 0), own.numbers("r", 0), own.text("type")
        limits_mw = _scaled(own.series("s_max_pu", 1), self._size_mw(own, "s_nom")[:, None])
        for row, name, ends in self._kept(own, "bus0", "bus1"):
            if kinds[row] in per_km:
                ohm[row] = per_km[kinds[row]] * km[row]
            _check_type(own, name, kinds[row], ohm[row])
            own_ohm = resistance_ohm[row] if self._carrier.get(ends[0]) == "DC" else ohm[row]
            self._system.add_branch(
                name, ends, limits_mw[row], own_ohm / self._kv.get(ends[0], 1) ** 2
            )

    def add_transformers(self) -> None:
        own = self._of["transformers"]
        rated_mw, kinds = own.numbers("s_nom", 0), own.text("type")
        reactance = own.numbers("x", 0) * own.numbers("tap_ratio", 1) / rated_mw.clip(1e-9)
        limits_mw = _scaled(own.series("s_max_pu", 1), self._size_mw(own, "s_nom")[:, None])
        for row, name, ends in self._kept(own, "bus0", "bus1"):
            _check_type(own, name, kinds[row], reactance[row])
            self._system.add_branch(name, ends, limits_mw[row], reactance[row])

    def add_links(self) -> None:
        own = self._of["links"]
        shares = np.stack([own.series("p_max_pu", 1), -own.series("p_min_pu", 0)], axis=1)
        size_mw, is_lossy = (
            self._size_mw(own, "p_nom"),
            (own.series("efficiency", 1) != 1).any(axis=1),
        )
        for row, name, ends in self._kept(own, "bus0", "bus1"):
            self._system.note(
                "Links lose nothing, whatever their efficiency", [name] * int(is_lossy[row])
            )
            self._system.add_link(name, ends, _scaled(shares[row], size_mw[row]))

    def _kept(self, own: Components, *bus_keys: str) -> Iterator[tuple[int, str, list[str]]]:
        is_active = own.numbers("active", 1) > 0
        buses = zip(*(own.text(key, None) for key in bus_keys), strict=True)
        for row, (name, ends) in enumerate(zip(own.names, buses, strict=True)):
            if not is_active[row]:
                self._system.note("Left out, as they are not active", [name])
            elif any(end in self._others for end in ends):
                self._system.note("Left out, as they are at a bus of another carrier", [name])
            else:
                yield row, name, list(ends)

    def _size_mw(self, own: Components, key: str) -> Array:
        """Nothing is built in a market, so what can be extended has the size that PyPSA found."""
        given_mw, found_mw = own.numbers(key, 0), own.numbers(f"{key}_opt", np.nan)
        can_grow, is_found = own.numbers(f"{key}_extendable", 0) > 0, ~np.isnan(found_mw)
        for rows, size in ((can_grow & is_found, "optimised"), (can_grow & ~is_found, "given")):
            self._system.note(
                f"Not extended, and kept at their {size} size", compress(own.names, rows)
            )
        return np.where(can_grow & is_found, found_mw, given_mw)


def _scaled(shares: Array, size_mw: Array | float) -> Array:
    """No share of an infinite size is nothing."""
    return shares * np.clip(size_mw, -1e9, 1e9)


def _check_type(own: Components, name: str, kind: str, reactance: float) -> None:
    if kind and not reactance:
        raise InputError(
            f"{own.origin}: '{name}' has the type '{kind}', and no reactance. In PyPSA, call "
            "calculate_dependent_values() before the export."
        )
