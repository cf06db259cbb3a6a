"""An experiment's folder. A run is in it whole or not at all, so any stop can be resumed."""

import json
import os
import re
import shutil
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import pyarrow.parquet as pq

from scenarios.experiments.definition import Experiment
from scenarios.experiments.jobs import Job
from simulator.errors import FolderTakenError, InputError
from simulator.run_folder import LATER_TABLES, REPORT, TABLES, open_run

DEFINITION, RUNS = "experiment.json", "runs"
SAVED = "comparison.json"
RESULTS = (
    *(SAVED, REPORT),
    *("differences.csv", "runs.csv", "findings.md", "comparison.png", "imbalance.png"),
)
_UNFINISHED = ".unfinished-"


class ExperimentFolder:
    def __init__(self, path: Path, experiment: Experiment, overwrite: bool = False) -> None:
        """More seeds or another warm-up make no other experiment."""
        self.path = path
        arms = {arm.name: arm.table for arm in experiment.arms}
        text = json.dumps({"format": 1, "arms": arms}, indent=2, ensure_ascii=False, default=str)
        try:
            if (earlier := self._definition()) != json.loads(text):
                self._make_room(holds_an_experiment=earlier is not None, overwrite=overwrite)
                (path / DEFINITION).write_text(text + "\n", encoding="utf-8")
            for leftover in path.glob(f"{_UNFINISHED}*"):
                shutil.rmtree(leftover)
        except OSError as error:
            raise InputError(
                f"{path}: cannot write an experiment here ({error.strerror}). "
                "Choose another folder."
            ) from error

    def run_path(self, job: Job) -> Path:
        """It moves with the data, the user's classes and the engine, so no stale run is reused."""
        readable = re.sub(r"[^a-z0-9]+", "-", job.arm.lower())[-40:].strip("-") or "arm"
        return self.path / RUNS / f"{readable}-{job.fingerprint}" / f"seed-{job.seed}"

    def has(self, job: Job) -> bool:
        try:
            run = open_run(self.run_path(job))
            for table in (*TABLES, *LATER_TABLES):
                pq.read_metadata(run.table_path(table))
        except (ValueError, OSError):  # it is missing, or has been damaged
            return False
        return True

    def keep(self, job: Job, files: dict[str, bytes]) -> None:
        unfinished, target = Path(mkdtemp(dir=self.path, prefix=_UNFINISHED)), self.run_path(job)
        (unfinished / "run").mkdir()
        for name, content in files.items():
            with (unfinished / "run" / Path(name).name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        shutil.rmtree(target, ignore_errors=True)
        target.parent.mkdir(parents=True, exist_ok=True)
        (unfinished / "run").rename(target)
        unfinished.rmdir()

    def forget_results(self) -> None:
        for name in RESULTS:
            (self.path / name).unlink(missing_ok=True)

    def _definition(self) -> dict[str, Any] | None:
        try:
            definition = json.loads((self.path / DEFINITION).read_bytes())
        except (OSError, ValueError):
            return None
        is_ours = isinstance(definition, dict) and {"format", "arms"} <= definition.keys()
        return definition if is_ours else None

    def _make_room(self, holds_an_experiment: bool, overwrite: bool) -> None:
        if self.path.is_file() or (any(self.path.glob("*")) and not holds_an_experiment):
            raise FolderTakenError(f"{self.path}: this holds other files. Choose a new folder.")
        if holds_an_experiment and not overwrite:
            raise FolderTakenError(
                f"{self.path}: this folder holds an experiment with other arms or keys. Choose "
                "another folder, or replace it with --overwrite (overwrite=True in Python)."
            )
        self.path.mkdir(parents=True, exist_ok=True)
        self.forget_results()
        shutil.rmtree(self.path / RUNS, ignore_errors=True)
