"""The papers' main figures, drawn from a study's results."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gateclosure.plots.style import BAR_COLOUR, COLOURS, label_dates
from scenarios.study_results import Study

_MILLION = 1e6
_FAN_DAYS = 6


def _forecasts(study: Study, figure: Figure) -> None:
    """Rognes' figure 5.3, for the zone with the most wind."""
    hours = study.hours.drop_duplicates(["time", "zone"])
    zone = hours.groupby("zone")["forecast_mw"].sum().idxmax()
    by_month = hours[hours["zone"] == zone].set_index("time").set_index("month", append=True)
    for axes, rows in _panels(figure, by_month.swaplevel()):
        rows = rows.iloc[: 24 * _FAN_DAYS]
        axes.fill_between(
            rows.index,
            rows["outcomes_mw"].map(min),
            rows["outcomes_mw"].map(max),
            color=COLOURS[4],
            alpha=0.3,
            label="Lowest to highest of the 14 outcomes",
        )
        axes.plot(rows["forecast_mw"], color=COLOURS[0], label="Forecast")
        axes.plot(rows["actual_mw"], color="black", linestyle="--", linewidth=1, label="Actual")
        axes.set_ylabel(f"Wind in {zone}, MW")
        label_dates(axes, rows.index.tz)


def _revenues(study: Study, figure: Figure) -> None:
    """Rognes' figure 6.1."""
    for axes, rows in _panels(figure, study.tables["costs"]):
        revenue = rows["revenue_eur"] / _MILLION
        colours = [COLOURS[0] if market == "with" else BAR_COLOUR for _, market in rows.index]
        axes.bar_label(axes.barh(_cases(rows), revenue, color=colours), fmt="{:,.2f}", padding=3)
        _finish_bars(axes, "Wind's expected net revenue, million EUR")


def _costs(study: Study, figure: Figure) -> None:
    """Rognes' figure 6.2."""
    parts = {"intraday": "Intraday purchases", "flexibility": "Flexibility", "deficit": "Deficits"}
    for axes, rows in _panels(figure, study.tables["costs"] / _MILLION):
        left = np.zeros(len(rows))
        for (part, label), colour in zip(parts.items(), COLOURS, strict=False):
            bars = axes.barh(
                _cases(rows), rows[f"{part}_eur"], left=left, color=colour, label=label
            )
            left += rows[f"{part}_eur"].to_numpy()
        labels = [
            f"{cost:,.2f} ({1e3 * bid:,.0f})"
            for cost, bid in zip(left, rows["bid_mwh"], strict=True)
        ]
        axes.bar_label(bars, labels, padding=3)
        _finish_bars(axes, "Expected cost of errors, million EUR (GWh sold day-ahead)")


def _revenue_curve(study: Study, figure: Figure) -> None:
    """Rognes' figure 6.3."""
    for axes, rows in _panels(figure, study.tables["revenue_curve"]):
        revenue = rows["fixed_eur"] / _MILLION
        bars = axes.bar(100 * rows.index, revenue, width=8, color=COLOURS[1])
        axes.bar_label(bars, [f"{mw:,.0f}" for mw in rows["fixed_mw"]], padding=2, fontsize=9)
        axes.set(
            xlabel="Price, % of day-ahead. Above each bar: the mean MW bought.",
            ylabel="The DERs' revenue, million EUR",
        )


def _gains(study: Study, figure: Figure) -> None:
    """Miettinen's figure 3.1."""
    for axes, rows in _panels(figure, study.hours.set_index(["pricing", "strategy"]), "{} pricing"):
        others = rows.drop("point").groupby("strategy", sort=False)
        for index, (strategy, hours) in enumerate(others):
            axes.plot(
                hours["time"],
                hours["gain_eur"].cumsum() / _MILLION,
                color=COLOURS[index % len(COLOURS)],
                linestyle="--" if index % 2 else "-",
                linewidth=1.2,
                label=strategy,
            )
        axes.axhline(0, color="grey", linewidth=0.6)
        axes.set_ylabel("Cumulative gain over the point forecast, million EUR")
        label_dates(axes, rows["time"].dt.tz)


