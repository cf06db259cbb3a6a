"""Carries an experiment out, or on from where it stopped, and compares its arms."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from math import nan
from pathlib import Path

import pandas as pd

from scenarios.experiments.definition import Experiment
from scenarios.experiments.folder import RunsFolder
from scenarios.experiments.framing import Framing, parts_of
from scenarios.experiments.jobs import Job
from scenarios.experiments.measures import measure
from scenarios.experiments.notices import notices
from scenarios.experiments.results import Comparison, intervals_of
from scenarios.experiments.workers import Watcher, Workers
from simulator.common.errors import InputError, suggest
from simulator.results.run_folder import open_run

# A party, a market or a source that an arm lacks does nothing there.
_ZERO_IF_LACKING = "profit_", "profit.", "removed_", "from_", "shapley_", "alone_", "marginal_"


def carry_out(
    experiment: Experiment,
    jobs: list[Job],
    folder: RunsFolder,
    processes: int | None = None,
    scheduler: str | None = None,
    watch: Watcher = lambda outcomes, total, done: outcomes,
) -> Comparison:
    seeds = len(experiment.seeds)
    replications = [jobs[number::seeds] for number in range(seeds)]
    with closing(Workers(processes, scheduler, watch)) as workers:
        results = measured(experiment, replications, folder, workers)
    paths = {(job.arm, job.seed): folder.run_path(job) for job in jobs}
    by_run = {
        (arm, s): own[arm] for s, own in zip(experiment.seeds, results, strict=True) for arm in own
    }
    measures = as_table([by_run[key] for key in paths])
    measures.index = pd.MultiIndex.from_tuples(paths, names=["arm", "seed"])
    failures = [(*key, by_run[key]) for key in paths if isinstance(by_run[key], str)]
    framing = Framing.of(experiment, list(measures))
    return Comparison(
        experiment.name,
        experiment.description,
        experiment.warm_up_days,
        measures,
        intervals_of(measures, framing).from_baseline(),
        pd.DataFrame(failures, columns=["arm", "seed", "error"]),
        list(notices(experiment, measures)),
        folder.path,
        paths,
        folder,
        framing,
    )


Figures = Mapping[str, float] | str  # a run's measures, or why it failed


def measured(
    experiment: Experiment,
    replications: Sequence[Sequence[Job]],
    folder: RunsFolder,
    workers: Workers,
) -> list[dict[str, Figures]]:
    """By replication and arm. The first is measured at once, so that faults show early."""
    jobs = {folder.run_path(job): job for own in replications for job in own}
    waiting = {folder.run_path(job): job for job in folder.missing(jobs.values())}
    errors: dict[Path, str] = {}
    results: list[dict[str, Figures]] = []

    def measure_those_ready() -> None:
        for own in replications[len(results) :]:
            paths = {job.arm: folder.run_path(job) for job in own}
            if any(path in waiting for path in paths.values()):
                return
            results.append(_measured(experiment, paths, errors))
            if len(results) == 1:
                _check_primary(experiment.question.primary, list(results[0].values()))

    measure_those_ready()
    with closing(workers.run([*waiting.values()])) as outcomes:
        for job, outcome in workers.watch(outcomes, len(jobs), len(jobs) - len(waiting)):
            if outcome.error is None:
                folder.keep(job, outcome.files)
            else:
                errors[folder.run_path(job)] = outcome.error
            del waiting[folder.run_path(job)]
            if not results:
                measure_those_ready()
    measure_those_ready()
    return results


def as_table(runs: Sequence[Figures]) -> pd.DataFrame:
    """A row for each run. One that failed has no figures."""
    rows = {number: own for number, own in enumerate(runs) if not isinstance(own, str)}
    names = dict.fromkeys(name for own in rows.values() for name in own)
    lacking = {name: 0.0 if name.startswith(_ZERO_IF_LACKING) else nan for name in names}
    table = pd.DataFrame([{**lacking, **own} for own in rows.values()], list(rows), dtype=float)
    return table.reindex(range(len(runs))) + 0.0


def _measured(
    experiment: Experiment, paths: Mapping[str, Path], errors: Mapping[Path, str]
) -> dict[str, Figures]:
    first = next(iter(paths.values()))
    baseline = None if first in errors else open_run(first)
    days, question = experiment.warm_up_days, experiment.question
    return {
        arm: errors.get(path) or measure(open_run(path), days, baseline, question)
        for arm, path in paths.items()
    }


def _check_primary(primary: Sequence[str], runs: Sequence[Figures]) -> None:
    if any(isinstance(own, str) for own in runs):
        return
    names = list(dict.fromkeys(name for own in runs for name in own))
    for name in (name for name in primary if not parts_of(name, names)):
        raise InputError(f"there is no measure '{name}' in these runs. {suggest(name, names)}")
