"""What an experiment asks of its runs: which measures, and between which arms."""

from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.config.arguments import as_list
from scenarios.config.plugins import own_file
from scenarios.experiments.arms import Arm
from scenarios.experiments.file import ExperimentFile
from scenarios.experiments.own_measures import OwnMeasure, own_measure
from simulator.common.errors import InputError, suggest

Pair = tuple[str, str]  # an arm, and the one that it is held against
AGAINST = " vs "


class Asked(NamedTuple):
    """From the command line or Python. Measures and groups join the file's, the rest replace."""

    primary: Any = None
    measures: Any = None
    contrasts: Any = None
    groups: Mapping[str, Any] | None = None
    together: Any = None
    seasons: Any = None
    ranges: Mapping[str, Any] | None = None
    fits: Any = None
    quick: bool = False


class Question(NamedTuple):
    """With no contrasts, each arm is held against the baseline."""

    primary: Sequence[str] = ()
    contrasts: Sequence[Pair] = ()
    measures: Sequence[OwnMeasure] = ()
    groups: Mapping[str, Sequence[str]] = {}


def question_of(
    file: ExperimentFile, folder: Path | None, asked: Asked, arms: Sequence[Arm]
) -> Question:
    own = [own_measure(given, folder) for given in file.measures]
    if isinstance(asked.measures, Mapping):
        own += [own_measure(given, None, name) for name, given in asked.measures.items()]
    else:
        own += [own_measure(given, None) for given in as_list(asked.measures)]
    primary = []
    for given in as_list(asked.primary) or file.primary:
        if not isinstance(given, str) or own_file(given):
            own.append(own_measure(given, None if asked.primary else folder))
            given = own[-1].name
        primary.append(given)
    names = [arm.name for arm in arms]
    contrasts = [pair_of(given, names) for given in as_list(asked.contrasts) or file.contrasts]
    groups = {name: as_list(own) for name, own in {**file.groups, **(asked.groups or {})}.items()}
    _check_groups(groups, arms)
    unique = {(one.name, one.source): one for one in own}.values()
    return Question([*dict.fromkeys(primary)], [*dict.fromkeys(contrasts)], [*unique], groups)


def pair_of(given: Any, arms: Sequence[str]) -> Pair:
    """From two arms, or from text such as `late vs early` or `3 vs 2`."""
    splits = list(_splits(given)) if isinstance(given, str) else [as_list(given)]
    known = [split for split in splits if all(name in arms for name in split)]
    if len(split := (known or splits or [[]])[0]) != 2:
        raise InputError(
            f"contrast: {given!r} names no two arms. Write 'ARM vs OTHER', or '3 vs 2'."
        )
    arm, against = (arm_named(name, arms) for name in split)
    if arm == against:
        raise InputError(f"contrast: '{arm}' is held against itself. Name another arm.")
    return arm, against


def arm_named(name: Any, arms: Sequence[str]) -> str:
    """By its name, or by its number, where the baseline is 1."""
    if name in arms:
        return str(name)
    if str(name).isdecimal() and 1 <= int(name) <= len(arms):
        return arms[int(name) - 1]
    raise InputError(f"there is no arm '{name}'. {suggest(str(name), arms)}")


def _splits(text: str) -> Iterator[list[str]]:
    """An arm's own name may have that word in it."""
    parts = text.split(AGAINST)
    for cut in range(1, len(parts)):
        yield [AGAINST.join(side).strip() for side in (parts[:cut], parts[cut:])]


def _check_groups(groups: Mapping[str, Sequence[str]], arms: Sequence[Arm]) -> None:
    agents = [*dict.fromkeys(name for arm in arms for name in arm.scenario.agents), "tso"]
    for group, patterns in groups.items():
        for pattern in map(str, patterns):
            if not any(name == pattern or fnmatchcase(name, pattern) for name in agents):
                raise InputError(
                    f"groups.{group}: no agent's name fits '{pattern}'. {suggest(pattern, agents)}"
                )
