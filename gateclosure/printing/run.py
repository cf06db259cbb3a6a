"""The summary that `run` prints."""

import pandas as pd
from rich.console import Console

from gateclosure.analysis import mesh, summary
from gateclosure.printing.tables import as_table, show
from simulator.results.run_folder import Run, has_minutes


def print_summary(run: Run, console: Console) -> None:
    console.print(f"\n{summary.title(run)}\n", style="bold")
    show(console, as_table(summary.mean_prices_eur_mwh(run), "Mean price, EUR/MWh", decimals=2))
    if summary.runs_market(run, "settlement"):
        show(console, as_table(summary.regulation(run), "Imbalance price", decimals=[0, 0, 0, 2]))
    show(
        console,
        as_table(summary.volumes_mwh(run).to_frame("MWh"), "Volume", decimals=1),
        as_table(summary.imbalance_left_mwh(run).to_frame("MWh"), "Imbalance left", decimals=1),
    )
    show(
        console, as_table(summary.net_cash_by_kind_eur(run).to_frame("EUR"), "Net cash", decimals=2)
    )
    if has_minutes(run):
        show(console, as_table(summary.minutes(run).to_frame(""), "By the minute", decimals=1))
    for title, table in summary.market_tables(run).items():
        show(console, as_table(table, title, decimals=2))
    if len(run.aggregator_profit_eur()):
        totals_eur = summary.aggregator_totals_eur(run).to_frame("EUR")
        show(console, as_table(totals_eur, "Aggregators", decimals=2))
    _print_operators(run, console)
    _print_balance_keeping(run, console)
    _print_gaming(summary.gaming_flags(run), console)
    _print_blocks(run.blocks, console)
    for column, what in (("load_shed_mwh", "load was shed"), ("spilled_mwh", "output was spilled")):
        if (total_mwh := run.zones[column].sum()) >= 0.05:
            console.print(f"The reserves ran out: {total_mwh:,.1f} MWh of {what}.", style="yellow")
    console.print(f"Audit {run.manifest['audit']}: energy, cash, grid and assets.", style="green")


def _print_operators(run: Run, console: Console) -> None:
    in_mesh = {"Element": mesh.binding_elements(run), "Branch": mesh.overloaded_branches(run)}
    for title, table in in_mesh.items():
        if table is not None and len(table):
            show(console, as_table(table, title, decimals=2))
    if len(run.transformers):
        show(console, as_table(summary.relief_mwh(run), "Transformer, MWh", decimals=1))
    if len(run.conflicts):
        show(console, as_table(summary.conflicts(run), "TSO-DSO conflicts", decimals=[1, 2]))


def _print_balance_keeping(run: Run, console: Console) -> None:
    if (run.agents["kind"] == "portfolio").any():
        show(console, as_table(summary.portfolios(run), "Portfolio", decimals=[2, 1, 1, 1]))
    if len(red := summary.red_flags(run)):
        show(console, as_table(red, "Red flags", decimals=[1, 1, 2]))
    if len(flags := run.surveillance["flag"]):
        counts = ", ".join(f"{(flags == flag).sum()} {flag}" for flag in ("green", "yellow", "red"))
        console.print(f"Surveillance, by party and month: {counts}.")


def _print_gaming(flags: pd.DataFrame | None, console: Console) -> None:
    if flags is None:
        return
    if flags.empty:
        console.print("Market surveillance found no pattern of gaming.")
    else:
        show(console, as_table(flags, "Flagged for gaming", decimals=0))


def _print_blocks(blocks: pd.DataFrame, console: Console) -> None:
    if blocks.empty:
        return
    roots = blocks[blocks["parent"].isna()]
    console.print(
        f"Blocks and long orders, without children: {len(roots):,} bid, "
        f"{(roots['accepted_ratio'] > 0).sum():,} accepted, "
        f"{roots['paradoxically_rejected'].sum():,} paradoxically rejected."
    )
    if gap_eur := blocks["gap_eur"].max():
        console.print(
            f"The search among blocks was cut short, with up to {gap_eur:,.0f} EUR of a day's "
            "welfare left. Raise markets.day_ahead.max_nodes.",
            style="yellow",
        )
