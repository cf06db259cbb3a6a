"""The charts that the game and Watch share."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from gateclosure.analysis.staircases import crossing_mw, price_window, staircase
from gateclosure.classroom.news import balance, tenths
from gateclosure.classroom.settlement import Settled
from gateclosure.classroom.web.charts import BarRow, Bars, Cell, Plot
from gateclosure.labels.markets import market_colour
from simulator.accounting.records import Bid, GateRecord
from simulator.common.arrays import Array

_LEAST_MWH = 0.05
_SHOWN_SHARE = 0.4  # of the mFRR bids, since the dearest are seldom needed
_ANY_PRICE_EUR_MWH = 450  # an order beyond this takes whatever the auction gives
Curve = tuple[Array, Array]


def auction(title: str, record: GateRecord) -> Plot:
    supply, demand = (staircase(record.bids, side) for side in ("sell", "buy"))
    price = record.deals[0].price_eur_mwh if record.deals else np.nan
    sold_mw = crossing_mw(supply, demand, price)
    curves = {"Supply": supply, "Demand": demand}
    plot = _staircases(title, "day_ahead", curves, record.bids, [price], 1.5 * sold_mw)
    if record.deals:
        plot.dot(f"Cleared: {sold_mw:,.0f} MW at {price:.2f} EUR/MWh", sold_mw, price)
    return plot


def options(title: str, record: GateRecord, direction: str, sold_mw: float, price: float) -> Plot:
    bids = [bid for bid in record.bids if bid.option == direction]
    curves = {"Offered": staircase(bids, "sell"), "Asked for": staircase(bids, "buy")}
    offered_mw = sum(bid.volume_mw for bid in bids if bid.side == "sell")
    plot = _staircases(title, "preflex", curves, bids, [price], 3 * offered_mw, "EUR/MW")
    if sold_mw >= _LEAST_MWH:
        plot.dot(f"Cleared: {tenths(sold_mw)} MW at {price:.2f} EUR/MW", sold_mw, price)
    return plot


def order_book(title: str, record: GateRecord) -> Plot:
    curves = {"Waiting to sell": staircase(record.resting, "sell")}
    curves["Waiting to buy"] = staircase(record.resting, "buy")
    prices = [deal.price_eur_mwh for deal in record.deals]
    plot = _staircases(title, "intraday", curves, record.resting, prices)
    if traded_mw := sum(deal.volume_mwh for deal in record.deals):
        mean = sum(deal.volume_mwh * deal.price_eur_mwh for deal in record.deals) / traded_mw
        label = f"Traded: {tenths(traded_mw)} MW at {mean:.2f} EUR/MWh on average"
        plot.dot(label, min(traded_mw, plot.x_span[1]), mean)
    return plot


def relief(title: str, record: GateRecord) -> Plot:
    """Those who go down buy their energy back, so the highest price is the DSO's cheapest."""
    bids = [bid for bid in record.bids if bid.side == "buy"]
    plot = _staircases(title, "congestion", {"Offers to go down": staircase(bids, "buy")}, bids, [])
    if taken_mw := sum(deal.volume_mwh for deal in record.deals):
        price = min(deal.price_eur_mwh for deal in record.deals)
        plot.dot(
            f"The DSO took {tenths(taken_mw)} MW, down to {price:.2f} EUR/MWh", taken_mw, price
        )
    return plot


def merit_order(title: str, record: GateRecord, outcome: Settled | None) -> Plot:
    """With the outcome, it shows how far along the bids the TSO had to go."""
    bids = list(_usable(record.bids, outcome)) if outcome else record.bids
    up, down = (staircase(bids, side, is_closed=False) for side in ("sell", "buy"))
    (day_ahead,) = record.price_eur_mwh.values()
    need_mw, price = (-outcome.system_mwh, outcome.imbalance_eur_mwh) if outcome else (0, day_ahead)
    reach_mw = max(
        _SHOWN_SHARE * max(up[0].max(initial=1), down[0].max(initial=1)), 1.3 * abs(need_mw)
    )
    shown = [own for mw, prices in (up, down) for own in prices[::2][mw[::2] < reach_mw]]
    window = price_window([], [day_ahead, price, *shown])
    plot = Plot(title, "MW, down and up", "EUR/MWh", (-reach_mw, reach_mw), window)
    colour = market_colour("mfrr")
    if abs(need_mw) >= _LEAST_MWH:
        corners = [0, need_mw, need_mw, 0], np.repeat(window, 2)
        plot.line(f"Needed: {tenths(abs(need_mw))} MW", colour, "area", *corners)
        plot.dot(f"Imbalance price: {price:.2f} EUR/MWh", need_mw, price)
    plot.line("Bids to go up", colour, "solid", *up)
    plot.line("Bids to go down", colour, "dashed", -down[0], down[1])
    plot.line("Day-ahead price", market_colour("day_ahead"), "thin", plot.x_span, [day_ahead] * 2)
    plot.reading(-reach_mw, "No more bids")
    plot.reading(up[0].max(initial=0), "No more bids")
    for way, sign, (volumes_mw, prices) in (("Up", 1, up), ("Down", -1, down)):
        for first, last, own in zip(volumes_mw[::2], volumes_mw[1::2], prices[::2], strict=True):
            text = f"{way}, {first:,.0f} to {last:,.0f} MW: {own:.2f} EUR/MWh"
            plot.reading(min(sign * first, sign * last), text)
    return plot


