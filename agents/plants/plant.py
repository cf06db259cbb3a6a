"""A plant: its capacity, its cost curve, and what its output cost."""

from functools import lru_cache, partial
from math import inf

import numpy as np

from agents.plants.cost_curve import CostCurve, CostCurves
from agents.plants.repeating import Repeating
from agents.plants.settings import PlantSettings, ThermalSettings
from simulator.accounting.account import Account
from simulator.common.arrays import NEGLIGIBLE_MW, Array, Mask, mean
from simulator.inputs import Inputs
from simulator.physics.assets import Asset
from simulator.time.clock import as_slice
from simulator.time.rolling import PeriodArray

# Capacity and cost seldom change from one product to the next.
_cost_curve = lru_cache(maxsize=4096)(CostCurve)


class Plant:
    """A plant with a marginal cost, or a reservoir with a water value."""

    def __init__(self, index: int, name: str, settings: PlantSettings, inputs: Inputs) -> None:
        """`index` is its place among its owner's assets."""
        self.index, self.settings = index, settings
        self._multiples, self._water_value = tuple(settings.steps), None
        self.cost_curves = Repeating(partial(CostCurves, self._multiples))
        if settings.water_value_eur_mwh is not None:
            self._water_value = inputs.trailing_mean(
                settings.water_value_eur_mwh, "water_value_eur_mwh", settings.water_value_days
            )
        if settings.marginal_cost_eur_mwh is not None:
            self._marginal_cost = inputs.known(
                settings.marginal_cost_eur_mwh, "marginal_cost_eur_mwh", signed=True
            )
        capacity_mw = inputs.known(settings.capacity_mw, "capacity_mw")
        outages = inputs.outages(settings.outages) if settings.outages else None
        idle_mw = np.broadcast_to(0.0, len(capacity_mw))
        self.asset = Asset(name, idle_mw, capacity_mw, outages=outages)
        starts_mw = [k * (settings.moving_step_mw or 0) for k in range(len(settings.moving_costs))]
        # Each step off its schedule: from where, to where, and its loss as a share of the cost.
        self.moves = list(zip(starts_mw, [*starts_mw[1:], inf], settings.moving_costs, strict=True))

    def capacity_mw(self, periods: range) -> Array:
        """What the outages that are known leave of it."""
        capacity_mw = self.asset.max_mw[as_slice(periods)]
        return capacity_mw - self.asset.outage_mw(periods) if self.asset.outages else capacity_mw

    def costs_eur_mwh(self, periods: range) -> Array:
        """The cost that its steps are multiples of."""
        if self._water_value:
            return self._water_value[periods]
        return self._marginal_cost[as_slice(periods)]

    def cost_curve(self, product: range) -> CostCurve:
        if self._water_value:
            cost = self._water_value.mean(product)
        else:
            cost = mean(self._marginal_cost[product.start : product.stop])
        return _cost_curve(min(map(self.asset.capacity_mw, product)), cost, self._multiples)

    def regulated_mw(self, account: Account, periods: range) -> Array:
        """How far the operators have moved it off its schedule."""
        return account.congestion_mw[periods][self.index] + account.mfrr_mw[periods][self.index]

    def running_cost_eur_h(
        self, account: Account, intended_mw: PeriodArray, periods: range
    ) -> Array:
        """`intended_mw` has the imbalance that its owner left on purpose, by asset."""
        cost = self.costs_eur_mwh(periods)
        curves = self.cost_curves(self.capacity_mw(periods), cost)
        output_mw = curves.between(0.0, account.metered_mw[periods][self.index])
        cost_eur_h = (output_mw * curves.costs_eur_mwh).sum(axis=0)
        if any(self.settings.moving_costs):
            moved_mw = np.abs(
                self.regulated_mw(account, periods) + intended_mw[periods][self.index]
            )
            for start_mw, end_mw, share in self.moves:
                cost_eur_h += (moved_mw.clip(start_mw, end_mw) - start_mw) * share * np.abs(cost)
        return cost_eur_h


class ThermalPlant(Plant):
    """A plant that costs money to start. It runs where it has sold output day-ahead."""

    settings: ThermalSettings

    def __init__(self, index: int, name: str, settings: ThermalSettings, inputs: Inputs) -> None:
        super().__init__(index, name, settings, inputs)
        # By a day's first period. It runs into the first day, so that no simulation begins with a
        # wave of starts.
        self._ran_before = {0: True}

    def min_load_mw(self, product: range) -> float:
        return self.settings.min_load_share * float(self.capacity_mw(product).min())

    def is_committed(self, account: Account, periods: range) -> Mask:
        return account.day_ahead_mw[periods][self.index] >= NEGLIGIBLE_MW

    def start_costs_eur(self, account: Account, day: range) -> Array:
        """By period. Ask for the days in their order."""
        is_on = np.r_[float(self._ran_before[day.start]), self.is_committed(account, day)]
        self._ran_before = {day.start: bool(is_on[0]), day.stop: bool(is_on[-1])}
        return (np.diff(is_on) > 0) * self.settings.start_cost_eur
