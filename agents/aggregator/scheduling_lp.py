"""An aggregator's LP: the best use of its stores in all markets, and what their energy is worth.

A store's power and energy can be traded now, or stand by for a market that closes later. No MW
does both, and a MW that stands by is backed by stored energy.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from agents.aggregator.storage_model import StorageModel
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array, Mask
from simulator.common.lp import Expression, LinearProgram, Numbers, Solution, Variable
from simulator.physics.assets import Storage
from simulator.time.clock import Clock

# Of plans that are equally good, this picks the one that moves the least.
_RELUCTANCE_EUR_MWH = 1e-3
# And of hours with the same price, this sells in the latest and buys in the earliest, which keeps
# a store as full as it can be. Otherwise the solver's version would choose.
_TILT_EUR_MWH = 1e-5
# At a kink, gaining and losing energy have different values. A leak this small picks the side.
_LEAK_MWH = 1e-4


@dataclass(frozen=True)
class Horizon:
    """Prices have a value for each product. Other arrays are by store and period."""

    opening_mwh: Array  # by store
    position_mw: Array
    lowest_mw: Array
    highest_mw: Array
    floor_mwh: Array
    ceiling_mwh: Array
    must_restore: Mask  # where the stock is to be back at its initial level
    buy_eur_mwh: Array
    sell_eur_mwh: Array
    moving_eur_mwh: Array  # a pair: the cost of discharging, and of charging
    standby_eur_mw: Mapping[str, Array]  # a pair for each later market, per hour


class StoreProblem:
    def __init__(
        self,
        stores: Sequence[Storage],
        clock: Clock,
        periods: int,
        per_product: int,
        backing_periods: Mapping[str, int],
        price_level: float = 1.0,
    ) -> None:
        """`backing_periods` says, for each later market, how long a MW there holds its energy.

        The solver gets prices over `price_level`, so that its ties fall alike at any level.
        """
        self._price_level = price_level
        self._shape = len(stores), periods
        self._per_product = per_product
        self._hours = hours = clock.mwh(1.0)
        self._initial_mwh = np.array([[store.initial_mwh] for store in stores])
        self._least_efficiency = min(store.efficiency for store in stores)
        size = len(stores) * periods

        self._lp = lp = LinearProgram("stores")
        self._position = lp.variable("position_mw", size)
        self._sold = lp.variable("sold_mw", size // per_product)
        self._bought = lp.variable("bought_mw", size // per_product)
        model = StorageModel(lp, np.array([store.efficiency for store in stores]), periods, hours)
        self._charge, self._discharge, self._stored = model.charge, model.discharge, model.stored
        charge, discharge, closing = model.charge, model.discharge, model.closing
        self._leak = lp.variable("leak_mwh")
        # Earlier contracts can leave no way to keep the limits. These say by how much, at a price.
        self._missing = lp.variable("missing_mwh", size)
        self._excess = lp.variable("excess_mwh", size)

        traded = (self._sold - self._bought)[np.arange(size) // per_product]
        lp.equal("output is contracted", discharge - charge, self._position + traded)
        self._carry_over = model.carry_over(added=self._missing - self._excess - self._leak)

        self._standby = {
            (market, direction): lp.variable(f"{market}_standby_mw", size)
            for market in backing_periods
            for direction in (UP, DOWN)
        }
        self._limits: list[Variable] = []
        for direction, power, stock in ((UP, discharge, closing * -1.0), (DOWN, charge, closing)):
            used: Expression = power
            for market, length in backing_periods.items():
                standby = self._standby[market, direction]
                used += standby
                stock += self._over_the_last(length, standby) * (hours / model.efficiency)
            if backing_periods:
                self._limits += [lp.variable("power_mw", size), lp.variable("limit_mwh", size)]
                lp.at_most("no MW is used twice", used, self._limits[-2])
                lp.at_most("standby is backed", stock, self._limits[-1])

    def trades_mw(self, horizon: Horizon) -> Array:
        """What each store is to sell in each product. A negative volume buys."""
        tilt = _TILT_EUR_MWH * self._price_level * np.arange(len(horizon.buy_eur_mwh))
        buy, sell = horizon.buy_eur_mwh + tilt, horizon.sell_eur_mwh + tilt
        horizon = replace(horizon, buy_eur_mwh=buy, sell_eur_mwh=sell)
        stores, length = self._shape[0], self._per_product
        while True:
            solution = self._solve(horizon, leak_mwh=0.0)
            both_mw = np.minimum(solution[self._charge], solution[self._discharge])
            burning = both_mw.reshape(self._shape) > NEGLIGIBLE_MW
            if not burning.any():
                return (solution[self._sold] - solution[self._bought]).reshape(stores, -1)
            # At a negative price the LP charges and discharges at once, which a store cannot.
            # Hold the first such product to the way that its stock moves, and solve again.
            lowest_mw, highest_mw = horizon.lowest_mw.copy(), horizon.highest_mw.copy()
            stored_mwh = solution[self._stored].reshape(stores, -1)
            for store in np.flatnonzero(burning.any(axis=1)):
                first = int(burning[store].argmax()) // length * length
                rises = stored_mwh[store, first + length] > stored_mwh[store, first] + NEGLIGIBLE_MW
                (highest_mw if rises else lowest_mw)[store, first : first + length] = 0.0
            horizon = replace(horizon, lowest_mw=lowest_mw, highest_mw=highest_mw)

    def energy_values_eur_mwh(self, horizon: Horizon) -> Array:
        """A pair: the cost of replacing a stored MWh, and the worth of an extra one."""
        solutions = (self._solve(horizon, leak_mwh) for leak_mwh in (_LEAK_MWH, -_LEAK_MWH))
        values = [self._price_level * s.shadow_price(self._carry_over) for s in solutions]
        return np.reshape(values, (2, *self._shape))

    def _over_the_last(self, length: int, values: Expression) -> Expression:
        """For each store and period, the sum over that period and those just before it."""
        cell, back = np.nonzero(
            np.arange(len(values))[:, None] % self._shape[1] >= np.arange(length)
        )
        return values[cell - back].sum_by(cell, len(values))

    def _solve(self, horizon: Horizon, leak_mwh: float) -> Solution:
        discharge_mw = np.maximum(horizon.highest_mw, 0).ravel()
        charge_mw = np.maximum(-horizon.lowest_mw, 0).ravel()
        ceiling_mwh = horizon.ceiling_mwh
        floor_mwh = np.minimum(horizon.floor_mwh, ceiling_mwh)
        restored_mwh = self._initial_mwh.clip(floor_mwh, ceiling_mwh)
        lowest_mwh, highest_mwh = (
            np.column_stack(
                [horizon.opening_mwh, np.where(horizon.must_restore, restored_mwh, limit_mwh)]
            )
            for limit_mwh in (floor_mwh, ceiling_mwh)
        )
        self._position.fix(horizon.position_mw.ravel())
        self._discharge.between(0, discharge_mw)
        self._charge.between(0, charge_mw)
        self._stored.between(lowest_mwh.ravel(), highest_mwh.ravel())
        self._leak.fix(leak_mwh)
        limits = discharge_mw, -floor_mwh.ravel(), charge_mw, ceiling_mwh.ravel()
        for variable, limit in zip(self._limits, limits, strict=False):
            variable.fix(limit)
        gains = self._gains(horizon)
        return self._lp.maximise({v: eur / self._price_level for v, eur in gains.items()})

    def _gains(self, horizon: Horizon) -> dict[Variable, Numbers]:
        moving = horizon.moving_eur_mwh.reshape(2, -1) + _RELUCTANCE_EUR_MWH * self._price_level
        prices = np.array([horizon.sell_eur_mwh, horizon.buy_eur_mwh])
        at_stake = sum(
            np.abs(eur).max() for eur in (prices, moving, *horizon.standby_eur_mw.values())
        )
        breach_eur_mwh = 2 * (at_stake + self._price_level) / self._least_efficiency
        sell, buy = self._hours * self._per_product * np.tile(prices, self._shape[0])
        return {
            self._sold: sell,
            self._bought: -buy,
            self._discharge: -self._hours * moving[UP],
            self._charge: -self._hours * moving[DOWN],
            self._missing: -breach_eur_mwh,
            self._excess: -breach_eur_mwh,
            **{
                standby: self._hours * horizon.standby_eur_mw[market][direction].ravel()
                for (market, direction), standby in self._standby.items()
            },
        }
