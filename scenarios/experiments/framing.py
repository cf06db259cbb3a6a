"""All that it takes, beside the measures, to work out and word a comparison."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Self

from scenarios.config.overrides import as_written, plain
from scenarios.config.ranges import value_of, values_of
from scenarios.experiments.definition import Experiment
from scenarios.experiments.design import DRAW, SEASON


@dataclass(frozen=True)
class Framing:
    """Plain values, which go into JSON as they are."""

    primary: Sequence[str] = ()
    contrasts: Sequence[Sequence[str]] = ()
    own_labels: Mapping[str, str] = field(default_factory=dict)  # of the user's measures
    varied: Sequence[Mapping[str, Any]] = ()  # by arm
    draws: Sequence[Mapping[str, Any]] = ()  # by seed
    most_draws: int | None = None

    @classmethod
    def of(cls, experiment: Experiment, measures: Sequence[str]) -> Self:
        question, drawing = experiment.question, experiment.drawing
        labels = {
            name: own.label and own.label + name.removeprefix(own.name).replace(".", ": ", 1)
            for own in question.measures
            for name in parts_of(own.name, measures)
        }
        primary = [part for name in question.primary for part in parts_of(name, measures)]
        return cls(
            [*dict.fromkeys(primary)],
            question.contrasts,
            labels,
            _varied(experiment),
            list(_draws(experiment)),
            drawing.most_draws if drawing else None,
        )


def parts_of(name: str, measures: Sequence[str]) -> list[str]:
    """That measure, or all the figures of a user's measure that gives several."""
    return [name] if name in measures else [m for m in measures if m.startswith(f"{name}.")]


def _varied(experiment: Experiment) -> list[dict[str, Any]]:
    """The keys in which arms differ. An arm that leaves one alone has its scenario's value."""
    given = [
        {key: value for changes, _ in recipe.changes[1:] for key, value in changes.items()}
        for recipe in experiment.recipes.values()
    ]
    keys, rows = list(dict.fromkeys(key for own in given for key in own)), []
    for arm, own in zip(experiment.arms, given, strict=False):
        usual = values_of(arm.scenario) if len(own) < len(keys) else {}
        rows.append({k: _cell(own[k] if k in own else value_of(k, usual)) for k in keys})
    differing = [key for key in keys if len({repr(row[key]) for row in rows}) > 1]
    return [{key: row[key] for key in differing} for row in rows]


def _draws(experiment: Experiment) -> Iterator[dict[str, Any]]:
    replications, baseline = experiment.replications, experiment.arms[0]
    keys = list(dict.fromkeys(key for one in replications for key in one.assumptions))
    usual = values_of(baseline.scenario) if keys else {}
    for _, season, draw, assumptions in replications:
        row: dict[str, Any] = {SEASON: season and str(season), DRAW: draw}
        yield {key: value for key, value in row.items() if value is not None} | {
            key: _cell(assumptions[key] if key in assumptions else value_of(key, usual))
            for key in keys
        }


def _cell(value: Any) -> Any:
    return value if isinstance(value := plain(value), Real | None) else as_written(value)
