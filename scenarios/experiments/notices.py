"""What a reader of an experiment's results should be warned of."""

from collections.abc import Iterator
from math import ceil

import pandas as pd

from scenarios.config.schema import Scenario
from scenarios.experiments.definition import Experiment
from simulator.conduct import Conduct

_FEW = 5
# After three half-lives, an estimate has seven eighths of the weight that it will ever have.
_HALF_LIVES = 3
_MARKUP_DAYS = 28  # a markup moves by at most one step a day


def notices(experiment: Experiment, measures: pd.DataFrame) -> Iterator[str]:
    (baseline, _, base), *others = experiment.arms
    yield from _on_the_seeds(experiment)
    yield from on_the_runs(experiment)
    is_whole = measures.notna().any(axis=1).groupby("arm").all()
    for name, _, scenario in others:
        if (scenario.start, scenario.end) != (base.start, base.end):
            yield (
                f"'{name}' covers other days than the baseline, so it has other weather, and its "
                "totals are over another time."
            )
        elif is_whole[name] and measures.loc[name].equals(measures.loc[baseline]):
            yield f"'{name}' gives exactly the baseline's figures, so its change has no effect."


def on_the_runs(experiment: Experiment) -> Iterator[str]:
    if experiment.is_quick:
        yield "This is the quick form, for a first look. Publish only what the full one gives."
    needed = max(learning_days(arm.scenario) for arm in experiment.arms)
    if (days := experiment.warm_up_days) < needed:
        yield (
            f"The warm-up of {days} day{'s' * (days != 1)} is too short for the parties, who take "
            f"about {needed} to learn their market. Give --warm-up {needed}, and a later end."
        )
    if any(arm.scenario.data.files for arm in experiment.arms):
        yield (
            "Series from files are the same for every seed. The intervals cover forecasts, "
            "outages and the order of trading on these days, and not other weather."
        )


def learning_days(scenario: Scenario) -> int:
    learns_markup = any(
        getattr(agent, "learns_markup", False)
        or (isinstance(agent.conduct, Conduct) and agent.conduct.learns_markup)
        for agent in scenario.agents.values()
    )
    return max(ceil(_HALF_LIVES * scenario.learning.half_life_days), _MARKUP_DAYS * learns_markup)


def _on_the_seeds(experiment: Experiment) -> Iterator[str]:
    seeds, drawing = len(experiment.seeds), experiment.drawing
    if seeds == 1:
        yield "One seed is too few to tell a difference from chance. Run more, with --seeds."
    elif drawing and drawing.has_assumptions:
        if (draws := len({one.draw for one in experiment.replications})) < _FEW:
            mend = f"Give --seeds {_FEW * drawing.seeds_per_draw} or more."
            mend = "Add ranges to the fits." if (drawing.most_draws or _FEW) < _FEW else mend
            count = "One draw of the assumptions is" if draws == 1 else f"{draws} draws are"
            yield f"{count} too few to trust an interval. {mend}"
    elif seeds < _FEW:
        yield f"{seeds} seeds are too few to trust an interval. Run {_FEW} or more."
    if drawing and drawing.seasons and seeds % (seasons := len(drawing.seasons)):
        yield f"The {seasons} seasons do not get the same number of seeds. Give a multiple of that."
