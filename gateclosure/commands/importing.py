"""The commands that import another tool's system."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateclosure.commands.console import console, plain_errors
from gateclosure.commands.new_files import write_new

if TYPE_CHECKING:
    from scenarios.importing.scenario_files import Imported

import_app = typer.Typer(
    help="Turn a system of PyPSA or ASSUME into a scenario.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
Out = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder for scenario.toml and its tables.")
]


@import_app.command()
def pypsa(
    path: Annotated[Path, typer.Argument(help="A CSV folder or a netCDF file.")], out: Out
) -> None:
    """Import a PyPSA network, with a zone for each bus."""
    with plain_errors():
        from scenarios.importing.pypsa import import_pypsa

        _write(import_pypsa(path), f"The PyPSA network {path.resolve().name}", out)


@import_app.command()
def assume(
    path: Annotated[Path, typer.Argument(help="A scenario's folder, with its config.yaml.")],
    out: Out,
    case: Annotated[
        str | None, typer.Option(metavar="NAME", help="A study case. The default is the first.")
    ] = None,
) -> None:
    """Import the energy market of an ASSUME scenario."""
    with plain_errors():
        from scenarios.importing.assume import import_assume

        _write(import_assume(path, case), f"The ASSUME scenario {path.resolve().name}", out)


def _write(imported: "Imported", description: str, out: Path) -> None:
    from scenarios.importing.scenario_files import NOTES, SCENARIO, scenario_files
    from simulator.common.errors import InputError
    from simulator.common.formatting import some_of

    files = scenario_files(imported, description)
    if taken := [name for name in files if (out / name).exists()]:
        raise InputError(f"{out / taken[0]}: File exists. Choose another folder with --out.")
    for name, content in files.items():
        write_new(out / name, content)
    for what, names in imported.system.notes.items():
        console().print(f"{what}: {some_of(names)}.")
    console().print(
        f"Wrote {out / SCENARIO}. Give it to 'gateclosure run'. {NOTES} beside it lists all that "
        "was left out or approximated."
    )
