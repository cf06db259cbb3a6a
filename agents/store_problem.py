"""The best use of a store over some periods, and what its energy is worth."""

from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import NEGLIGIBLE_MW, Array
from simulator.assets import Storage
from simulator.clock import Clock
from simulator.lp import LinearProgram, Solution

# Of plans that are equally good, this picks the one that moves the least.
_RELUCTANCE_EUR_MWH = 1e-3
# And of hours with the same price, this sells in the latest and buys in the earliest, which keeps
# the store as full as it can be. Otherwise the solver's version would choose.
_TILT_EUR_MWH = 1e-5
# At a kink, gaining and losing energy have different values. A leak this small picks the side.
_LEAK_MWH = 1e-4


@dataclass(frozen=True)
class Horizon:
    """Prices have a value for each product, and the other arrays one for each period."""

    opening_mwh: float
    position_mw: Array
    lowest_mw: Array
    highest_mw: Array
    floor_mwh: Array
    ceiling_mwh: Array
    buy_eur_mwh: Array
    sell_eur_mwh: Array


class StoreProblem:
    def __init__(
        self, storage: Storage, cost_eur_mwh: float, clock: Clock, periods: int, per_product: int
    ) -> None:
        self._storage = storage
        self._cost_eur_mwh = cost_eur_mwh + _RELUCTANCE_EUR_MWH
        self._hours = hours = clock.mwh(1.0)
        self._per_product = per_product
        self._lp = lp = LinearProgram("store")
        self._position = lp.variable("position_mw", periods)
        self._sold = lp.variable("sold_mw", periods // per_product)
        self._bought = lp.variable("bought_mw", periods // per_product)
        self._charge = charge = lp.variable("charge_mw", periods)
        self._discharge = discharge = lp.variable("discharge_mw", periods)
        self._stored = stored = lp.variable("stored_mwh", periods + 1)
        self._leak = lp.variable("leak_mwh")
        # Earlier contracts can leave no way to keep the limits. These say by how much, at a price.
        self._missing = lp.variable("missing_mwh", periods)
        self._excess = lp.variable("excess_mwh", periods)

        traded = (self._sold - self._bought)[np.arange(periods) // per_product]
        lp.equal("output is contracted", discharge - charge, self._position + traded)
        gained = charge * (hours * storage.efficiency) - discharge * (hours / storage.efficiency)
        self._carry_over = lp.equal(
            "energy carries over",
            stored[1:],
            stored[:-1] + gained + self._missing - self._excess - self._leak,
        )

    def trades_mw(self, horizon: Horizon) -> Array:
        """What to sell in each product. A negative volume buys."""
        tilt = _TILT_EUR_MWH * np.arange(len(self._sold))
        buy, sell = horizon.buy_eur_mwh + tilt, horizon.sell_eur_mwh + tilt
        horizon = replace(horizon, buy_eur_mwh=buy, sell_eur_mwh=sell)
        while True:
            solution = self._solve(horizon, leak_mwh=0.0)
            burning = np.minimum(solution[self._charge], solution[self._discharge]) > NEGLIGIBLE_MW
            if not burning.any():
                return solution[self._sold] - solution[self._bought]
            # At a negative price the LP charges and discharges at once, which a store cannot.
            # Hold the first such product to the way that its stock moves, and solve again.
            first = int(burning.argmax()) // self._per_product * self._per_product
            lowest_mw, highest_mw = horizon.lowest_mw.copy(), horizon.highest_mw.copy()
            opening_mwh, closing_mwh = solution[self._stored][[first, first + self._per_product]]
            rises = closing_mwh > opening_mwh + NEGLIGIBLE_MW
            (highest_mw if rises else lowest_mw)[first : first + self._per_product] = 0.0
            horizon = replace(horizon, lowest_mw=lowest_mw, highest_mw=highest_mw)

    def energy_values_eur_mwh(self, horizon: Horizon) -> Array:
        """For each period: the cost of replacing a stored MWh, then the worth of an extra one."""
        return np.array(
            [
                self._solve(horizon, leak_mwh).shadow_price(self._carry_over)
                for leak_mwh in (_LEAK_MWH, -_LEAK_MWH)
            ]
        )

    def _solve(self, horizon: Horizon, leak_mwh: float) -> Solution:
        self._position.fix(horizon.position_mw)
        self._charge.between(0, np.maximum(-horizon.lowest_mw, 0))
        self._discharge.between(0, np.maximum(horizon.highest_mw, 0))
        floor_mwh = np.append(
            horizon.opening_mwh, np.minimum(horizon.floor_mwh, horizon.ceiling_mwh)
        )
        ceiling_mwh = np.append(horizon.opening_mwh, horizon.ceiling_mwh)
        home_mwh = min(max(self._storage.initial_mwh, floor_mwh[-1]), ceiling_mwh[-1])
        floor_mwh[-1] = ceiling_mwh[-1] = home_mwh
        self._stored.between(floor_mwh, ceiling_mwh)
        self._leak.fix(leak_mwh)

        extreme_price = max(np.abs(horizon.buy_eur_mwh).max(), np.abs(horizon.sell_eur_mwh).max())
        breach_eur_mwh = 2 * (extreme_price + self._cost_eur_mwh + 1) / self._storage.efficiency
        product_hours = self._hours * self._per_product
        return self._lp.maximise(
            {
                self._sold: product_hours * horizon.sell_eur_mwh,
                self._bought: -product_hours * horizon.buy_eur_mwh,
                self._charge: -self._hours * self._cost_eur_mwh,
                self._discharge: -self._hours * self._cost_eur_mwh,
                self._missing: -breach_eur_mwh,
                self._excess: -breach_eur_mwh,
            }
        )
