"""An experiment file: its keys, and where it is found."""

from collections.abc import Iterator, Mapping
from os import fspath
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from scenarios.config.loading import (
    ScenarioSource,
    blaming,
    origin_of,
    read_table,
    scenario_path,
    table_from_python,
)
from scenarios.config.messages import validated
from scenarios.config.schema import Date, Scenario
from scenarios.shipped import shipped_experiments, shipped_scenarios
from simulator.common.errors import InputError, suggest
from simulator.common.settings import Settings

MOST_SEEDS = 10_000


class Draws(Settings):
    """What [differs from seed to seed](../how-to/robust.md#draws) beside the weather."""

    seasons: list[Date] = Field(default_factory=list)
    """First days, which the seeds take in turn. Each run keeps its length."""
    ranges: dict[str, Any] = Field(default_factory=dict)
    """For keys of the scenario: the lowest and the highest value, between which one is drawn."""
    fits: str | None = None
    """An experiment that `fit` wrote. The draws take the values of its arms in turn."""


class Quick(Settings):
    """What `--quick` changes, for a first look."""

    seeds: int | None = Field(default=None, ge=1, le=MOST_SEEDS)
    """In place of the experiment's."""
    warm_up_days: int | None = Field(default=None, ge=0)
    """In place of the experiment's."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Further keys of the scenario that change in all arms."""
    arms: list[str] = Field(default_factory=list)
    """The arms to keep. By default all are kept."""


class ExperimentFile(Settings):
    """A file that names the arms of an [experiment](../how-to/compare.md)."""

    format: Literal[1]
    """The version of this file format."""
    description: str = ""
    """The question that it asks."""
    scenario: str
    """A shipped name, or a file relative to this one."""
    seeds: int = Field(default=8, ge=1, le=MOST_SEEDS)
    """How many seeds each arm runs. `--seeds` replaces it."""
    warm_up_days: int = Field(default=0, ge=0)
    """The first days, which count in no measure. `--warm-up` replaces it."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Keys of the scenario that change in all arms."""
    arms: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """A table of changed keys for each arm, under a name of your choice. The baseline is first."""
    vary: dict[str, Any] = Field(default_factory=dict)
    """For keys of the scenario: their values, as in `--vary`. Each arm gets every combination."""
    together: list[list[str]] = Field(default_factory=list)
    """Lists of varied keys that move together, so that their first values make one arm."""
    primary: list[str] = Field(default_factory=list)
    """The measures that [answer the question](../how-to/robust.md#primary-measures)."""
    contrasts: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = Field(
        default_factory=list
    )
    """Pairs of an arm and the one that it is held against. By default that is the baseline."""
    measures: list[str] = Field(default_factory=list)
    """[Measures of your own](../how-to/robust.md#a-measure-of-your-own), as `file.py:name`."""
    groups: dict[str, list[str]] = Field(default_factory=dict)
    """Groups whose profit is measured, each with its agents' names. A `*` stands for any text."""
    draws: Draws = Draws()
    quick: Quick | None = None


def scenario_beside(folder: Path, name: str) -> str | Path:
    """A shipped name, or a file relative to the one that names it."""
    is_shipped = name in shipped_scenarios() and not (folder / name).is_file()
    scenario_path(source := name if is_shipped else folder / name)
    return source


def experiment_file(source: ScenarioSource) -> tuple[ExperimentFile, Path | None]:
    """A plain scenario is an experiment with one nameless arm, and no folder."""
    plain = ExperimentFile(format=1, scenario="", arms={"": {}})
    if isinstance(source, Scenario):
        return plain, None
    if isinstance(source, Mapping):
        table, folder = table_from_python(source), Path.cwd()
    else:
        path = _experiment_path(fspath(source))
        table, folder = read_table(path), path.parent
    if not {"arms", "scenario"} & table.keys():
        return plain, None
    with blaming(origin_of(source)):
        file = validated(ExperimentFile, table)
        if not (file.arms or file.vary):
            raise InputError("arms: there are none. Add tables such as [arms.today], or [vary].")
        if not all(name.strip() for name in file.arms):
            raise InputError("arms: one has an empty name. Name it, as in [arms.baseline].")
        for name, key in ((name, key) for name, arm in file.arms.items() for key in arm):
            if key[:1].isdigit():
                raise InputError(f'arms.{name}.{key}: quote such a name, as [arms."{name}.{key}"].')
    return file if file.arms else file.model_copy(update={"arms": plain.arms}), folder


def _experiment_path(source: str) -> Path:
    shipped = shipped_scenarios() | shipped_experiments()
    path = Path(source) if Path(source).is_file() else shipped.get(source)
    if path is None:
        nearby = map(str, Path(source).parent.glob("*.toml"))
        raise InputError(
            f"{source}: there is no such file, shipped scenario or experiment. "
            f"{suggest(source, [*shipped, *nearby])}"
        )
    return path


def dotted(changes: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `a.b = 1` as tables, of which only b changes. A quoted "a.b" is set whole."""
    for key, value in changes.items():
        if isinstance(value, dict) and value and "." not in key:
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def quick_form(file: ExperimentFile) -> ExperimentFile:
    if (quick := file.quick) is None:
        raise InputError("quick: it has no quick form. Add a table [quick], or give fewer --seeds.")
    for name in (name for name in quick.arms if name not in file.arms):
        raise InputError(f"quick.arms: there is no arm '{name}'. {suggest(name, file.arms)}")
    arms = {name: keys for name, keys in file.arms.items() if name in (quick.arms or file.arms)}
    dropped = file.arms.keys() - arms.keys()
    changed = {
        **quick.model_dump(include={"seeds", "warm_up_days"}, exclude_none=True),
        "set": dict(dotted(file.set)) | dict(dotted(quick.set)),
        "arms": arms,
        "contrasts": [pair for pair in file.contrasts if dropped.isdisjoint(pair)],
    }
    return file.model_copy(update=changed)
