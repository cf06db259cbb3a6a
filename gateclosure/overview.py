"""The figure that every run saves."""

from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from gateclosure import summary
from simulator.run_folder import OVERVIEW, Run

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_ZONE_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
# Zones often share a price, and one line would hide the others.
_ZONE_DASHES = ("-", "--", "-", "--", ":")
_BAR_COLOUR = "#5B7083"
_MOST_DAYS_IN_DETAIL = 45
_STYLE: Any = {
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
}


def save_overview(run: Run) -> Path:
    with mpl.rc_context(_STYLE):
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
        series.legend(
            prices.lines, zones["zone"].unique(), loc="outside right upper", frameon=False
        )

        volumes, left = totals.subplots(1, 2)
        _bars(volumes, summary.volumes_mwh(run).drop("Day-ahead"), "Energy moved after day-ahead")
        _bars(left, summary.imbalance_left_mwh(run), "Imbalance left")
        figure.savefig(run.path / OVERVIEW, dpi=110)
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
            color=_ZONE_COLOURS[index % len(_ZONE_COLOURS)],
            linestyle=_ZONE_DASHES[index % len(_ZONE_DASHES)],
            linewidth=1.1,
        )
    if values.isna().all(axis=None):
        axes.text(0.5, 0.5, "No prices", transform=axes.transAxes, ha="center", color="grey")
        axes.set_yticks([])
    locator = AutoDateLocator(tz=timezone)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    formatter = ConciseDateFormatter(locator, timezone, show_offset=False)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(formatter)
    axes.set(title=title, ylabel=unit, xlim=(values.index[0], end))
    axes.grid(axis="y", alpha=0.25)


def _bars(axes: Axes, energy_mwh: pd.Series, title: str) -> None:
    bars = axes.barh(energy_mwh.index, energy_mwh, color=_BAR_COLOUR)
    axes.bar_label(bars, fmt="{:,.0f}", padding=3)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.locator_params(axis="x", nbins=5)
    axes.set(title=title, xlabel="MWh", xlim=(0, max(1.25 * energy_mwh.max(), 1)))
