"""Clears a day-ahead auction from a file of orders, and one of lines."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.lines import ListedLine, join_directions
from scenarios.reading.table import Table, read_table
from simulator.arrays import Array, sum_by
from simulator.errors import InputError
from simulator.grid import Grid
from simulator.markets.auction import Auction
from simulator.markets.orders import Orders

_ORDER_COLUMNS = ("id", "side", "zone", "period", "volume_mw", "price_eur_mwh")
_LINE_COLUMNS = ("from", "to", "capacity_mw")
_DECIMALS = 9  # hides the rounding of floats, and nothing that counts


def clear_files(
    orders_path: Path, lines_path: Path | None, decimal: str | None = None
) -> dict[str, Any]:
    """Lists have an entry for each period that has orders, in rising order."""
    table = read_table(orders_path, _ORDER_COLUMNS, decimal)
    if not table.lines:
        raise InputError(f"{orders_path}: it has no orders. Add a row for each under the header.")
    ids, zones, period = _ids(table), _names(table, "zone"), _periods(table)
    lines = lines_path and read_table(lines_path, _LINE_COLUMNS, decimal, ["reverse_capacity_mw"])
    listed = list(_lines(lines)) if lines else []
    all_zones = list(dict.fromkeys([*zones, *(z for n in listed for z in (n.source, n.target))]))
    _check_spelling(all_zones, orders_path)
    grid = Grid(all_zones, join_directions(listed))
    orders = Orders(
        np.array([grid.index[zone] for zone in zones]),
        _signs(table) * _non_negative(table, "volume_mw"),
        table.numbers("price_eur_mwh"),
    )

    auction, accepted_mw, clearings = Auction(grid), np.zeros(len(ids)), []
    periods = np.unique(period)
    for rows in (period == number for number in periods):
        book = Orders(*(column[rows] for column in orders))
        clearings.append(auction.clear(book, grid.empty_flows(range(1))))
        accepted_mw[rows] = clearings[-1].accepted_mw
    prices = np.array([clearing.price_eur_mwh for clearing in clearings])
    flows_mw = np.array([clearing.flows.flow_mw for clearing in clearings])
    column = periods.searchsorted(period)

    def by_order(values: Array) -> dict[str, float | None]:
        return dict(zip(ids, _listed(values), strict=True))

    return {
        "periods": [int(number) for number in periods],
        "prices_eur_mwh": {zone: _listed(prices[:, grid.index[zone]]) for zone in grid.zones},
        "accepted_mw": by_order(np.abs(accepted_mw)),
        "rejected_mw": by_order(np.abs(orders.volume_mw - accepted_mw)),
        "order_prices_eur_mwh": by_order(prices[column, orders.zone]),
        "volume_mw": _listed(sum_by(column, np.maximum(accepted_mw, 0), len(periods))),
        "flows": [
            {"from": line.source, "to": line.target, "flow_mw": _listed(flows_mw[:, index])}
            for index, line in enumerate(grid.lines)
        ],
        "congestion_rent_eur_h": _listed(np.array([c.congestion_rent_eur_h for c in clearings])),
        "welfare_eur_h": _listed(sum_by(column, -accepted_mw * orders.price_eur_mwh, len(periods))),
        "zones_without_orders": [zone for zone in grid.zones if zone not in zones],
    }


def _listed(values: Array) -> list[float | None]:
    return [None if np.isnan(value) else round(value, _DECIMALS) + 0.0 for value in values.tolist()]


def _names(table: Table, column: str) -> list[str]:
    names = list(table.text(column))
    if "" in names:
        table.refuse(names.index(""), column, "is empty. Give a name.")
    return names


def _ids(table: Table) -> list[str]:
    first_rows: dict[str, int] = {}
    for row, name in enumerate(_names(table, "id")):
        if (first := first_rows.setdefault(name, row)) != row:
            table.refuse(row, "id", f"is on {table.line(first)} too. Give each order its own.")
    return list(first_rows)


def _signs(table: Table) -> Array:
    sides = [side.lower() for side in table.text("side")]
    for row, side in enumerate(sides):
        if side not in ("buy", "sell"):
            table.refuse(row, "side", "is not a side. Write buy or sell.")
    return np.where(np.array(sides) == "sell", 1.0, -1.0)


def _periods(table: Table) -> Array:
    periods = _non_negative(table, "period")
    if (fractions := np.flatnonzero(periods % 1)).size:
        table.refuse(int(fractions[0]), "period", "is not whole. Number the periods 0, 1, 2.")
    return periods


def _non_negative(table: Table, column: str, may_be_missing: bool = False) -> Array:
    values = table.numbers(column, may_be_missing=may_be_missing)
    if (negative := np.flatnonzero(values < 0)).size:
        table.refuse(int(negative[0]), column, "is negative. Give 0 or more.")
    return values


def _lines(table: Table) -> Iterator[ListedLine]:
    capacity_mw, reverse_mw = _non_negative(table, "capacity_mw"), np.full(len(table.lines), np.nan)
    if "reverse_capacity_mw" in table:
        reverse_mw = _non_negative(table, "reverse_capacity_mw", may_be_missing=True)
    for row, ends in enumerate(zip(_names(table, "from"), _names(table, "to"), strict=True)):
        reverse = None if np.isnan(reverse_mw[row]) else reverse_mw[[row]]
        yield ListedLine(f"{table.origin}, {table.line(row)}", *ends, capacity_mw[[row]], reverse)


def _check_spelling(zones: list[str], path: Path) -> None:
    """Two spellings of a zone would clear as two zones, with no sign of it."""
    spellings: dict[str, str] = {}
    for zone in zones:
        if (first := spellings.setdefault(zone.casefold(), zone)) != zone:
            raise InputError(
                f"{path}: the zones '{first}' and '{zone}' differ only in letter case. "
                "Spell each zone one way, in the orders and in the lines."
            )
