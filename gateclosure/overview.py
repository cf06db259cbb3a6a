"""The figure that every run saves."""

from pathlib import Path
from zoneinfo import ZoneInfo

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gateclosure import summary
from gateclosure.style import BAR_COLOUR, COLOURS, DOTS_PER_INCH, STYLE, label_dates
from simulator.run_folder import OVERVIEW, Run

# Zones often share a price, and one line would hide the others.
_ZONE_DASHES = ("-", "--", "-", "--", ":")
_MOST_DAYS_IN_DETAIL = 45


def save_overview(run: Run) -> Path:
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(12, 9), layout="constrained")
        figure.suptitle(summary.title(run), fontweight="bold")
        series, totals = figure.subfigures(2, 1, squeeze=False, height_ratios=(2.6, 1))[:, 0]
        zones = run.zones.assign(
            gap=run.zones["imbalance_eur_mwh"] - run.zones["day_ahead_eur_mwh"],
            left_mw=run.zones["left_at_delivery_mwh"]
            * 60
            / run.manifest["scenario"]["step_minutes"],
        )
        prices, imbalances, gaps = series.subplots(3, 1, sharex=True)
        _by_zone(prices, run, zones, "day_ahead_eur_mwh", "Day-ahead price", "EUR/MWh")
        _by_zone(
            imbalances, run, zones, "left_mw", "Parties' imbalance (surplus is positive)", "MW"
        )
        _by_zone(gaps, run, zones, "gap", "Imbalance price less day-ahead price", "EUR/MWh")
        gaps.set_xlabel(f"Delivery time, {run.manifest['scenario']['timezone']}")
        series.legend(prices.lines, zones["zone"].unique(), loc="outside right upper")

        volumes, left = totals.subplots(1, 2)
        _bars(volumes, summary.volumes_mwh(run).drop("Day-ahead"), "Energy moved after day-ahead")
        _bars(left, summary.imbalance_left_mwh(run), "Imbalance left")
        figure.savefig(run.path / OVERVIEW, dpi=DOTS_PER_INCH)
    return run.path / OVERVIEW


def _by_zone(axes: Axes, run: Run, zones: pd.DataFrame, column: str, title: str, unit: str) -> None:
    scenario = run.manifest["scenario"]
    timezone = ZoneInfo(scenario["timezone"])
    values = zones.pivot(index="time", columns="zone", values=column)[zones["zone"].unique()]
    values = values.tz_convert(timezone).astype(float).round(6)
    end = values.index[-1] + pd.Timedelta(minutes=scenario["step_minutes"])
    if end - values.index[0] > pd.Timedelta(days=_MOST_DAYS_IN_DETAIL):
        values, title = values.resample("D").mean(), f"{title}, daily mean"
    for index, zone in enumerate(values):
        axes.step(
            [*values.index, end],
            [*values[zone], values[zone].iloc[-1]],
            where="post",
            color=COLOURS[index % len(COLOURS)],
            linestyle=_ZONE_DASHES[index % len(_ZONE_DASHES)],
            linewidth=1.1,
        )
    if values.isna().all(axis=None):
        axes.text(0.5, 0.5, "No prices", transform=axes.transAxes, ha="center", color="grey")
        axes.set_yticks([])
    label_dates(axes, timezone)
    axes.set(title=title, ylabel=unit, xlim=(values.index[0], end))
    axes.grid(axis="y", alpha=0.25)


def _bars(axes: Axes, energy_mwh: pd.Series, title: str) -> None:
    bars = axes.barh(energy_mwh.index, energy_mwh, color=BAR_COLOUR)
    axes.bar_label(bars, fmt="{:,.0f}", padding=3)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.locator_params(axis="x", nbins=5)
    axes.set(title=title, xlabel="MWh", xlim=(0, max(1.25 * energy_mwh.max(), 1)))