def _risk(study: Study, figure: Figure) -> None:
    """The two terms of Miettinen's eq. 3.27, as they turned out."""
    hours = study.headline["hours"]
    for axes, rows in _panels(figure, study.tables["strategies"], "{} pricing"):
        places = np.arange(len(rows))
        axes.barh(
            places - 0.2, rows["imbalance_cost_eur"] / hours, 0.4, label="Mean", color=COLOURS[0]
        )
        axes.barh(places + 0.2, rows["cost_cvar_eur"], 0.4, label="CVaR", color=COLOURS[1])
        axes.set_yticks(places, rows.index)
        axes.xaxis.set_major_formatter("{x:,.10g}")
        _finish_bars(axes, "An hour's imbalance cost, EUR")


def _sensitivities(names: dict[str, str], study: Study, figure: Figure) -> None:
    """Figures 6 and 7 of Bellenbaum et al., in MW and EUR where the paper has shares of case A."""
    figure.set_figheight(7)
    columns = figure.subplots(2, len(names), sharex="col").T
    for (volumes, costs), (name, label) in zip(columns, names.items(), strict=True):
        rows = study.tables["sensitivities"].xs(name)
        designs = {"first": "First auction only", "second": "Second auction only", "both": "Both"}
        for (design, title), colour in zip(designs.items(), (*COLOURS[:2], "black"), strict=True):
            total_mw = rows[f"{design}_early_mw"] + rows[f"{design}_late_mw"]
            volumes.plot(total_mw, color=colour, label=title)
            costs.plot(rows[f"{design}_cost_eur"], color=colour)
        for stage, colour in zip(("early", "late"), COLOURS, strict=False):
            volumes.plot(
                rows[f"both_{stage}_mw"], "--", color=colour, label=f"Both: bought {stage}"
            )
        volumes.set_ylabel("Expected purchase, MW")
        costs.set(xlabel=label, ylabel="Expected cost, EUR")
    figure.legend(handles=columns[0][0].lines, loc="outside lower center", ncols=5)


def _battery_gains(study: Study, figure: Figure) -> None:
    """The comparison of Klyve et al.'s section 4.2, as it builds up."""
    axes, hours = figure.subplots(), study.hours.set_index("time")
    uses = {"mfrr": "Selling mFRR", "internal": "Balancing the plant"}
    for (use, label), colour in zip(uses.items(), COLOURS, strict=False):
        axes.plot(hours[f"{use}_gain_eur"].cumsum(), color=colour, label=label)
    axes.set_ylabel("The battery's cumulative gain, EUR")
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.legend()
    label_dates(axes, hours.index.tz)


def _panels(
    figure: Figure, table: pd.DataFrame, title: str = "{}"
) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """One for each value of the first index, side by side."""
    keys = table.index.unique(0)
    for axes, key in zip(figure.subplots(1, len(keys), squeeze=False)[0], keys, strict=True):
        axes.set_title(title.format(key).capitalize())
        yield axes, table.xs(key)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if labels:
        figure.legend(handles, labels, loc="outside lower center", ncols=4)


def _cases(rows: pd.DataFrame) -> list[str]:
    markets = {"without": "as usual", "with": "PreFlex"}
    return [f"{case.replace('_', '-').capitalize()}, {markets[m]}" for case, m in rows.index]


def _finish_bars(axes: Axes, label: str) -> None:
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.margins(x=0.25)
    axes.set_xlim(left=min(1.15 * axes.dataLim.xmin, 0))
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel(label)


FIGURES: dict[str, dict[str, Callable[[Study, Figure], None]]] = {
    "preflex": {
        "forecasts": _forecasts,
        "revenues": _revenues,
        "costs": _costs,
        "revenue_curve": _revenue_curve,
    },
    "bidding": {"gains": _gains, "risk": _risk},
    "balancing": {"battery": _battery_gains},
    "congestion": {
        "costs": partial(
            _sensitivities,
            {
                "early_to_late_cost": "Early cost over late cost",
                "penalty_to_late_cost": "Penalty over late cost",
            },
        ),
        "uncertainty": partial(
            _sensitivities,
            {
                "updated_to_first_sd": "Deviation at the second auction over that at the first",
                "mean_to_sd": "Expected overload over its deviation",
            },
        ),
    },
}
