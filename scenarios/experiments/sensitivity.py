"""Ranks assumptions by how much of a measure's variance each causes, after Sobol."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import qmc, sobol_indices

from scenarios.config.loading import Files, ScenarioSource, blaming, origin_of
from scenarios.experiments.comparison import Figures, as_table, measured
from scenarios.experiments.definition import MOST_RUNS, define, whole
from scenarios.experiments.draws import Drawing, ranges_in
from scenarios.experiments.file import Draws, experiment_file
from scenarios.experiments.folder import RunsFolder
from scenarios.experiments.jobs import Job
from scenarios.experiments.notices import on_the_runs
from scenarios.experiments.preparation import prepare
from scenarios.experiments.question import AGAINST, Asked, arm_named, pair_of
from scenarios.experiments.workers import Workers
from scenarios.study_results import Study
from simulator.common.arrays import Array
from simulator.common.errors import InputError, SimulationError, suggest

_RESAMPLES = 400
_LEAST_SAMPLES = 4
_ROUNDING_SHARE = 1e-10


class Sensitivity:
    """Checks all input when it is made. Every point of the sample runs on the same seeds."""

    def __init__(
        self,
        source: ScenarioSource,
        ranges: Mapping[str, Any],
        measure: Any,
        arm: Any,
        samples: int,
        seeds: int | None,
        warm_up_days: int | None,
        overrides: Mapping[str, Any],
        data: Files,
        quick: bool = False,
    ) -> None:
        file = experiment_file(source)[0]
        seeds = max(len(file.draws.seasons), 1) if seeds is None else seeds
        asked = Asked(primary=measure if measure is None else [measure], quick=quick)
        whole_one = define(source, {}, overrides, data, seeds, warm_up_days, asked, least_arms=1)
        question, drawing = whole_one.question, whole_one.drawing
        assert drawing is not None
        if not question.primary:
            raise InputError("measure: name the one to explain, as in --measure mean_imbalance_mw.")
        self.name, self.measure = whole_one.name, question.primary[0]
        self.arms = _chosen(arm, [one.name for one in whole_one.arms], question.contrasts)
        ends = ranges or {one.key: (one.low, one.high) for one in drawing.ranges}
        with blaming(origin_of(source)):
            for name in self.arms:  # each must take them
                self.ranges = ranges_in(whole_one.recipes[name], ends, "vary")
        by_name = {one.name: one for one in whole_one.arms}
        seasons = Drawing(Draws(seasons=drawing.seasons), whole_one.recipes[self.arms[0]], None)
        self.experiment = whole_one._replace(
            arms=[by_name[name] for name in self.arms],
            drawing=seasons,
            question=question._replace(primary=[self.measure]),
        )
        self._samples = whole("samples", samples, least=_LEAST_SAMPLES)
        if samples & (samples - 1):
            lower = 2 ** (int(samples).bit_length() - 1)
            raise InputError(f"samples: give a power of two, such as {lower} or {2 * lower}.")
        if samples * (len(self.ranges) + 2) * len(self.arms) * seeds > MOST_RUNS:
            raise InputError(f"samples: this makes over {MOST_RUNS:,} runs. Give fewer.")
        self._points = self._sample()
        self._jobs = prepare(self.experiment)

    @property
    def run_count(self) -> int:
        return len(self._points.drop_duplicates()) * len(self._jobs)

    @property
    def plan(self) -> str:
        scenario, seeds = self.experiment.arms[0].scenario, len(self.experiment.seeds)
        days, points = (scenario.end - scenario.start).days + 1, self.run_count // len(self._jobs)
        return (
            f"This needs {self.run_count:,} runs of {days} day{'s' * (days > 1)}: {points:,} "
            f"sets of values{', in two arms' * (len(self.arms) > 1)}, "
            f"on {seeds} seed{'s' * (seeds > 1)}."
        )

    def carry_out(self, folder: RunsFolder, workers: Workers) -> tuple[Study, list[Job]]:
        points = self._points.drop_duplicates()
        replications = [own for _, point in points.iterrows() for own in self._runs_at(point)]
        results = measured(self.experiment, replications, folder, workers)
        values = points.assign(value=self._values(results, points))
        outcomes = self._points.merge(values, how="left")["value"].to_numpy()
        jobs = [job for own in replications for job in own]
        return self._study(outcomes.reshape(-1, self._samples)), jobs

    def _sample(self) -> pd.DataFrame:
        """Two samples, and for each key the first with that key's values from the second."""
        count = len(self.ranges)
        places = qmc.Sobol(2 * count, rng=self.experiment.seeds.start).random(self._samples)
        first, second = places[:, :count], places[:, count:]
        mixed = [np.where(np.arange(count) == key, second, first) for key in range(count)]
        columns = zip(self.ranges, np.vstack([first, second, *mixed]).T.tolist(), strict=True)
        return pd.DataFrame({one.key: [*map(one.evenly_at, own)] for one, own in columns})

    def _runs_at(self, point: pd.Series) -> Iterator[list[Job]]:
        experiment, seeds = self.experiment, len(self.experiment.seeds)
        values = {one.key: (int if one.is_whole else float)(point[one.key]) for one in self.ranges}
        for number, replication in enumerate(experiment.replications):
            drawn = replication._replace(assumptions=values)
            jobs = zip(self._jobs[number::seeds], experiment.arms, strict=True)
            yield [replace(job, table=experiment.table(arm, drawn)) for job, arm in jobs]

    def _values(self, results: list[dict[str, Figures]], points: pd.DataFrame) -> Array:
        """At each point: the measure, or the arm's difference in it, as a mean over the seeds."""
        runs = [own[arm] for own in results for arm in self.arms]
        at = [_worded(point) for point in points.to_dict("records")]
        per_point = len(runs) // len(points)
        if failed := [(n, own) for n, own in enumerate(runs) if isinstance(own, str)]:
            number, why = failed[0]
            raise SimulationError(
                f"{len(failed)} of {len(runs)} runs failed, and the indices need all. The first "
                f"had {at[number // per_point]}: {why}"
            )
        table = as_table(runs)
        if self.measure not in table:
            raise InputError(
                f"there is no measure '{self.measure}'. {suggest(self.measure, table)}"
            )
        values = table[self.measure].to_numpy().reshape(len(points), -1, len(self.arms))
        means = (values[..., -1] - values[..., 0] * (len(self.arms) > 1)).mean(axis=1)
        for number in np.flatnonzero(np.isnan(means))[:1]:
            raise InputError(f"{self.measure} has no figure with {at[number]}. Narrow the ranges.")
        return means

    def _study(self, outcomes: Array) -> Study:
        keys, plain = [one.key for one in self.ranges], outcomes[:2].ravel()
        is_flat = np.ptp(outcomes) <= _ROUNDING_SHARE * max(np.abs(outcomes).max(), 1.0)
        total, first = _indices(outcomes * (not is_flat))
        rng = np.random.default_rng(self.experiment.seeds.start)
        picks = rng.integers(self._samples, size=(_RESAMPLES, self._samples))
        totals = [_indices(outcomes[:, pick] * (not is_flat))[0] for pick in picks]
        low, high = np.quantile(totals, [0.025, 0.975], axis=0)
        steps = self._points.to_numpy(float).reshape(-1, self._samples, len(keys))
        moves = (steps[1] - steps[0]).T / [[one.high - one.low] for one in self.ranges]
        effect = ((outcomes[2:] - outcomes[0]) * moves).sum(axis=1) / (moves**2).sum(axis=1)
        columns = {"total_index": total, "total_low": low, "total_high": high}
        columns |= {"first_order_index": first, "effect": effect}
        columns |= {end: [getattr(one, end) for one in self.ranges] for end in ("low", "high")}
        ranking = pd.DataFrame(columns, pd.Index(keys, name="key"))
        ranking = ranking.sort_values("total_index", ascending=False, kind="stable")
        headline = {
            "measure": self.measure,
            **{name: ranking[name].to_dict() for name in ("total_index", "first_order_index")},
            "mean": float(plain.mean()),
            "deviation": float(plain.std(ddof=1)),
            "lowest": float(outcomes.min()),
            "highest": float(outcomes.max()),
        }
        told = list(on_the_runs(self.experiment))
        told += [f"No key moves {self.measure}, so all indices are zero."] * int(is_flat)
        inputs = {
            "scenario": self.name,
            "arm": self.arms[-1] or None,
            "against": self.arms[0] if len(self.arms) > 1 else None,
            "samples": self._samples,
            "runs": self.run_count,
            "seeds": list(self.experiment.seeds),
            "warm_up_days": self.experiment.warm_up_days,
            "notices": told,
        }
        points = self._points.assign(value=outcomes.ravel()).rename_axis("point")
        what = f"the change in {self.measure}" if len(self.arms) > 1 else self.measure
        tables = {"ranking": ranking, "points": points}
        title = f"What moves {what} in {self.name}"
        return Study("sensitivity", title, headline, tables, pd.DataFrame(), inputs)


