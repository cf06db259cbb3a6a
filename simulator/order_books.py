"""The orders that rest between gates, and what a party can see of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simulator.accounting.ledger import Ledger
from simulator.clearing.order_book import LimitOrder, OrderBook
from simulator.clearing.orders import Side
from simulator.common.arrays import DOWN, UP, Array
from simulator.time.timetable import Gate


class Quote(NamedTuple):
    """A price, and the volume that can be had or was traded at it."""

    price_eur_mwh: float
    volume_mw: float


class BookView(NamedTuple):
    """The order book of one product, as one party sees it at this moment.

    Attributes:
        best_bid: The best purchase by others that it could sell to, or None.
        best_ask: The best sale by others that it could buy from, or None.
        trades: The book's trades so far, in all zones, with the newest last.
    """

    best_bid: Quote | None
    best_ask: Quote | None
    trades: tuple[Quote, ...]


class OrderBooks:
    """The open books, by product. A MW that is offered elsewhere is withdrawn from them."""

    def __init__(self, ledger: Ledger, has_outside_quotes: bool) -> None:
        self._ledger, self.has_outside_quotes = ledger, has_outside_quotes
        self.by_product: dict[range, OrderBook] = {}
        self._at_gate: list[OrderBook] = []

    def open_gate(self, gate: Gate) -> None:
        # A book that opens during the gate has no earlier orders to withdraw.
        self._at_gate = [book for _, book in self.at(gate)]

    def at(self, gate: Gate) -> list[tuple[range, OrderBook]]:
        """Those whose products overlap the gate's periods."""
        books, periods = self.by_product, gate.periods
        if gate.stage.continuous and gate.products[0] in books:
            return [(product, books[product]) for product in gate.products if product in books]
        return [
            (p, b) for p, b in books.items() if p.start < periods.stop and periods.start < p.stop
        ]

    def withdraw(self, party: str) -> None:
        """From the books of the gate that is closing."""
        for book in self._at_gate:
            book.withdraw(party)

    def review_lines(self) -> None:
        """Call this when a market has changed the room on the lines."""
        for book in self.by_product.values():
            book.review_lines()

    def resting(self, period: int) -> Iterator[LimitOrder]:
        books = (book for product, book in self.by_product.items() if period in product)
        return (order for book in books for order in book)

    def resting_mw(self, gate: Gate) -> Array:
        """By direction, asset and period."""
        assets = len(self._ledger.assets)
        resting_mw = np.zeros((2, assets, len(gate.periods)))
        for product, book in self.at(gate):
            totals_mw = [[0.0] * assets for _ in (UP, DOWN)]
            for order in book:
                totals_mw[UP if order.side == "sell" else DOWN][order.account] += order.volume_mw
            start, stop = (end - gate.periods.start for end in (product.start, product.stop))
            resting_mw[..., max(start, 0) : stop] = np.array(totals_mw)[..., None]
        return resting_mw

    def seen_by(self, party: str, zone: int, period: int) -> BookView:
        book = next((b for product, b in self.by_product.items() if period in product), None)
        if book is None:
            return BookView(None, None, ())

        def best(side: Side) -> Quote | None:
            if not (orders := book.best_for(party, zone, side)):
                return None
            return Quote(orders[0].price_eur_mwh, sum(order.shown_mw for order in orders))

        return BookView(best("buy"), best("sell"), tuple(map(Quote._make, book.trades)))
