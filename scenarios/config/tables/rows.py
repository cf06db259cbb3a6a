"""Reads a table's rows as the keys and values that a scenario file would have."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from scenarios.config.tables.settings import TableSettings
from scenarios.config.tables.workbooks import refuse_hollow_cells
from scenarios.reading.formats.documents import Xml, documents
from scenarios.reading.formats.sheets import Row
from scenarios.reading.formats.text_files import read_bytes
from scenarios.reading.notation.cells import as_text
from scenarios.reading.notation.numbers import Marks, is_number
from scenarios.reading.table import Header, Table, find_table, first_words, plain_name
from simulator.common.errors import InputError, suggest

_HEADED_BY = {"agents": ("name", "zone", "kind", "type"), "lines": ("from", "to")}
# These stay text, even as "12".
_NAMES = {"name", "type", "zone", "bus", "from", "to", "transformer", "retailer"}
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "source"}
_SUMS = {"total", "totals", "totalt", "sum", "summa", "summe", "i alt", "gesamt", "yhteensä"}
_EMPTY = {"", "-", "\N{EN DASH}"}
# As spreadsheets in the Nordic languages and in German write them, too.
_TRUTHS = dict.fromkeys(("true", "yes", "sann", "sant", "sand", "tosi", "wahr"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "usann", "falskt", "falsk", "epätosi", "falsch"), False)


def read_rows(settings: TableSettings, key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each row's place, and its cells that are not empty. `key` names the table in messages."""
    table = _table(settings, key)
    left_out = _REMARKS | set(map(_as_key, settings.ignore))
    columns = [name for name in table.names if name and name not in left_out]
    for row in range(len(table.lines)):
        filled = (name for name in columns if as_text(table.cells(name)[row]) not in _EMPTY)
        first = as_text(table.cells(table.names[0])[row]) if table.names[0] else ""
        if first.casefold().rstrip(":") in _SUMS:
            raise InputError(
                f"{table.origin}, {table.line(row)}: '{first}' looks like a sum of the other rows. "
                "Remove this row, or give it another name."
            )
        if cells := {name: _value(table, row, name, key) for name in filled}:
            yield f"{table.origin}, {table.line(row)}", cells


def _table(settings: TableSettings, key: str) -> Table:
    path, wanted = Path(settings.file), _HEADED_BY[settings.of]
    renamed = {_as_key(old): new for old, new in settings.rename.items()}

    def test(rows: Sequence[Row]) -> Header | None:
        names = [renamed.get(name, name) for name in map(_as_key, rows[0].texts)]
        fit = len(set(wanted).intersection(names))
        return Header((fit,), names) if fit else None

    content = read_bytes(path)
    sheets = [cuts for cuts in documents(str(path), content) if not isinstance(cuts, Xml)]
    if settings.sheet is not None:
        named = {plain_name(cuts[0].origin.rpartition(", sheet ")[2]): cuts for cuts in sheets}
        if (name := plain_name(settings.sheet)) not in named:
            mend = suggest(name, named) if sheets and sheets[0][0].form == "xlsx" else "Remove it."
            raise InputError(f"{key}.sheet: {path} has no sheet '{settings.sheet}'. {mend}")
        sheets = [named[name]]
    tables = [table for cuts in sheets if (table := find_table(cuts, test))]
    if not tables:
        start = f"starts with {first_words(sheets[0])}" if sheets else "is not a table"
        raise InputError(
            f"{path}: found no header with {' or '.join(wanted)}. The file {start}. Name its "
            f"columns after the keys, or give {key}.rename, and check {key}.of."
        )
    if len(tables) > 1:
        raise InputError(f"{tables[0].origin} and {tables[1].origin} both fit. Give {key}.sheet.")
    if not tables[0].lines:
        raise InputError(f"{tables[0].origin}: it has no rows. Add one, or remove [{key}].")
    table = tables[0]
    for old in (old for old, new in settings.rename.items() if new not in table.names):
        raise InputError(f"{key}.rename: {table.origin} has no column '{old}'. Correct its name.")
    if table.origin.startswith(f"{path}, sheet "):
        refuse_hollow_cells(table.origin, content, range(table.lines[0], table.lines[-1] + 1))
    table.given_marks = Marks.given(settings.decimal) if settings.decimal else None
    return table


def _as_key(header: str) -> str:
    """`Capacity [MW]` is `capacity_mw`. A dotted key may hold a name, whose case is kept."""
    if re.fullmatch(r"\w+(\.[\w-]+)+", header):
        return header
    return "_".join(
        re.findall(r"[^\W_]+", plain_name(header).replace("€", "eur").replace("%", " percent"))
    )


def _value(table: Table, row: int, column: str, key: str) -> Any:
    text = as_text(cell := table.cells(column)[row])
    if column in _NAMES:
        return text
    if is_number(cell):
        try:
            number = table.number(row, column)
        except InputError as error:  # its mend is for files of series
            mend = re.sub(
                r"--decimal (.*?) \(data\..*?\)", lambda m: f"{key}.decimal = {m[1]}", str(error)
            )
            raise InputError(mend) from None
        return int(number) if number.is_integer() else number
    if text.startswith(("[", "{ ")) or re.match(r"\{[^}]*=", text):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            table.refuse(row, column, "is not a list or a table. Write it as in [0.9, 1, 1.2].")
    return _TRUTHS.get(text.casefold(), text)
