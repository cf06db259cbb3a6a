"""Who paid whom."""

from math import ceil

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gateclosure.labels import markets as names
from gateclosure.labels.markets import market_colour
from gateclosure.plots.canvas import say, sheet, short, styled
from gateclosure.stories.story import Story
from scenarios.history.moments import markets_of
from simulator.accounting.records import Transfer
from simulator.results.run_folder import Run, read_batches

_PAIR = ["market", "payer", "payee"]
_MOST_NAMED_PARTIES = 8
_MOST_PAIRS = 6


@styled
def payments(subject: Run | Story) -> Figure:
    """The net payments in each market, over a run or in a story's period."""
    if isinstance(subject, Story):
        run, title = subject._period.run, f"Who paid whom for {subject._period.label}"
        transfers = [t for record in subject._period.records for t in record.transfers]
        cash = pd.DataFrame(transfers, columns=Transfer._fields)
    else:
        run, title, cash = subject, "Who paid whom over the run", _totals(subject)
    if len(run.manifest["scenario"]["agents"]) > _MOST_NAMED_PARTIES:
        kinds = run.agents.set_index("agent")["kind"].str.split(":").str[-1]
        cash = cash.assign(payer=cash["payer"].map(kinds), payee=cash["payee"].map(kinds))
        title += ", by kind of party"
    net_eur = net_payments_eur(cash)
    labels = names.payments(markets_of(run))
    markets = [market for market in labels if market in net_eur.index.unique("market")]
    pairs = [min(len(net_eur[market]), _MOST_PAIRS) for market in markets]
    heights = [max(pairs[row : row + 2]) for row in range(0, len(markets), 2)] or [1]

    figure = sheet(f"{title}: net EUR", 0.7 + sum(0.42 + 0.24 * rows for rows in heights))
    panels = figure.subplots(ceil(len(markets) / 2) or 1, 2, height_ratios=heights).ravel()
    for axes in panels[len(markets) :]:
        axes.set_axis_off()
    for number, market in enumerate(markets):
        _draw_market(panels[number], market, net_eur[market], heights[number // 2])
        panels[number].set_title(labels[market], fontsize=10.5)
    if not markets:
        say(panels[0], "Nobody paid anything.")
    return figure


def _totals(run: Run) -> pd.DataFrame:
    """In batches, since a year has millions of payments."""
    batches = read_batches(run, "cash", list(Transfer._fields))
    sums = [batch.groupby(_PAIR, as_index=False).sum() for batch in batches]
    return pd.concat(sums) if sums else pd.DataFrame(columns=Transfer._fields)


def net_payments_eur(cash: pd.DataFrame) -> pd.Series:
    """What each payer paid a payee beyond what came back, with the largest first."""
    back = cash.rename(columns={"payer": "payee", "payee": "payer"})
    both = pd.concat([cash, back.assign(amount_eur=-back["amount_eur"])])
    net_eur = both.groupby(_PAIR)["amount_eur"].sum()
    return net_eur[net_eur >= 0.005].sort_values(ascending=False)


def _draw_market(axes: Axes, market: str, net_eur: pd.Series, rows: int) -> None:
    """Each market has a scale of its own, since day-ahead would dwarf the rest."""
    labels = [f"{short(payer)} → {short(payee)}" for payer, payee in net_eur.index]
    amounts_eur = net_eur.tolist()
    if len(labels) > _MOST_PAIRS:
        kept = _MOST_PAIRS - 1
        labels[kept:] = [f"{len(labels) - kept} other pairs"]
        amounts_eur[kept:] = [sum(amounts_eur[kept:])]
    bars = axes.barh(range(len(labels)), amounts_eur, color=market_colour(market))
    texts = [f"{amount:,.{2 * (amount < 1000)}f}" for amount in amounts_eur]
    axes.bar_label(bars, texts, padding=3, fontsize=9)
    axes.set_yticks(range(len(labels)), labels, fontsize=9)
    axes.set(xlim=(0, 1.6 * max(amounts_eur)), ylim=(rows - 0.5, -0.5), xticks=[])
    axes.spines["bottom"].set_visible(False)
