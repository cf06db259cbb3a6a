"""The commands that run scenarios."""

import shlex
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import gateclosure as gc
from gateclosure.commands.console import FAILED, INTERRUPTED, console, plain_errors, stop
from gateclosure.commands.new_files import output_folder
from gateclosure.commands.options import (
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


def run(
    scenario: Annotated[str, typer.Argument(help="A scenario file or a shipped name.")] = "norway",
    data: DataFiles = None,
    settings: Changes = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed of all chance.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The run folder. The default is a new one under runs/."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier run in that folder.")
    ] = False,
) -> None:
    """Run a scenario, print a summary, and save the results with an overview figure."""
    with plain_errors():
        loaded = gc.load(scenario, parsed(settings), data=data or ())
        from gateclosure.commands.progress import step_with_progress
        from gateclosure.plots.overview import overview_png
        from gateclosure.printing.run import print_summary
        from scenarios.building import build_in
        from simulator.results.run_folder import OVERVIEW
        from simulator.results.run_writer import claim_for_run

        claim = partial(claim_for_run, overwrite=overwrite)
        with output_folder(claim, Path(scenario).stem, out, overwrite) as folder:
            model = build_in(lambda: folder, loaded, seed, {OVERVIEW: overview_png})
            results = step_with_progress(model, console(stderr=True))
            print_summary(results, console())
        console().print(f"Results are in {folder.path}. The overview is {folder.path / OVERVIEW}.")
        _mention_report(folder.path)


def compare(
    scenario: Annotated[
        str, typer.Argument(help="A scenario or an experiment: a file or a shipped name.")
    ] = "norway",
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="A key's values. The first is the baseline's."),
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Runs of each arm. The default is 8.")
    ] = None,
    warm_up: WarmUp = None,
    together: Annotated[
        list[str] | None, typer.Option(metavar="KEY,KEY", help="Varied keys that move together.")
    ] = None,
    primary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A measure that answers the question. Only these show."),
    ] = None,
    measure: Annotated[
        list[str] | None, typer.Option(metavar="FILE.py:NAME", help="A measure of your own.")
    ] = None,
    contrast: Annotated[
        list[str] | None,
        typer.Option(metavar="'A vs B'", help="Hold one arm against another, by name or number."),
    ] = None,
    season: Annotated[
        list[str] | None,
        typer.Option(metavar="DAY", help="A first day. The seeds take several in turn."),
    ] = None,
    ranges: Ranges = None,
    fits: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw the assumptions from this set of fits.")
    ] = None,
    quick: Quick = False,
    data: DataFiles = None,
    settings: Changes = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: RunsFolder = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace another experiment in that folder.")
    ] = False,
) -> None:
    """Run arms on the same weather, and give their differences with 95% intervals."""
    with plain_errors():
        from gateclosure import comparing
        from gateclosure.commands.progress import runs_with_progress
        from gateclosure.printing.verdicts import print_comparison
        from scenarios.config.overrides import parse_variations
        from scenarios.config.ranges import parse_ranges
        from scenarios.experiments.comparison import carry_out
        from scenarios.experiments.definition import define
        from scenarios.experiments.folder import ExperimentFolder
        from scenarios.experiments.preparation import prepare
        from scenarios.experiments.question import Asked

        comparing.check_workers(jobs, scheduler)
        changes, variations = parsed(settings), parse_variations(vary or ())
        moving = [[key.strip() for key in keys.split(",")] for keys in together or ()]
        drawn = season, parse_ranges(ranges or (), "--range"), fits
        asked = Asked(primary, measure, contrast, None, moving, *drawn, quick)
        experiment = define(scenario, variations, changes, data or (), seeds, warm_up, asked)
        runs, name = prepare(experiment), f"compare-{experiment.name}"
        claim = partial(ExperimentFolder, experiment=experiment, overwrite=overwrite)
        watch = partial(runs_with_progress, console(stderr=True))
        with output_folder(claim, name, out, overwrite, resumes=True) as folder:
            try:
                results = carry_out(experiment, runs, folder, jobs, scheduler, watch)
            except KeyboardInterrupt:
                kept = f"{sum(map(folder.has, runs))} of {len(runs)} runs are kept in {folder.path}"
                mend = "the same command carries on from there"
                stop(f"interrupted. {kept}, and {mend}.", INTERRUPTED)
            is_saved = comparing.save(results, folder)
        print_comparison(results, console())
        if is_saved:
            console().print(f"Tables, figures and runs are in {folder.path}.")
            _mention_report(folder.path)
        if len(results.failures):
            stop(comparing.failure_report(results), FAILED)


def _mention_report(folder: Path) -> None:
    console().print(
        f"For a page of figures: gateclosure report {shlex.quote(str(folder))}", soft_wrap=True
    )
