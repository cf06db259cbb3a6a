"""Turns a scenario's tables into its agents and lines."""

import re
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from scenarios.config.tables.rows import read_rows
from scenarios.config.tables.settings import TableSettings
from simulator.common.errors import InputError, suggest

# Where each party and line stands, by its key in the scenario, such as `agents.farm` or `lines.2`.
Rows = dict[str, str]

_PLACEHOLDER = re.compile(r"\{(\w+)\}")


def add_rows(scenario: dict[str, Any], settings: TableSettings, key: str, places: Rows) -> None:
    """After the agents or lines that it has already. `places` gets those of the new ones."""
    entries = scenario.setdefault(settings.of, {} if settings.of == "agents" else [])
    for place, cells in read_rows(settings, key):
        entry = _entry(cells, settings, place, key)
        if isinstance(entries, list) and settings.of == "lines":
            places[f"lines.{len(entries)}"] = place
            entries.append(entry)
        elif isinstance(entries, dict) and settings.of == "agents":
            name = _name(entry, entries, place, places)
            places[f"agents.{name}"], entries[name] = place, entry


def with_row(line: str, places: Mapping[str, str]) -> str:
    """A line of a message, after the place of the row that it is about."""
    keys = (line[: end.start()] for end in re.finditer(r"[.:, ]", line))
    named = [key for key in keys if key in places]
    return f"{places[named[-1]]}: {line}" if named else line


def _entry(cells: dict[str, Any], settings: TableSettings, place: str, key: str) -> dict[str, Any]:
    """A cell goes before its type's value, and that before the table's default."""
    own: dict[str, Any] = {}
    for column, value in cells.items():
        for part in reversed(column.split(".")):
            value = {part: value}
        own = _merged(own, value)
    kind = own.get("type", settings.defaults.get("type"))
    if kind is not None and str(kind) not in settings.types:
        mend = f"Add [{key}.types.{kind}], or leave the column out with {key}.ignore."
        raise InputError(
            f"{place}: there is no type '{kind}'. "
            f"{suggest(str(kind), settings.types) if settings.types else mend}"
        )
    entry = _merged(_merged(settings.defaults, settings.types.get(str(kind), {})), own)
    entry = _filled_in(entry, entry, place)
    entry.pop("type", None)
    if settings.of == "lines" and "name" in entry:
        entry["name"] = str(entry["name"])
    return entry


def _merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = deepcopy(dict(under))
    for key, value in over.items():
        are_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _merged(merged[key], value) if are_tables else deepcopy(value)
    return merged


def _filled_in(value: Any, entry: Mapping[str, Any], place: str) -> Any:
    def text_of(placeholder: re.Match[str]) -> str:
        if placeholder[1] not in entry:
            raise InputError(
                f"{place}: '{value}' needs the row's {placeholder[1]}, and it has none. Give one."
            )
        return str(entry[placeholder[1]])

    if isinstance(value, dict):
        return {key: _filled_in(inner, entry, place) for key, inner in value.items()}
    return _PLACEHOLDER.sub(text_of, value) if isinstance(value, str) else value


def _name(entry: dict[str, Any], taken: Mapping[str, Any], place: str, places: Rows) -> str:
    if "name" not in entry:
        raise InputError(f"{place}: the party has no name. Give one in the column 'name'.")
    if (name := str(entry.pop("name"))) in taken:
        other = places.get(f"agents.{name}", "the scenario file")
        raise InputError(f"{place}: '{name}' is also in {other}. Give each party its own name.")
    return name
