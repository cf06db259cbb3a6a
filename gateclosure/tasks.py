"""A task of many runs, which keeps them in a folder and so can be resumed."""

from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from scenarios.experiments.workers import Workers
from scenarios.study_results import Study
from simulator.folders.output_folder import OutputFolder


class Task(Protocol):
    """It has checked all input when it is made."""

    name: str

    def claim(self, path: Path | None, overwrite: bool) -> OutputFolder: ...

    def carry_out(self, folder: Any, workers: Workers) -> Study: ...


def carried_out(
    task: Task,
    jobs: int | None,
    scheduler: str | None,
    out: str | PathLike[str] | None,
    overwrite: bool,
) -> Study:
    path = None if out is None else Path(out)
    with task.claim(path, overwrite) as folder, closing(Workers(jobs, scheduler)) as workers:
        return task.carry_out(folder, workers)
