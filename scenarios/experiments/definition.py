"""What an experiment is: its arms, from a grid of keys or from a file, and its seeds."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from itertools import product
from math import inf
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.config.arguments import as_list
from scenarios.config.loading import (
    Files,
    ScenarioSource,
    blaming,
    change,
    expanded,
    listed_data,
    origin_of,
    table_of,
)
from scenarios.config.messages import validated
from scenarios.config.overrides import as_written, plain
from scenarios.config.rule_sets import make_way_for_rule_set
from scenarios.experiments.arms import Arm, Recipe, arm_of, shifted
from scenarios.experiments.draws import Drawing, Replication
from scenarios.experiments.file import (
    MOST_SEEDS,
    Draws,
    ExperimentFile,
    dotted,
    experiment_file,
    quick_form,
    scenario_beside,
)
from scenarios.experiments.grid import MOST_ARMS, Grid
from scenarios.experiments.question import Asked, Question, question_of
from simulator.common.errors import InputError

MOST_RUNS = 100_000


class Experiment(NamedTuple):
    """Arms that run on the same seeds, and the first days that count in no measure."""

    name: str
    description: str
    arms: list[Arm]  # the baseline is first
    seeds: range
    warm_up_days: int
    question: Question = Question()
    recipes: Mapping[str, Recipe] = {}  # by arm
    drawing: Drawing | None = None
    is_quick: bool = False

    @property
    def replications(self) -> list[Replication]:
        if self.drawing is None:
            return [Replication(seed) for seed in self.seeds]
        return self.drawing.replications(self.seeds)

    def table(self, arm: Arm, replication: Replication) -> dict[str, Any]:
        table, first_day = arm.table, self.arms[0].scenario.start
        if replication.assumptions:
            with blaming(f"arm '{arm.name}'" if arm.name else arm.scenario.origin):
                table = expanded(self.recipes[arm.name].table(replication.assumptions))[0]
        return shifted(table, arm.scenario, (replication.season or first_day) - first_day)


def define(
    source: ScenarioSource,
    vary: Mapping[str, Iterable[Any]],
    overrides: Mapping[str, Any],
    data: Files,
    seeds: int | None,
    warm_up_days: int | None,
    asked: Asked | None = None,
    least_arms: int = 2,
) -> Experiment:
    """Changes apply in this order: the file's `set`, draws, `overrides`, the arm, and the grid."""
    given, asked = origin_of(source), asked or Asked()
    file, folder = experiment_file(source)
    with blaming(given):
        file = quick_form(file) if asked.quick else file
    if folder is not None:
        with blaming(f"{given}: scenario"):
            source = scenario_beside(folder, file.scenario)
    count = whole("seeds", file.seeds if seeds is None else seeds, least=1, most=MOST_SEEDS)
    together = [as_list(keys) for keys in as_list(asked.together)] or file.together
    grid = Grid({**dict(dotted(file.vary)), **vary}, together)
    check_size(len(file.arms) * grid.size, count)

    arms, recipes = [], dict(_recipes(file, folder, source, given, overrides, grid, data))
    for label, recipe in recipes.items():
        with blaming(f"{given}, arm '{label}'" if label else given):
            arms.append(arm_of(label, recipe.table({}), recipe.origin))
    days = whole("warm-up", file.warm_up_days if warm_up_days is None else warm_up_days, least=0)
    _check(arms, days, least_arms)
    with blaming(given):
        question = question_of(file, folder, asked, arms)
        draws = _draws(file, asked, is_dated="start" in overrides)
        drawing = Drawing(draws, recipes[arms[0].name], None if asked.fits else folder)
    all_seeds = range(arms[0].scenario.seed, arms[0].scenario.seed + count)
    rest = all_seeds, days, question, recipes, drawing, asked.quick
    name = Path(file.scenario if given == "scenario" and folder else given).stem
    return Experiment(name, file.description, arms, *rest)


def _recipes(
    file: ExperimentFile,
    folder: Path | None,
    scenario: ScenarioSource,
    given: str,
    overrides: Mapping[str, Any],
    grid: Grid,
    data: Files,
) -> Iterator[tuple[str, Recipe]]:
    base, origin = table_of(scenario)
    ruled = deepcopy(base)  # for the arms that name a rule set
    make_way_for_rule_set(ruled)
    with blaming(given):
        for table in (base, ruled):
            change(table, dict(dotted(file.set)), folder)
            change(deepcopy(table), overrides)  # so that their faults are blamed on no arm
    files, uses = listed_data(data), Counter[str]()
    for (listed, changes), cell in product(file.arms.items(), grid):
        label = ", ".join(
            filter(None, [listed, *(f"{k}={as_written(v)}" for k, v in cell.items())])
        )
        uses[label] += 1
        label += f" ({uses[label]})" * (uses[label] > 1)
        common = ruled if "rules" in {*file.set, *overrides, *changes, *cell} else base
        in_file = {key: value for key, value in cell.items() if key in dict(dotted(file.vary))}
        layers = [(overrides, None), (dict(dotted(changes)) | in_file, folder)]
        layers.append(({key: cell[key] for key in cell if key not in in_file}, None))
        yield label, Recipe(common, layers, files, origin)


def _draws(file: ExperimentFile, asked: Asked, is_dated: bool) -> Draws:
    """A first day that the user has set stands in place of the file's seasons."""
    given = {"seasons": as_list(asked.seasons), "ranges": asked.ranges, "fits": asked.fits}
    keys = file.draws.model_dump(exclude={"seasons"} if is_dated else None, exclude_none=True)
    return validated(Draws, keys | plain({key: own for key, own in given.items() if own}))


def check_size(arms: int, seeds: int) -> None:
    """Before any memory is taken for them."""
    if arms > MOST_ARMS:
        raise InputError(f"vary: this makes too many arms. Give at most {MOST_ARMS:,} in all.")
    if arms * seeds > MOST_RUNS:
        raise InputError(
            f"seeds: {seeds:,} seeds of {arms:,} arms are too many runs. Give at most "
            f"{MOST_RUNS:,} in all."
        )


def whole(name: str, number: int, least: int, most: float = inf) -> int:
    if isinstance(number, bool) or not isinstance(number, Integral) or number < least:
        raise InputError(f"{name}: {number!r} will not do; give a whole number, {least} or more.")
    if number > most:
        raise InputError(f"{name}: {number:,} are too many. Give at most {most:,}.")
    return int(number)


def _check(arms: Sequence[Arm], warm_up_days: int, least_arms: int) -> None:
    if len(arms) < least_arms:
        raise InputError(
            "there is nothing to compare. Give a key two values or more, as in "
            "--vary markets.settlement.pricing=single,dual, or a file with two arms or more."
        )
    for name, _, scenario in arms:
        if scenario.seed != arms[0].scenario.seed:
            raise InputError(
                f"arm '{name}': it changes the seed, and arms must share their weather. "
                "Give the number of seeds with --seeds, and the first with --set seed=N."
            )
        if warm_up_days >= (days := (scenario.end - scenario.start).days + 1):
            raise InputError(
                f"warm-up: {warm_up_days} days leave nothing of the {days} that '{name}' runs. "
                "Shorten it with --warm-up, or set a later end."
            )
