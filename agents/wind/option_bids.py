"""A buyer's demand for options."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simulator.clearing.orders import Direction


class OptionBid(NamedTuple):
    """A step of the demand for `"up"` or `"down"` options. The price is per MW and hour."""

    direction: Direction
    volume_mw: float
    price_eur_mw: float


def over_a_block(curves: Sequence[Sequence[OptionBid]]) -> Iterator[OptionBid]:
    """From the bids for each hour: the n-th MW of a block is worth the mean of the hours' n-th."""
    if len(curves) == 1:
        yield from curves[0]
        return
    for direction in dict.fromkeys(bid[0] for curve in curves for bid in curve):
        ranked = [sorted((b for b in c if b[0] == direction), key=lambda b: -b[2]) for c in curves]
        ends_mw = [np.cumsum([volume_mw for _, volume_mw, _ in bids]) for bids in ranked]
        levels_mw = np.unique(np.concatenate(ends_mw))
        prices = [
            np.array([*(price for *_, price in bids), 0.0])[ends.searchsorted(levels_mw)]
            for bids, ends in zip(ranked, ends_mw, strict=True)
        ]
        steps = np.diff(levels_mw, prepend=0.0).tolist(), np.mean(prices, axis=0).tolist()
        for volume_mw, price in zip(*steps, strict=True):
            yield OptionBid(direction, volume_mw, price)
