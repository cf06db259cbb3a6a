"""The tables of a scenario's lines and buses, and what a mesh asks of the rest of the file."""

from collections.abc import Mapping, Sequence

import networkx as nx
from pydantic import Field

from simulator.common.errors import InputError, suggest
from simulator.common.settings import NonNegative, Positive, Quantity, Settings
from simulator.markets.catalogue import Markets
from simulator.physics.flow_based import GridRules


class LineSettings(Settings):
    """A line between two zones. Two entries for one pair, one each way, give its two limits."""

    source: str = Field(alias="from")
    """A zone, or a [bus](flow-based.md#buses)."""
    target: str = Field(alias="to")
    """Another one."""
    capacity_mw: Quantity | None = None
    """The limit from `from` to `to`. A negative one [forces a flow](markets.md#forced-flows). Only
    a border of `grid.domain` has none."""
    reverse_capacity_mw: Quantity | None = None
    """The limit the other way. Without it, the same."""
    ramp_mw_per_minute: Positive | None = None
    """With [minutes](minutes.md#dc-links): it is a DC link, whose flow changes no faster."""
    reactance: Positive | None = None
    """It makes the line a branch of a [mesh](flow-based.md). All must have the same unit."""
    name: str | None = Field(default=None, min_length=1)
    """What the results call a branch. Without it, its two ends."""
    from_hub: str | None = None
    """The [virtual zone](flow-based.md#jaos-files) of `grid.domain` at which a link starts."""
    to_hub: str | None = None
    """The one at which it ends."""


class BusSettings(Settings):
    """A point of the grid within a zone. A zone that has none is one bus, under its own name."""

    zone: str
    """The zone that it lies in."""
    shift_key: NonNegative | None = None
    """Its weight in a change of its zone's export. Without it, the MW of its plants and stores."""


def zones_of_buses(zones: Sequence[str], buses: Mapping[str, BusSettings]) -> dict[str, str]:
    """In the order of the zones."""
    named = {zone: [name for name, bus in buses.items() if bus.zone == zone] for zone in zones}
    return {bus: zone for zone in zones for bus in named[zone] or [zone]}


def check_lines(
    lines: Sequence[LineSettings], zone_of: Mapping[str, str], rules: GridRules
) -> None:
    has_buses, names = list(zone_of) != list(zone_of.values()), set[str]()
    for index, line in enumerate(lines):
        key = f"lines.{index}"
        for end, name in (("from", line.source), ("to", line.target)):
            if name not in zone_of:
                own = [bus for bus, zone in zone_of.items() if zone == name]
                mend = (
                    f"Name one of its buses, such as {own[0]}." if own else suggest(name, zone_of)
                )
                what = "bus" if has_buses else "zone"
                raise InputError(f"{key}.{end}: there is no {what} '{name}'. {mend}")
        if problem := _problem(line, zone_of, rules):
            raise InputError(f"{key}{problem}")
        if line.reactance and line.name in names:
            raise InputError(f"{key}.name: '{line.name}' is taken. Give each branch its own.")
        names.update([line.name] if line.reactance and line.name else [])
    graph = nx.Graph([(line.source, line.target) for line in lines if line.reactance])
    graph.add_nodes_from(zone_of)
    island = {bus: n for n, buses in enumerate(nx.connected_components(graph)) for bus in buses}
    firsts: dict[str, str] = {}
    for bus, zone in zone_of.items():
        if island[first := firsts.setdefault(zone, bus)] != island[bus]:
            raise InputError(
                f"buses.{bus}: no branches lead from it to {first}, in the same zone. Add a line "
                "with a reactance, or give it a zone of its own."
            )


def check_redispatch(markets: Markets, has_branches: bool, step_minutes: int) -> None:
    if not has_branches:
        raise InputError(
            "markets.redispatch: it relieves branches, and there are none. Give the lines a "
            "reactance and a capacity, or remove this table."
        )
    made = {market.name: market for market in markets.made()}

    def is_in_order(first: str, second: str) -> bool:
        """For every product of the first that lies within one of the second."""
        pair = made[first], made[second]
        shorter, longer = (market.rules.product_minutes or step_minutes for market in pair)
        spare_minutes = pair[0].last_lead_minutes - pair[1].last_lead_minutes
        return not all(m.is_open for m in pair) or spare_minutes >= max(longer - shorter, 0)

    if not is_in_order("intraday", "redispatch"):
        raise InputError(
            "markets.redispatch.gate: intraday is still open then, and its trades would undo the "
            "relief. Move it later, or remove gate and product_minutes."
        )
    if not is_in_order("redispatch", "mfrr"):
        raise InputError(
            "markets.mfrr.gate: its bids close before redispatch, and would leave it nothing to "
            "move. Move it later, or intraday and redispatch earlier."
        )


def _problem(line: LineSettings, zone_of: Mapping[str, str], rules: GridRules) -> str | None:
    is_link = line.capacity_mw is not None and not (line.reactance and not rules.domain)
    if line.source == line.target and not is_link:
        return f": it starts and ends in {line.source}. Name two different ends."
    if line.capacity_mw is None and not rules.domain:
        return ".capacity_mw: this key is missing. Add it."
    if line.capacity_mw is None and line.reverse_capacity_mw is not None:
        return (
            ".capacity_mw: a link needs this key too, and a border has neither. Add or remove one."
        )
    if rules.domain and line.reactance and line.capacity_mw is not None:
        return ": grid.domain has the limits of the mesh. Remove capacity_mw, or the reactance."
    if line.ramp_mw_per_minute and not is_link:
        return ".ramp_mw_per_minute: only a link has a ramp, and this is part of a mesh. Remove it."
    if (line.from_hub or line.to_hub) and not (is_link and rules.domain):
        return ": only a link beside grid.domain has hubs. Remove from_hub and to_hub."
    is_inside = line.source != line.target and zone_of[line.source] == zone_of[line.target]
    if is_link and is_inside and rules.day_ahead != "nodal":
        return (
            ": no market would set the flow of a link within a zone. Give it a reactance, split "
            "the zone, or remove it."
        )
    return None