def who_paid(title: str, outcome: Settled, group_of: Callable[[str], str]) -> Bars:
    """`group_of` names the row of a party."""
    system = Cell(outcome.system_mwh, balance(outcome.system_mwh, ""))
    rows = [
        BarRow("Out of balance, and settled by the TSO"),
        *_grouped(outcome.imbalance_mwh, outcome.settled_eur, group_of, ("long", "short")),
        BarRow("The system", [system, None], is_marked=True),
        BarRow("Moved by the TSO, to cover that"),
        *_grouped(outcome.supplied_mwh, outcome.supplied_eur, group_of, ("up", "down")),
        BarRow(
            "The TSO, with fees", [None, _cash(outcome.tso_eur, "kept", "lost")], is_marked=True
        ),
    ]
    return Bars(title, ["MWh", "EUR"], rows)


def _usable(bids: Sequence[Bid], outcome: Settled) -> Iterator[Bid]:
    """Without the cheaper bids that the TSO had to skip, as a transformer was full."""
    left_mw = {party: abs(mwh) for party, mwh in outcome.supplied_mwh.items()}
    side, sign = ("sell", 1) if outcome.system_mwh < 0 else ("buy", -1)
    for bid in sorted(bids, key=lambda own: sign * own.price_eur_mwh):
        if bid.side == side and sign * (bid.price_eur_mwh - outcome.imbalance_eur_mwh) < -0.005:
            bid = bid._replace(volume_mw=min(bid.volume_mw, left_mw.get(bid.agent, 0.0)))
            left_mw[bid.agent] = left_mw.get(bid.agent, 0.0) - bid.volume_mw
        if bid.volume_mw > 1e-6:
            yield bid


def _grouped(
    volumes_mwh: Mapping[str, float],
    cash_eur: Mapping[str, float],
    group_of: Callable[[str], str],
    words: tuple[str, str],
) -> Iterator[BarRow]:
    """Parties with opposite signs get a row each, or they would hide each other."""
    sums: dict[tuple[str, bool], Array] = {}
    for party, volume_mwh in volumes_mwh.items():
        key = group_of(party), volume_mwh < 0
        sums[key] = sums.get(key, np.zeros(2)) + np.array([volume_mwh, cash_eur.get(party, 0.0)])
    for (label, is_negative), (volume_mwh, eur) in sorted(sums.items(), key=lambda s: s[1][0]):
        if abs(volume_mwh) >= _LEAST_MWH:
            energy = Cell(volume_mwh, f"{tenths(abs(volume_mwh))} {words[int(is_negative)]}")
            yield BarRow(label, [energy, _cash(eur, "got", "paid")])


def _cash(amount_eur: float, received: str, paid: str) -> Cell:
    return Cell(amount_eur, f"{received if amount_eur >= 0 else paid} {abs(amount_eur):,.0f}")


def _staircases(
    title: str,
    market: str,
    curves: Mapping[str, Curve],
    bids: Sequence[Bid],
    marked: Sequence[float],
    most_mw: float = 0.0,
    unit: str = "EUR/MWh",
) -> Plot:
    """The first curve is that of the sellers. `most_mw` cuts a long tail off."""
    longest_mw = 1.05 * max(volumes_mw.max(initial=1) for volumes_mw, _ in curves.values())
    reach_mw = min(longest_mw, most_mw or longest_mw)
    plot = Plot(title, "MW", unit, (0, reach_mw), price_window(bids, marked))
    for (label, curve), look in zip(curves.items(), ("solid", "dashed"), strict=False):
        plot.line(label, market_colour(market), look, *curve)
    for start_mw in np.unique(np.concatenate([[0.0], *(mw for mw, _ in curves.values())])):
        if start_mw < reach_mw:
            parts = (f"{label}: {_price_at(c, start_mw, unit)}" for label, c in curves.items())
            plot.reading(start_mw, f"From {start_mw:,.0f} MW. {'. '.join(parts)}")
    return plot


def _price_at(curve: Curve, volume_mw: float, unit: str) -> str:
    volumes_mw, prices = curve
    if (corner := np.searchsorted(volumes_mw, volume_mw + 1e-9)) == len(volumes_mw):
        return "none"
    price = prices[corner]
    return "any price" if abs(price) > _ANY_PRICE_EUR_MWH else f"{price:.2f} {unit}"
