"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key. It can be repeated."),
]
DataFiles = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Series that replace the columns of the same name."),
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Runs at once. The default is one per core.")
]
Quick = Annotated[bool, typer.Option("--quick", help="Run the experiment's quick form.")]
Ranges = Annotated[
    list[str] | None,
    typer.Option("--range", metavar="KEY=LOW..HIGH", help="Draw this key. It can be repeated."),
]
WarmUp = Annotated[int | None, typer.Option(metavar="DAYS", help="The first days, to be left out.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="URL", help="Run on this Dask cluster instead.")
]
RunsFolder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="For runs and results. The default is under runs/."),
]


def parsed(changes: list[str] | None) -> dict[str, Any]:
    from scenarios.config.overrides import parse_setting

    return dict(map(parse_setting, changes or ()))
