"""Baselines from history, which stand in for the plans that parties report."""

import numpy as np

from simulator.common.arrays import NEGLIGIBLE_MW, Array, ratio
from simulator.markets.congestion.plans import Plan, limits_mw
from simulator.state import MarketState
from simulator.time.clock import as_slice
from simulator.time.rolling import PeriodArray


class Baselines:
    """An asset's mean output at a time of day, on the last days on which it sold no relief then."""

    def __init__(self, state: MarketState, days: int, bought_mw: PeriodArray) -> None:
        """`bought_mw` has the change that the DSOs' auctions have bought of each asset."""
        self._state, self._ledger, self._bought_mw = state, state.ledger, bought_mw
        shape = len(state.ledger.assets), state.clock.periods_in(24 * 60), days
        self._output_mw, self._is_read = np.zeros((2, *shape))
        self._slots = state.clock.minute_of_day // state.clock.step_minutes

    def read_meters(self, period: int) -> None:
        day = self._state.clock.day_of(period).date.toordinal() % self._output_mw.shape[-1]
        counts = np.abs(self._bought_mw[period]) < NEGLIGIBLE_MW
        self._is_read[:, self._slots[period], day] = counts
        self._output_mw[:, self._slots[period], day] = counts * self._ledger.undisturbed_mw[period]

    def plan(self, name: str, product: range) -> Plan:
        forecasts = (asset.available or asset.follows for asset in self._state.parties[name].assets)
        variances = (f.deviation_mw[product] ** 2 for f in forecasts if f)
        return Plan(
            self._expected_mw(name, product).sum(axis=0),
            np.sqrt(sum(variances, np.zeros(len(product)))),
            *limits_mw(self._state, name, product),
        )

    def room_mw(self, names: list[str], product: range) -> Array:
        """By direction and asset. Only a move from the baseline counts as relief."""
        room_mw = np.zeros((2, len(self._ledger.assets)))
        for name in names:
            own, expected_mw = self._ledger.accounts[name], self._expected_mw(name, product)
            lowest_mw, highest_mw = self._ledger.limits_mw[product][:, own]
            room_mw[:, own] = np.min([highest_mw - expected_mw, expected_mw - lowest_mw], axis=2)
        return room_mw

    def _expected_mw(self, name: str, product: range) -> Array:
        """With no reading at this time of day it takes the mean of all, and with none at all, 0."""
        own, slots = self._ledger.accounts[name], self._slots[as_slice(product)]
        total_mw, readings = self._output_mw[own].sum(axis=2), self._is_read[own].sum(axis=2)
        overall_mw = ratio(total_mw.sum(axis=1), readings.sum(axis=1))[:, None]
        usual_mw = np.where(readings > 0, ratio(total_mw, readings), overall_mw)[:, slots]
        usual_mw = (usual_mw + self._bought_mw[product][own]).clip(
            *self._ledger.limits_mw[product][:, own]
        )
        forecast_mw = np.array([a.forecast_mw(product) for a in self._state.parties[name].assets])
        return np.where(np.isnan(forecast_mw), usual_mw, forecast_mw)
