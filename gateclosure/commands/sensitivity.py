"""The command that ranks assumptions."""

import json
from typing import Annotated

import typer

from gateclosure.commands.console import console, plain_errors
from gateclosure.commands.options import (
    AsJson,
    Changes,
    DataFiles,
    Jobs,
    Quick,
    Ranges,
    RunsFolder,
    Scheduler,
    WarmUp,
    parsed,
)
from gateclosure.commands.tasks import Overwrite, carry_out


def sensitivity(
    scenario: Annotated[
        str, typer.Argument(help="A scenario or an experiment: a file or a shipped name.")
    ],
    ranges: Ranges = None,
    measure: Annotated[
        str | None, typer.Option(metavar="NAME", help="A measure of compare, or file.py:name.")
    ] = None,
    arm: Annotated[
        str | None, typer.Option(metavar="NAME", help="An experiment's arm, or 'ARM vs OTHER'.")
    ] = None,
    samples: Annotated[
        int, typer.Option(metavar="N", help="A power of two. It takes N (keys + 2) sets of values.")
    ] = 64,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="For each set. The default is one per season.")
    ] = None,
    warm_up: WarmUp = None,
    quick: Quick = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only say how many runs it needs.")
    ] = False,
    settings: Changes = None,
    data: DataFiles = None,
    as_json: AsJson = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: RunsFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Rank assumptions by their effect on a measure, or on an arm's difference in it."""
    with plain_errors():
        from gateclosure.comparing import check_workers
        from gateclosure.printing.sensitivity import print_sensitivity
        from gateclosure.ranking import FIGURE, SensitivityTask
        from scenarios.config.ranges import parse_ranges
        from scenarios.experiments.sensitivity import Sensitivity

        check_workers(jobs, scheduler)
        ends, counts = parse_ranges(ranges or (), "--range"), (samples, seeds, warm_up)
        rest = parsed(settings), data or (), quick
        analysis = Sensitivity(scenario, ends, measure, arm, *counts, *rest)
        console(stderr=as_json).print(analysis.plan)
        if dry_run:
            if as_json:
                print(json.dumps({"runs": analysis.run_count}))
            return
        results, path = carry_out(
            SensitivityTask(analysis), jobs, scheduler, out, overwrite, as_json
        )
    if not as_json:
        print_sensitivity(results, console())
        console().print(f"The ranking is drawn in {path / FIGURE}.")
