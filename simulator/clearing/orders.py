"""An order as a party writes it, and many orders as an auction reads them."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from simulator.common.arrays import DOWN, UP, Array, Indices

# Prices that differ only by the rounding of floats must be equal, so that they count as a tie.
PRICE_DECIMALS = 6

Side = Literal["buy", "sell"]
Direction = Literal["up", "down"]
Execution = Literal["limit", "ioc", "fok"]


class Order(NamedTuple):
    """A flat volume over one product, at this price or better.

    In mFRR and congestion, a sale is up-regulation and a purchase is down-regulation. In a market
    for capacity, `option` gives the direction, and the price is per MW and hour.

    Day-ahead, an order may span several products, and one with `end_price_eur_mwh` is accepted
    along the line between its two prices. Intraday, `execution` makes it immediate-or-cancel or
    fill-or-kill. An mFRR bid may be `indivisible`.
    """

    side: Side
    product: range
    volume_mw: float
    price_eur_mwh: float
    asset: int = 0
    option: Direction | None = None
    end_price_eur_mwh: float | None = None
    execution: Execution = "limit"
    indivisible: bool = False

    def resized(self, volume_mw: float) -> "Order":
        """As `_replace`, which is several times slower."""
        return Order._make((*self[:2], volume_mw, *self[3:]))

    def repriced(self, price_eur_mwh: float) -> "Order":
        return Order._make((*self[:3], price_eur_mwh, *self[4:]))

    @property
    def sign(self) -> int:
        return 1 if self.side == "sell" else -1

    @property
    def direction(self) -> int:
        """The way in which it moves the party's output."""
        return UP if self.side == "sell" else DOWN


class Entry(NamedTuple):
    """An order that a market has let in.

    Attributes:
        account: The number of its asset among all assets, to which it is booked.
        zone: The number of its zone.
        order: The order, at a price within the market's limits.
    """

    account: int
    zone: int
    order: Order


class Orders(NamedTuple):
    """The orders for one product. A sale has a positive volume, and a purchase a negative one."""

    zone: Indices
    volume_mw: Array
    price_eur_mwh: Array

    @classmethod
    def of(cls, rows: Iterable[tuple[int, float, float]]) -> "Orders":
        zone, volume_mw, price_eur_mwh = np.array(list(rows), dtype=float).reshape(-1, 3).T
        return cls(zone.astype(np.intp), volume_mw, price_eur_mwh)

    def joined(self, *others: "Orders") -> "Orders":
        return Orders(*(np.concatenate(column) for column in zip(self, *others, strict=True)))


def as_orders(entries: Iterable[Entry]) -> Orders:
    return Orders.of((zone, o.sign * o.volume_mw, o.price_eur_mwh) for _, zone, o in entries)
