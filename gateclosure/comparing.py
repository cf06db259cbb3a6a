"""An experiment from its arguments to its saved results, for the command and for Python alike."""

from collections.abc import Iterable
from numbers import Integral
from pathlib import Path

import matplotlib as mpl

from gateclosure import plots
from gateclosure.printing.comparison import as_csv, findings
from gateclosure.style import DOTS_PER_INCH, STYLE
from scenarios.experiments.comparison import Comparison
from scenarios.experiments.definition import Experiment
from scenarios.experiments.folder import SAVED, ExperimentFolder
from scenarios.experiments.saved import as_json
from simulator.errors import FolderTakenError, InputError


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"jobs: {jobs!r} will not do; give a whole number, 1 or more.")
    if jobs is not None and scheduler is not None:
        raise InputError("jobs: a Dask cluster uses all its workers. Give jobs or a scheduler.")


def first_fitting_folder(paths: Iterable[Path], experiment: Experiment) -> ExperimentFolder:
    """The first that is free, or that holds this same experiment."""
    for path in paths:
        try:
            return ExperimentFolder(path, experiment)
        except FolderTakenError:
            continue
    raise AssertionError("the paths must not run out")


def save(comparison: Comparison) -> None:
    folder, errors = comparison.path, comparison.failures.set_index(["arm", "seed"])["error"]
    texts = {
        "differences.csv": as_csv(comparison.differences),
        "runs.csv": as_csv(comparison.measures.assign(error=errors)),
        "findings.md": findings(comparison),
        SAVED: as_json(comparison),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    if len(comparison.measures.columns):  # else every run has failed
        with mpl.rc_context(STYLE):
            plots.differences(comparison).savefig(folder / "comparison.png", dpi=DOTS_PER_INCH)
            plots.imbalance_sources(comparison).savefig(folder / "imbalance.png", dpi=DOTS_PER_INCH)


def failure_report(comparison: Comparison) -> str:
    lines = [f"- arm '{a}', seed {seed}: {why}" for a, seed, why in comparison.failures.to_numpy()]
    return "\n".join(
        [
            f"{len(lines)} of {len(comparison.measures)} runs failed, and their arms have no "
            "figures. Mend the cause, and repeat the comparison to run what is missing.",
            *lines,
        ]
    )
