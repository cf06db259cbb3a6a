"""The grid that `clear` makes of a domain and its links."""

import warnings
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from scenarios.reading.domains import ListedDomain
from scenarios.reading.table import plain_name
from simulator.clearing.auction import Clearing
from simulator.clearing.meshed_prices import FULL_MW, shadow_prices_eur_mwh
from simulator.common.errors import InputError, InputWarning
from simulator.physics.meshes import Domain, MeshedFlows, MeshedGrid, border
from simulator.physics.transmission import Line


class FlowBased:
    """The zones with a PTDF form a mesh. Borders without limits of their own join them up."""

    def __init__(self, listed: ListedDomain, zones: Sequence[str], links: Sequence[Line]) -> None:
        self._listed = listed
        meshes = _meshes(listed, zones, links)
        self.zones = [zone for mesh in meshes for zone in mesh]
        borders = [border(mesh[0], zone, periods=1) for mesh in meshes for zone in mesh[1:]]
        self.grid = MeshedGrid(zones, [*links, *borders])
        factors = self.grid.factors(np.column_stack([listed.ptdf_of(zone) for zone in zones]))
        self._elements = Domain(listed.names, factors, listed.ram_mw)

    def rooms(self, periods: Sequence[int]) -> list[MeshedFlows]:
        listed = self._listed
        if free := [str(period) for period in periods if not listed.rows_in(period).size]:
            _warn(listed, f"no element limits the exchanges in these periods: {', '.join(free)}.")
        domains = (self._elements.only(listed.rows_in(period)) for period in periods)
        return [MeshedFlows(self.grid.empty_flows(range(1)), domain) for domain in domains]

    def impossible(self, periods: Sequence[int]) -> InputError | None:
        """Why an auction may have no solution. Without a negative RAM, no trade at all is one."""
        listed = self._listed
        is_used = np.isin(listed.period, periods) | np.isnan(listed.period)
        if not (rows := np.flatnonzero(is_used & (listed.ram_mw < 0))).size:
            return None
        names = [
            listed.names[row] + ("" if np.isnan(at := listed.period[row]) else f" in period {at:g}")
            for row in rows[:5]
        ]
        return InputError(
            f"{listed.origin}: no trade between these orders keeps every margin. A negative RAM "
            f"forces a flow. Raise that of {' or '.join(names)}, or add orders."
        )


def full_elements(period: int, clearing: Clearing) -> list[dict[str, Any]]:
    if not isinstance(flows := clearing.flows, MeshedFlows):
        return []
    shadow = shadow_prices_eur_mwh(flows, clearing.price_eur_mwh)
    return [
        {
            "name": flows.domain.names[element],
            "period": period,
            "ram_mw": float(flows.domain.ram_mw[element]),
            "shadow_price_eur_mwh": float(shadow[element]),
        }
        for element in np.flatnonzero(flows.margin_mw < FULL_MW).tolist()
    ]


def _meshes(listed: ListedDomain, zones: Sequence[str], links: Sequence[Line]) -> list[list[str]]:
    """With the zones as the orders spell them. One zone may be left out as the PTDFs' reference."""
    spelt = {plain_name(zone): zone for zone in zones}
    meshes = [[spelt[key] for key in map(plain_name, own) if key in spelt] for own in listed.meshes]
    idle = [zone for zone in listed.ptdf if plain_name(zone) not in spelt]
    placed = {*chain(*meshes, *((link.source, link.target) for link in links))}
    if (alone := [zone for zone in zones if zone not in placed]) and (idle or alone[1:]):
        hint = f" No orders are in {', '.join(idle)}, so check the spelling." * bool(idle)
        raise InputError(
            f"{listed.origin}: it has no column ptdf_{alone[0]}, and no line ends in that zone. "
            f"Add one of the two.{hint}"
        )
    if alone:
        _warn(listed, f"it has no column ptdf_{alone[0]}, so that zone's PTDFs count as zero.")
    if idle:
        _warn(
            listed, f"these zones have no orders or lines, and export nothing: {', '.join(idle)}."
        )
    return [meshes[0] + alone, *meshes[1:]]


def _warn(listed: ListedDomain, message: str) -> None:
    warnings.warn(f"{listed.origin}: {message}", InputWarning, stacklevel=3)
