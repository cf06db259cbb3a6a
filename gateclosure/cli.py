"""The command line. Each command imports what it needs, so that `--help` is quick."""

import json
import tomllib
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import gateclosure as gc
from gateclosure.console import FAILED, INTERRUPTED, console, plain_errors, stop, warn
from gateclosure.data_commands import Decimal, data_app, read_options
from gateclosure.new_files import default_folder, default_folders, write_new
from gateclosure.study_commands import study, value
from gateclosure.teaching_commands import classroom, explain, report

app = typer.Typer(
    help="Simulate sequential electricity markets, from day-ahead to imbalance settlement.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(data_app, name="data")

DataFiles = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Series that replace the columns of the same name."),
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in end=2021-12-31."),
]


@app.command()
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
        from gateclosure.overview import save_overview
        from gateclosure.terminal import print_summary, step_with_progress
        from scenarios.overrides import parse_setting
        from simulator.errors import FolderTakenError

        loaded = gc.load(scenario, dict(map(parse_setting, settings or ())), data=data or ())
        while True:
            folder = out or default_folder(Path(scenario).stem, overwrite)
            try:
                model = gc.build(loaded, seed, out=folder, overwrite=overwrite)
                break
            except FolderTakenError:
                if out or overwrite:  # otherwise a run that started at the same time was quicker
                    raise
        results = step_with_progress(model, console(stderr=True))
        figure = save_overview(results)
        print_summary(results, console())
        console().print(f"Results are in {folder}. The overview is {folder / figure.name}.")


@app.command()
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
    warm_up: Annotated[
        int | None, typer.Option(metavar="DAYS", help="The first days, to be left out.")
    ] = None,
    data: DataFiles = None,
    settings: Changes = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at once. The default is one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="URL", help="Run on this Dask cluster instead.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For runs and results. The default is under runs/."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace another experiment in that folder.")
    ] = False,
) -> None:
    """Run arms on the same weather, and give their differences with 95% intervals."""
    with plain_errors():
        from gateclosure import comparing
        from gateclosure.comparison_tables import print_comparison
        from gateclosure.terminal import runs_with_progress
        from scenarios.experiments.comparison import carry_out, prepare
        from scenarios.experiments.definition import define
        from scenarios.experiments.folder import ExperimentFolder
        from scenarios.overrides import parse_setting, parse_variations

        comparing.check_workers(jobs, scheduler)
        changes, variations = dict(map(parse_setting, settings or ())), parse_variations(vary or ())
        experiment = define(scenario, variations, changes, data or (), seeds, warm_up)
        runs, defaults = prepare(experiment), default_folders(f"compare-{experiment.name}")
        if out or overwrite:
            folder = ExperimentFolder(out or next(defaults), experiment, overwrite)
        else:
            folder = comparing.first_fitting_folder(defaults, experiment)
        watch = partial(runs_with_progress, console(stderr=True))
        try:
            results = carry_out(experiment, runs, folder, jobs, scheduler, watch)
        except KeyboardInterrupt:
            kept = f"{sum(map(folder.has, runs))} of {len(runs)} runs are kept in {folder.path}"
            stop(f"interrupted. {kept}, and the same command carries on from there.", INTERRUPTED)
        comparing.save(results)
        print_comparison(results, console())
        console().print(f"Tables, figures and runs are in {folder.path}.")
        if len(results.failures):
            stop(comparing.failure_report(results), FAILED)


app.command()(explain)
app.command()(report)
app.command()(classroom)
app.command()(study)
app.command()(value)


@app.command()
def clear(
    orders: Annotated[
        Path, typer.Argument(help="A table of id,side,zone,period,volume_mw,price_eur_mwh.")
    ],
    lines: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of from,to,capacity_mw.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
    decimal: Decimal = None,
    blocks: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The orders' columns, min_acceptance_ratio, parent, exclusive_group.",
        ),
    ] = None,
    max_nodes: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Where the search among blocks stops.")
    ] = None,
) -> None:
    """Clear a day-ahead auction from a file of orders."""
    with plain_errors():
        from gateclosure.terminal import print_clearing
        from scenarios.order_files import clear_files

        result = clear_files(
            orders, lines, read_options(decimal=decimal).decimal, blocks, max_nodes
        )
    for zone in result["zones_without_orders"]:
        warn(f"the zone '{zone}' has no orders in {orders}. Check its spelling.")
    if gap := result["gap_eur_h"]:
        warn(f"the search was cut short, with up to {gap:,.2f} EUR/h left. Raise --max-nodes.")
    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False))
    else:
        print_clearing(result, console())


@app.command()
def init(
    scenario: Annotated[
        str, typer.Argument(help="A shipped scenario, experiment or valuation.")
    ] = "norway",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The copy. The default is SCENARIO.toml.")
    ] = None,
) -> None:
    """Copy a shipped scenario, experiment or valuation into a file that you can edit."""
    with plain_errors():
        from scenarios.shipped import shipped_experiments, shipped_scenarios, shipped_valuations
        from simulator.errors import InputError, suggest

        by_command = {
            "run": shipped_scenarios(),
            "compare": shipped_experiments(),
            "value": shipped_valuations(),
        }
        shipped = {name: path for files in by_command.values() for name, path in files.items()}
        if scenario not in shipped:
            raise InputError(
                f"'{scenario}' is not a shipped scenario. {suggest(scenario, shipped)}"
            )
        copy = out or Path(f"{scenario}.toml")
        write_new(copy, shipped[scenario].read_bytes())
    command = next(command for command, files in by_command.items() if scenario in files)
    console().print(f"Wrote {copy}. Edit it, and give it to 'gateclosure {command}'.")


@app.command("list")
def list_scenarios(
    experiments: Annotated[
        bool, typer.Option("--experiments", help="List the experiments instead.")
    ] = False,
    valuations: Annotated[
        bool, typer.Option("--valuations", help="List the valuations instead.")
    ] = False,
) -> None:
    """List the shipped scenarios."""
    with plain_errors():
        from scenarios.shipped import shipped_experiments, shipped_scenarios, shipped_valuations

        chosen = (shipped_experiments() if experiments else {}) | (
            shipped_valuations() if valuations else {}
        )
        for name, path in (chosen or shipped_scenarios()).items():
            description = tomllib.loads(path.read_text(encoding="utf-8"))["description"]
            console().print(f"{name:<17} {description}")
