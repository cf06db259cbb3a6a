"""The zones, and what flows between them."""

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gateclosure.labels.markets import market_colour
from gateclosure.plots.canvas import sheet, short, styled
from gateclosure.plots.style import BAR_COLOUR
from scenarios.history.moments import clock_of
from simulator.common.arrays import Array
from simulator.results.run_folder import Run

_MOST_LABELLED_ZONES = 10
_FULL_MW = 1e-3


@styled
def zones(run: Run) -> Figure:
    """Each zone's mean price, and the mean flow on each line at delivery."""
    prices = run.zones.groupby("zone", sort=False)["day_ahead_eur_mwh"].mean()
    lines = _lines(run)
    graph = nx.Graph(list(lines.index))
    graph.add_nodes_from(prices.index)
    places, is_small = spread_out(graph), len(prices) <= _MOST_LABELLED_ZONES

    height_inches = 1.9 if len(prices) <= 2 else min(2.0 + 0.7 * len(prices), 8)
    figure = sheet(
        "Zones: mean day-ahead price, mean flows, and the share of time that a line is full",
        height_inches,
    )
    axes = figure.subplots()
    largest_mw = max(lines["flow_mw"].abs().max(), 1.0) if len(lines) else 1.0
    for (source, target), flow_mw, full_share in lines.itertuples():
        start, end = (places[source], places[target])[:: 1 if flow_mw >= 0 else -1]
        label = f"{abs(flow_mw):,.0f} MW" + f"\nfull {full_share:.0%}" * pd.notna(full_share)
        _draw_line(axes, start, end, 1 + 4 * abs(flow_mw) / largest_mw, label * is_small)
    frame = {"boxstyle": "round,pad=0.45", "fc": "white", "ec": market_colour("day_ahead"), "lw": 2}
    for zone, price in prices.items():
        facts = ["no price" if pd.isna(price) else f"{price:z,.2f} EUR/MWh"]
        facts += _sizes(run, zone) if is_small else []
        text = "\n".join([short(zone), *facts])
        x, y = places[zone]
        axes.text(x, y, text, ha="center", va="center", bbox=frame, size=10 if is_small else 7)
    axes.set(xlim=(-1.27, 1.27), ylim=(-1.3, 1.3))
    axes.set_axis_off()
    return figure


def _lines(run: Run) -> pd.DataFrame:
    flows = run.flows.copy()
    for way in ("", "reverse_") if "transfer_capacity_mw" in flows else ():
        flows[f"{way}capacity_mw"] = flows[f"{way}transfer_capacity_mw"].fillna(
            flows[f"{way}capacity_mw"]
        )
    is_full = (flows["flow_mw"] >= flows["capacity_mw"] - _FULL_MW) & (flows["flow_mw"] > _FULL_MW)
    back_mw = -flows["flow_mw"]
    is_full |= (back_mw >= flows["reverse_capacity_mw"] - _FULL_MW) & (back_mw > _FULL_MW)
    # A border in a mesh has no limit of its own, and may have a link beside it.
    full = is_full.astype(float).where(np.isfinite(flows["capacity_mw"]))
    named: dict[frozenset[str], tuple[str, str]] = {}
    pairs = zip(flows["from_zone"], flows["to_zone"], strict=True)
    firsts = [named.setdefault(frozenset(pair), pair) for pair in pairs]
    ends = [pd.Series([pair[end] for pair in firsts], flows.index, dtype=str) for end in (0, 1)]
    along_mw = flows["flow_mw"].where(flows["from_zone"] == ends[0], -flows["flow_mw"])
    mean_mw = along_mw.groupby(ends, sort=False).sum() / flows["time"].nunique()
    return pd.DataFrame({"flow_mw": mean_mw, "full": full.groupby(ends, sort=False).mean()})


def _sizes(run: Run, zone: str) -> list[str]:
    clock = clock_of(run)
    metered_mwh = run.positions["metered_mwh"][run.positions["zone"] == zone]
    made_mw, used_mw = (
        clock.mw((sign * metered_mwh).clip(lower=0).sum()) / len(clock.periods) for sign in (1, -1)
    )
    return [f"makes {made_mw:,.0f} MW", f"uses {used_mw:,.0f} MW"]


def spread_out(graph: nx.Graph) -> dict[str, Array]:
    """Stretched to fill the figure, with the longest extent across it."""
    is_one_piece = len(graph) > 2 and nx.is_connected(graph)
    layout = nx.kamada_kawai_layout(graph) if is_one_piece else nx.circular_layout(graph)
    points = np.array(list(layout.values()))
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points)[2].T
    middle, reach = (points.max(0) + points.min(0)) / 2, np.ptp(points, axis=0) / 2
    points = (points - middle) / np.where(reach > 0.05, reach, np.inf)
    return dict(zip(layout, points, strict=True))


def _draw_line(axes: Axes, start: Array, end: Array, width: float, label: str) -> None:
    axes.plot(*np.array([start, end]).T, color=BAR_COLOUR, linewidth=width, zorder=1)
    head = {"arrowstyle": "-|>", "color": BAR_COLOUR, "mutation_scale": 24 + 3 * width}
    tail, tip = (tuple(start + share * (end - start)) for share in (0.64, 0.7))
    axes.annotate("", tip, tail, arrowprops=head, zorder=2)
    backing = {"fc": "white", "ec": "none", "pad": 2}
    x, y = start + 0.44 * (end - start)
    axes.text(x, y, label, ha="center", va="center", size=9, bbox=backing)
