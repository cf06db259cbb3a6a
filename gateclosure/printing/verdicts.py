"""What `compare` prints: all measures of a few arms, or a few measures of any number."""

from collections.abc import Iterator, Mapping

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gateclosure.labels import experiments as words
from gateclosure.labels import measures as names
from gateclosure.labels.measures import written
from gateclosure.printing.comparison import correction, with_margin
from gateclosure.printing.tables import show
from scenarios.experiments.intervals import FAILED, SHARES, UNCLEAR
from scenarios.experiments.results import Comparison

_MOST_ONE_BY_ONE = 12  # contrasts that get a table for each primary measure
_MEASURES_ACROSS = 3
_HEADINGS = "Baseline", "Difference", "95% interval", ""


def print_comparison(comparison: Comparison, console: Console) -> None:
    console.print(f"\n{words.title(comparison)}", style="bold")
    labels, heading = words.pair_labels(comparison)
    measures = words.shown(comparison)
    if words.is_in_full(comparison) or not measures:
        _print_in_full(comparison, console)
    elif comparison._framing.primary and len(labels) <= _MOST_ONE_BY_ONE:
        console.print(heading)
        for name, label in measures.items():
            _print_measure(comparison, name, label, labels, console)
    else:
        console.print(f"{heading}\n")
        for first in range(0, len(measures), _MEASURES_ACROSS):
            some = dict(list(measures.items())[first : first + _MEASURES_ACROSS])
            show(console, _across(comparison, some, labels))
    for line in _legend(comparison, measures):
        console.print(line)
    for notice in comparison.notices:
        console.print(notice, style="yellow")


def _print_in_full(comparison: Comparison, console: Console) -> None:
    measures, own = comparison.measures, comparison._framing.own_labels
    sections = {
        "": {name: names.label(name, own) for name in [*own, *names.headline(measures)]},
        "Profit, EUR": names.profits([name for name in measures if name not in own]),
        "Imbalance by source, MWh": names.sources(measures),
        "Imbalance removed, MWh": names.removers(measures),
    }
    for arm, against in comparison._pairs:
        console.print(f"\n{arm}, against {against}\n", style="bold")
        if {arm, against} & set(comparison.failures["arm"]):
            console.print("No figures, since a run failed.\n", style="red")
            continue
        rows, table = comparison.contrast(arm, against), _table(*_HEADINGS)
        for heading, labels in sections.items():
            if heading:
                table.add_row(Text(heading, style="bold"))
            for name, label in labels.items():
                table.add_row(
                    Text(" " * bool(heading) + label), *_cells(rows.loc[name], comparison)
                )
        show(console, table)


def _print_measure(
    comparison: Comparison, name: str, label: str, pairs: list[str], console: Console
) -> None:
    console.print(f"\n{label}", style="bold")
    rows = [row for _, row in comparison.primary.xs(name, level="measure").iterrows()]
    table = _table(*_HEADINGS[:2], "Interval", "")
    for pair, row in zip(pairs, rows, strict=True):
        table.add_row(Text(pair), *_cells(row, comparison))
    show(console, table)
    for pair, row in zip(pairs, rows, strict=True):
        if told := " ".join(_robustness(row, comparison)):
            console.print(f"{pair}: {told}" if len(pairs) > 1 else told)


def _robustness(row: pd.Series, comparison: Comparison) -> Iterator[str]:
    draws = comparison.draws
    if len(draws.columns) and pd.notna(row["sign_share"]) and pd.notna(row["low"]):
        units = "draws" if "draw" in draws else "seeds"
        yield f"The sign holds in {row['sign_share']:.0%} of the {units}."
    if len(draws.columns) and pd.notna(row[SHARES[0]]):
        causes = {"weather": True, "season": "season" in draws, "assumption": "draw" in draws}
        parts = (f"{row[f'{cause}_share']:.0%} {cause}" for cause, has in causes.items() if has)
        yield f"The spread is {', '.join(parts)}."
    if row["driver"]:
        yield f"It {'rises' if row['driver_correlation'] > 0 else 'falls'} with {row['driver']}."


def _across(comparison: Comparison, measures: Mapping[str, str], pairs: list[str]) -> Table:
    table = _table(*measures.values(), wraps=True)
    if len({against for _, against in comparison._pairs}) == 1:
        baseline = comparison.contrast(*comparison._pairs[0])["baseline"]
        table.add_row("Baseline", *(written(baseline[name]) for name in measures))
    for label, pair in zip(pairs, comparison._pairs, strict=True):
        cells = []
        for row in (comparison.contrasts.loc[(*pair, name)] for name in measures):
            text, mark = with_margin(row, comparison).text, _mark(row, comparison)
            cells.append(text if mark == FAILED else f"{text} {mark:<6}")
        table.add_row(Text(label), *cells)
    return table


def _table(*headings: str, wraps: bool = False) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(overflow="fold")
    for heading in headings:
        table.add_column(Text(heading), justify="right", overflow="fold", no_wrap=not wraps)
    return table


def _mark(row: pd.Series, comparison: Comparison) -> str:
    return f"{words.mark(row, comparison)} {words.more_seeds(row)}".strip()


def _cells(row: pd.Series, comparison: Comparison) -> list[str]:
    figures = row[["difference", "low", "high"]].tolist()
    difference, low, high = (written(figure, figures, sign="+") for figure in figures)
    interval = f"{low} to {high}" if pd.notna(row["low"]) else "-"
    return [written(row["baseline"]), difference, interval, _mark(row, comparison)]


def _legend(comparison: Comparison, measures: Mapping[str, str]) -> Iterator[str]:
    rows = comparison.contrasts[comparison.contrasts.index.isin(list(measures), level="measure")]
    yield f"\n{correction(comparison)}"
    if (rows["verdict"] == UNCLEAR).any():
        yield (
            "?: too few seeds to tell. A number beside it says how many more would probably do, if "
            "the difference is as large as it looks."
        )
    if any(words.mark(row, comparison) == "open" for _, row in rows.iterrows()):
        yield "open: the mean is clear, but its sign holds in under 90% of the draws."
    if not words.is_in_full(comparison):
        yield "contrasts.csv has all the other measures."