def _indices(outcomes: Array) -> tuple[Array, Array]:
    """Total and first-order, by key."""
    if not np.ptp(outcomes[:2]):
        return np.zeros(len(outcomes) - 2), np.zeros(len(outcomes) - 2)
    values = outcomes.copy()  # SciPy centres them in place
    parts = {"f_A": values[:1], "f_B": values[1:2], "f_AB": values[2:, None]}
    found = sobol_indices(func=parts, n=outcomes.shape[1])
    # A small sample can give an estimate that no share can have.
    return np.atleast_1d(found.total_order).clip(0, 1), np.atleast_1d(found.first_order).clip(0, 1)


def _chosen(arm: Any, names: list[str], contrasts: Iterable[tuple[str, str]]) -> list[str]:
    """The one arm of a scenario, or an experiment's arm after the one that it is held against."""
    if len(names) == 1:
        if arm is not None:
            raise InputError("arm: a scenario has no arms. Give an experiment, or drop --arm.")
        return names
    pairs = [*contrasts, *((name, names[0]) for name in names[1:])]
    if arm is None:
        return list(pairs[0][::-1])
    if isinstance(arm, str | int) and (arm in names or AGAINST not in str(arm)):
        name = arm_named(arm, names)
        arm = next((pair for pair in pairs if pair[0] == name), (name, name))
    return list(pair_of(arm, names)[::-1])


def _worded(point: Mapping[Any, Any]) -> str:
    return ", ".join(f"{key}={value:g}" for key, value in point.items())
