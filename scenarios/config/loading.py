"""Reads a scenario file or a dict, applies overrides, and checks the result."""

import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from copy import deepcopy
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from pydantic import ValidationError

from scenarios.config.classes import (
    class_names,
    market_rules,
    party_settings,
    pricing_class,
    tso_settings,
)
from scenarios.config.messages import findings, validated
from scenarios.config.overrides import override, plain
from scenarios.config.plugins import own_file
from scenarios.config.python_objects import Objects, Place, names_a_frame
from scenarios.config.rule_sets import make_way_for_rule_set, remove_keys, with_rule_set
from scenarios.config.schema import Scenario
from scenarios.config.tables.expanding import Rows, add_rows, with_row
from scenarios.config.tables.settings import Tables
from scenarios.reading.formats.frames import Frame
from scenarios.reading.formats.text_files import decode, read_bytes
from scenarios.reading.limits import MB
from scenarios.shipped import shipped_experiments, shipped_scenarios, shipped_valuations
from simulator.common.errors import InputError, suggest

File: TypeAlias = str | PathLike[str] | pd.DataFrame
Files: TypeAlias = Iterable[File] | File
ScenarioSource = str | PathLike[str] | Mapping[str, Any] | Scenario

_MOST_FINDINGS = 8
_FILE_KEYS = ("files", "replacing")
_LARGEST_SCENARIO_BYTES = 16 * MB
_MOST_PARTIES = 10_000
_WAITING = "changes to the rows"  # a key beside `tables`, until those are read


def load(
    scenario: ScenarioSource = "norway",
    overrides: Mapping[str, Any] | None = None,
    *,
    data: Files = (),
) -> Scenario:
    """Load a scenario file, a shipped scenario, or a dict with the keys of a scenario file.

    `overrides` has dotted keys, such as `markets.settlement.pricing`. The columns of the files and
    DataFrames in `data` replace those of the same name. A class may stand wherever `file.py:Class`
    does. Paths that are not in a file are relative to the working directory.
    """
    table, origin = changed_table(scenario, overrides or {}, data)
    with blaming(origin):
        return checked(table, origin)


def changed_table(
    scenario: ScenarioSource, overrides: Mapping[str, Any], data: Files
) -> tuple[dict[str, Any], str]:
    """As `table_of`, after the arguments of `load`."""
    table, origin = table_of(scenario)
    with blaming(origin):
        if "rules" in overrides:
            make_way_for_rule_set(table)
        change(table, overrides)
        add_data(table, data)
    return table, origin


def table_of(scenario: ScenarioSource) -> tuple[dict[str, Any], str]:
    """The keys that a scenario sets, with absolute paths, and its name in messages."""
    if isinstance(scenario, Scenario):
        table = scenario.model_dump(by_alias=True, exclude_unset=True)
        remove_keys(table, scenario._keys_from_rules)
        scenario._objects.put_back(object_places(table))
        return table, scenario.origin
    if isinstance(scenario, Mapping):
        table, folder = table_from_python(scenario), Path.cwd()
    else:
        path = scenario_path(scenario)
        table, folder = read_table(path), path.parent
    origin = origin_of(scenario)
    if "arms" in table:
        raise InputError(f"{origin}: this is an experiment. Give it to 'gateclosure compare'.")
    if "asset" in table:
        raise InputError(f"{origin}: this is a valuation. Give it to 'gateclosure value'.")
    _anchor_paths(table, folder)
    return table, origin


def origin_of(scenario: ScenarioSource) -> str:
    if isinstance(scenario, Scenario):
        return scenario.origin
    return "scenario" if isinstance(scenario, Mapping) else fspath(scenario)


def table_from_python(keys: Mapping[str, Any]) -> dict[str, Any]:
    """A copy, as if it had been read from a file."""

    def check_keys(node: Any, place: str) -> None:
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(node, dict) and not isinstance(key, str):
                raise InputError(f"scenario: {place}{key!r}: a key must be text. Put it in quotes.")
            if isinstance(value, dict | list):
                check_keys(value, f"{place}{key}.")

    check_keys(table := {"format": 1} | plain(keys), "")
    return table


