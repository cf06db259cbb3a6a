"""Markets with one buyer, who takes the best offers first."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

import numpy as np

from simulator.clearing.orders import PRICE_DECIMALS, Order
from simulator.common.arrays import NEGLIGIBLE_MW, Array, ratio, sum_by


def cheapest_mw(offered_mw: Array, price: Array, needed_mw: Array | float) -> Array:
    """What is taken of each offer. Those at the last price share pro rata.

    A need that falls with the price is given for each offer.
    """
    levels, level = np.unique(price.round(PRICE_DECIMALS), return_inverse=True)
    level_mw = sum_by(level, offered_mw, len(levels))
    wanted_mw = np.empty(len(levels))
    wanted_mw[level] = needed_mw
    taken_mw = np.clip(wanted_mw - (level_mw.cumsum() - level_mw), 0, level_mw)
    taken_mw[taken_mw < NEGLIGIBLE_MW] = 0.0
    return offered_mw * ratio(taken_mw, level_mw)[level]


def best_first(orders: Iterable[Order]) -> list[Order]:
    """Sales from the lowest price, and purchases from the highest."""
    return sorted(orders, key=lambda order: order.sign * order.price_eur_mwh)


def split_at(steps: Iterable[Order], volume_mw: float) -> tuple[list[Order], list[Order]]:
    """The first MW of these steps, and the rest."""
    first: list[Order] = []
    rest: list[Order] = []
    steps = iter(steps)
    for step in steps:
        if volume_mw <= 0:
            return first, rest + [left for left in (step, *steps) if left.volume_mw > 0]
        part_mw = min(step.volume_mw, volume_mw)
        volume_mw -= part_mw
        if part_mw > 0:
            first.append(step if part_mw == step.volume_mw else step.resized(part_mw))
        if part_mw < step.volume_mw:
            rest.append(step.resized(step.volume_mw - part_mw))
    return first, rest


def in_bids_of_at_least(steps: Sequence[Order], min_mw: float) -> Iterator[Order]:
    """Join one party's steps on one side into bids, each at the price of its worst step.

    A last step that is too small takes what it lacks from the bid before it.
    """
    steps = best_first(steps)
    if all(step.volume_mw >= min_mw + NEGLIGIBLE_MW for step in steps):
        yield from steps
        return
    ends_mw = list(accumulate(step.volume_mw for step in steps))
    start_mw, last_start_mw = 0.0, ends_mw[-1] - min_mw
    for end_mw in (min(end_mw, last_start_mw) for end_mw in ends_mw[:-1]):
        if end_mw - start_mw >= max(min_mw - NEGLIGIBLE_MW, NEGLIGIBLE_MW):
            bid, steps = split_at(steps, end_mw - start_mw)
            yield from _at_the_worst_price(bid)
            start_mw = end_mw
    yield from _at_the_worst_price(steps)


def _at_the_worst_price(steps: Sequence[Order]) -> list[Order]:
    """Rounding can leave a crumb of the next step, which must not set the price."""
    kept = [step for step in steps if step.volume_mw >= NEGLIGIBLE_MW]
    return [step.repriced(kept[-1].price_eur_mwh) for step in kept[:-1]] + kept[-1:]
