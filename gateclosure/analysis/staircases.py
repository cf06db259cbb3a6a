"""Orders as staircases of price over volume, for whatever draws them."""

from collections.abc import Iterable, Sequence
from math import inf

import numpy as np

from simulator.accounting.records import Bid
from simulator.common.arrays import NEGLIGIBLE_MW, Array

_SLOPE_PARTS = 50
_FAR_EUR_MWH = 1e6  # stands for any price


def staircase(
    bids: Iterable[Bid], side: str, fixed_mw: float = 0.0, is_closed: bool = True
) -> tuple[Array, Array]:
    """The corners of a staircase from the best price on. A closed one ends in a vertical line."""
    sign = 1 if side == "sell" else -1
    steps = [(fixed_mw, -sign * _FAR_EUR_MWH)] if fixed_mw >= NEGLIGIBLE_MW else []
    for bid in bids:
        if bid.side == side and bid.volume_mw < inf:
            end = bid.end_price_eur_mwh
            prices = (
                [bid.price_eur_mwh]
                if end is None
                else np.linspace(bid.price_eur_mwh, end, _SLOPE_PARTS)
            )
            steps += [(bid.volume_mw / len(prices), price) for price in prices]
    steps.sort(key=lambda step: sign * step[1])
    steps += [(0.0, sign * _FAR_EUR_MWH)] * (is_closed and bool(steps))
    volumes_mw, step_prices = np.array(steps, dtype=float).reshape(-1, 2).T
    return np.r_[0.0, volumes_mw.cumsum()].repeat(2)[1:-1], step_prices.repeat(2)


def crossing_mw(supply: tuple[Array, Array], demand: tuple[Array, Array], price: float) -> float:
    """The most that both sides would trade at this price."""
    return min(
        float(volumes_mw[sign * (prices - price) <= 1e-5].max(initial=0.0))
        for sign, (volumes_mw, prices) in ((1, supply), (-1, demand))
    )


def price_window(bids: Sequence[Bid], marked: Sequence[float]) -> tuple[float, float]:
    """Orders at a floor or a cap run off the axes, or they would flatten all others."""
    marked = [price for price in marked if np.isfinite(price)]
    middle = float(np.median(marked or [bid.price_eur_mwh for bid in bids] or [0.0]))
    reach = 3 * max(abs(middle), 40)
    near = [bid.price_eur_mwh for bid in bids if abs(bid.price_eur_mwh - middle) <= reach]
    lowest, highest = min([*near, *marked, middle]), max([*near, *marked, middle])
    margin = max(0.12 * (highest - lowest), 5)
    return lowest - margin, highest + margin
