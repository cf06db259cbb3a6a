"""Carries an experiment out, or on from where it stopped, and compares its arms."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from scenarios.building import build, input_files
from scenarios.experiments.definition import Experiment
from scenarios.experiments.folder import ExperimentFolder, open_own_run
from scenarios.experiments.imports import with_local_imports
from scenarios.experiments.intervals import differences
from scenarios.experiments.jobs import Job, engine_fingerprint
from scenarios.experiments.measures import measure
from scenarios.experiments.workers import Watcher, Workers
from scenarios.reading.formats.text_files import read_bytes
from simulator.common.errors import InputError, InputWarning, suggest
from simulator.results.run_folder import Run, open_run

_FEW_SEEDS = 5


@dataclass(frozen=True)
class Comparison:
    """The results of an experiment. `docs/how-to/compare.md` describes its tables."""

    name: str
    description: str
    warm_up_days: int
    measures: pd.DataFrame = field(repr=False)
    differences: pd.DataFrame = field(repr=False)
    failures: pd.DataFrame = field(repr=False)
    notices: list[str] = field(repr=False)
    path: Path = field(repr=False)
    _run_paths: dict[tuple[str, int], Path] = field(repr=False)
    _keep_alive: object = field(default=None, repr=False)

    @property
    def arms(self) -> list[str]:
        """The baseline is first."""
        return list(self.measures.index.unique("arm"))

    @property
    def seeds(self) -> list[int]:
        return [int(seed) for seed in self.measures.index.unique("seed")]

    def run(self, arm: str, seed: int) -> Run:
        if arm not in self.arms:
            raise InputError(f"there is no arm '{arm}'. {suggest(arm, self.arms)}")
        if seed not in self.seeds:
            raise InputError(f"seed {seed} was not run. Choose from {self.seeds}.")
        run = open_own_run(self._run_paths[arm, seed])
        return Run(run.path, run.manifest, keep_alive=self)


def prepare(experiment: Experiment, arms_are: str = "arm") -> list[Job]:
    """Check every arm's input before any work starts, and give each warning once."""
    contents: dict[str, bytes] = {}
    jobs, notices = [], []
    object_hashes = [arm.scenario._objects.remember() for arm in experiment.arms]
    for (name, table, scenario), hashes in zip(experiment.arms, object_hashes, strict=True):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                build(scenario)
            except InputError as error:
                raise InputError(f"{arms_are} '{name}': {error}") from error
        notices += [str(warning.message) for warning in caught]
        files = with_local_imports([f for f in input_files(scenario) if f not in hashes])
        inputs = {file: contents.setdefault(file, read_bytes(Path(file))) for file in files}
        jobs += [
            Job(name, seed, scenario.origin, table, inputs, engine_fingerprint(), hashes)
            for seed in experiment.seeds
        ]
    for notice in dict.fromkeys(notices):
        warnings.warn(notice, InputWarning, stacklevel=2)
    return jobs


def carry_out(
    experiment: Experiment,
    jobs: list[Job],
    folder: ExperimentFolder,
    processes: int | None = None,
    scheduler: str | None = None,
    watch: Watcher = lambda outcomes, total, done: outcomes,
) -> Comparison:
    waiting = sorted(folder.missing(jobs), key=lambda job: job.seed)
    errors = {}
    workers = Workers(processes, scheduler)
    with closing(workers), closing(workers.run(waiting)) as outcomes:
        for job, outcome in watch(outcomes, len(jobs), len(jobs) - len(waiting)):
            if outcome.error is None:
                folder.keep(job, outcome.files)
            else:
                errors[job.arm, job.seed] = outcome.error

    paths = {(job.arm, job.seed): folder.run_path(job) for job in jobs}
    finished = {key: path for key, path in paths.items() if key not in errors}
    rows = {}
    for (arm, seed), path in finished.items():
        baseline = open_run(finished.get((experiment.arms[0].name, seed), path))
        rows[arm, seed] = measure(open_run(path), experiment.warm_up_days, baseline)
    measures = pd.DataFrame(rows.values(), list(rows), dtype=float) + 0.0
    # A kind of party or a market that an arm lacks does nothing there. A failed run has no figures.
    lacking = "profit_", "removed_", "from_"
    measures = measures.fillna({name: 0.0 for name in measures if name.startswith(lacking)})
    measures = measures.reindex(list(paths))
    measures.index = pd.MultiIndex.from_tuples(paths, names=["arm", "seed"])
    failures = [(*key, errors[key]) for key in paths if key in errors]
    return Comparison(
        experiment.name,
        experiment.description,
        experiment.warm_up_days,
        measures,
        differences(measures),
        pd.DataFrame(failures, columns=["arm", "seed", "error"]),
        list(_notices(experiment, measures)),
        folder.path,
        paths,
        folder,
    )


def _notices(experiment: Experiment, measures: pd.DataFrame) -> Iterator[str]:
    (baseline, _, base), *others = experiment.arms
    if (seeds := len(experiment.seeds)) == 1:
        yield "One seed is too few to tell a difference from chance. Run more, with --seeds."
    elif seeds < _FEW_SEEDS:
        yield f"{seeds} seeds are too few to trust an interval. Run {_FEW_SEEDS} or more."
    if any(arm.scenario.data.files for arm in experiment.arms):
        yield (
            "Series from files are the same for every seed. The intervals cover forecasts, "
            "outages and the order of trading on these days, and not other weather."
        )
    is_whole = measures.notna().any(axis=1).groupby("arm").all()
    for name, _, scenario in others:
        if (scenario.start, scenario.end) != (base.start, base.end):
            yield (
                f"'{name}' covers other days than the baseline, so it has other weather, and its "
                "totals are over another time."
            )
        elif is_whole[name] and measures.loc[name].equals(measures.loc[baseline]):
            yield f"'{name}' gives exactly the baseline's figures, so its change has no effect."
