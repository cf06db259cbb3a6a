"""A block order as a party writes it, and a day's blocks as the auction reads them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from simulator.clearing.orders import Side
from simulator.common.arrays import Array, Indices, Mask

NONE = -1  # in place of a parent or a group
NO_LOSS_EUR_MWH = 1e-5  # a loss this small is rounding


@dataclass(frozen=True, eq=False)
class Block:
    """A day-ahead order for several products, judged on their volume-weighted price.

    `volume_mw` is flat, or has a value for each product in `periods`. One share of it is accepted:
    none, or from `min_acceptance_ratio` up, and never more than of its `parent`. The shares of a
    party's blocks in one `group` add up to at most 1.
    """

    side: Side
    periods: range
    volume_mw: float | Sequence[float]
    price_eur_mwh: float
    asset: int = 0
    min_acceptance_ratio: float = 1.0
    parent: "Block | None" = None
    group: str | None = None

    @property
    def sign(self) -> int:
        return 1 if self.side == "sell" else -1

    @property
    def by_period_mw(self) -> Array:
        profile_mw = np.ravel(self.volume_mw)
        return profile_mw.repeat(len(self.periods) // len(profile_mw))


@dataclass(frozen=True)
class Blocks:
    """A day's blocks as arrays, with an entry for each."""

    zone: Indices
    volume_mw: Array  # by block and product, and positive for a sale
    price_eur_mwh: Array
    min_ratio: Array
    parent: Indices
    group: Indices
    # An ordinary order that is longer than a product, such as an hour's among quarter-hours.
    is_long_order: Mask

    def __len__(self) -> int:
        return len(self.zone)

    @cached_property
    def family(self) -> Any:
        """A sparse matrix, whose `[a, b]` is 1 if block b is a, or descends from it."""
        from scipy.sparse import csr_array  # late, since most runs have no blocks

        ancestor, block = self._lineage
        return csr_array((np.ones(len(block)), (ancestor, block)), shape=(len(self), len(self)))

    def with_ancestors(self, block: int) -> Mask:
        ancestors, blocks = self._lineage
        return np.bincount(ancestors[blocks == block], minlength=len(self)) > 0

    def with_descendants(self, block: int) -> Mask:
        ancestors, blocks = self._lineage
        return np.bincount(blocks[ancestors == block], minlength=len(self)) > 0

    @cached_property
    def _lineage(self) -> Indices:
        """A row of ancestors and one of blocks. Each block counts as an ancestor of itself."""
        ancestor = block = np.arange(len(self))
        pairs = [np.array([ancestor, block])]
        while (has_more := self.parent[ancestor] != NONE).any():
            ancestor, block = self.parent[ancestor[has_more]], block[has_more]
            pairs.append(np.array([ancestor, block]))
        return np.hstack(pairs)

    @cached_property
    def total_mw(self) -> Array:
        return self.volume_mw.sum(axis=1)

    @cached_property
    def is_step(self) -> Mask:
        """Divisible, in one product, and tied to nothing but its parent: much like an order."""
        is_alone = (self.family.sum(axis=1) == 1) & (self.group == NONE)
        return is_alone & (self.min_ratio == 0) & (np.count_nonzero(self.volume_mw, axis=1) == 1)

    def most_ratio(self, ratio: Array) -> Array:
        return np.where(self.parent == NONE, 1.0, ratio[self.parent])

    def surplus_eur_h(self, price_eur_mwh: Array) -> Array:
        """Of each whole block, at prices by zone and product."""
        margin = price_eur_mwh[self.zone] - self.price_eur_mwh[:, None]
        return np.where(self.volume_mw == 0, 0.0, self.volume_mw * margin).sum(axis=1)

    def paradoxically_rejected(self, ratio: Array, price_eur_mwh: Array) -> Mask:
        """It would gain from more, with its children, and no parent or group stands in its way."""
        gain = np.nan_to_num(self.surplus_eur_h(price_eur_mwh), nan=-np.inf, neginf=-np.inf)
        for block in np.argsort(-self.family.sum(axis=0), kind="stable"):  # children first
            if self.parent[block] != NONE:
                gain[self.parent[block]] += max(gain[block], 0)
        rivals = np.bincount(self.group - NONE, ratio)[self.group - NONE] - ratio
        most = np.minimum(self.most_ratio(ratio), 1 - rivals * (self.group != NONE))
        has_room = (ratio < most - 1e-6) & (self.min_ratio <= most + 1e-6)
        return has_room & (gain > NO_LOSS_EUR_MWH * np.abs(self.total_mw)) & ~self.is_long_order
