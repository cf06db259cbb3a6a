"""The prices that go with an auction's volumes.

No order may regret its outcome, and a zone that can still send power to another cannot be the
cheaper of the two. That leaves each zone a range of prices.
"""

import numpy as np

from simulator.clearing.orders import Orders
from simulator.common.arrays import NEGLIGIBLE_MW, Array, Indices, Mask


def floors(zone: Indices, price_eur_mwh: Array, reach: Mask) -> Array:
    """For each zone, the highest of these prices in any zone that it can send to."""
    return np.where(reach[:, zone], price_eur_mwh, -np.inf).max(axis=1, initial=-np.inf)


def ceilings(zone: Indices, price_eur_mwh: Array, reach: Mask) -> Array:
    """For each zone, the lowest of these prices in any zone that can send to it."""
    return -floors(zone, -price_eur_mwh, reach.T)


def price_ranges(orders: Orders, accepted_mw: Array, reach: Mask) -> tuple[Array, Array]:
    could_fall = accepted_mw - np.minimum(orders.volume_mw, 0) >= NEGLIGIBLE_MW
    could_rise = np.maximum(orders.volume_mw, 0) - accepted_mw >= NEGLIGIBLE_MW
    return (
        floors(orders.zone[could_fall], orders.price_eur_mwh[could_fall], reach),
        ceilings(orders.zone[could_rise], orders.price_eur_mwh[could_rise], reach),
    )


def midpoints(lowest: Array, highest: Array, reach: Mask) -> Array:
    """The middle of each range. One with a single end gives that end, and one with none NaN."""
    prices = np.full(len(lowest), np.nan)
    while True:
        has_floor = np.isnan(prices) & np.isfinite(lowest)
        has_ceiling = np.isnan(prices) & np.isfinite(highest)
        if (both := has_floor & has_ceiling).any():
            prices[both] = (lowest[both] + highest[both]) / 2
        elif has_ceiling.any():
            prices[has_ceiling] = highest[has_ceiling]
        elif has_floor.any():
            prices[has_floor] = lowest[has_floor]
        else:
            return prices
        priced = np.flatnonzero(~np.isnan(prices))
        if len(priced) == len(prices):
            return prices
        lowest = np.maximum(lowest, floors(priced, prices[priced], reach))
        highest = np.minimum(highest, ceilings(priced, prices[priced], reach))
