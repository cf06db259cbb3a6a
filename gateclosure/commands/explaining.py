"""The commands that explain a run."""

import json
from pathlib import Path
from typing import Annotated

import typer

from gateclosure.commands.console import console, plain_errors
from gateclosure.commands.options import AsJson

Agent = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The party. The default is a wind party, if there is one."),
]
At = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help='As "2024-01-15 08:00": local, or with an offset. The default is its largest '
        "imbalance in the first two days.",
    ),
]
MovedFiles = Annotated[
    list[Path] | None,
    typer.Option("--data", metavar="FILE", help="An input of the run that has since moved."),
]
RunCode = Annotated[
    bool, typer.Option("--run-code", help="Let the replay run the classes that the run names.")
]


def explain(
    run: Annotated[Path, typer.Argument(help="A run folder.")],
    agent: Agent = None,
    at: At = None,
    data: MovedFiles = None,
    run_code: RunCode = False,
    as_json: AsJson = False,
) -> None:
    """Tell the story of one delivery period for one party, gate by gate."""
    with plain_errors():
        from gateclosure.commands.progress import replay_with_progress
        from gateclosure.stories.story import text_lines
        from gateclosure.stories.telling import tell
        from simulator.results.run_folder import open_run

        story = tell(open_run(run), agent, at, data or (), run_code, replay_with_progress)
    if as_json:
        print(json.dumps(story.as_dict(), indent=2, allow_nan=False))
        return
    out = console()
    for line, is_heading in text_lines(story, min(max(out.width, 40), 110)):
        out.print(line, style="bold" if is_heading else None)


def report(
    run: Annotated[Path, typer.Argument(help="The folder of a run or of an experiment.")],
    agent: Agent = None,
    at: At = None,
    data: MovedFiles = None,
    run_code: RunCode = False,
) -> None:
    """Write report.html into the folder: one page, with one period told as an example."""
    with plain_errors():
        from gateclosure.commands.progress import replay_with_progress
        from gateclosure.reports.page import write_report

        page = write_report(run, agent, at, data or (), run_code, replay_with_progress)
    console().print(f"Wrote {page}. Open it in a browser.")
