"""Finds the rows in JSON and XML, however deep they lie.

A list whose items have times is a table, and its rows get the texts of the objects around them.
A list without times, inside a row, becomes columns of that row.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from scenarios.reading.notation import header_words as header
from scenarios.reading.notation.cells import as_cell, as_text
from scenarios.reading.notation.numbers import is_number
from scenarios.reading.notation.stamps import is_stamp
from scenarios.reading.notation.units import as_unit

Path = tuple[str, ...]
Record = dict[Path, Any]
Tables = dict[Path, list[Record]]

_SAYS_NOTHING = ("value", "values", "data", "name", "code", "id")


def nested_tables(document: Any) -> tuple[Tables, dict[str, str]]:
    """The tables by their place, and what stands outside all of them."""
    tables, outside = _split({"": document})
    notes = {_short(path): _text(value) for path, value in outside.items()}
    tables = {path: rows for path, rows in tables.items() if _has_values(rows)}
    tables = {path: rows for path, rows in tables.items() if len(rows) > 1} or tables
    of_times = {
        path: value
        for path, value in outside.items()
        if _is_time(value) or header.names_a_resolution(path[-1])
    }
    return {path: _with_inherited(rows, of_times) for path, rows in tables.items()}, notes


def flat(record: dict[str, Any], prefix: Path = ()) -> Iterator[tuple[Path, Any]]:
    for name, value in record.items():
        if not isinstance(value, dict):
            yield (*prefix, name), value
        elif value and is_stamp(next(iter(value))):
            inner = name or "value"
            yield (*prefix, name), [{"": at} | _as_object(v, inner) for at, v in value.items()]
        else:
            yield from flat(value, (*prefix, name))


def _as_object(value: Any, name: str) -> dict[str, Any]:
    return value if isinstance(value, dict) else {name: value}


def _split(node: dict[str, Any]) -> tuple[Tables, Record]:
    """An object's tables, and its other fields."""
    own = dict(flat(node))
    tables: Tables = defaultdict(list)
    for path in [path for path, value in own.items() if isinstance(value, list) and value]:
        if all(isinstance(item, dict) for item in own[path]):
            rows = []
            for inner, fields in map(_split, own.pop(path)):
                for place, inner_rows in inner.items():
                    tables[path + place] += _with_inherited(inner_rows, fields)
                rows += [] if inner else [fields]
            if any(map(_is_timed, rows[:20])):
                tables[path] += rows
            else:
                own |= _as_columns(rows, path)
        elif all(isinstance(item, list) and item for item in own[path]) and _is_time(
            own[path][0][0]
        ):
            tables[path] = _named_rows(own.pop(path), own)
    for path, value in list(own.items()):
        if path in own and isinstance(value, list) and value and _is_time(value[0]):
            tables[path[:-1]] += _zipped(own, path)
    return tables, own


def _named_rows(rows: list[list[Any]], siblings: Record) -> list[Record]:
    """Rows that are lists. Their names may stand in a list beside them."""
    lists = (value for value in siblings.values() if isinstance(value, list))
    fitting = (v for v in lists if len(v) == len(rows[0]) and all(isinstance(n, str) for n in v))
    names = next(fitting, ["", "value", *(f"value {n}" for n in range(2, len(rows[0])))])
    return [{(name,): cell for name, cell in zip(names, row, strict=True)} for row in rows]


def _zipped(fields: Record, times: Path) -> list[Record]:
    """Takes the list of times out of `fields`, with the lists of values beside it."""
    parent, count = times[:-1], len(fields[times])
    paths = [
        path
        for path, value in fields.items()
        if path[: len(parent)] == parent and isinstance(value, list) and 2 * len(value) > count
        if len(value) == count or not isinstance(value[0], str)
    ]
    if any(len(fields[path]) != count for path in paths):
        raise ValueError(f"its lists are not all as long as that of {times[-1]}")
    names, columns = [path[len(parent) :] for path in paths], [fields.pop(p) for p in paths]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _as_columns(rows: list[Record], place: Path) -> Record:
    """Such as {fuel: gas, output: 5}, which becomes 'gas output'."""
    columns: Record = {}
    for number, row in enumerate(rows, start=1):
        texts = {
            path: v for path, v in row.items() if isinstance(v, str) and v and not is_number(v)
        }
        words = [f"[{text}]" if as_unit(text) else text for text in texts.values()]
        for path in [path for path in row if path not in texts]:
            name = [*(words or [f"{place[-1]} {number}"]), *path[path[0] in _SAYS_NOTHING :]]
            key = (*place[:-1], " ".join(name))
            columns[(*key, str(number)) if key in columns else key] = row[path]
    return columns


def _with_inherited(rows: list[Record], fields: Record) -> list[Record]:
    """A time around rows that have their own is only their span, and a number is a total."""
    has_date = any(map(_is_time, rows[0].values()))
    inherited: Record = {}
    for path, value in fields.items():
        name = _short(path)
        is_place = header.counts_periods(name) or header.names_an_id(name)
        if _is_time(value):
            is_kept = not has_date
        else:
            is_kept = is_place or (isinstance(value, str) and not is_number(value))
        if is_kept:
            is_taken = (name,) in rows[0] or (name,) in inherited
            inherited[("outer", *path) if is_taken else (name,)] = value
    return [row | inherited for row in rows] if inherited else rows


def _short(path: Path) -> str:
    """Without the objects that only wrap it."""
    needs_parent = path[-1].lower() in _SAYS_NOTHING or any(map(header.names_a_unit, path[-2:-1]))
    return " ".join(path[-1 - needs_parent :]).strip()


def _text(value: Any) -> str:
    return "" if isinstance(value, list) else as_text(as_cell(value))


def _is_time(value: Any) -> bool:
    return isinstance(value, str | int | float) and is_stamp(_text(value))


def _is_timed(row: Record) -> bool:
    return any(
        header.counts_periods(path[-1])
        or header.names_a_year(path[-1])
        or (_is_time(value) and not header.is_not_delivery(path[-1]))
        for path, value in row.items()
    )


def _has_values(rows: list[Record]) -> bool:
    values = (value for row in rows for value in row.values())
    return any(is_number(_text(value)) and not _is_time(value) for value in values)
