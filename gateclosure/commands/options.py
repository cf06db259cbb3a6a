"""The options that several commands share."""

from typing import Annotated, Any

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key. It can be repeated."),
]


def parsed(changes: list[str] | None) -> dict[str, Any]:
    from scenarios.config.overrides import parse_setting

    return dict(map(parse_setting, changes or ()))
