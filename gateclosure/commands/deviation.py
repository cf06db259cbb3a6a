"""The command that asks whether a rule can be gamed."""

from typing import Annotated

import typer

from gateclosure.commands.console import console, plain_errors
from gateclosure.commands.options import (
    AsJson,
    Changes,
    DataFiles,
    Jobs,
    RunsFolder,
    Scheduler,
    parsed,
)
from gateclosure.commands.tasks import Overwrite, Scenario, carry_out


def deviate(
    scenario: Scenario,
    agent: Annotated[
        list[str],
        typer.Option(metavar="NAME", help="The party that deviates. Several answer each other."),
    ],
    family: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Search only this family. It can be repeated."),
    ] = None,
    market: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Deviate only in this market. It can be repeated."),
    ] = None,
    key: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=LOW..HIGH", help="Also search this key of the party's table."),
    ] = None,
    search_seeds: Annotated[int, typer.Option(metavar="N", help="Seeds to search on.")] = 2,
    seeds: Annotated[int, typer.Option(metavar="N", help="Fresh seeds to measure on.")] = 8,
    rounds: Annotated[
        int, typer.Option(metavar="N", help="The most rounds of answers, for several parties.")
    ] = 6,
    warm_up: Annotated[int, typer.Option(metavar="DAYS", help="First days, not counted.")] = 0,
    settings: Changes = None,
    data: DataFiles = None,
    as_json: AsJson = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: RunsFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Search for what a party could gain by gaming the rules, and show who would pay."""
    with plain_errors():
        from gateclosure.comparing import check_workers
        from gateclosure.deviating import DeviationTask
        from gateclosure.printing.deviation import print_deviation
        from scenarios.config.ranges import parse_ranges
        from scenarios.deviation.deviation import Deviation
        from scenarios.deviation.families import Scope

        check_workers(jobs, scheduler)
        scope = Scope.of(family, market, parse_ranges(key or (), "--key"))
        counts = search_seeds, seeds, rounds, warm_up
        search = Deviation(scenario, agent, scope, parsed(settings), data or (), *counts)
        task = DeviationTask(search, console(stderr=True).print)
        results, path = carry_out(task, jobs, scheduler, out, overwrite, as_json, False)
    if not as_json:
        print_deviation(results, console())
    if results.inputs["changes"]:
        console(stderr=as_json).print(
            f"To run honest and strategic parties side by side: gateclosure compare "
            f"{path / 'strategic.toml'}"
        )
