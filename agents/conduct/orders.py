"""Markups and withholding, for orders of any kind."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from simulator.clearing.blocks import Block
from simulator.clearing.merit_order import best_first, split_at
from simulator.clearing.orders import Order

# For a product: the markup, and the lowest and the highest price that the market takes.
Terms = Callable[[range], tuple[float, float, float]]


def curves(orders: Iterable[Any]) -> tuple[list[list[Order]], list[Any]]:
    """Each asset's steps for one product and side, from the best price, and all other bids."""
    steps, others = defaultdict(list), []
    for order in orders:
        if isinstance(order, Order):
            steps[order.product, order.asset, order.side, order.option].append(order)
        else:
            others.append(order)
    return [best_first(curve) for curve in steps.values()], others


def share_of(curve: list[Order], share: float) -> tuple[list[Order], list[Order]]:
    """The first part of its volume, and the rest."""
    return split_at(curve, share * sum(step.volume_mw for step in curve))


def withheld(orders: Iterable[Any], share: float) -> Iterator[Any]:
    """A block stays whole, since a part of it might be below a minimum load."""
    steps, others = curves(orders)
    yield from (step for curve in steps for step in share_of(curve, 1 - share)[0])
    yield from others


def marked_up(orders: Iterable[Any], terms: Terms) -> Iterator[Any]:
    """A markup stops at the market's limit, since an order beyond it would earn nothing."""

    def moved(price: float, side: str, product: range) -> float:
        markup, lowest, highest = terms(product)
        wanted = price + (markup if side == "sell" else -markup)
        return min(max(wanted, min(lowest, price)), max(highest, price))

    @cache
    def moved_block(block: Block) -> Block:
        price = moved(block.price_eur_mwh, block.side, block.periods)
        parent = block.parent and moved_block(block.parent)
        return replace(block, price_eur_mwh=price, parent=parent)

    for order in orders:
        if isinstance(order, Block):
            yield moved_block(order)
        elif isinstance(order, Order):
            side, product, _, price, _, _, end_price, *_ = order
            if end_price is not None:
                order = order._replace(end_price_eur_mwh=moved(end_price, side, product))
            yield order.repriced(moved(price, side, product))
        else:
            yield order  # the market will say what is wrong with it
