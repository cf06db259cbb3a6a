"""A comparison as a file in its folder, from which a report can be made later."""

import json
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from scenarios.experiments.folder import SAVED
from scenarios.experiments.framing import Framing
from scenarios.experiments.results import Comparison, intervals_of
from simulator.common.errors import InputError
from simulator.folders.output_folder import complete_interrupted_commit
from simulator.folders.written_files import WrittenFiles

_MEND = "Repeat the compare command, which keeps the runs that are finished."


def as_json(comparison: Comparison) -> str:
    errors = {(arm, seed): error for arm, seed, error in comparison.failures.to_numpy()}
    runs = [
        {
            "arm": arm,
            "seed": seed,
            "folder": path.relative_to(comparison.path.resolve()).as_posix(),
            "error": errors.get((arm, seed)),
            "measures": comparison.measures.loc[arm, seed].dropna().to_dict(),
        }
        for (arm, seed), path in comparison._run_paths.items()
    ]
    saved = {
        "format": 1,
        "name": comparison.name,
        "description": comparison.description,
        "warm_up_days": comparison.warm_up_days,
        "notices": comparison.notices,
        "measures": list(comparison.measures),
        "framing": asdict(comparison._framing),
        "runs": runs,
    }
    return json.dumps(saved, indent=1, ensure_ascii=False) + "\n"


def has_whole_results(folder: Path) -> bool:
    try:
        return open_comparison(folder).failures.empty
    except InputError:
        return False


def open_comparison(folder: Path) -> Comparison:
    complete_interrupted_commit(folder)
    if not (folder / SAVED).is_file():
        raise InputError(f"{folder}: this experiment has no results yet. {_MEND}")
    if SAVED in (record := WrittenFiles(folder)).hashes and not record.is_untouched(SAVED):
        raise InputError(f"{folder / SAVED}: this file is damaged, or has been changed. {_MEND}")
    try:
        saved = json.loads((folder / SAVED).read_bytes())
        runs = {(run["arm"], run["seed"]): run for run in saved["runs"]}
        index = pd.MultiIndex.from_tuples(runs, names=["arm", "seed"])
        rows = [run["measures"] for run in runs.values()]
        measures = pd.DataFrame(rows, index, saved["measures"], dtype=float)
        failures = [(*key, run["error"]) for key, run in runs.items() if run["error"]]
        framing = Framing(**saved.get("framing", {}))
        return Comparison(
            saved["name"],
            saved["description"],
            saved["warm_up_days"],
            measures,
            intervals_of(measures, framing).from_baseline(),
            pd.DataFrame(failures, columns=["arm", "seed", "error"]),
            saved["notices"],
            folder,
            {key: folder / run["folder"] for key, run in runs.items()},
            _framing=framing,
        )
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{folder / SAVED}: this file is damaged. {_MEND}") from error
