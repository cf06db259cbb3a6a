"""The classroom's own figures."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gateclosure.classroom.game import FARM, ZONE
from gateclosure.labels import markets as names
from gateclosure.labels.markets import market_colour
from gateclosure.plots import curves
from gateclosure.plots.canvas import say, sheet, styled
from gateclosure.plots.gates import draw_forecast
from gateclosure.plots.style import BAR_COLOUR
from gateclosure.stories.period import Period
from gateclosure.stories.story import Story
from simulator.markets.gate_kinds import GateKind

_WIDE_INCHES, _NARROW_INCHES, _HEIGHT_INCHES = 7.4, 4.6, 3.6


def _has_passed(period: Period, gates: int, kind: GateKind) -> bool:
    return any(record.gate.kind is kind for record in period.records[:gates])


@styled
def forecast(period: Period, gates: int, agent: str) -> Figure:
    """Each figure of a period is as it stood after so many gates."""
    story = Story(period, agent if agent in period.records[0].forecasts else FARM)
    figure = sheet(f"Forecast and position of {story.agent}", _HEIGHT_INCHES, _WIDE_INCHES)
    draw_forecast(figure.subplots(), story, gates, _WIDE_INCHES)
    figure.legend(loc="outside lower center", ncols=4, fontsize=9)
    return figure


@styled
def orders(period: Period, gates: int) -> Figure:
    """Those of the newest market on the exchange."""
    kinds = GateKind.DAY_AHEAD, GateKind.PREFLEX, GateKind.INTRADAY
    record = [record for record in period.records[:gates] if record.gate.kind in kinds][-1]
    what = {"preflex": "up options", "intraday": "order book"}
    title = f"{names.gate_name(record.gate)} {what.get(record.gate.kind, 'auction')}"
    figure = sheet(f"{title}, {names.gate_clock(record.gate)}", _HEIGHT_INCHES, _WIDE_INCHES)
    if record.gate.kind is GateKind.DAY_AHEAD:
        curves.draw_auction(figure.subplots(), period, ZONE)
    elif record.gate.kind is GateKind.PREFLEX:
        curves.draw_up_options(figure.subplots(), period, record, ZONE)
    else:
        curves.draw_book(figure.subplots(), period, record)
    return figure


@styled
def merit_order(period: Period, gates: int) -> Figure:
    figure = sheet("mFRR merit order", _HEIGHT_INCHES, _NARROW_INCHES)
    if _has_passed(period, gates, GateKind.MFRR):
        is_delivered = _has_passed(period, gates, GateKind.DELIVERY)
        curves.draw_merit_order(figure.subplots(), period, ZONE, is_delivered)
    else:
        say(figure.subplots(), "Bids come in 45 minutes before delivery.")
    return figure


@styled
def positions(period: Period, gates: int) -> Figure:
    figure = sheet("Positions", _HEIGHT_INCHES, _NARROW_INCHES)
    axes, agents = figure.subplots(), list(period.positions.index)
    sold_mw = [period.clock.mw(period.sold_mwh(agent, gates)) for agent in agents]
    before_mw = [period.clock.mw(period.sold_mwh(agent, gates - 1)) for agent in agents]
    labels = [
        f"{now:z,.1f}"
        + (f" ({now - before:+.1f})" if gates > 1 and abs(now - before) > 0.05 else "")
        for now, before in zip(sold_mw, before_mw, strict=True)
    ]
    axes.barh(agents, sold_mw, color=BAR_COLOUR)
    for row, (label, value_mw) in enumerate(zip(labels, sold_mw, strict=True)):
        axes.annotate(
            label, (max(value_mw, 0), row), (4, 0), textcoords="offset points", va="center"
        )
    reach_mw = max(*map(abs, sold_mw), 1)
    axes.set(xlabel="MW sold (and the change at this gate)", xlim=(-1.1 * reach_mw, 1.9 * reach_mw))
    axes.axvline(0, color="black", linewidth=0.7)
    axes.invert_yaxis()
    return figure


@styled
def day(hours: pd.DataFrame, title: str) -> Figure:
    """A row for each hour, with NaN for what is not known."""
    figure = sheet(title, 2.7, 12)
    axes = figure.subplots()
    if hours["forecast_mw"].notna().any():
        low_mw, high_mw = (hours["forecast_mw"] + s * hours["deviation_mw"] for s in (-1, 1))
        _band(axes, low_mw.clip(lower=0), high_mw, BAR_COLOUR, 0.18, "± 1 deviation")
        _line(axes, hours["forecast_mw"], BAR_COLOUR, "--", "Forecast")
    if hours["position_mw"].any():
        _line(axes, hours["position_mw"], "black", "-", "Your position")
    if hours["metered_mw"].notna().any():
        colour = market_colour("imbalance")
        _band(axes, hours["position_mw"], hours["metered_mw"], colour, 0.6, "Imbalance")
        axes.plot(hours.index + 0.5, hours["metered_mw"], "k*", label="Metered")
    axes.set(xlim=(0, 24), xticks=range(0, 25, 2), xlabel="Hour of the delivery day", ylabel="MW")
    axes.grid(axis="y", alpha=0.25)
    figure.legend(loc="outside right center")
    return figure


def _line(axes: Axes, values: pd.Series, colour: str, dashes: str, label: str) -> None:
    edges = np.arange(len(values) + 1)
    axes.stairs(values, edges, baseline=None, color=colour, linestyle=dashes, lw=1.6, label=label)


def _band(
    axes: Axes, low: pd.Series, high: pd.Series, colour: str, alpha: float, label: str
) -> None:
    known = (high - low).dropna()
    axes.bar(
        known.index,
        known,
        1,
        low[known.index],
        align="edge",
        color=colour,
        alpha=alpha,
        label=label,
    )
    axes.use_sticky_edges = False
