"""What the commands that make many runs, and can be resumed, have in common."""

from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateclosure.commands.console import INTERRUPTED, console, stop
from gateclosure.commands.new_files import output_folder

if TYPE_CHECKING:
    from gateclosure.tasks import Task
    from scenarios.study_results import Study

Scenario = Annotated[str, typer.Argument(help="A scenario file or a shipped name.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace other results in that folder.")
]


def carry_out(
    task: "Task",
    jobs: int | None,
    scheduler: str | None,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    shows_each_batch: bool = True,
) -> tuple["Study", Path]:
    from gateclosure import study_folder
    from gateclosure.commands.progress import runs_with_progress
    from scenarios.experiments.workers import Workers

    workers = Workers(jobs, scheduler)
    if shows_each_batch:
        workers.watch = partial(runs_with_progress, console(stderr=True))
    claim = partial(task.claim, overwrite=overwrite)
    with output_folder(claim, task.name, out, overwrite, resumes=True) as folder, closing(workers):
        try:
            results = task.carry_out(folder, workers)
        except KeyboardInterrupt:
            kept = f"The finished runs are kept in {folder.path}"
            stop(f"interrupted. {kept}, and the same command carries on from there.", INTERRUPTED)
    if as_json:
        print(study_folder.as_json(results))
    return results, folder.path
