"""A folder that keeps a small table of each run, so that a stopped search can be resumed."""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from scenarios.experiments.jobs import Job
from scenarios.experiments.workers import Workers
from simulator.folders.output_folder import FolderKind, OutputFolder
from simulator.results.run_folder import Run, open_run

_QUESTION = "question.sha256"


class DigestFolder(OutputFolder):
    """Earlier results stay in it until the new ones are complete."""

    def __init__(
        self, path: Path | None, kind: str, question: Any, results: Iterable[str], overwrite: bool
    ) -> None:
        """`question` has all that makes it another task, if it changes."""
        self._question = sha256(json.dumps(question, default=str).encode()).hexdigest().encode()
        self._used: set[str] = set()
        self._errors: dict[str, str] = {}

        def objection(folder: OutputFolder) -> str | None:
            if overwrite or not self._holds_another():
                return None
            return (
                f"this folder holds a {kind} of other keys, data or days. Choose another folder, "
                "or replace it with --overwrite (overwrite=True in Python)."
            )

        super().__init__(path, FolderKind(kind, lambda _: ()), [_QUESTION, *results], objection)

    def digests(
        self, jobs: list[Job], workers: Workers, digest: Callable[[Run], pd.DataFrame]
    ) -> list[pd.DataFrame | str]:
        """That of each job, or why its run failed. Only what is missing is run."""
        new = {_file_of(job): job for job in jobs if _file_of(job) not in self._used}
        waiting = {file: job for file, job in new.items() if not self._has(job)}
        self._used.update(new)
        self.check_free(waiting)
        outcomes = workers.run([*waiting.values()])
        with closing(outcomes):
            for job, outcome in workers.watch(outcomes, len(new), len(new) - len(waiting)):
                if outcome.error is None:
                    self._keep(job, _digest_of(outcome.files, digest))
                else:
                    self._errors[_file_of(job)] = outcome.error
        files = map(_file_of, jobs)
        return [self._errors.get(file) or pd.read_parquet(self.place / file) for file in files]

    def replace_results(self, files: Mapping[str, bytes]) -> None:
        """The runs for another question go with its results."""
        is_another = self._holds_another()
        outdated = [name for name in self.files if is_another and name not in self._used]
        for name, content in {_QUESTION: self._question, **files}.items():
            self.write(name, content)
        self.commit(outdated)

    def _keep(self, job: Job, table: pd.DataFrame) -> None:
        if not self.files:
            self.write(_QUESTION, self._question)
        self.write(_file_of(job), table.assign(seed=job.seed).to_parquet(index=False))
        self.commit()

    def _has(self, job: Job) -> bool:
        name = _file_of(job)
        return (self.place / name).is_file() and self._record.is_untouched(name)

    def _holds_another(self) -> bool:
        path = self.place / _QUESTION
        return bool(self.files) and not (path.is_file() and path.read_bytes() == self._question)


def _digest_of(files: Mapping[str, bytes], digest: Callable[[Run], pd.DataFrame]) -> pd.DataFrame:
    with TemporaryDirectory(prefix="gateclosure-") as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        return digest(open_run(folder))


def _file_of(job: Job) -> str:
    """It moves with the keys, the data and the engine, so no stale run is reused."""
    return f"runs/{job.fingerprint}-seed-{job.seed}.parquet"
