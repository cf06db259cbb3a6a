"""The command line. Each command imports what it needs, so that `--help` is quick."""

import json
import sys
import tomllib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from itertools import count
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from rich.console import Console

import gateclosure as gc
from gateclosure.shadowing import check_internal_packages

BAD_INPUT, FAILED = 2, 1

app = typer.Typer(
    help="Simulate sequential electricity markets, from day-ahead to imbalance settlement.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _console(stderr: bool = False) -> Console:
    """Names from users' files are printed as they are, never read as markup."""
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")  # for terminals that lack a letter
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def _warn(message: object) -> None:
    _console(stderr=True).print(f"Warning: {message}", style="yellow")


def _stop(message: object, code: int) -> NoReturn:
    _console(stderr=True).print(f"Error: {message}", style="red")
    raise typer.Exit(code)


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        check_internal_packages()
    except ImportError as error:
        _stop(error, BAD_INPUT)
    from simulator.errors import InputError, InputWarning, SimulationError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: _warn(message)
            yield
    except InputError as error:
        _stop(error, BAD_INPUT)
    except (SimulationError, OSError) as error:
        _stop(error, FAILED)


@app.command()
def run(
    scenario: Annotated[str, typer.Argument(help="A scenario file or a shipped name.")] = "norway",
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Series that replace the columns of the same name."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in end=2021-12-31."),
    ] = None,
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
    with _plain_errors():
        from gateclosure.overview import save_overview
        from gateclosure.terminal import print_summary, step_with_progress
        from scenarios.overrides import parse_setting
        from simulator.errors import FolderTakenError

        loaded = gc.load(scenario, dict(map(parse_setting, settings or ())), data=data or ())
        while True:
            folder = out or _default_folder(Path(scenario).stem, overwrite)
            try:
                model = gc.build(loaded, seed, out=folder, overwrite=overwrite)
                break
            except FolderTakenError:
                if out or overwrite:  # otherwise a run that started at the same time was quicker
                    raise
        results = step_with_progress(model, _console(stderr=True))
        figure = save_overview(results)
        print_summary(results, _console())
        _console().print(f"Results are in {folder}. The overview is {folder / figure.name}.")


@app.command()
def study(
    name: Annotated[str, typer.Argument(help="preflex, bidding, congestion or balancing.")],
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A year of series. Without it, they are generated."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change one of the study's keys."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the figures. The default is a new one under runs/."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier study in that folder.")
    ] = False,
) -> None:
    """Repeat a paper with its own model, print its tables, and save its main figures."""
    with _plain_errors():
        from rich.progress import track

        from gateclosure import study_folder
        from gateclosure.study_tables import print_study
        from scenarios.overrides import parse_setting
        from scenarios.studies.catalogue import run_study

        errors = _console(stderr=True)
        if out or overwrite:
            study_folder.check_folder(
                out or _default_folder(f"study-{name}", True), name, overwrite
            )
        results = run_study(
            name,
            dict(map(parse_setting, settings or ())),
            data or (),
            lambda steps: track(steps, "Solving", console=errors),
        )
        folder = out or _default_folder(f"study-{name}", overwrite)
        study_folder.save(results, folder)
        if as_json:
            print(study_folder.as_json(results))
        else:
            print_study(results, _console())
        (errors if as_json else _console()).print(f"The figures and results are in {folder}.")


@app.command()
def clear(
    orders: Annotated[
        Path, typer.Argument(help="A CSV file of id,side,zone,period,volume_mw,price_eur_mwh.")
    ],
    lines: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV file of from,to,capacity_mw.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
) -> None:
    """Clear a day-ahead auction from a file of orders."""
    with _plain_errors():
        from gateclosure.terminal import print_clearing
        from scenarios.order_files import clear_files

        result = clear_files(orders, lines)
    for zone in result["zones_without_orders"]:
        _warn(f"{lines}: the zone '{zone}' has no orders.")
    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False))
    else:
        print_clearing(result, _console())


@app.command()
def init(
    scenario: Annotated[str, typer.Argument(help="The shipped scenario to copy.")] = "norway",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The copy. The default is SCENARIO.toml.")
    ] = None,
) -> None:
    """Copy a shipped scenario into a file that you can edit."""
    with _plain_errors():
        from scenarios.shipped import shipped_scenarios
        from simulator.errors import InputError, suggest

        shipped = shipped_scenarios()
        if scenario not in shipped:
            raise InputError(
                f"'{scenario}' is not a shipped scenario. {suggest(scenario, shipped)}"
            )
        copy = out or Path(f"{scenario}.toml")
        try:
            copy.parent.mkdir(parents=True, exist_ok=True)
            with copy.open("xb") as file:
                file.write(shipped[scenario].read_bytes())
        except OSError as error:
            raise InputError(
                f"{copy}: {error.strerror}. Choose another name with --out."
            ) from error
    _console().print(f"Wrote {copy}. Edit it, and give it to 'gateclosure run'.")


@app.command("list")
def list_scenarios() -> None:
    """List the shipped scenarios."""
    with _plain_errors():
        from scenarios.shipped import shipped_scenarios

        for name, path in shipped_scenarios().items():
            description = tomllib.loads(path.read_text(encoding="utf-8"))["description"]
            _console().print(f"{name:<13} {description}")


def _default_folder(name: str, overwrite: bool) -> Path:
    folders = (Path("runs", name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(folder for folder in folders if overwrite or not folder.exists())
