"""A comparison as a table: for a page, as Markdown and as CSV."""

import re
from typing import Any, NamedTuple

import pandas as pd

from gateclosure.labels import experiments as words
from gateclosure.labels import measures as names
from gateclosure.labels.measures import written
from scenarios.experiments.intervals import FAILED, SAME, UNDEFINED
from scenarios.experiments.results import Comparison


class Cell(NamedTuple):
    """A difference as it is written, and whether its verdict is clear."""

    text: str
    is_clear: bool = False


class Overview(NamedTuple):
    """A table of the shown measures, and the sentences that explain it."""

    headings: list[str]
    rows: list[tuple[str, list[Cell]]]
    legend: str


def correction(comparison: Comparison) -> str:
    if (count := len(comparison._framing.primary) * len(comparison._pairs)) > 1:
        return f"The {count} intervals are widened, so that all hold at once with a chance of 95%."
    if count:
        return "The interval holds with a chance of 95%."
    return (
        "One interval in twenty misses by chance. Name the measures that answer your question with "
        "--primary, and theirs are corrected for that."
    )


def overview(comparison: Comparison) -> Overview:
    legend = "Differences have their margin, and are in bold where the verdict is clear."
    pairs, (labels, heading) = comparison._pairs, words.pair_labels(comparison)
    measures, table = words.shown(comparison), comparison.contrasts
    has_one_baseline = len({against for _, against in pairs}) == 1
    if words.is_in_full(comparison):
        sources = list(names.sources(comparison.measures))[:-1]
        measures |= {name: names.label(name, {}) for name in sources}
        measures = {n: t for n, t in measures.items() if comparison.measures[n].round(3).any()}
    cells = {
        name: [Cell(written(table["baseline"][(*pairs[0], name)]))] * has_one_baseline
        + [with_margin(table.loc[(*pair, name)], comparison) for pair in pairs]
        for name in measures
    }
    legend = f"{legend} {correction(comparison)}"
    if words.is_in_full(comparison):
        headings = [pairs[0][1], *(arm for arm, _ in pairs)] if has_one_baseline else labels
        rows = [(label, cells[name]) for name, label in measures.items()]
        first = "The first column is the baseline's mean. " * has_one_baseline
        return Overview(["", *headings], rows, first + legend)
    labels = ["Baseline"] * has_one_baseline + labels
    rows = [(label, [own[n] for own in cells.values()]) for n, label in enumerate(labels)]
    return Overview([heading, *measures.values()], rows, legend)


def as_markdown(comparison: Comparison) -> str:
    headings, rows, _ = overview(comparison)
    lines = [[*map(_escaped, headings)], ["---", *["---:"] * len(headings[1:])]]
    for label, cells in rows:
        lines.append([_escaped(label), *(f"**{t}**" if is_clear else t for t, is_clear in cells)])
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def findings(comparison: Comparison) -> str:
    failed = [f"Failed: {arm}, seed {seed}." for arm, seed, _ in comparison.failures.to_numpy()]
    texts = map(_escaped, filter(None, [comparison.description, *failed, *comparison.notices]))
    title, legend = _escaped(words.title(comparison)), overview(comparison).legend
    return "\n\n".join([f"# {title}", *texts, legend, as_markdown(comparison)])


def with_margin(row: pd.Series, comparison: Comparison) -> Cell:
    if row["verdict"] in (SAME, FAILED, UNDEFINED):
        return Cell("0" if row["verdict"] == SAME else row["verdict"])
    figures = row["difference"], row["high"] - row["difference"]
    text = written(figures[0], figures, sign="+")
    text += f" ± {written(figures[1], figures)}" * int(pd.notna(row["high"]))
    return Cell(text, words.mark(row, comparison) in ("up", "down"))


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|&#~]|\b_|_\b)", r"\\\1", " ".join(text.split()))


def as_csv(table: pd.DataFrame) -> str:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""

    def as_text(cell: Any) -> Any:
        is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if is_formula else cell

    return (
        table.reset_index()
        .map(as_text)
        .rename(columns=as_text)
        .to_csv(index=False, lineterminator="\n")
    )
