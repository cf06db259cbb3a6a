"""An auction of many products at once, with blocks that tie them together and sloped orders."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulator.clearing.auction import Auction, Clearing
from simulator.clearing.block_search import BlockSearch
from simulator.clearing.blocks import Blocks
from simulator.clearing.orders import PRICE_DECIMALS, Orders
from simulator.clearing.prices import price_ranges
from simulator.clearing.slopes import FINEST_EUR_MWH, as_steps
from simulator.common.arrays import NEGLIGIBLE_MW, Array, sum_by
from simulator.physics.meshes import MeshedFlows
from simulator.physics.transmission import Flows

MOST_NODES = 500
_MOST_REFINEMENTS = 30


class Book(NamedTuple):
    """One product. An order with another end price is accepted along the line between the two."""

    orders: Orders
    room: Flows
    end_price_eur_mwh: Array | None = None


class DayClearing(NamedTuple):
    """The result for each product, and the share of each block that is accepted."""

    products: list[Clearing]
    ratio: Array  # by block
    gap_eur_h: float

    @property
    def price_eur_mwh(self) -> Array:
        """By zone and product."""
        return np.column_stack([product.price_eur_mwh for product in self.products])


def clear_day(
    auction: Auction,
    books: Sequence[Book],
    blocks: Blocks | None = None,
    most_nodes: int = MOST_NODES,
    limits_eur_mwh: tuple[float, float] = (-np.inf, np.inf),
) -> DayClearing:
    room = [book.room for book in books]
    if all(book.end_price_eur_mwh is None for book in books):
        orders = [book.orders for book in books]
        return _clear_steps(auction, orders, room, blocks, most_nodes, limits_eur_mwh)

    # Both ends of each price's range are sought, since its midpoint depends on them.
    ends = np.full((len(books), len(room[0].grid.zones), 2), np.inf)
    for _ in range(_MOST_REFINEMENTS):
        steps = [
            as_steps(orders, orders.price_eur_mwh if end is None else end, near)
            for (orders, _, end), near in zip(books, ends, strict=True)
        ]
        orders = [step.orders for step in steps]
        day = _clear_steps(auction, orders, room, blocks, most_nodes, limits_eur_mwh)
        pairs = zip(orders, day.products, strict=True)
        found = np.array([_price_ends(*pair) for pair in pairs])
        before, ends = ends, found.swapaxes(1, 2)
        if np.allclose(before, ends, rtol=0, atol=3 * FINEST_EUR_MWH):
            break
    products = [
        clearing._replace(
            accepted_mw=sum_by(step.origin, clearing.accepted_mw, len(book.orders.zone))
        )
        for book, step, clearing in zip(books, steps, day.products, strict=True)
    ]
    return day._replace(products=products)


def _price_ends(orders: Orders, clearing: Clearing) -> tuple[Array, Array]:
    """In a mesh, a price can be set by no order of its own zone, and lie far within those ends."""
    if isinstance(clearing.flows, MeshedFlows):
        price = np.nan_to_num(clearing.price_eur_mwh, nan=np.inf)
        return price, price
    return price_ranges(orders, clearing.accepted_mw, clearing.flows.reachable())


def _clear_steps(
    auction: Auction,
    books: Sequence[Orders],
    room: Sequence[Flows],
    blocks: Blocks | None,
    most_nodes: int,
    limits_eur_mwh: tuple[float, float],
) -> DayClearing:
    if not blocks:
        products = [auction.clear(book, flows) for book, flows in zip(books, room, strict=True)]
        return DayClearing(products, np.zeros(0), 0.0)
    books = [
        Orders(zone, mw * (np.abs(mw) >= NEGLIGIBLE_MW), price.round(PRICE_DECIMALS))
        for zone, mw, price in books
    ]
    ratio, prices, gap_eur_h = BlockSearch(books, room, blocks, limits_eur_mwh).best(most_nodes)
    taken_mw = sum_by(blocks.zone, ratio[:, None] * blocks.volume_mw, len(prices))
    # With the blocks fixed, each product shares its ties and routes its flows as usual.
    products = [
        auction.clear(book, flows, must_take_mw)._replace(price_eur_mwh=price)
        for book, flows, must_take_mw, price in zip(books, room, taken_mw.T, prices.T, strict=True)
    ]
    return DayClearing(products, ratio, gap_eur_h)
