"""The commands that solve a model of their own, and save its tables and figures."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateclosure.commands.console import console, plain_errors
from gateclosure.commands.new_files import output_folder
from gateclosure.commands.options import AsJson, Changes, parsed

if TYPE_CHECKING:
    from scenarios.study_results import Study

Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="For the figures. The default is a new one under runs/."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier results in that folder.")
]


def study(
    name: Annotated[
        str, typer.Argument(help="preflex, bidding, congestion, balancing or valuation.")
    ],
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A year of series. Without it, they are generated."),
    ] = None,
    settings: Changes = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Repeat a paper with its own model, print its tables, and save its main figures."""
    with plain_errors():
        from scenarios.studies.catalogue import run_study

        solve = partial(run_study, name, parsed(settings), data or ())
        _carry_out(solve, name, f"study-{name}", as_json, out, overwrite)


def value(
    file: Annotated[
        str, typer.Argument(help="A valuation file, a run folder, or the shipped battery or cars.")
    ] = "battery",
    data: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Prices or a run folder. Without it, they are generated."
        ),
    ] = None,
    settings: Changes = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Value a battery or a fleet of cars, stacked over energy and reserve markets."""
    with plain_errors():
        from scenarios.valuation.valuing import run_valuation

        solve = partial(run_valuation, file, parsed(settings), data or ())
        _carry_out(solve, "value", f"value-{Path(file).stem}", as_json, out, overwrite)


def _carry_out(
    solve: Callable[..., "Study"],
    name: str,
    folder_name: str,
    as_json: bool,
    out: Path | None,
    overwrite: bool,
) -> None:
    from rich.progress import track

    from gateclosure import study_folder
    from gateclosure.printing.studies import print_study

    errors = console(stderr=True)
    claim = partial(study_folder.claim, name=name, overwrite=overwrite)
    with output_folder(claim, folder_name, out, overwrite) as folder:
        results = solve(lambda steps: track(steps, "Solving", console=errors))
        study_folder.save(results, folder)
    if as_json:
        print(study_folder.as_json(results))
    else:
        print_study(results, console())
    (errors if as_json else console()).print(f"The figures and results are in {folder.path}.")
