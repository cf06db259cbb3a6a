"""A plant's day-ahead sales as one table, since an `Order` for each costs most of a large run."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from simulator.clearing.orders import Order
from simulator.common.arrays import Array


class Offers(NamedTuple):
    """The arrays are by step and product. Only volumes above zero count."""

    asset: int
    products: Sequence[range]
    volume_mw: Array
    price_eur_mwh: Array

    def orders(self) -> Iterator[Order]:
        columns = self.products, self.volume_mw.T.tolist(), self.price_eur_mwh.T.tolist()
        for product, volumes_mw, prices in zip(*columns, strict=True):
            for volume_mw, price in zip(volumes_mw, prices, strict=True):
                if volume_mw > 0:
                    yield Order("sell", product, volume_mw, price, self.asset)


def one_by_one(orders: Iterable[Any]) -> Iterator[Any]:
    for order in orders:
        yield from order.orders() if isinstance(order, Offers) else (order,)
