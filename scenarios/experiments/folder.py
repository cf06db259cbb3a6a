"""An experiment's folder. A run is in it whole or not at all, so any stop can be resumed."""

import json
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from scenarios.config.loading import without_objects
from scenarios.experiments.definition import Experiment
from scenarios.experiments.jobs import Job
from simulator.common.errors import InputError, InputWarning
from simulator.folders.output_folder import FolderKind, OutputFolder
from simulator.results.run_folder import (
    MANIFEST,
    REPORT,
    RUN_FILES,
    TABLE_FILES,
    TABLE_HASHES,
    Run,
    encode_manifest,
    open_run,
)

DEFINITION, RUNS = "experiment.json", "runs"
SAVED = "comparison.json"
RESULTS = (SAVED, "differences.csv", "runs.csv", "findings.md", "comparison.png", "imbalance.png")
_FURTHER_RESULTS = ("primary.csv", "contrasts.csv", "response.png")
_RUN_FOLDER = re.compile(rf"{RUNS}/[a-z0-9-]+-[0-9a-f]{{12}}/seed-\d+")
# A key of a run's manifest: the folder that it was made for, so that a swap of two runs shows.
_PLACE = "place_in_experiment"


def _usual_files(folder: Path) -> Iterator[str]:
    if _stored_definition(folder) is None:
        return
    yield from (DEFINITION, REPORT, *RESULTS)
    for path in sorted(folder.glob(f"{RUNS}/*/*")):
        if _RUN_FOLDER.fullmatch(run := path.relative_to(folder).as_posix()):
            yield from (f"{run}/{name}" for name in RUN_FILES)


EXPERIMENT = FolderKind("experiment", _usual_files)


class RunsFolder(OutputFolder):
    """A folder that keeps an experiment's definition, its whole runs, and some results.

    Another experiment's runs and results stay in it until this one has results of its own.
    """

    def __init__(
        self,
        path: Path | None,
        kind: FolderKind,
        results: Sequence[str],
        experiment: Experiment,
        overwrite: bool,
        drawn: Mapping[str, Any],
    ) -> None:
        """More seeds, another warm-up or other measures make no other experiment."""
        arms = {arm.name: without_objects(arm.table)[0] for arm in experiment.arms}
        definition = {"format": 1, "arms": arms} | {key: own for key, own in drawn.items() if own}
        text = json.dumps(definition, indent=2, ensure_ascii=False, default=str)
        self._definition, self._results = f"{text}\n".encode(), results

        def objection(folder: OutputFolder) -> str | None:
            if overwrite or not self._holds_another():
                return None
            if _stored_definition(folder.place) is None:
                return (
                    f"its {DEFINITION} is damaged or missing. Give --overwrite (overwrite=True in "
                    "Python), which keeps the runs that fit this experiment."
                )
            return (
                "this folder holds an experiment with other arms or keys. Choose another folder, "
                "or replace it with --overwrite (overwrite=True in Python)."
            )

        super().__init__(path, kind, [DEFINITION, *results], objection)

    def run_path(self, job: Job) -> Path:
        return self.place / _run_folder(job)

    def has(self, job: Job) -> bool:
        return self._fault(job) is None

    def missing(self, jobs: Iterable[Job]) -> Iterator[Job]:
        """Those that must be run. One that was there, and is damaged, gets a warning."""
        for job in jobs:
            if (fault := self._fault(job)) is None:
                continue
            names = [f"{_run_folder(job)}/{name}" for name in RUN_FILES]
            self.check_free(names)
            if any((self.place / name).exists() for name in names):
                cause = fault.rpartition(". ")[0]
                warnings.warn(f"{cause}. That run is repeated.", InputWarning, stacklevel=2)
            yield job

    def keep(self, job: Job, files: Mapping[str, bytes]) -> None:
        if not (self.place / DEFINITION).exists() and not self._holds_another():
            self.write(DEFINITION, self._definition)
        manifest = json.loads(files[MANIFEST]) | {_PLACE: _run_folder(job)}
        manifest["input_sha256"] |= job.object_hashes  # a worker knows only its copies
        for name in filter(files.__contains__, TABLE_FILES):
            self.write(f"{_run_folder(job)}/{name}", files[name])
        self.write(f"{_run_folder(job)}/{MANIFEST}", encode_manifest(manifest))
        self.commit([f"{_run_folder(job)}/{name}" for name in TABLE_FILES if name not in files])

    def replace_results(self, files: Mapping[str, bytes], run_paths: Iterable[Path]) -> None:
        """The runs of an experiment that was here before go with its results."""
        outdated = [REPORT, *self._results]
        if self._holds_another():
            arms = {path.parent for path in run_paths}
            outdated = [name for name in self.files if (self.place / name).parents[1] not in arms]
        for name, content in {DEFINITION: self._definition, **files}.items():
            self.write(name, content)
        self.commit(outdated)

    def _holds_another(self) -> bool:
        return _stored_definition(self.place) != json.loads(self._definition) and bool(self.files)

    def _fault(self, job: Job) -> str | None:
        try:
            open_own_run(self.run_path(job))
        except InputError as error:
            return str(error)
        return None


class ExperimentFolder(RunsFolder):
    """That of `compare`."""

    def __init__(self, path: Path | None, experiment: Experiment, overwrite: bool = False) -> None:
        drawn = {}
        if drawing := experiment.drawing:
            ranges = {one.key: [one.low, one.high] for one in drawing.ranges}
            drawn = {"seasons": drawing.seasons, "ranges": ranges, "fits": drawing.fits}
        results = *RESULTS, *_FURTHER_RESULTS
        super().__init__(path, EXPERIMENT, results, experiment, overwrite, drawn)


def open_own_run(path: Path) -> Run:
    """A run of an experiment, unless another has been put in its place."""
    run, place = open_run(path), "/".join(path.parts[-3:])
    # Runs from before there were hashes do not say where they belong.
    is_unmarked = TABLE_HASHES not in run.manifest
    if not is_unmarked and run.manifest.get(_PLACE) != place:
        raise InputError(
            f"{path / MANIFEST}: this is not the run that the experiment wrote here. Repeat the "
            "compare command."
        )
    return run


def _run_folder(job: Job) -> str:
    """It moves with the data, the user's classes and the engine, so no stale run is reused."""
    readable = re.sub(r"[^a-z0-9]+", "-", job.arm.lower())[-40:].strip("-") or "arm"
    return f"{RUNS}/{readable}-{job.fingerprint}/seed-{job.seed}"


def _stored_definition(folder: Path) -> dict[str, Any] | None:
    try:
        definition = json.loads((folder / DEFINITION).read_bytes())
    except (OSError, ValueError):
        return None
    is_ours = isinstance(definition, dict) and {"format", "arms"} <= definition.keys()
    return definition if is_ours else None
