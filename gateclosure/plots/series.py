"""Prices and imbalances over a whole run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gateclosure.analysis import summary
from gateclosure.labels import markets as names
from gateclosure.labels.markets import market_colour
from gateclosure.plots.canvas import say, sheet, short, styled, with_commas
from gateclosure.plots.style import label_dates
from scenarios.history.moments import clock_of, markets_of
from simulator.common.errors import InputError, suggest
from simulator.markets.base import MarketBase
from simulator.markets.sequence import in_trading_order
from simulator.results.run_folder import Run
from simulator.time.clock import Clock

_MOST_DAYS_IN_DETAIL = 16
_MOST_ZONES = 8
_LINE_WIDTHS = {"imbalance_eur_mwh": 0.8, "day_ahead_eur_mwh": 1.7}


@styled
def prices(run: Run, zone: str | None = None) -> Figure:
    """Day-ahead, intraday, mFRR and imbalance prices, in one zone or in the first eight."""
    clock, every_zone = clock_of(run), list(run.zones["zone"].unique())
    if zone is not None and zone not in every_zone:
        raise InputError(f"zone: this run has no '{zone}'. {suggest(zone, every_zone)}")
    shown = every_zone[:_MOST_ZONES] if zone is None else [zone]
    title = "Prices across the markets" + ", as daily means" * _is_long(clock)
    title += f", in {len(shown)} of {len(every_zone)} zones" * (len(shown) < len(every_zone))
    figure = sheet(title, 2.2 + 1.7 * len(shown))
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    markets = in_trading_order(markets_of(run))
    for axes, name in zip(panels, shown, strict=True):
        rows = run.zones[run.zones["zone"] == name].set_index("time")
        _draw_prices(axes, _over_time(rows.filter(like="_eur_mwh"), clock), markets)
        axes.set_title(short(name))
    _label_time(panels[-1], clock)
    entries = {k: v for a in panels for v, k in zip(*a.get_legend_handles_labels(), strict=True)}
    figure.legend([*entries.values()][::-1], [*entries][::-1], loc="outside lower center", ncols=4)
    return figure


def _draw_prices(axes: Axes, table: pd.DataFrame, markets: Sequence[MarketBase]) -> None:
    """A market with two prices is a band. The earlier a market, the further in front it is."""
    priced = [m for m in markets[::-1] if m.price_columns and set(m.price_columns) <= set(table)]
    table = table[[column for market in priced for column in market.price_columns]]
    if table.isna().all(axis=None):
        say(axes, "No prices")
        return
    for market in sorted(priced, key=lambda market: -len(market.price_columns)):
        (column, label), *others = market.price_columns.items()
        if table[column].isna().all():
            continue
        if others:
            look: Any = {"color": market.colour, "alpha": 0.45, "linewidth": 0, "step": "post"}
            band = table[others[0][0]], table[column]
            axes.fill_between(table.index, *band, label=f"{market.label}, from down to up", **look)
        else:
            look = {"color": market.colour, "lw": _LINE_WIDTHS.get(column, 1.1), "where": "post"}
            axes.step(table.index, table[column], label=label, **look)
    _cut_spikes(axes, table.to_numpy().ravel())
    axes.set_ylabel("EUR/MWh")
    axes.grid(axis="y", alpha=0.25)
    with_commas(axes.yaxis)


def _cut_spikes(axes: Axes, values: np.ndarray) -> None:
    """One hour of shortage would flatten all the others."""
    lowest, low, high, highest = np.nanquantile(values, [0, 0.03, 0.97, 1])
    reach = 3 * max(high - low, 20)
    bottom, top = max(lowest, low - reach), min(highest, high + reach)
    if beyond := [f"{end:,.0f}" for end in (lowest, highest) if not bottom <= end <= top]:
        axes.set_ylim(bottom - 0.05 * (top - bottom), top)
        axes.set_title(f"Off the scale: {' and '.join(beyond)} EUR/MWh", loc="right", size=9)


@styled
def imbalance(run: Run) -> Figure:
    """The imbalance that is left after each gate, in all and over time."""
    clock = clock_of(run)
    steps = names.imbalance_steps(markets_of(run))
    stages = {heading: market.colour for heading, market in steps.items() if market.is_open}
    stages["At delivery"] = market_colour("imbalance")
    if summary.runs_market(run, "mfrr"):
        stages["After mFRR"] = market_colour("mfrr")
    figure = sheet("Imbalance left after each gate, without sign and summed over zones", 5.6)
    totals, series = figure.subplots(2, height_ratios=(1, 1.4))
    left_mwh = summary.imbalance_left_by_time_mwh(run)[list(stages)]
    bars = totals.barh(list(stages), left_mwh.sum(), color=list(stages.values()))
    totals.bar_label(bars, fmt="{:,.0f} MWh", padding=3)
    totals.invert_yaxis()
    totals.set(xlabel="MWh over the run", xlim=(0, max(1.2 * left_mwh.sum().max(), 1)))
    with_commas(totals.xaxis)

    left_mw = _over_time(left_mwh / clock.step_hours, clock)
    for stage in (s for s in ("After day-ahead", "At delivery") if s in stages):
        colour = stages[stage]
        series.step(left_mw.index, left_mw[stage], where="post", color=colour, lw=1.2, label=stage)
    series.set(ylabel="MW" + ", daily mean" * _is_long(clock), ylim=(0, None))
    series.grid(axis="y", alpha=0.25)
    with_commas(series.yaxis)
    _label_time(series, clock)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _is_long(clock: Clock) -> bool:
    return len(clock.days) > _MOST_DAYS_IN_DETAIL


def _over_time(table: pd.DataFrame, clock: Clock) -> pd.DataFrame:
    """The last row comes again at the run's end, so that its step has a length."""
    table = table.astype(float).round(6).tz_convert(clock.timezone)
    table = table.resample("D").mean() if _is_long(clock) else table
    end = clock.times(range(clock.periods.stop, clock.periods.stop + 1)).tz_convert(clock.timezone)
    return pd.concat([table, table.iloc[-1:].set_axis(end)])


def _label_time(axes: Axes, clock: Clock) -> None:
    start, end = clock.origin, clock.moment(clock.periods.stop * clock.step_minutes)
    axes.set(xlim=(start, end), xlabel=f"Delivery time, {clock.timezone}")
    label_dates(axes, clock.timezone)
