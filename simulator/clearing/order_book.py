"""A continuous order book for one product, shared by all zones."""

from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import count
from math import inf, nan
from operator import and_
from typing import NamedTuple

import numpy as np

from simulator.clearing.orders import PRICE_DECIMALS, Execution, Side
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.physics.transmission import Flows

BOTTOMLESS_MW = 1e12  # stands for any volume, and can still be subtracted from


@dataclass(slots=True)
class LimitOrder:
    """What is left of an order in the book.

    `owner` keeps a party from trading with itself, and `account` says where to book a fill.
    """

    owner: str
    account: int
    zone: int
    side: Side
    volume_mw: float
    price_eur_mwh: float
    execution: Execution = "limit"

    @property
    def shown_mw(self) -> float:
        return inf if self.volume_mw > BOTTOMLESS_MW / 2 else self.volume_mw


class Match(NamedTuple):
    """A trade between two orders."""

    seller: LimitOrder
    buyer: LimitOrder
    volume_mw: float
    price_eur_mwh: float


_Queued = tuple[float, int, LimitOrder]  # sorts by best price, then by arrival


class OrderBook:
    """Best price first, then first come, at the resting order's price.

    `flows` has an entry for each period of the product. A trade between zones must fit in all of
    them, and takes up its room at once.
    """

    def __init__(self, flows: Sequence[Flows]) -> None:
        self._flows = flows
        self._queues: dict[Side, list[_Queued]] = {"buy": [], "sell": []}
        self._by_owner: dict[str, list[_Queued]] = {}
        self.trades: list[tuple[float, float]] = []  # the price and the volume of each
        self._arrivals = count()
        self._crosses_zones = True
        self.review_lines()

    def __iter__(self) -> Iterator[LimitOrder]:
        return (order for queue in self._queues.values() for _, _, order in queue)

    def submit(self, order: LimitOrder) -> list[Match]:
        """Match the order as far as it goes, and let the rest of a limit order wait."""
        order.price_eur_mwh = round(order.price_eur_mwh, PRICE_DECIMALS)
        if order.execution == "fok" and not self._would_fill(order):
            return []
        sells = order.side == "sell"
        rank = order.price_eur_mwh if sells else -order.price_eur_mwh
        opposite = self._queues["buy" if sells else "sell"]
        matches, reached = [], 0
        for place, (resting_rank, _, resting) in enumerate(opposite, 1):
            if resting_rank > -rank or order.volume_mw < NEGLIGIBLE_MW:
                break
            seller, buyer = (order, resting) if sells else (resting, order)
            if self._reach[seller.zone][buyer.zone] and resting.owner != order.owner:
                volume_mw = self._transfer(seller, buyer)
                matches.append(Match(seller, buyer, volume_mw, resting.price_eur_mwh))
                self.trades.append((resting.price_eur_mwh, volume_mw))
                reached = place
        if reached:
            opposite[:reached] = [q for q in opposite[:reached] if q[2].volume_mw >= NEGLIGIBLE_MW]
        if order.volume_mw >= NEGLIGIBLE_MW and order.execution == "limit":
            queued = (rank, next(self._arrivals), order)
            insort(self._queues[order.side], queued)
            self._by_owner.setdefault(order.owner, []).append(queued)
        return matches

    def best_for(self, owner: str, zone: int, side: Side) -> list[LimitOrder]:
        """Others' orders on this side, at the best price that is within reach of the zone."""
        found: list[LimitOrder] = []
        for _, _, order in self._queues[side]:
            if found and order.price_eur_mwh != found[0].price_eur_mwh:
                break
            seller, buyer = (order.zone, zone) if side == "sell" else (zone, order.zone)
            if order.owner != owner and self._reach[seller][buyer]:
                found.append(order)
        return found

    def middle_prices_eur_mwh(self) -> list[float]:
        """By zone: midway between the best quotes within its reach, or NaN without both."""
        buys, sells, reach = self._queues["buy"], self._queues["sell"], self._reach
        return [
            next((o.price_eur_mwh for _, _, o in buys if reach[zone][o.zone]), nan) / 2
            + next((o.price_eur_mwh for _, _, o in sells if reach[o.zone][zone]), nan) / 2
            for zone in range(len(reach))
        ]

    def withdraw(self, owner: str) -> None:
        for queued in self._by_owner.pop(owner, ()):
            if queued[2].volume_mw >= NEGLIGIBLE_MW:
                queue = self._queues[queued[2].side]
                del queue[bisect_left(queue, queued)]

    def close_borders(self) -> None:
        if self._crosses_zones:
            self._crosses_zones = False
            self.review_lines()

    def review_lines(self) -> None:
        """Call this when anything else has changed the room on the lines."""
        reach = reduce(and_, (flows.reachable() for flows in self._flows))
        self._reach = (reach if self._crosses_zones else np.eye(len(reach), dtype=bool)).tolist()

    def _would_fill(self, order: LimitOrder) -> bool:
        """Tried on a copy, since each of its matches takes room on the lines from the next."""
        trial = OrderBook([flows.copy() for flows in self._flows])
        if not self._crosses_zones:
            trial.close_borders()
        for side, queue in self._queues.items():
            trial._queues[side] = [(rank, n, replace(resting)) for rank, n, resting in queue]
        trial.submit(copy := replace(order, execution="ioc"))
        return copy.volume_mw < NEGLIGIBLE_MW

    def _transfer(self, seller: LimitOrder, buyer: LimitOrder) -> float:
        volume_mw = min(seller.volume_mw, buyer.volume_mw)
        if seller.zone != buyer.zone:
            if len(self._flows) > 1:
                volume_mw = min(
                    flows.copy().send(seller.zone, buyer.zone, volume_mw) for flows in self._flows
                )
            volume_mw = min(
                [flows.send(seller.zone, buyer.zone, volume_mw) for flows in self._flows]
            )
            self.review_lines()
        seller.volume_mw -= volume_mw
        buyer.volume_mw -= volume_mw
        return volume_mw
