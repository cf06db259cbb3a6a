"""The one door through which capacity is promised, so that no MW is promised twice."""

import numpy as np

from simulator.accounting.ledger import Ledger
from simulator.common.arrays import DOWN, UP, Array
from simulator.time.rolling import RollingHorizon

Directions = int | slice


class Commitments:
    """All that assets have promised beyond their positions. Arrays are by direction and asset.

    A promise is either a reserve, which is held at the end of the asset's range wherever it runs,
    or a bid, which starts from its position.
    """

    def __init__(self, ledger: Ledger, horizon: RollingHorizon) -> None:
        self._ledger, self._horizon, self._shape = ledger, horizon, (2, len(ledger.assets))
        self._promised_mw = horizon.period_array(*self._shape)
        self._reserved_mw = horizon.period_array(*self._shape)
        self._reserves: list[Commitment] = []
        self.promised_mw = self._promised_mw.view(slice(None))
        self.reserved_mw = self._reserved_mw.view(slice(None))  # the part that is reserves
        # How far each asset would have had to go at the worst, had all that it had open been taken.
        self.furthest_mw = horizon.period_array(*self._shape, fill=-np.inf)

    def open(self, *, is_reserve: bool) -> "Commitment":
        """For one product of one market."""
        commitment = Commitment(self, is_reserve)
        self._reserves += [commitment] * is_reserve
        return commitment

    def unpromised_mw(self, periods: range) -> Array:
        """By asset: the part of its range that is promised in neither direction."""
        lowest_mw, highest_mw = self._ledger.limits_mw[periods]
        range_mw = (highest_mw - lowest_mw).min(axis=1)
        return range_mw - self._promised_mw[periods].sum(axis=0).max(axis=1)

    def reserves_sold_mw(self, periods: range) -> Array:
        """All reserves, also those that have been released since."""
        sold_mw = (reserve.total_mw[periods] for reserve in self._reserves)
        return sum(sold_mw, np.zeros((*self._shape, len(periods))))

    def note_furthest(self, periods: range, resting_mw: Array) -> None:
        """For the audit. `resting_mw` is what waits in the order books."""
        reach_mw = self._promised_mw[periods] + resting_mw
        position_mw = self._ledger.position_mw[periods][: self._ledger.exchange]
        reach_mw[UP] += position_mw
        reach_mw[DOWN] -= position_mw
        furthest_mw = self.furthest_mw[periods]
        np.maximum(furthest_mw, reach_mw, out=furthest_mw)

    def lapse(self, period: int) -> None:
        """The period has been delivered."""
        self._promised_mw[period] = 0.0


class Commitment:
    """What the assets have promised in one product of one market, by direction and asset."""

    def __init__(self, whole: Commitments, is_reserve: bool) -> None:
        self._whole, self._is_reserve = whole, is_reserve
        self._binding_mw = whole._horizon.period_array(*whole._shape)
        self._total_mw = whole._horizon.period_array(*whole._shape)
        self.binding_mw = self._binding_mw.view(slice(None))  # neither used nor released yet
        self.total_mw = self._total_mw.view(slice(None))

    def commit(self, periods: range, directions: Directions, volume_mw: Array) -> None:
        """`volume_mw` has a value for each asset."""
        arrays = [self._binding_mw, self._total_mw, self._whole._promised_mw]
        for array in arrays + [self._whole._reserved_mw] * self._is_reserve:
            array[periods][directions] += volume_mw[..., None]

    def use(self, periods: range, direction: int, account: int, volume_mw: float) -> None:
        """A part of a bid has been taken, and is a position from now on."""
        for array in (self._binding_mw, self._whole._promised_mw):
            array[periods][direction, account] -= volume_mw

    def release(self, periods: range) -> None:
        """Whatever still binds is free for other markets."""
        whole, freed_mw = self._whole, self._binding_mw[periods].copy()
        self._binding_mw[periods] = 0.0
        if self._is_reserve:
            left_mw = sum(reserve.binding_mw[periods] for reserve in whole._reserves)
            freed_mw = whole._reserved_mw[periods] - left_mw
            whole._reserved_mw[periods] = left_mw
        whole._promised_mw[periods] = (whole._promised_mw[periods] - freed_mw).clip(0)
