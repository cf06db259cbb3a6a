"""What sets a market for options apart from one for energy."""

from typing import NamedTuple

import numpy as np

from simulator.accounting.commitments import Commitment
from simulator.clearing.orders import PRICE_DECIMALS, Orders
from simulator.common.arrays import Array
from simulator.physics.assets import Asset
from simulator.physics.transmission import Grid
from simulator.time.rolling import PeriodArray


class OptionBook(NamedTuple):
    """The options that have been sold, by direction and asset."""

    traded_mw: PeriodArray  # as auctioned, and positive if sold
    held_mw: PeriodArray  # what their buyers can still call
    written: Commitment  # what binds their sellers
    flow_mw: PeriodArray  # by direction and line, from the sellers to the buyers
    called_mw: PeriodArray  # positive for a seller, as in `traded_mw`
    forecast_mw: PeriodArray  # by asset alone: a buyer's expected output at the auction


def expected_output_mw(asset: Asset, product: range) -> Array:
    """By period. An asset with no forecast counts at its capacity after outages."""
    if asset.available or asset.follows:
        return asset.forecast_mw(product)
    return np.array([asset.capacity_mw(period) for period in product])


def at_fixed_prices(orders: Orders, price_eur_mw: Array) -> Orders:
    """The orders that accept their zone's price, all tied, so that an auction rations pro rata."""
    margin = (price_eur_mw[orders.zone] - orders.price_eur_mwh).round(PRICE_DECIMALS)
    accepts = margin * orders.volume_mw >= 0
    return Orders(orders.zone, orders.volume_mw * accepts, np.zeros(len(accepts)))


def call_origins(grid: Grid, written_mw: Array, flow_mw: Array) -> Array:
    """`[a, b]` is the share of a call in zone b that zone a's sellers deliver.

    Each zone pools what was sold in it with what it imported, and every use draws on the pool pro
    rata. So no seller and no line is asked for more than it has promised.
    """
    imports_mw = np.zeros((len(written_mw),) * 2)
    imports_mw[grid.sources, grid.targets] = np.maximum(flow_mw, 0)
    imports_mw[grid.targets, grid.sources] = np.maximum(-flow_mw, 0)
    pool_mw = written_mw + imports_mw.sum(axis=0)
    pool_mw[pool_mw == 0] = 1.0
    drawn = np.linalg.inv(np.eye(len(pool_mw)) - imports_mw / pool_mw)
    return (written_mw / pool_mw)[:, None] * drawn
