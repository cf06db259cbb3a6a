"""Orders whose price runs along a line, cut into steps that are finest near given prices."""

from typing import NamedTuple

import numpy as np

from simulator.clearing.orders import Orders
from simulator.common.arrays import Array, Indices

FINEST_EUR_MWH = 1e-5
_SMALLEST_MW = 1e-5
# Each step is a quarter as wide as it is far from the price, so that a guess improves eightfold.
_DISTANCES_EUR_MWH = FINEST_EUR_MWH * np.r_[np.arange(4), 4 * 1.25 ** np.arange(100)]


class Steps(NamedTuple):
    """Flat orders that stand for sloped ones."""

    orders: Orders
    origin: Indices  # the order that each is a part of


def as_steps(orders: Orders, end_price_eur_mwh: Array, near_eur_mwh: Array) -> Steps:
    """`near_eur_mwh` has a row of prices for each zone. A step has the price of its middle."""
    rise = end_price_eur_mwh - orders.price_eur_mwh
    flat = np.flatnonzero(rise == 0)
    parts = [(flat, orders.volume_mw[flat], orders.price_eur_mwh[flat])]
    offsets = np.r_[-_DISTANCES_EUR_MWH, _DISTANCES_EUR_MWH]
    cuts = [np.add.outer(prices[np.isfinite(prices)], offsets).ravel() for prices in near_eur_mwh]
    for order in np.flatnonzero((rise != 0) & (orders.volume_mw != 0)).tolist():
        zone, volume_mw, start = (column[order] for column in orders)
        least = _SMALLEST_MW / abs(volume_mw)
        shares = ((cuts[zone] - start) / rise[order] / least).round() * least
        edges = np.r_[0, np.unique(shares[(shares > 0) & (shares < 1 - least)]), 1]
        middles = start + rise[order] * (edges[1:] + edges[:-1]) / 2
        parts.append((np.full(len(middles), order), volume_mw * np.diff(edges), middles))
    origin, volume_mw, price = map(np.concatenate, zip(*parts, strict=True))
    return Steps(Orders(orders.zone[origin], volume_mw, price), origin)
