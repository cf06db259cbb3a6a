"""The files that `clear` reads: orders, blocks and lines."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios.lines import ListedLine
from scenarios.reading.notation.numbers import is_missing
from scenarios.reading.table import Table, read_table
from simulator.common.arrays import Array, Indices
from simulator.common.errors import InputError, suggest

_ORDER_COLUMNS = ("id", "side", "zone", "period", "volume_mw", "price_eur_mwh")
_LONGEST_ORDER_PERIODS = 100


class OrderRows(NamedTuple):
    """The orders of a file as columns, with an entry for each order."""

    ids: list[str]
    zones: list[str]
    period: Indices
    volume_mw: Array  # positive for a sale
    price_eur_mwh: Array
    end_price_eur_mwh: Array
    length: Indices


class ListedBlock(NamedTuple):
    """A block order as its file gives it, with its parent and its group by name."""

    zone: str
    volume_mw: dict[int, float]  # by period, and positive for a sale
    price_eur_mwh: float
    min_ratio: float
    parent: str = ""
    group: str = ""


def read_orders(path: Path, decimal: str | None) -> OrderRows:
    table = read_table(path, _ORDER_COLUMNS, decimal, ["end_price_eur_mwh", "period_count"])
    ids, zones, period = _ids(table), _names(table, "zone"), _periods(table)
    signs, price = _signs(table), table.numbers("price_eur_mwh")
    end_price = _optional(table, "end_price_eur_mwh", price)
    length = _optional(table, "period_count", 1.0)
    for row in np.flatnonzero(
        (length % 1 > 0) | (length < 1) | (length > _LONGEST_ORDER_PERIODS)
    ).tolist():
        table.refuse(
            row,
            "period_count",
            f"will not do. Give 1 or more, and at most {_LONGEST_ORDER_PERIODS}.",
        )
    for row in np.flatnonzero(signs * (end_price - price) < 0).tolist():
        table.refuse(
            row, "end_price_eur_mwh", "runs the wrong way. Sales rise, and purchases fall."
        )
    for row in np.flatnonzero((end_price != price) & (length > 1)).tolist():
        table.refuse(
            row, "end_price_eur_mwh", "needs a period_count of 1. Give this order as steps."
        )
    volume_mw = signs * _non_negative(table, "volume_mw")
    return OrderRows(ids, zones, period, volume_mw, price, end_price, length.astype(np.intp))


def read_blocks(path: Path, decimal: str | None) -> dict[str, ListedBlock]:
    """A block has a row for each period. Its other cells agree, or are empty after the first."""
    optional = ["min_acceptance_ratio", "parent", "exclusive_group"]
    table = read_table(path, _ORDER_COLUMNS, decimal, optional)
    ratio = _optional(table, "min_acceptance_ratio", np.nan)
    for row in np.flatnonzero((ratio < 0) | (ratio > 1)).tolist():
        table.refuse(row, "min_acceptance_ratio", "is not a share. Give 0 to 1.")
    ids, signs, periods = _names(table, "id"), _signs(table), _periods(table).tolist()
    parents, groups = (table.text(key) if key in table else [""] * len(ids) for key in optional[1:])
    known = {_label(name): name for name in ids} | {"": ""} | {name: name for name in ids}
    terms = {
        "side": signs.tolist(),
        "zone": _names(table, "zone"),
        "price_eur_mwh": table.numbers("price_eur_mwh").tolist(),
        "min_acceptance_ratio": ["" if np.isnan(share) else share for share in ratio.tolist()],
        "parent": [known.get(name, known.get(_label(name), name)) for name in parents],
        "exclusive_group": list(map(_label, groups)),
    }
    volumes_mw = (signs * _non_negative(table, "volume_mw")).tolist()
    blocks: dict[str, ListedBlock] = {}
    firsts: dict[str, int] = {}
    for row, name in enumerate(ids):
        first = firsts.setdefault(name, row)
        for column, cells in terms.items():
            if cells[row] not in (cells[first], ""):
                table.refuse(row, column, f"differs from {table.line(first)}. A block has one.")
        _, zone, price, share, parent, group = (cells[first] for cells in terms.values())
        listed = ListedBlock(zone, {}, price, 1.0 if share == "" else share, parent, group)
        if periods[row] in (profile_mw := blocks.setdefault(name, listed).volume_mw):
            table.refuse(row, "period", f"stands twice in block {name}. Give it one row.")
        profile_mw[periods[row]] = volumes_mw[row]
    for name, row in firsts.items():
        _check_parents(name, blocks, table, row)
    return blocks


def read_lines(path: Path, decimal: str | None) -> Iterator[ListedLine]:
    table = read_table(path, ("from", "to", "capacity_mw"), decimal, ["reverse_capacity_mw"])
    capacity_mw, reverse_mw = _non_negative(table, "capacity_mw"), np.full(len(table.lines), np.nan)
    if "reverse_capacity_mw" in table:
        reverse_mw = _non_negative(table, "reverse_capacity_mw", may_be_missing=True)
    for row, ends in enumerate(zip(_names(table, "from"), _names(table, "to"), strict=True)):
        reverse = None if np.isnan(reverse_mw[row]) else reverse_mw[[row]]
        yield ListedLine(f"{table.origin}, {table.line(row)}", *ends, capacity_mw[[row]], reverse)


def check_spelling(zones: list[str], path: Path) -> None:
    """Two spellings of a zone would clear as two zones, with no sign of it."""
    spellings: dict[str, str] = {}
    for zone in zones:
        if (first := spellings.setdefault(zone.casefold(), zone)) != zone:
            raise InputError(
                f"{path}: the zones '{first}' and '{zone}' differ only in letter case. "
                "Spell each zone one way, in all the files."
            )


def _label(name: str) -> str:
    """Spreadsheets mark an empty cell, and write 1 as 1.0 in a column that has one."""
    return "" if is_missing(name) else re.sub(r"^(\d+)[.,]0+$", r"\1", name).casefold()


def _check_parents(name: str, blocks: dict[str, ListedBlock], table: Table, row: int) -> None:
    if (parent := blocks[name].parent) and parent not in blocks:
        table.refuse(row, "parent", f"is not a block. {suggest(parent, blocks)}")
    if not any(blocks[name].volume_mw.values()):
        table.refuse(row, "id", "has no volume in any period. Remove it.")
    seen = {name}
    while parent in blocks:
        if parent in seen:
            table.refuse(row, "parent", "leads round in a loop. Leave one block without a parent.")
        seen.add(parent)
        parent = blocks[parent].parent


def _optional(table: Table, column: str, otherwise: Array | float) -> Array:
    values = np.full(len(table.lines), np.nan)
    if column in table:
        values = table.numbers(column, may_be_missing=True)
    return np.where(np.isnan(values), otherwise, values)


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


def _periods(table: Table) -> Indices:
    periods = _non_negative(table, "period")
    if (fractions := np.flatnonzero(periods % 1)).size:
        table.refuse(int(fractions[0]), "period", "is not whole. Number the periods 0, 1, 2.")
    return periods.astype(np.intp)


def _non_negative(table: Table, column: str, may_be_missing: bool = False) -> Array:
    values = table.numbers(column, may_be_missing=may_be_missing)
    if (negative := np.flatnonzero(values < 0)).size:
        table.refuse(int(negative[0]), column, "is negative. Give 0 or more.")
    return values
