"""The command that clears one auction."""

import json
from pathlib import Path
from typing import Annotated

import typer

from gateclosure.commands.console import console, plain_errors, warn
from gateclosure.commands.data import Decimal, read_options
from gateclosure.commands.options import AsJson


def clear(
    orders: Annotated[
        Path, typer.Argument(help="A table of id,side,zone,period,volume_mw,price_eur_mwh.")
    ],
    lines: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of from,to,capacity_mw.")
    ] = None,
    as_json: AsJson = False,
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
    constraints: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of name,period,ram_mw,ptdf_ZONE, or JAO's."),
    ] = None,
) -> None:
    """Clear a day-ahead auction from a file of orders."""
    with plain_errors():
        from gateclosure.printing.clearing import print_clearing
        from scenarios.order_files.clearing import clear_files

        result = clear_files(
            orders, lines, read_options(decimal=decimal).decimal, blocks, max_nodes, constraints
        )
    for zone in result["zones_without_orders"]:
        warn(f"the zone '{zone}' has no orders in {orders}. Check its spelling.")
    if gap := result["gap_eur_h"]:
        warn(f"the search was cut short, with up to {gap:,.2f} EUR/h left. Raise --max-nodes.")
    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False))
    else:
        print_clearing(result, console())
