"""An experiment from its arguments to its saved results, for the command and for Python alike."""

import warnings
from numbers import Integral

import matplotlib as mpl
import pandas as pd

from gateclosure import plots
from gateclosure.plots.response import has_response
from gateclosure.plots.style import STYLE, as_bytes
from gateclosure.printing.comparison import as_csv, findings
from scenarios.experiments.folder import SAVED, ExperimentFolder
from scenarios.experiments.results import Comparison
from scenarios.experiments.saved import as_json, has_whole_results
from simulator.common.errors import InputError, InputWarning


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"jobs: {jobs!r} will not do; give a whole number, 1 or more.")
    if jobs is not None and scheduler is not None:
        raise InputError("jobs: a Dask cluster uses all its workers. Give jobs or a scheduler.")


def save(comparison: Comparison, folder: ExperimentFolder) -> bool:
    """False if a run has failed, and the folder keeps earlier results in which none did."""
    if len(comparison.failures) and has_whole_results(folder.place):
        message = f"{folder.path} keeps its earlier results, since some of the new runs failed."
        warnings.warn(message, InputWarning, stacklevel=2)
        return False
    files = {
        "differences.csv": as_csv(comparison.differences).encode(),
        "contrasts.csv": as_csv(comparison.contrasts).encode(),
        "runs.csv": as_csv(_runs(comparison)).encode(),
        "findings.md": findings(comparison).encode(),
        SAVED: as_json(comparison).encode(),
    }
    if comparison._framing.primary:
        files["primary.csv"] = as_csv(comparison.primary).encode()
    if len(comparison.measures.columns):  # else every run has failed
        with mpl.rc_context(STYLE):
            files["comparison.png"] = as_bytes(plots.differences(comparison))
            files["imbalance.png"] = as_bytes(plots.imbalance_sources(comparison))
            if has_response(comparison):
                files["response.png"] = as_bytes(plots.response(comparison))
    folder.replace_results(files, run_paths=comparison._run_paths.values())
    return True


def _runs(comparison: Comparison) -> pd.DataFrame:
    """A key that one arm sets, and the others draw, has two columns."""
    errors = comparison.failures.set_index(["arm", "seed"])["error"]
    keys = comparison.measures[[]].join(comparison.varied, on="arm")
    drawn = comparison.draws.rename(columns={key: f"{key} (drawn)" for key in keys})
    keys = keys.join(drawn, on="seed")
    return pd.concat([keys, comparison.measures, errors.reindex(keys.index)], axis=1)


def failure_report(comparison: Comparison) -> str:
    lines = [f"- arm '{a}', seed {seed}: {why}" for a, seed, why in comparison.failures.to_numpy()]
    return "\n".join(
        [
            f"{len(lines)} of {len(comparison.measures)} runs failed, and their arms have no "
            "figures. Mend the cause, and repeat the comparison to run what is missing.",
            *lines,
        ]
    )
