"""The orders of one period, as curves of price over volume."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gateclosure.analysis.staircases import crossing_mw, price_window, staircase
from gateclosure.labels.markets import market_colour
from gateclosure.plots.canvas import say, sheet, short, story_of, styled, with_commas
from gateclosure.plots.style import BAR_COLOUR
from gateclosure.stories.period import Period
from gateclosure.stories.story import Story
from simulator.accounting.records import Bid, GateRecord
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.common.formatting import eur_mwh, mw
from simulator.markets.gate_kinds import GateKind
from simulator.results.run_folder import Run


@styled
def supply_and_demand(subject: Run | Story) -> Figure:
    """The day-ahead auction of a story's period, in its party's zone."""
    story = story_of(subject)
    period, zone = story._period, zone_of(story)
    figure = sheet(f"Day-ahead supply and demand in {short(zone)}, {period.label}", 4.4)
    _draw_auction(figure.subplots(), period, zone)
    return figure


@styled
def merit_order(subject: Run | Story) -> Figure:
    """The mFRR bids of a story's period in its party's zone, and what the TSO took of them."""
    story = story_of(subject)
    period, zone = story._period, zone_of(story)
    figure = sheet(f"The mFRR merit order in {short(zone)}, {period.label}", 4.4)
    _draw_merit_order(figure.subplots(), period, zone)
    return figure


def zone_of(story: Story) -> str:
    return story._period.zone_of(story.agent)


def _draw_auction(axes: Axes, period: Period, zone: str) -> None:
    if not (record := _detailed(axes, period, GateKind.DAY_AHEAD, "day-ahead")):
        return
    bids = [bid for bid in record.bids if bid.zone == zone and not bid.is_block]
    blocks = [bid for bid in record.accepted_blocks if bid.zone == zone]
    parties = {bid.agent for bid in record.bids if bid.zone == zone}
    export_mw = _net_sale_mw(period, record, "day_ahead", parties)
    curves = {}
    for side, sign, name, abroad in (
        ("sell", 1, "Supply", "imports"),
        ("buy", -1, "Demand", "exports"),
    ):
        fixed_mw = {abroad: max(-sign * export_mw, 0.0), "accepted blocks": _total_mw(blocks, side)}
        label = name + "".join(
            f", with {mw(round(v))} of {k}" for k, v in fixed_mw.items() if v >= 0.5
        )
        curves[side] = curve = staircase(bids, side, sum(fixed_mw.values()))
        axes.plot(*curve, "-" if sign > 0 else "--", color=market_colour("day_ahead"), label=label)
    price = period.zones["day_ahead_eur_mwh"][zone]
    if np.isfinite(price):
        sold_mw = crossing_mw(curves["sell"], curves["buy"], price)
        label = f"Cleared at {eur_mwh(price)}"
        axes.plot(sold_mw, price, "o", color="black", label=label, clip_on=False)
    _frame(axes, bids, [price])
    axes.set_xlim(0, max(curve[0].max(initial=0) for curve in curves.values()) * 1.1 or 1)


def _draw_merit_order(axes: Axes, period: Period, zone: str) -> None:
    if not (record := _detailed(axes, period, GateKind.MFRR, "mFRR")):
        return
    bids, colour = [bid for bid in record.bids if bid.zone == zone], market_colour("mfrr")
    if not bids:
        say(axes, "Nobody in this zone bid.")
        return
    for side, sign, line, label in (
        ("sell", 1, "-", "Bids to go up"),
        ("buy", -1, "--", "Bids to go down"),
    ):
        volumes_mw, prices = staircase(bids, side, is_closed=False)
        axes.plot(sign * volumes_mw, prices, line, color=colour, linewidth=2, label=label)
    results, marked = period.zones.loc[zone], [record.price_eur_mwh[zone]]
    axes.axhline(marked[0], color=market_colour("day_ahead"), linewidth=1, label="Day-ahead price")
    axes.axvline(0, color=BAR_COLOUR, linewidth=0.6)
    for way, sign in (("up", 1), ("down", -1)):
        if (taken_mw := period.clock.mw(results[f"mfrr_{way}_mwh"])) >= NEGLIGIBLE_MW:
            marked.append(price := results[f"{way}_eur_mwh"])
            label = f"Taken: {mw(round(taken_mw, 1))} at {eur_mwh(price)}"
            axes.axvspan(0, sign * taken_mw, color=colour, alpha=0.2, linewidth=0)
            axes.plot(sign * taken_mw, price, "o", color="black", label=label)
    if len(marked) == 1:
        axes.plot([], [], " ", label="None was taken")
    _frame(axes, bids, marked)
    axes.set_xlabel("MW (down is negative)")


def _detailed(axes: Axes, period: Period, kind: GateKind, name: str) -> GateRecord | None:
    record = next((record for record in period.records if record.gate.kind is kind), None)
    if record is None:
        say(axes, f"This run has no {name} market.")
    elif period.notice:
        say(axes, "A run folder keeps no orders, and this run could not be replayed.")
    return None if period.notice else record


def _total_mw(bids: Iterable[Bid], side: str) -> float:
    return sum(bid.volume_mw for bid in bids if bid.side == side)


def _net_sale_mw(period: Period, record: GateRecord, market: str, parties: set[str]) -> float:
    deals = (deal for deal in record.deals if deal.market == market)
    return period.clock.mw(
        sum(d.volume_mwh * ((d.seller in parties) - (d.buyer in parties)) for d in deals)
    )


def _frame(axes: Axes, bids: Sequence[Bid], marked: Sequence[float]) -> None:
    axes.set(xlabel="MW", ylabel="EUR/MWh", ylim=price_window(bids, marked))
    axes.grid(alpha=0.25)
    axes.figure.legend(loc="outside lower center", ncols=4, fontsize=9, columnspacing=1.2)
    for axis in (axes.xaxis, axes.yaxis):
        with_commas(axis)
