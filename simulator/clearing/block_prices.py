"""The prices nearest to the midpoints at which no accepted block makes a loss."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulator.clearing.blocks import NO_LOSS_EUR_MWH, Blocks
from simulator.clearing.meshed_prices import PriceSet, nearest_together
from simulator.clearing.prices import ceilings, floors, midpoints
from simulator.common.arrays import NEGLIGIBLE_MW, Array, Mask
from simulator.common.least_distance import Conditions, nearest_to_zero


class PriceRanges(NamedTuple):
    """What one product's ordinary orders and lines allow, by zone."""

    lowest: Array
    highest: Array
    reach: Mask
    # The narrower range in which the blocks that are mere steps have no regret either.
    preferred: tuple[Array, Array]
    in_mesh: PriceSet | None = None  # there, the ranges alone allow too much


class Pricing(NamedTuple):
    """The prices for one choice of blocks, and whether they leave none at a loss."""

    price_eur_mwh: Array  # by zone and product
    is_valid: bool  # otherwise they are the nearest miss
    is_clipped: bool = False


def block_prices(
    ranges: Sequence[PriceRanges],
    blocks: Blocks,
    ratio: Array,
    is_open: Mask,
    limits: tuple[float, float],
) -> Pricing:
    """A long order that is open, and is left, must not gain. That rule yields to the limits.

    An hour's buyer who is short in one quarter may need four times the cap there.
    """
    is_left = blocks.is_long_order & ((1 - ratio) * np.abs(blocks.total_mw) >= NEGLIGIBLE_MW)
    target = np.column_stack([_target(one, blocks, ratio, t) for t, one in enumerate(ranges)])
    for product in np.flatnonzero(np.isnan(target).any(axis=0)).tolist():
        set_by_left = _set_by(blocks, is_left, product, ranges[product].reach)
        np.copyto(target[:, product], set_by_left, where=np.isnan(target[:, product]))
    strict = _conditions(blocks, ratio, is_left & is_open, target.shape)
    if (prices := _nearest(target, ranges, strict, limits)) is not None:
        return Pricing(prices, True)
    may_clip = blocks.is_long_order.any() and np.isfinite(limits).any()
    if not may_clip or (prices := _nearest(target, ranges, strict, (-np.inf, np.inf))) is None:
        return Pricing(target, False)
    target = prices.clip(np.fmin(limits[0], target), np.fmax(limits[1], target))
    no_loss = _conditions(blocks, ratio, np.zeros(len(blocks), dtype=bool), target.shape)
    prices = _nearest(target, ranges, no_loss, limits)
    return Pricing(target if prices is None else prices, prices is not None, is_clipped=True)


def _nearest(
    target: Array,
    ranges: Sequence[PriceRanges],
    conditions: tuple[Array, Array],
    limits: tuple[float, float],
) -> Array | None:
    if sets := [one.in_mesh for one in ranges if one.in_mesh]:
        return nearest_together(sets, target, Conditions(*conditions), limits)
    known = ~np.isnan(target)
    target = np.nan_to_num(target)
    rows, least = conditions
    missing = least - rows @ target.ravel()
    if (missing <= NO_LOSS_EUR_MWH).all():
        return np.where(known, target, np.nan)

    lowest, highest = (np.column_stack(ends) for ends in list(zip(*ranges, strict=True))[:2])
    # A given price may lie beyond the market's limits.
    lowest = np.maximum(lowest, np.minimum(limits[0], target))
    highest = np.minimum(highest, np.maximum(limits[1], target))
    is_free = (highest > lowest) & known
    free = np.flatnonzero(is_free)
    rise, fall = (highest - target)[is_free], (target - lowest)[is_free]
    rows = rows[:, free]
    best = (rows * np.where(rows > 0, rise, 0) - rows * np.where(rows < 0, fall, 0)).sum(axis=1)
    if (best < missing - NO_LOSS_EUR_MWH).any():
        return None
    order, gaps = _order_of_zones(ranges, is_free, target)
    unit = np.eye(len(free))
    change = nearest_to_zero(
        np.vstack([rows, unit, -unit, order]), np.r_[np.minimum(missing, best), -fall, -rise, gaps]
    )
    if change is None:
        return None
    target[is_free] += change
    return np.where(known, target.round(7), np.nan)


def _target(ranges: PriceRanges, blocks: Blocks, ratio: Array, product: int) -> Array:
    """Where ordinary orders leave a range without an end, accepted blocks give one."""
    (lowest, highest), reach = ranges.preferred, ranges.reach
    if np.isinf([lowest, highest]).any():
        accepted_mw = ratio * blocks.volume_mw[:, product]
        sells, buys = accepted_mw > 0, accepted_mw < 0
        asked = floors(blocks.zone[sells], blocks.price_eur_mwh[sells], reach)
        offered = ceilings(blocks.zone[buys], blocks.price_eur_mwh[buys], reach)
        highest = np.where(np.isinf(highest), np.maximum(offered, lowest), highest)
        lowest = np.where(np.isinf(lowest), np.minimum(asked, highest), lowest)
        return _in_order(midpoints(lowest, highest, reach), reach)
    return midpoints(lowest, highest, reach)


def _set_by(blocks: Blocks, is_left: Mask, product: int, reach: Mask) -> Array:
    """Where nothing else bears on a price, long orders that are left bound it as any order does."""
    buys, sells = (is_left & (sign * blocks.volume_mw[:, product] > 0) for sign in (-1, 1))
    lowest = floors(blocks.zone[buys], blocks.price_eur_mwh[buys], reach)
    highest = ceilings(blocks.zone[sells], blocks.price_eur_mwh[sells], reach)
    return _in_order(midpoints(lowest, highest, reach), reach)


def _in_order(price_eur_mwh: Array, reach: Mask) -> Array:
    """So that no zone is cheaper than one that it can send to."""
    known = np.flatnonzero(is_known := ~np.isnan(price_eur_mwh))
    return np.where(is_known, floors(known, price_eur_mwh[known], reach), np.nan)


def _conditions(
    blocks: Blocks, ratio: Array, is_left: Mask, shape: tuple[int, ...]
) -> tuple[Array, Array]:
    """Each row times the prices must be at least its number. They are per MWh."""
    by_cell = np.zeros((len(blocks), *shape))
    by_cell[np.arange(len(blocks)), blocks.zone] = blocks.volume_mw
    size_mw = np.abs(blocks.total_mw)
    # An accepted block and its children together gain. A long order that is left would not.
    cost_eur_h = blocks.total_mw * blocks.price_eur_mwh
    columns = np.column_stack([by_cell.reshape(len(blocks), -1), cost_eur_h, size_mw])
    sums = np.vstack([(blocks.family @ (ratio[:, None] * columns))[ratio > 0], -columns[is_left]])
    sums /= np.maximum(np.abs(sums[:, -1:]), 1e-12)
    return sums[:, :-2], sums[:, -2]


def _order_of_zones(
    ranges: Sequence[PriceRanges], is_free: Mask, target: Array
) -> tuple[Array, Array]:
    """A zone that can still send power to another is not the cheaper one."""
    reach = np.stack([one.reach for one in ranges], axis=-1) & is_free & is_free[:, None]
    sender, taker, product = np.nonzero(reach & ~np.eye(len(is_free), dtype=bool)[..., None])
    column = is_free.cumsum().reshape(is_free.shape) - 1
    unit = np.eye(int(is_free.sum()))
    rows = unit[column[sender, product]] - unit[column[taker, product]]
    return rows, target[taker, product] - target[sender, product]
