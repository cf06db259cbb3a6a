"""The figure of each finding. Most are the one that `compare` draws."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import gateclosure as gc
from gateclosure.labels import experiments as words
from gateclosure.labels.measures import written
from gateclosure.plots.canvas import sheet, styled
from gateclosure.plots.style import COLOURS

DOTS_PER_INCH = 85
WITHOUT_TABLE = ("preflex-map",)
_MORNING_HOURS = 5, 6, 7


def of(name: str, result: gc.Comparison) -> dict[str, Figure]:
    if name == "preflex":  # its section shows the map
        return {}
    special = {"preflex-map": preflex_map, "settlement-period": sawtooth}
    return {f"finding-{name}": special.get(name, gc.plots.differences)(result)}


@styled
def preflex_map(result: gc.Comparison) -> Figure:
    figure = sheet("What PreFlex changes in a week, against the same market without it", 4.6, 12)
    titles = "Wind's imbalance, MWh", "Wind's trading result, EUR", "The seller's profit, EUR"
    panels = figure.subplots(1, len(titles), sharey=True)
    for axes, name, title in zip(panels, words.shown(result), titles, strict=True):
        rows = result.primary.xs(name, level="measure").droplevel("against")
        rows["is_clear"] = [words.mark(row, result) in ("up", "down") for _, row in rows.iterrows()]
        rows.index = pd.MultiIndex.from_tuples(arm.split(", ", 1) for arm in rows.index)
        _cells(axes, rows, is_gain=name.startswith("profit"))
        axes.set(title=title, xlabel="Intraday")
    figure.supxlabel(
        "Blue is better for the party, and red worse. Bold figures are clear, and the rest open.",
        fontsize=10,
    )
    return figure


def _cells(axes: Axes, rows: pd.DataFrame, is_gain: bool) -> None:
    markets, rules = rows.index.unique(0), rows.index.unique(1)
    values = rows["difference"].to_numpy().reshape(len(markets), len(rules)).T
    most = 1.6 * np.abs(values).max()  # pale enough for black figures
    axes.imshow(values, "RdBu" if is_gain else "RdBu_r", aspect="auto", vmin=-most, vmax=most)
    for (rule, market), value in np.ndenumerate(values):
        weight = "bold" if rows["is_clear"][markets[market], rules[rule]] else "normal"
        text = written(value, values.ravel(), sign="+")
        axes.text(market, rule, text, ha="center", va="center", fontweight=weight)
    axes.set_xticks(range(len(markets)), markets)
    axes.set_yticks(range(len(rules)), [f"Call {rule}" for rule in rules])
    axes.spines[:].set_visible(False)


@styled
def sawtooth(result: gc.Comparison) -> Figure:
    figure = sheet("The mean morning of the Nordic system", 5.2)
    above, below = figure.subplots(2, 1, sharex=True)
    for arm, colour in zip(result.arms, (COLOURS[5], COLOURS[1], COLOURS[0]), strict=True):
        mean = pd.concat(_morning(result, arm, seed) for seed in result.seeds).groupby("at").mean()
        above.plot(mean["structural_mw"], color=colour, label=arm)
        below.plot(1000 * (mean["frequency_hz"] - 50), color=colour)
    above.set(ylabel="Structural imbalance, MW")
    below.set(ylabel="Frequency, mHz from 50 Hz", xlabel="Local time")
    hours = [*_MORNING_HOURS, _MORNING_HOURS[-1] + 1]
    below.set_xticks(hours, [f"{hour:02}:00" for hour in hours])
    for axes in (above, below):
        axes.axhline(0, color="black", linewidth=0.7)
    figure.legend(loc="outside lower center", ncols=len(result.arms))
    return figure


def _morning(result: gc.Comparison, arm: str, seed: int) -> pd.DataFrame:
    minutes = result.run(arm, seed).realtime
    by_time = minutes.groupby("time")[["structural_mw"]].sum()
    by_time["frequency_hz"] = minutes[minutes["zone"] == "SE3"].set_index("time")["frequency_hz"]
    local = pd.DatetimeIndex(by_time.index).tz_convert("Europe/Oslo")
    by_time["at"] = local.hour + local.minute / 60
    is_measured = local >= local[0] + pd.Timedelta(days=result.warm_up_days)
    return by_time[is_measured & local.hour.isin(_MORNING_HOURS)]
