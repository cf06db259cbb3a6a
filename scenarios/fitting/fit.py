"""A fit, from its arguments to its tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scenarios.backtesting import figures
from scenarios.backtesting.backtest import Backtest
from scenarios.backtesting.simulated import simulated_hours
from scenarios.backtesting.spans import Spans, as_spans, refuse_overlap
from scenarios.config.loading import change, checked
from scenarios.config.ranges import ranges_of
from scenarios.config.schema import Scenario
from scenarios.experiments.definition import whole
from scenarios.experiments.digests import DigestFolder
from scenarios.experiments.jobs import Job
from scenarios.experiments.workers import Workers
from scenarios.fitting import search
from scenarios.fitting.misses import loss, misses
from scenarios.study_results import Study
from simulator.common.arrays import Array
from simulator.common.errors import InputError, SimulationError

_MOST_TRIALS, _MOST_GOOD_FITS = 2000, 10


class Trial(NamedTuple):
    """One set of values, and how it did on the training spans."""

    values: dict[str, float]
    changes: dict[str, Any]
    misses: pd.Series
    error: str = ""

    @property
    def loss(self) -> float:
        return np.nan if self.error else float(loss(self.misses.to_numpy()))


class Fit:
    """Keys with their ranges, and the days to tune and to score them on."""

    def __init__(
        self,
        backtest: Backtest,
        keys: Mapping[str, Any],
        scales: Mapping[str, Any],
        train: Spans,
        test: Spans,
        trials: int,
    ) -> None:
        self.backtest, self.train, self.test = (
            backtest,
            *map(as_spans, (train, test), ("train", "test")),
        )
        if not (self.train and self.test):
            raise InputError(
                "give days to tune on and others to score on, as in "
                "--train 2023-01-01..2023-01-31 --test 2023-02-01..2023-02-28."
            )
        refuse_overlap([*self.train, *self.test], "test: the fit would have seen these days")
        self.ranges = ranges_of(keys, scales, backtest.scenario, self._checked)
        self._first_places = search.first_places(len(self.ranges))
        self.trials = whole("trials", trials, len(self._first_places), _MOST_TRIALS)
        jobs, training = backtest.jobs([*self.train, *self.test]), set(map(str, self.train))
        self._train_jobs = [job for job in jobs if job.arm in training]
        self._test_jobs = [job for job in jobs if job.arm not in training]

    @property
    def question(self) -> list[Any]:
        """More trials, or other days to score on, make no other one."""
        return self.backtest.question(self.ranges, self.train)

    def carry_out(
        self, folder: DigestFolder, workers: Workers, tell: Callable[[str], None] = lambda _: None
    ) -> Study:
        before = self._try([{}], folder, workers)[0]
        if before.error:
            raise SimulationError(before.error)
        if before.misses.empty:
            raise InputError("train: these days give no figure to fit. Give more, with prices.")
        trials = self._search(before.misses.index, folder, workers, tell)
        ranked = sorted((trial for trial in trials if not trial.error), key=lambda t: t.loss)
        if not ranked:
            raise SimulationError(f"every trial failed. The first: {trials[0].error}")
        scores = {
            name: self.backtest.score(_changed(jobs, ranked[0].changes), folder, workers)
            for name, jobs in (("train", self._train_jobs), ("test", self._test_jobs))
        }
        return self._results(before, trials, ranked, scores)

    def _search(
        self, names: pd.Index, folder: DigestFolder, workers: Workers, tell: Callable[[str], None]
    ) -> list[Trial]:
        trials: list[Trial] = []
        places = self._first_places
        while True:
            trials += self._try(map(self._values_at, places[len(trials) :]), folder, workers)
            best = pd.Series([trial.loss for trial in trials]).min()
            tell(f"{len(trials)} of {self.trials} trials. The least loss is {best:.2f}.")
            if len(trials) == self.trials:
                return trials
            table = np.array([trial.misses.reindex(names) for trial in trials], dtype=float)
            places = np.vstack([places, search.next_places(places, table)])[: self.trials]

    def _values_at(self, place: Array) -> dict[str, float]:
        pairs = zip(self.ranges, place.tolist(), strict=True)
        return {one.name: one.value_at(share) for one, share in pairs}

    def _try(
        self, sets: Iterable[dict[str, float]], folder: DigestFolder, workers: Workers
    ) -> list[Trial]:
        changes = [(values, self._changes(values)) for values in sets]
        jobs = [job for _, keys in changes for job in _changed(self._train_jobs, keys)]
        runs, trials = iter(folder.digests(jobs, workers, simulated_hours)), []
        for values, keys in changes:
            own_runs = [next(runs) for _ in self._train_jobs]
            try:
                hours = self.backtest.hours(self._train_jobs, own_runs)
            except SimulationError as error:
                trials.append(Trial(values, keys, pd.Series(dtype=float), str(error)))
            else:
                trials.append(Trial(values, keys, misses(hours, self.backtest.scenario.timezone)))
        return trials

    def _changes(self, values: Mapping[str, float]) -> dict[str, Any]:
        parts = (one.changes(values[one.name]) for one in self.ranges if one.name in values)
        return {key: value for part in parts for key, value in part.items()}

    def _checked(self, changes: Mapping[str, Any]) -> Scenario:
        change(table := deepcopy(self.backtest.table), changes)
        return checked(table, self.backtest.origin)

    def _results(
        self, before: Trial, trials: list[Trial], ranked: list[Trial], scores: dict[str, Study]
    ) -> Study:
        best, timezone = ranked[0], self.backtest.scenario.timezone
        near = {str(t.values): t for t in ranked if t.loss <= best.loss + search.ABOUT_AS_WELL}
        good = self._most_different(list(near.values()))
        names = ["best", *(f"other {number}" for number in range(1, len(good)))]
        values = pd.DataFrame([trial.values for trial in near.values()])
        keys = {
            "low": {one.name: one.low for one in self.ranges},
            "high": {one.name: one.high for one in self.ranges},
            "best": best.values,
            "least_good": values.min(),
            "most_good": values.max(),
        }
        tables = {
            "keys": pd.DataFrame(keys).loc[list(best.values)].rename_axis("key"),
            "scores": pd.DataFrame({n: s.headline for n, s in scores.items()}).T.rename_axis(
                "spans"
            ),
            "good_fits": _table(good).set_axis(pd.Index(names, name="fit")),
            "trials": _table(trials).assign(error=[trial.error for trial in trials]),
            "zones": scores["test"].tables["zones"][list(figures.HEADLINE)],
        }
        headline = {
            "loss_before": before.loss,
            "loss": best.loss,
            "test_loss": float(loss(misses(scores["test"].hours, timezone).to_numpy())),
        }
        inputs = {key: value for key, value in scores["test"].inputs.items() if key != "lines"}
        inputs |= {
            "train": scores["train"].inputs["spans"],
            "test": inputs.pop("spans"),
            "changes": {name: trial.changes for name, trial in zip(names, good, strict=True)},
        }
        title = f"Fit of {self.backtest.name}, in {len(trials)} trials"
        return Study("fit", title, headline, tables, scores["test"].hours, inputs)

    def _most_different(self, trials: Sequence[Trial]) -> list[Trial]:
        """The first, and then each time the one that is farthest from those chosen."""
        widths = [one.high - one.low for one in self.ranges]
        points = np.array([list(trial.values.values()) for trial in trials]) / widths
        distances, chosen = np.linalg.norm(points[:, None] - points, axis=2), [0]
        while len(chosen) < min(len(trials), _MOST_GOOD_FITS):
            chosen.append(int(distances[chosen].min(axis=0).argmax()))
        return [trials[index] for index in sorted(chosen)]


def _changed(jobs: Iterable[Job], changes: Mapping[str, Any]) -> list[Job]:
    changed = [replace(job, table=deepcopy(job.table)) for job in jobs]
    for job in changed:
        change(job.table, changes)
    return changed


def _table(trials: Sequence[Trial]) -> pd.DataFrame:
    rows = [
        {"loss": trial.loss, **trial.values}
        | {f"{figure}_miss_{year}": miss for (year, figure), miss in trial.misses.items()}
        for trial in trials
    ]
    return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="trial"))
