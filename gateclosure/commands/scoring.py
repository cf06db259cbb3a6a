"""The commands that hold a scenario against what really happened."""

from pathlib import Path
from typing import Annotated

import typer

from gateclosure.commands.console import console, plain_errors
from gateclosure.commands.options import AsJson, Changes, Jobs, RunsFolder, Scheduler, parsed
from gateclosure.commands.tasks import Overwrite, Scenario, carry_out

RealData = Annotated[
    list[Path] | None,
    typer.Option("--data", metavar="FILE", help="Real series, to run on and to score against."),
]
Seeds = Annotated[int, typer.Option(metavar="N", help="Runs of each span.")]
WarmUp = Annotated[int, typer.Option(metavar="DAYS", help="Each span's first days, not scored.")]


def backtest(
    scenario: Scenario,
    data: RealData = None,
    span: Annotated[
        list[str] | None,
        typer.Option(metavar="DAY..DAY", help="Days to run. It can be repeated."),
    ] = None,
    seeds: Seeds = 3,
    warm_up: WarmUp = 0,
    settings: Changes = None,
    as_json: AsJson = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: RunsFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Score a scenario against the observed prices and volumes of the same hours."""
    with plain_errors():
        from gateclosure.comparing import check_workers
        from gateclosure.printing.scores import print_backtest
        from gateclosure.scoring import BacktestTask
        from scenarios.backtesting.backtest import Backtest

        check_workers(jobs, scheduler)
        scorer = Backtest(scenario, parsed(settings), data or (), seeds, warm_up)
        task = BacktestTask(scorer, span or ())
        results, path = carry_out(task, jobs, scheduler, out, overwrite, as_json)
    if not as_json:
        print_backtest(results, console())
    console(stderr=as_json).print(f"The page with all figures is {path / 'report.html'}.")


def fit(
    scenario: Scenario,
    data: RealData = None,
    key: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=LOW..HIGH", help="A key to tune. It can be repeated."),
    ] = None,
    scale: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=LOW..HIGH", help="Likewise, by a factor on its present values."),
    ] = None,
    train: Annotated[
        list[str] | None,
        typer.Option(metavar="DAY..DAY", help="Days to tune on. It can be repeated."),
    ] = None,
    test: Annotated[
        list[str] | None,
        typer.Option(metavar="DAY..DAY", help="Other days, to score the best values on."),
    ] = None,
    trials: Annotated[int, typer.Option(metavar="N", help="Sets of values to try.")] = 60,
    seeds: Seeds = 1,
    warm_up: WarmUp = 0,
    settings: Changes = None,
    as_json: AsJson = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: RunsFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Tune keys to a backtest's figures on some days, and score them on others."""
    with plain_errors():
        from gateclosure.comparing import check_workers
        from gateclosure.printing.scores import print_fit
        from gateclosure.scoring import FitTask
        from scenarios.backtesting.backtest import Backtest
        from scenarios.config.ranges import parse_ranges
        from scenarios.fitting.fit import Fit

        check_workers(jobs, scheduler)
        ranges = parse_ranges(key or (), "--key"), parse_ranges(scale or (), "--scale")
        scorer = Backtest(scenario, parsed(settings), data or (), seeds, warm_up)
        fitter = Fit(scorer, *ranges, train or (), test or (), trials)
        task = FitTask(fitter, console(stderr=True).print)
        results, path = carry_out(task, jobs, scheduler, out, overwrite, as_json)
    if not as_json:
        print_fit(results, console())
    console(stderr=as_json).print(
        f"The fitted scenario is {path / 'best.toml'}, and {path / 'fits.toml'} has an arm for "
        "each good fit."
    )
