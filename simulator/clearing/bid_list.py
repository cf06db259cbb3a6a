"""An operator's offers as arrays, and what can be delivered of them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simulator.clearing.orders import PRICE_DECIMALS, Entry, Orders
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, SIGNS, UP, Array, Indices, Mask
from simulator.physics.distribution import DistributionGrid


class BidList(NamedTuple):
    """The bids for one product, with an entry for each. Volumes have no sign."""

    account: Indices
    zone: Indices
    direction: Indices
    volume_mw: Array
    price_eur_mwh: Array
    indivisible: Mask

    @classmethod
    def of(cls, entries: Sequence[Entry]) -> "BidList":
        account, zone, orders = zip(*entries, strict=True) if entries else ((), (), ())
        return cls(
            np.array(account, dtype=np.intp),
            np.array(zone, dtype=np.intp),
            np.array([UP if order.side == "sell" else DOWN for order in orders], dtype=np.intp),
            np.array([order.volume_mw for order in orders], dtype=float),
            np.array([order.price_eur_mwh for order in orders], dtype=float).round(PRICE_DECIMALS),
            np.array([order.indivisible for order in orders], dtype=bool),
        )

    @property
    def sign(self) -> Array:
        return SIGNS[self.direction]

    def as_orders(self) -> Orders:
        return Orders(self.zone, self.sign * self.volume_mw, self.price_eur_mwh)

    def less(self, volume_mw: Array) -> "BidList":
        return self._replace(volume_mw=(self.volume_mw - volume_mw).clip(0))

    def without_empty(self) -> "BidList":
        return BidList._make(column[self.volume_mw >= NEGLIGIBLE_MW] for column in self)

    def ties(self, among: Indices) -> Iterator[Indices]:
        """These bids of one direction, grouped by price, from the best to the worst."""
        cost = (self.sign * self.price_eur_mwh)[among]
        return (among[cost == level] for level in np.unique(cost))

    def in_whole_bids(self, accepted_mw: Array) -> Array:
        """Round an indivisible bid to all or nothing. Those at one price go by their party's name.

        An asset's steps at one price are one bid.
        """
        whole_mw = np.abs(accepted_mw)
        is_split = self.indivisible & (whole_mw > 0) & (self.volume_mw - whole_mw > NEGLIGIBLE_MW)
        for direction in (UP, DOWN):
            for tie in self.ties(np.flatnonzero(is_split & (self.direction == direction))):
                needed_mw = whole_mw[tie].sum()
                for account in dict.fromkeys(self.account[tie].tolist()):
                    bid = tie[self.account[tie] == account]
                    whole_mw[bid] = self.volume_mw[bid] * (
                        2 * needed_mw >= sum(self.volume_mw[bid])
                    )
                    needed_mw -= whole_mw[bid].sum()
        return self.sign * whole_mw

    def within_assets(self, room_mw: Array) -> "BidList":
        """Trimmed, worst first, to the room that each asset has in each direction."""
        left_mw, volume_mw = room_mw.clip(0).tolist(), self.volume_mw.tolist()
        cells = list(zip(self.direction.tolist(), self.account.tolist(), strict=True))
        for bid in np.argsort(self.sign * self.price_eur_mwh, kind="stable").tolist():
            direction, account = cells[bid]
            volume_mw[bid] = min(volume_mw[bid], left_mw[direction][account])
            left_mw[direction][account] -= volume_mw[bid]
        return self._replace(volume_mw=np.array(volume_mw, dtype=float))

    def refused_mw(self, grid: DistributionGrid, room_mw: Array) -> Array:
        """By transformer and bid: what there is no room for, once the better bids are through."""
        refused_mw = np.zeros((len(grid.transformers), len(self.account)))
        is_behind = grid.behind[:, self.account].any(axis=0)
        for direction in (UP, DOWN):
            left_mw = room_mw[direction].copy()
            for tie in self.ties(np.flatnonzero(is_behind & (self.direction == direction))):
                accounts, volume_mw = self.account[tie], self.volume_mw[tie]
                refused_mw[:, tie] = grid.refused_mw(accounts, volume_mw, left_mw)
                cut_mw = refused_mw[:, tie].sum(axis=0)
                is_struck = self.indivisible[tie] & (cut_mw >= NEGLIGIBLE_MW)
                refused_mw[:, tie[is_struck]] *= volume_mw[is_struck] / cut_mw[is_struck]
                left_mw -= grid.behind[:, accounts] @ (volume_mw - refused_mw[:, tie].sum(axis=0))
        return refused_mw
