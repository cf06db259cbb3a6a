"""Clears a day-ahead auction from files of orders, blocks, lines and critical elements."""

from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.lines import join_directions
from scenarios.order_files.domain import FlowBased, full_elements
from scenarios.order_files.tables import (
    ListedBlock,
    OrderRows,
    check_spelling,
    read_blocks,
    read_lines,
    read_orders,
)
from scenarios.reading.domains import read_domain
from simulator.clearing.auction import Auction
from simulator.clearing.blocks import NONE, Blocks
from simulator.clearing.day_auction import MOST_NODES, Book, clear_day
from simulator.clearing.orders import Orders
from simulator.common.arrays import Array, Indices, sum_by
from simulator.common.errors import InputError
from simulator.common.lp import UnsolvedError
from simulator.physics.transmission import Grid

_DECIMALS = 9  # hides the rounding of floats, and nothing that counts
_MOST_BLOCKS = 5000


def clear_files(
    orders_path: Path,
    lines_path: Path | None,
    decimal: str | None = None,
    blocks_path: Path | None = None,
    most_nodes: int | None = None,
    domain_path: Path | None = None,
) -> dict[str, Any]:
    """Lists have an entry for each period that has orders, in rising order."""
    rows = read_orders(orders_path, decimal)
    named = read_blocks(blocks_path, decimal) if blocks_path else {}
    if not rows.ids and not named:
        raise InputError(f"{orders_path}: it has no orders. Add a row for each under the header.")
    lines = list(read_lines(lines_path, decimal)) if lines_path else []
    zones = [*rows.zones, *(block.zone for block in named.values())]
    all_zones = list(dict.fromkeys([*zones, *(z for n in lines for z in (n.source, n.target))]))
    check_spelling(all_zones, orders_path)
    links = join_directions(lines)
    mesh = FlowBased(read_domain(domain_path, decimal), all_zones, links) if domain_path else None
    grid = mesh.grid if mesh else Grid(all_zones, links)
    zone = np.array([grid.index[name] for name in rows.zones], dtype=np.intp)

    long = np.flatnonzero(rows.length > 1).tolist()
    listed = [*named.values(), *(_as_block(rows, row) for row in long)]
    if len(listed) > _MOST_BLOCKS:
        raise InputError(
            f"there are {len(listed):,} blocks and long orders. Give at most {_MOST_BLOCKS:,}, and "
            "split the days."
        )
    periods = np.unique([*rows.period, *(period for b in listed for period in b.volume_mw)])
    blocks = _as_arrays(listed, list(named), grid, periods)
    in_period = [(rows.period == period) & (rows.length == 1) for period in periods]
    is_sloped = (rows.end_price_eur_mwh != rows.price_eur_mwh).any()
    rooms = mesh.rooms(periods.tolist()) if mesh else [grid.empty_flows(range(1))] * len(periods)
    books = [
        Book(
            Orders(zone[own], rows.volume_mw[own], rows.price_eur_mwh[own]),
            room,
            rows.end_price_eur_mwh[own] if is_sloped else None,
        )
        for own, room in zip(in_period, rooms, strict=True)
    ]
    try:
        day = clear_day(
            Auction(grid), books, blocks, MOST_NODES if most_nodes is None else most_nodes
        )
    except UnsolvedError as error:
        raise (mesh and mesh.impossible(periods.tolist())) or error from None

    prices, column = day.price_eur_mwh, periods.searchsorted(rows.period)
    accepted_mw, order_prices = np.zeros(len(zone)), prices[zone, column]
    for own, clearing in zip(in_period, day.products, strict=True):
        accepted_mw[own] = clearing.accepted_mw
    share = np.divide(accepted_mw, rows.volume_mw, 0 * accepted_mw, where=rows.volume_mw != 0)
    mean_limit = rows.price_eur_mwh + share * (rows.end_price_eur_mwh - rows.price_eur_mwh) / 2
    taken_mw = day.ratio[:, None] * blocks.volume_mw
    volume_mw = sum_by(column, accepted_mw.clip(0), len(periods)) + taken_mw.clip(0).sum(axis=0)
    cost_eur_h = sum_by(column, accepted_mw * mean_limit, len(periods))
    cost_eur_h += blocks.price_eur_mwh @ taken_mw
    accepted_mw[long] = rows.volume_mw[long] * day.ratio[len(named) :]
    order_prices[long] = [
        prices[zone[row], column[row] :][: rows.length[row]].mean() for row in long
    ]
    flows_mw = np.array([clearing.flows.flow_mw for clearing in day.products])
    exports_mw = grid.exports_mw(flows_mw.T)
    with_orders = {*(rows.zones or zones), *(mesh.zones if mesh else ())}
    is_paradox = blocks.paradoxically_rejected(day.ratio, prices)

    def by_order(values: Array) -> dict[str, float | None]:
        return dict(zip(rows.ids, _listed(values), strict=True))

    return {
        "periods": periods.tolist(),
        "prices_eur_mwh": {name: _listed(prices[index]) for name, index in grid.index.items()},
        "accepted_mw": by_order(np.abs(accepted_mw)),
        "rejected_mw": by_order(np.abs(rows.volume_mw - accepted_mw)),
        "order_prices_eur_mwh": by_order(order_prices),
        "volume_mw": _listed(volume_mw),
        "flows": [
            {"from": line.source, "to": line.target, "flow_mw": _listed(flows_mw[:, index])}
            for index, line in enumerate(links)
        ],
        "net_exports_mw": {name: _listed(exports_mw[index]) for name, index in grid.index.items()},
        "full_elements": [*chain(*map(full_elements, periods.tolist(), day.products))],
        "congestion_rent_eur_h": _listed(np.array([c.congestion_rent_eur_h for c in day.products])),
        "welfare_eur_h": _listed(-cost_eur_h),
        "zones_without_orders": [name for name in grid.zones if name not in with_orders],
        "block_ratios": dict(zip(named, _listed(day.ratio), strict=False)),
        "paradoxically_rejected": [name for name, p in zip(named, is_paradox, strict=False) if p],
        "gap_eur_h": round(day.gap_eur_h, 6),
    }


def _as_block(rows: OrderRows, row: int) -> ListedBlock:
    periods = range(rows.period[row], rows.period[row] + rows.length[row])
    profile_mw = dict.fromkeys(periods, float(rows.volume_mw[row]))
    return ListedBlock(rows.zones[row], profile_mw, float(rows.price_eur_mwh[row]), min_ratio=0.0)


def _as_arrays(listed: list[ListedBlock], names: list[str], grid: Grid, periods: Indices) -> Blocks:
    """Those after the named ones are long orders."""
    groups = list(dict.fromkeys(block.group for block in listed if block.group))
    profiles_mw = [[block.volume_mw.get(period, 0.0) for period in periods] for block in listed]
    return Blocks(
        np.array([grid.index[block.zone] for block in listed], dtype=np.intp),
        np.reshape(profiles_mw, (len(listed), len(periods))),
        np.array([block.price_eur_mwh for block in listed]),
        np.array([block.min_ratio for block in listed]),
        np.array([names.index(b.parent) if b.parent else NONE for b in listed], dtype=np.intp),
        np.array([groups.index(b.group) if b.group else NONE for b in listed], dtype=np.intp),
        np.arange(len(listed)) >= len(names),
    )


def _listed(values: Array) -> list[float | None]:
    return [None if np.isnan(value) else round(value, _DECIMALS) + 0.0 for value in values.tolist()]