def change(table: dict[str, Any], overrides: Mapping[str, Any], folder: Path | None = None) -> None:
    """Paths in the overrides are relative to `folder`, or else to the working directory."""
    folder = folder or Path.cwd()
    for key, value in overrides.items():
        if "tables" in table and key.split(".")[0] in ("agents", "lines"):
            table.setdefault(_WAITING, []).append((key, plain(value), folder))
        else:
            override(table, key, value)
    _anchor_paths(table, folder)


def expanded(table: dict[str, Any]) -> tuple[dict[str, Any], Rows]:
    """With the rows of its tables as agents and lines, and where each of them stood."""
    if "tables" not in table:
        return table, {}
    table = deepcopy(table)
    rows: Rows = {}
    for name, settings in validated(Tables, {"tables": table.pop("tables")}).tables.items():
        add_rows(table, settings, f"tables.{name}", rows)
        _anchor_paths(table, Path(settings.file).parent)
    for key, value, folder in table.pop(_WAITING, ()):
        change(table, {key: value}, folder)
    return table, rows


def listed_data(data: Files) -> list[str | Frame]:
    """Each path as text, and each DataFrame as it is now."""
    is_one = isinstance(data, str | bytes | Mapping | pd.DataFrame | pd.Series)
    given = data if isinstance(data, Iterable) and not is_one else [data]
    files = [] if data is None else [plain(file) for file in given]
    for file in files:
        if not isinstance(file, str | Frame):
            raise InputError(
                f"data: a value of type {type(file).__name__} will not do. Give a path, a pandas "
                "DataFrame, or a list of them."
            )
    return files


@contextmanager
def as_files(data: Files) -> Iterator[list[str]]:
    """Paths that can be read within this, those that stand for frames too."""
    files: list[Any] = listed_data(data)
    with Objects.taken_from((files, index) for index in range(len(files))).at_hand():
        yield files


def add_data(table: dict[str, Any], data: Files) -> None:
    files = listed_data(data)
    if files and isinstance(settings := table.setdefault("data", {}), dict):
        for key in _FILE_KEYS:
            if isinstance(listed := settings.get(key, []), list):
                settings[key] = [*listed, *files]
        _anchor_paths(table, Path.cwd())


def checked(table: dict[str, Any], origin: str) -> Scenario:
    table, rows = expanded(table)
    table, objects = without_objects(table)
    table, filled = with_rule_set(table)
    with objects.at_hand(), naming_rows(rows):
        try:
            scenario = _validate(table)
        except InputError:
            if "gate_timezone" not in filled:
                raise
            # Far from Europe, a set's gates in CET may not fit the local day. They then stay local.
            scenario = _validate({**table, "gate_timezone": None})
    scenario._origin, scenario._keys_from_rules, scenario._objects = origin, filled, objects
    scenario._rows = rows
    objects.remember()
    return scenario


def without_objects(table: dict[str, Any]) -> tuple[dict[str, Any], Objects]:
    """A copy in which names stand for the classes and the frames."""
    copy = deepcopy(table)
    return copy, Objects.taken_from(object_places(copy))


def scenario_path(scenario: str | PathLike[str]) -> Path:
    path, shipped = Path(scenario), shipped_scenarios()
    if path.is_file():
        return path
    if known := (shipped_valuations() | shipped_experiments() | shipped).get(fspath(scenario)):
        return known
    nearby = [str(file) for file in path.parent.glob("*.toml*")]  # Notepad adds .txt
    raise InputError(
        f"{scenario}: there is no such file or shipped scenario. "
        f"{suggest(str(scenario), [*shipped, *nearby])}"
    )


def blaming(origin: str) -> AbstractContextManager[None]:
    """Put the scenario's name before each line of an input error."""
    return _rewording(lambda line: f"{origin}: {line}")


