"""One run as a parcel, which holds all that a worker needs and comes back with the run's files."""

import json
import warnings
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from scenarios.building import build
from scenarios.config.loading import checked
from scenarios.reading.formats.text_files import reading_from
from simulator.common.errors import InputError, InputWarning, SimulationError
from simulator.results.run_folder import RUN_FILES

_ENGINE_PACKAGES = ("simulator", "agents", "scenarios")


@dataclass(frozen=True)
class Job:
    arm: str
    seed: int
    origin: str
    table: dict[str, Any]
    inputs: dict[str, bytes]  # data files and classes of the user's own, by their path
    engine: str

    @property
    def fingerprint(self) -> str:
        """Of all that decides a run's results, but for the seed."""
        hashes = {path: sha256(content).hexdigest() for path, content in self.inputs.items()}
        recipe = json.dumps([self.arm, self.table, hashes, self.engine], default=str)
        return sha256(recipe.encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Outcome:
    files: dict[str, bytes]
    error: str | None = None


@cache
def engine_fingerprint() -> str:
    """Of the source, since runs by two versions of it must never be paired."""
    root, digest = Path(__file__).parents[2], sha256()
    for package in _ENGINE_PACKAGES:
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


def run_job(job: Job) -> Outcome:
    if job.engine != engine_fingerprint():
        return Outcome({}, "the worker has another version of gateclosure. Install the same one.")
    with TemporaryDirectory(prefix="gateclosure-") as folder, reading_from(job.inputs):
        try:
            # The experiment has given each arm's warnings once, and the manifest keeps them.
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                model = build(checked(job.table, job.origin), job.seed, out=folder)
            model.finish()
        except Exception as error:
            is_explained = isinstance(error, InputError | SimulationError)
            return Outcome({}, str(error) if is_explained else f"{type(error).__name__}: {error}")
        return Outcome({name: Path(folder, name).read_bytes() for name in RUN_FILES})
