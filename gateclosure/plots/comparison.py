"""The differences between a comparison's arms, and where their imbalance comes from."""

from math import ceil
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gateclosure.labels import experiments as words
from gateclosure.labels import measures as names
from gateclosure.plots.canvas import Sheet, short_ticks, styled
from gateclosure.plots.style import BAR_COLOUR, COLOURS
from scenarios.experiments.intervals import FAILED, SAME, UNDEFINED
from scenarios.experiments.results import Comparison

_NO_BAR = [SAME, FAILED, UNDEFINED]
_COLUMNS = 4
_LABEL_WIDTH, _TITLE_WIDTH = 40, 32


@styled
def differences(comparison: Comparison) -> Figure:
    """Each arm's differences in the primary measures, or else the usual ones, with intervals."""
    measures, (labels, heading) = words.shown(comparison), words.pair_labels(comparison)
    labels = [fill(label, _LABEL_WIDTH) for label in labels]
    columns = max(min(len(measures), _COLUMNS), 1)
    rows = max(ceil(len(measures) / columns), 1)
    lines = max(label.count("\n") for label in labels) + (2 if len(labels) < 20 else 1.2)
    size = max(3.5 * columns, 9), 1.1 + rows * (1.05 + 0.17 * lines * len(labels))
    figure = Sheet(figsize=size, layout="constrained")
    figure.suptitle(f"{words.title(comparison)}\n{heading}".strip(), fontweight="bold", wrap=True)
    dot = "a draw of the assumptions" if "draw" in comparison.draws else "a seed"
    figure.supxlabel(
        f"Each dot is {dot}. The bar is the interval of their mean, in blue where the verdict is "
        "clear.",
        fontsize=10,
    )
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, (name, label) in zip(panels, measures.items(), strict=False):
        _differences(axes, comparison, name)
        axes.set_title(fill(label, _TITLE_WIDTH))
    for axes in panels[len(measures) :]:
        axes.set_visible(False)
    panels[0].set_yticks(range(len(labels)), labels)
    panels[0].set_ylim(len(labels) - 0.4, -0.6)
    return figure


def _differences(axes: Axes, comparison: Comparison, name: str) -> None:
    rows = comparison.contrasts.xs(name, level="measure")
    axes.axvline(0, color="black", linewidth=0.7)
    for place, pair in enumerate(comparison._pairs):
        row = rows.loc[pair]
        if row["verdict"] in _NO_BAR:
            axes.annotate(
                row["verdict"], (0, place), (4, 0), textcoords="offset points", va="center"
            )
            continue
        colour = COLOURS[0] if words.mark(row, comparison) in ("up", "down") else "darkgrey"
        gaps = comparison._observations(*pair, name)
        axes.plot(gaps, np.full(len(gaps), place + 0.25), ".", color="black", markersize=3)
        axes.plot([row["low"], row["high"]], [place] * 2, color=colour, linewidth=3)
        axes.plot(row["difference"], place, "o", color=colour)
    if rows["verdict"].isin(_NO_BAR).all():
        axes.set(xlim=(-1, 1), xticks=[0])
    else:
        axes.locator_params(axis="x", nbins=4)
        short_ticks(axes.xaxis)
    if len(rows.index.unique("against")) == 1:
        axes.set_xlabel(f"baseline {names.written(rows['baseline'].iloc[0])}", color=BAR_COLOUR)


@styled
def imbalance_sources(comparison: Comparison) -> Figure:
    """Where each arm's imbalance comes from, and what removes it."""
    parts = {
        "Where imbalance comes from": names.sources(comparison.measures),
        "What removes it": names.removers(comparison.measures),
    }
    measures = comparison.measures[[name for labels in parts.values() for name in labels]]
    means = measures.groupby("arm", sort=False).agg(lambda v: v.mean(skipna=False))
    has_bars = len(means) <= len(COLOURS)
    figure = Sheet(figsize=(14, 3 + 1.3 * (len(means) if has_bars else 2)), layout="constrained")
    figure.suptitle(words.title(comparison), fontweight="bold")
    for axes, (heading, labels) in zip(figure.subplots(1, 2), parts.items(), strict=True):
        (_bars if has_bars else _dots)(axes, means[list(labels)])
        axes.set_yticks(range(len(labels)), labels.values())
        axes.set(title=heading, xlabel="MWh, mean over the seeds", ylim=(len(labels) - 0.5, -0.5))
        axes.use_sticky_edges = False
        axes.margins(x=0.13)
        axes.axvline(0, color="black", linewidth=0.7)
        short_ticks(axes.xaxis)
    if has_bars:
        figure.legend(axes.containers, comparison.arms, loc="outside lower center")
    else:
        figure.legend(
            axes.lines[:2], ["The other arms", "The baseline"], loc="outside lower center"
        )
    return figure


def _bars(axes: Axes, means: pd.DataFrame) -> None:
    height = 0.8 / len(means)
    for index, row in enumerate(means.to_numpy()):
        places = np.arange(len(row)) - 0.4 + (index + 0.5) * height
        bars = axes.barh(places, row, height, color=COLOURS[index])
        axes.bar_label(bars, fmt="{:z,.0f}", padding=3, fontsize=8)


def _dots(axes: Axes, means: pd.DataFrame) -> None:
    values, places = means.to_numpy(), np.arange(means.shape[1])
    spread = places + np.linspace(-0.3, 0.3, len(values) - 1)[:, None]
    axes.plot(values[1:].ravel(), spread.ravel(), ".", color=COLOURS[0], markersize=4)
    axes.plot(values[0], places, "|", color=COLOURS[5], markersize=24, markeredgewidth=2)
