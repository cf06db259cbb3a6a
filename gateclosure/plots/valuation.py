"""A valuation's figures. Each is drawn if the table of its name is there."""

from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gateclosure.plots.style import BAR_COLOUR, COLOURS, label_dates
from scenarios.study_results import Study

_NUMBER = "{x:,.10g}"


def _foresight(study: Study, figure: Figure) -> None:
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    found, profits = study.headline, study.tables["foresight"]["operating_profit_eur"]
    bars = {
        f"Prices {name}" if "old" in name else "Perfect foresight": eur
        for name, eur in profits.items()
    }
    colours = [COLOURS[0]] * len(bars) + [BAR_COLOUR]
    if found["plain_charging_eur"]:
        bars["Charging on arrival"] = -found["plain_charging_eur"]
    elif found["fixed_cost_eur"]:
        bars["Fixed cost to cover"] = found["fixed_cost_eur"]
    _bars(left, pd.Series(bars), colours, "Operating profit, EUR")
    _busiest_week(right, study.hours.set_index("time"))


def _busiest_week(axes: Axes, periods: pd.DataFrame) -> None:
    week = pd.Timedelta(days=7)
    last = max(periods["discharge_mw"].rolling(week).sum().idxmax(), periods.index[0] + week)
    is_part = periods.index[-1] - periods.index[0] > week
    periods = periods.loc[last - week : last]
    axes.fill_between(
        periods.index + (periods.index[1] - periods.index[0]),  # the charge is that at the end
        periods["stored_mwh"],
        color=COLOURS[4],
        alpha=0.4,
        linewidth=0,
        label="Stored, MWh",
    )
    output_mw = periods["discharge_mw"] - periods["charge_mw"]
    axes.plot(output_mw, drawstyle="steps-post", color=COLOURS[0], linewidth=1, label="Output, MW")
    span = "busiest week" if is_part else "plan"
    title = f"Its {span} with perfect foresight, from {periods.index[0]:%Y-%m-%d}"
    axes.set(title=title, ylabel="MW and MWh")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2)
    label_dates(axes, periods.index.tz)


def _markets(study: Study, figure: Figure) -> None:
    _bars(figure.subplots(), study.tables["markets"]["revenue_eur"], [COLOURS[0]], "Revenue, EUR")


def _sizes(study: Study, figure: Figure) -> None:
    table, (left, right) = study.tables["sizes"], figure.subplots(1, 2)
    left.plot(table["revenue_eur"] / 1e6, "o-", color=COLOURS[0], label="Revenue")
    left.plot(table["operating_profit_eur"] / 1e6, "s-", color=COLOURS[1], label="Operating profit")
    left.set(title="In all", ylabel="Million EUR")
    right.plot(table["gain_eur_mw"], "o-", color=COLOURS[1], label="Gain")
    if (fixed_eur_mw := table["fixed_cost_eur"] / table.index).any():
        right.plot(fixed_eur_mw, "--", color=BAR_COLOUR, label="Fixed cost")
    right.set(title="For each MW", ylabel="EUR per MW")
    for axes in (left, right):
        _finish_by_size(axes)


def _renewables(study: Study, figure: Figure) -> None:
    table = study.tables["renewables"].assign(share=lambda rows: 100 * rows["renewable_share"])
    real, modelled = table.iloc[:1], table.iloc[1:].sort_values("share")
    labels = {
        "mean_eur_mwh": "Mean price, EUR/MWh",
        "deviation_eur_mwh": "Its deviation, EUR/MWh",
        "operating_profit_eur": "Operating profit, EUR",
    }
    for axes, (column, label) in zip(figure.subplots(1, 3), labels.items(), strict=True):
        axes.plot("share", column, "o-", data=modelled, color=COLOURS[0], label="Modelled prices")
        axes.plot("share", column, "D", data=real, color="black", label="Real prices")
        axes.set(xlabel="Wind and solar power, % of load", ylabel=label)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.yaxis.set_major_formatter(_NUMBER)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)


def _simulation(study: Study, figure: Figure) -> None:
    table, (left, right) = study.tables["simulation"], figure.subplots(1, 2)
    figure.suptitle(f"The asset as an agent in {study.headline['simulated']}", fontweight="bold")
    lines = {
        "bound_eur": ("Bound for a price taker", "^--", BAR_COLOUR),
        "bound_at_own_prices_eur": ("Bound at the prices that it causes", "s-", COLOURS[1]),
        "earned_eur": ("Earned as an agent", "o-", COLOURS[0]),
    }
    for column, (label, style, colour) in lines.items():
        for axes in (left, right)[: 1 + (column == "earned_eur")]:
            axes.plot(table[column] / table.index, style, color=colour, label=label)
    for axes, title in ((left, "Beside perfect foresight"), (right, "On its own scale")):
        axes.set(title=title, ylabel="Operating profit, EUR per MW")
        _finish_by_size(axes)


def _bars(axes: Axes, values: pd.Series, colours: list[str], label: str) -> None:
    bars = axes.barh(values.index, values, color=colours[: len(values)], height=0.6)
    axes.bar_label(bars, fmt="{:z,.0f}", padding=3)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.invert_yaxis()
    axes.margins(x=0.3)
    axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter(_NUMBER)
    axes.set_xlabel(label)


def _finish_by_size(axes: Axes) -> None:
    axes.set(xscale="log", xlabel="Size, MW")
    axes.axhline(0, color="black", linewidth=0.6)
    axes.xaxis.set_major_formatter(_NUMBER)
    axes.xaxis.set_minor_formatter("")
    axes.locator_params(axis="x", numticks=5)
    axes.yaxis.set_major_formatter(_NUMBER)
    axes.legend()


VALUE_FIGURES: dict[str, Callable[[Study, Figure], None]] = {
    "foresight": _foresight,
    "markets": _markets,
    "sizes": _sizes,
    "renewables": _renewables,
    "simulation": _simulation,
}
