"""Sorts a table's rows into its series, by their labels."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from scenarios.reading.columns.curves import Traits
from scenarios.reading.columns.names import spelt
from scenarios.reading.columns.traits import may_identify
from scenarios.reading.layouts.roles import Roles
from scenarios.reading.layouts.stated_units import Statement
from scenarios.reading.notation import header_words as header
from scenarios.reading.notation.cells import as_text
from scenarios.reading.notation.numbers import is_missing
from scenarios.reading.notation.stamps import is_stamp
from scenarios.reading.notation.zones import zone_name
from scenarios.reading.table import Table
from scenarios.reading.time.periods import Periods
from simulator.common.arrays import Indices


class Description(NamedTuple):
    """What a row's labels say of its series."""

    zone: str
    units: list[Statement]
    words: tuple[str, ...]


class Group(NamedTuple):
    """The rows of one series."""

    rows: Indices
    said: Description
    traits: Traits


def groups(table: Table, roles: Roles, periods: Periods) -> Iterator[Group]:
    """An empty row in the skipped hour belongs to none."""
    for row in np.flatnonzero(periods.is_skipped).tolist():
        if not all(is_missing(table.cells(name)[row]) for name in roles.values):
            periods.refuse_skipped(row)
    cells = [_label_cells(table, name, name in roles.units) for name in roles.labels + roles.units]
    keys = list(zip(*cells, strict=True)) or [()] * len(table.lines)
    found: dict[str, tuple[Description, list[int]]] = {}
    rows_of = {}
    for key in dict.fromkeys(keys):
        said = _description(roles, key)
        # Letter case tells no two series apart.
        rows_of[key] = found.setdefault(repr(said).casefold(), (said, []))[1]
    for row in np.flatnonzero(~periods.is_skipped).tolist():
        rows_of[keys[row]].append(row)
    for _, (said, rows) in sorted(found.items()):
        if rows:
            traits = _constant_texts(table, roles.texts if roles.is_open else [], rows)
            yield Group(np.array(rows), said, tuple(traits))


def _label_cells(table: Table, name: str, is_unit: bool) -> Sequence[str]:
    """A row without values often lacks its currency too."""
    cells = table.text(name)
    given = {cell for cell in set(cells) if not is_missing(cell)}
    if len(given) <= 1 and is_unit:
        return [next(iter(given), "")] * len(cells)
    if given and "" in cells and header.names_a_zone(name):
        table.refuse(cells.index(""), name, "is empty. Give each row its zone.")
    return cells


def _description(roles: Roles, cells: Sequence[str]) -> Description:
    zone, units, words = "", [], []
    texts = (normalize("NFC", cell) for cell in cells)
    for name, cell in zip(roles.labels + roles.units, texts, strict=True):
        if name in roles.units:
            units.append(Statement(name, "" if is_missing(cell) else cell))
        elif header.names_a_zone(name) and not zone:
            zone = zone_name(cell)
        else:
            words.append(f"to {zone_name(cell)}" if header.squeezed(name) == "inarea" else cell)
    return Description(zone, units, tuple(words))


def _constant_texts(table: Table, names: list[str], rows: list[int]) -> Iterator[tuple[str, str]]:
    for name in names:
        cells = table.cells(name)
        if is_stamp(text := as_text(cells[rows[0]])) or not may_identify(name, [text]):
            continue
        if all(spelt(as_text(cell)) == spelt(text) for cell in {cells[row] for row in rows}):
            yield name, text
