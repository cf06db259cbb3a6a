"""One of an aggregator's assets: where its contracts take it, and what it has left to offer.

A promise, be it a sale, an option or a bid, is backed by stored energy for `backing_hours` from
its period on, even if everything else that is open gets called too. That is the time that the
aggregator gives itself to buy the energy back.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agents.store_problem import Horizon, StoreProblem
from simulator.account import Account
from simulator.arrays import DOWN, UP, Array
from simulator.assets import Asset, Storage
from simulator.clock import Clock, as_slice
from simulator.timetable import Gate


class Room(NamedTuple):
    """What an asset can add in one product. `repair_mw` is the sale that its promises call for."""

    product: range
    position_mw: float
    up_mw: float
    down_mw: float
    repair_mw: float


class _Limits(NamedTuple):
    """By period: the position, and the limits that remain after what has been promised."""

    position_mw: Array
    lowest_mw: Array
    highest_mw: Array
    floor_mwh: Array
    ceiling_mwh: Array


class Store:
    def __init__(
        self,
        index: int,
        asset: Asset,
        storage: Storage,
        cost_eur_mwh: float,
        account: Account,
        clock: Clock,
        backing_periods: int,
    ) -> None:
        self.index = index
        self.asset = asset
        self.storage = storage
        self.cost_eur_mwh = cost_eur_mwh
        self._account = account
        self._clock = clock
        self._backing = backing_periods
        self._problems: dict[tuple[int, int], StoreProblem] = {}

    def room(self, gate: Gate) -> Iterator[Room]:
        """The room in each of the gate's products, shared so that all of it can be used at once."""
        if not self.asset.max_mw[as_slice(gate.periods)].any():
            return
        now = self._clock.next_period(gate.minute)
        stop = min(gate.periods.stop + self._backing - 1, self._account.position_mw.periods.stop)
        limits = self._limits(range(now, stop))
        stock_mwh = self._stock_mwh - np.cumsum(self.storage.drawn_mwh(limits.position_mw))
        spare_mwh = (stock_mwh - limits.floor_mwh).tolist()
        space_mwh = (limits.ceiling_mwh - stock_mwh).tolist()
        position_mw = limits.position_mw.tolist()
        rise_mw = (limits.highest_mw - limits.position_mw).tolist()
        fall_mw = (limits.position_mw - limits.lowest_mw).tolist()

        efficiency = self.storage.efficiency
        overlap = min(len(gate.periods), max(self._backing, gate.periods_per_product))
        mw_per_mwh = self._clock.mw(1.0) / overlap
        for product in gate.products:
            own = slice(product.start - now, product.stop - now)
            backed = slice(own.start, own.stop + self._backing - 1)
            spare_mw, space_mw = (min(mwh[backed]) * mw_per_mwh for mwh in (spare_mwh, space_mwh))
            up_mw = max(min(*rise_mw[own], spare_mw * efficiency), 0.0)
            down_mw = max(min(*fall_mw[own], space_mw * efficiency), 0.0)
            repair_mw = min(max(-space_mw, 0.0), up_mw) - min(
                max(-spare_mw, 0.0) / efficiency, down_mw
            )
            yield Room(product, sum(position_mw[own]) / len(product), up_mw, down_mw, repair_mw)

    def schedule_mw(self, gate: Gate, expected_eur_mwh: Array) -> list[float]:
        """The day's best sales at these prices, which bring the stock home by midnight."""
        now, length = self._clock.next_period(gate.minute), gate.periods_per_product
        limits = self._limits(range(now, gate.periods.stop))
        stock_mwh = self._stock_mwh
        for period, position_mw in zip(range(now, gate.periods.start), limits[0], strict=False):
            lowest_mw, highest_mw = self.asset.range_mw(period, stock_mwh)
            stock_mwh -= self.storage.drawn_mwh(min(max(position_mw, lowest_mw), highest_mw))
        day = _Limits(*(values[gate.periods.start - now :] for values in limits))
        horizon = Horizon(stock_mwh, *day, expected_eur_mwh, expected_eur_mwh)
        return self._problem(len(gate.periods), length).trades_mw(horizon).tolist()

    def energy_values_eur_mwh(self, ahead: range, delivered: int, buy: Array, sell: Array) -> Array:
        """The values for the periods `ahead`, given the prices at which the plan can change.

        Promises are left out: most lapse uncalled, and would make energy look scarcer than it is.
        The LP keeps `delivered` idle periods in front, so that its last solution still fits.
        """
        span = as_slice(ahead)
        idle, free = np.zeros(delivered), np.full(delivered, np.inf)
        horizon = Horizon(
            self._stock_mwh,
            np.append(idle, self._account.position_mw[ahead][self.index]),
            np.append(idle, self.asset.min_mw[span]),
            np.append(idle, self.asset.max_mw[span]),
            np.append(-free, self.storage.floor_mwh[span]),
            np.append(free, self.storage.ceiling_mwh[span]),
            np.append(idle, buy),
            np.append(idle, sell),
        )
        problem = self._problem(delivered + len(ahead), per_product=1)
        return problem.energy_values_eur_mwh(horizon)[:, delivered:]

    @property
    def _stock_mwh(self) -> float:
        return float(self._account.stock_mwh[self.index])

    def _limits(self, periods: range) -> _Limits:
        span = as_slice(periods)
        promised_mw = self._account.promised_mw[periods][:, self.index]
        held_back_mwh = self._clock.mwh(promised_mw).cumsum(axis=1) / self.storage.efficiency
        held_back_mwh[:, self._backing :] -= held_back_mwh[:, : -self._backing].copy()
        return _Limits(
            self._account.position_mw[periods][self.index],
            self.asset.min_mw[span] + promised_mw[DOWN],
            self.asset.max_mw[span] - promised_mw[UP],
            self.storage.floor_mwh[span] + held_back_mwh[UP],
            self.storage.ceiling_mwh[span] - held_back_mwh[DOWN],
        )

    def _problem(self, periods: int, per_product: int) -> StoreProblem:
        if (periods, per_product) not in self._problems:
            self._problems[periods, per_product] = StoreProblem(
                self.storage, self.cost_eur_mwh, self._clock, periods, per_product
            )
        return self._problems[periods, per_product]