def naming_rows(rows: Rows) -> AbstractContextManager[None]:
    """Put the row of a table before each line that is about its party or its line."""
    return _rewording(lambda line: with_row(line, rows))


@contextmanager
def _rewording(reworded: Callable[[str], str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError("\n".join(map(reworded, str(error).splitlines()))) from error.__cause__


def object_places(table: Mapping[str, Any]) -> Iterator[Place]:
    """Wherever an object from Python may stand: for a class, and for a data file."""
    yield from class_names(table)
    for key in _FILE_KEYS:
        if isinstance(data := table.get("data"), dict) and isinstance(data.get(key), list):
            yield from ((data[key], index) for index in range(len(data[key])))


def read_table(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, _LARGEST_SCENARIO_BYTES), path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        mend = "Text needs straight quotes, decimals a point, and a path forward slashes."
        if "twice" in str(error) or "overwrite" in str(error):
            mend = "Give each table and key once."
        if "table declaration" in str(error):
            mend = 'Close the bracket, and quote a name with a space, as in [agents."my farm"].'
        if "\N{NO-BREAK SPACE}" in text:
            mend = "Replace the file's no-break spaces with plain ones."
        raise InputError(f"{path}: this is not valid TOML: {error}. {mend}") from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: a value is far too long or deep. Remove it.") from error


def _anchor_paths(table: dict[str, Any], folder: Path) -> None:
    def anchored(file: Any) -> Any:
        if not isinstance(file, str) or names_a_frame(file):
            return file
        if any(letter < " " for letter in file):
            raise InputError(
                f"{file!r} is not a path: TOML reads a backslash as an escape. Use forward slashes."
            )
        return str((folder / Path(file).expanduser()).resolve())

    for key in _FILE_KEYS:
        if isinstance(data := table.get("data"), dict) and isinstance(data.get(key), list):
            data[key] = [anchored(file) for file in data[key]]
    if isinstance(grid := table.get("grid"), dict) and "domain" in grid:
        grid["domain"] = anchored(grid["domain"])
    for listed in tables.values() if isinstance(tables := table.get("tables"), dict) else ():
        if isinstance(listed, dict) and "file" in listed:
            listed["file"] = anchored(listed["file"])
    for holder, key in class_names(table):
        if file := own_file(holder[key]):
            holder[key] = anchored(file) + holder[key].removeprefix(file)


def _validate(table: dict[str, Any]) -> Scenario:
    if isinstance(version := table.get("format"), int) and version > 1:
        raise InputError(
            f"format: this version reads format 1, not {version}. Upgrade gateclosure."
        )
    problems: list[str] = []
    if isinstance(agents := table.get("agents"), dict):
        if len(agents) > _MOST_PARTIES:
            raise InputError(
                f"agents: {len(agents):,} are too many. Give at most {_MOST_PARTIES:,}, and join "
                "parties that are alike."
            )
        parties = {name: party_settings(name, agent, problems) for name, agent in agents.items()}
        table = {**table, "agents": parties}
    if isinstance(table.get("tso"), dict):
        table = {**table, "tso": tso_settings(table["tso"], problems)}
    if isinstance(markets := table.get("markets"), dict):
        rules = {name: market_rules(name, keys, problems) for name, keys in markets.items()}
        table = {**table, "markets": rules}
    if not problems:
        try:
            scenario = Scenario.model_validate(table)
        except ValidationError as error:
            problems = findings(error, Scenario, table)
    if problems:
        more = [f"and {len(problems) - _MOST_FINDINGS} more."] * (len(problems) > _MOST_FINDINGS)
        raise InputError("\n".join(problems[:_MOST_FINDINGS] + more))
    if scenario.markets.settlement:
        pricing_class(scenario.markets.settlement.pricing, "markets.settlement.pricing")
    for rule, key in scenario.pricing_by_zone():
        pricing_class(rule, key)
    return scenario
