"""The response curve of a comparison in which a number varies."""

from math import ceil
from textwrap import fill

import pandas as pd
from matplotlib.figure import Figure

from gateclosure.labels import experiments as words
from gateclosure.plots.canvas import sheet, short_ticks, styled
from gateclosure.plots.style import COLOURS
from scenarios.experiments.results import Comparison
from simulator.common.errors import InputError

_LEAST_POINTS, _COLUMNS, _TITLE_WIDTH = 3, 4, 32


def has_response(comparison: Comparison) -> bool:
    return _curves(comparison) is not None


@styled
def response(comparison: Comparison) -> Figure:
    """Each measure's difference over the number that varies, with its interval as a band."""
    if (found := _curves(comparison)) is None:
        raise InputError(
            f"a response curve needs a key with {_LEAST_POINTS} numbers or more, and at most "
            f"{len(COLOURS)} combinations of the other keys. Draw the differences instead."
        )
    (key, curves), measures = found, words.shown(comparison)
    columns = min(len(measures), _COLUMNS)
    rows = ceil(len(measures) / columns)
    title = f"{words.title(comparison)}\n{words.pair_labels(comparison)[1]}".strip()
    figure = sheet(title, 1.5 + 2.6 * rows, max(3.5 * columns, 8))
    panels = figure.subplots(rows, columns, sharex=True, squeeze=False).ravel()
    for axes, (name, label) in zip(panels, measures.items(), strict=False):
        table = comparison.contrasts.xs(name, level="measure").droplevel("against")
        table = table.reindex(comparison.arms)[["difference", "low", "high"]]
        table.loc[_zeros(comparison)] = 0.0
        axes.axhline(0, color="black", linewidth=0.7)
        for colour, (others, numbers) in zip(COLOURS, curves.items(), strict=False):
            own = table.loc[numbers.index]
            axes.plot(numbers, own["difference"], "o-", color=colour, markersize=4, label=others)
            axes.fill_between(numbers, own["low"], own["high"], color=colour, alpha=0.18, lw=0)
        axes.set(title=fill(label, _TITLE_WIDTH), xlabel=fill(key, _TITLE_WIDTH + 8))
        axes.set_ylabel("Difference")
        axes.tick_params(labelbottom=True)
        short_ticks(axes.yaxis)
    for axes in panels[len(measures) :]:
        axes.set_visible(False)
    if len(curves) > 1:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _zeros(comparison: Comparison) -> list[str]:
    """The one arm that all others are held against differs from itself by nothing."""
    against = {other for _, other in comparison._pairs}
    return list(against) if len(against) == 1 else []


def _curves(comparison: Comparison) -> tuple[str, dict[str, pd.Series]] | None:
    """The key with the most numbers, and its values by arm for each combination of the others."""
    drawn = [*_zeros(comparison), *(arm for arm, _ in comparison._pairs)]
    if len(set(drawn)) < len(drawn) or comparison.measures.columns.empty:
        return None
    varied = comparison.varied.loc[drawn]
    counts = varied.select_dtypes("number").dropna(axis=1).nunique()
    if counts.empty or counts.max() < _LEAST_POINTS:
        return None
    key = str(counts.idxmax())
    # A key that moves together with it makes no curve of its own.
    others = [k for k in varied if varied[k].astype(str).groupby(varied[key]).nunique().max() > 1]
    names = [
        ", ".join(f"{k}={words.cell(varied.at[arm, k])}" for k in others) for arm in varied.index
    ]
    curves = {str(name): own.sort_values() for name, own in varied[key].groupby(names, sort=False)}
    is_legible = len(curves) <= len(COLOURS) and all(own.is_unique for own in curves.values())
    return (key, curves) if is_legible else None
