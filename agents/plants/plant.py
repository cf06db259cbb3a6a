"""A plant: its capacity, its cost curve, and what its output cost."""

from dataclasses import replace
from functools import lru_cache, partial
from math import nan

import numpy as np

from agents.plants.cost_curve import CostCurve, CostCurves
from agents.plants.moves import Moves, steps_between
from agents.plants.moving import MovingLoss
from agents.plants.repeating import Repeating
from agents.plants.settings import PlantSettings, ThermalSettings
from agents.plants.water_value import ImpliedWaterValue
from simulator.accounting.account import Account
from simulator.common.arrays import NEGLIGIBLE_MW, Array, mean
from simulator.inputs import Inputs
from simulator.physics.assets import Asset
from simulator.rulebook import Rulebook
from simulator.time.clock import as_slice
from simulator.time.rolling import PeriodArray
from simulator.time.timetable import Gate

# Capacity and cost seldom change from one product to the next.
_cost_curve = lru_cache(maxsize=4096)(CostCurve)


class Plant:
    """A plant with a marginal cost, or a reservoir with a water value."""

    def __init__(
        self, index: int, name: str, settings: PlantSettings, inputs: Inputs, rulebook: Rulebook
    ) -> None:
        """`index` is its place among its owner's assets."""
        self.index, self.settings = index, settings
        self._multiples, self._water_value = settings.multiples, None
        self.cost_curves = Repeating(partial(CostCurves, self._multiples))
        self._implied: ImpliedWaterValue | None = None
        if (column := settings.water_value_eur_mwh) is not None:
            if settings.water_value_rule == "implied" and rulebook.markets.day_ahead:
                self._implied = ImpliedWaterValue(settings, inputs, rulebook.clock)
                self._water_value = self._implied.eur_mwh
            else:
                days = settings.water_value_days, settings.water_value_delay_days
                self._water_value = inputs.trailing_mean(column, "water_value_eur_mwh", *days)
        if settings.marginal_cost_eur_mwh is not None:
            self._marginal_cost = inputs.known(
                settings.marginal_cost_eur_mwh, "marginal_cost_eur_mwh", signed=True
            )
        capacity_mw = inputs.known(settings.capacity_mw, "capacity_mw")
        outages = inputs.outages(settings.outages) if settings.outages else None
        idle_mw = np.broadcast_to(0.0, len(capacity_mw))
        self.asset = Asset(
            name, idle_mw, capacity_mw, outages=outages, ramp_minutes=settings.ramp_minutes
        )
        self.moving, self._clock = MovingLoss(settings), rulebook.clock
        self.has_schedule = rulebook.markets.day_ahead is not None

    @property
    def watches_gates(self) -> bool:
        return self.moving.exists or self._implied is not None

    def open_gate(self, account: Account, gate: Gate) -> None:
        """Call this before it is asked for its costs at a gate."""
        if self._implied:
            self._implied.open_day(gate.day, account, self.index, self.asset)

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

    def min_load_mw(self, product: range) -> float:
        return 0.0

    def schedule_mw(self, account: Account, product: range) -> float:
        """The point that its moves count from: its day-ahead sale, as far as it can run there."""
        sold_mw = account.day_ahead_mw.mean(product, self.index)
        if not self.has_schedule:
            sold_mw = mean(self._traded_mw(account, product))
        capacity_mw = min(map(self.asset.capacity_mw, product))
        return min(max(sold_mw, self.min_load_mw(product)), capacity_mw)

    def moves(self, account: Account, product: range, mfrr_reach_mw: float = 0.0) -> Moves:
        schedule_mw = self.schedule_mw(account, product) if self.moving.exists else 0.0
        lowest_mw = self.min_load_mw(product) if mfrr_reach_mw else 0.0
        return Moves(
            self.cost_curve(product), self.moving.steps, schedule_mw, lowest_mw, mfrr_reach_mw
        )

    def regulating_prices_eur_mwh(self, account: Account, period: range) -> list[float]:
        """Of its next MW up and down, as it would bid them for mFRR. NaN where it has none."""
        moves, position_mw = (
            self.moves(account, period),
            account.position_mw.mean(period, self.index),
        )
        capacity_mw, prices = self.asset.capacity_mw(period.start), []
        for sign, limit_mw in ((1, capacity_mw), (-1, 0.0)):
            steps = steps_between(moves, sign, min(position_mw, capacity_mw), limit_mw)
            _, cost, loss, _ = next((s for s in steps if s[0] >= NEGLIGIBLE_MW), (0, nan, nan, ()))
            prices.append(cost + sign * (abs(cost) * self.settings.mfrr_markup + loss))
        return prices

    def note_gate(self, account: Account, gate: Gate) -> None:
        """Call this as a gate after day-ahead opens."""
        for product in gate.products if self.moving.exists and self.has_schedule else ():
            lead_minutes = product.start * self._clock.step_minutes - gate.minute
            for period in product:
                position_mw = account.position_mw.item(period, self.index)
                traded_mw = position_mw - account.congestion_mw.item(period, self.index)
                self.moving.note_gate(period, traded_mw, lead_minutes)

    def running_cost_eur_h(
        self, account: Account, intended_mw: PeriodArray, periods: range
    ) -> Array:
        """`intended_mw` has the imbalance that its owner left on purpose, by asset."""
        cost = self.costs_eur_mwh(periods)
        curves = self.cost_curves(self.capacity_mw(periods), cost)
        output_mw = curves.between(0.0, account.metered_mw[periods][self.index])
        cost_eur_h = (output_mw * curves.costs_eur_mwh).sum(axis=0)
        if self.moving.exists:
            cost_eur_h += self._lost_mw(account, intended_mw, periods) * np.abs(cost)
        return cost_eur_h

    def _traded_mw(self, account: Account, periods: range) -> Array:
        """Its position without what the operators have bought of it."""
        regulated_mw = account.congestion_mw[periods] + account.mfrr_mw[periods]
        regulated_mw += account.redispatch_mw[periods]
        if self._clock.has_minutes:
            regulated_mw += account.afrr_energy_mw[periods] + account.fcr_energy_mw[periods]
        return (account.position_mw[periods] - regulated_mw)[self.index]

    def _lost_mw(self, account: Account, intended_mw: PeriodArray, day: range) -> Array:
        """Each gate's trades move it with their notice. What comes after them has none."""
        steps = [range(period, period + 1) for period in day]
        traded_mw, schedule_mw = (
            self._traded_mw(account, day),
            [self.schedule_mw(account, t) for t in steps],
        )
        positions_mw, shares = self.moving.gates(day, traded_mw)
        lowest_mw = [self.min_load_mw(t) for t in steps]
        offsets_mw = positions_mw.clip(lowest_mw, self.capacity_mw(day)) - schedule_mw
        late_mw = (account.position_mw[day] + intended_mw[day])[self.index] - traded_mw
        traded_loss_mw = (shares * self.moving.lost_mw(offsets_mw[:-1], offsets_mw[1:])).sum(axis=0)
        return traded_loss_mw + self.moving.lost_mw(offsets_mw[-1], offsets_mw[-1] + late_mw)


class ThermalPlant(Plant):
    """A plant that costs money to start. It runs where its meter reads any output."""

    settings: ThermalSettings

    def __init__(
        self, index: int, name: str, settings: ThermalSettings, inputs: Inputs, rulebook: Rulebook
    ) -> None:
        super().__init__(index, name, settings, inputs, rulebook)
        self.asset = replace(self.asset, unit=settings.unit_limits)
        # By a day's first period. It runs into the first day, so that no simulation begins with a
        # wave of starts.
        self._ran_before = {0: True}

    def min_load_mw(self, product: range) -> float:
        return self.settings.min_load_share * min(map(self.asset.capacity_mw, product))

    def start_costs_eur(self, account: Account, day: range) -> Array:
        """By period. Ask for the days in their order."""
        output_mw = account.metered_mw[day][self.index]
        if self._clock.has_minutes:  # a ramp reaches into the periods in which it stands still
            output_mw = account.scheduled_mw[day][self.index]
        runs = output_mw >= NEGLIGIBLE_MW
        is_on = np.r_[float(self._ran_before[day.start]), runs]
        self._ran_before = {day.start: bool(is_on[0]), day.stop: bool(is_on[-1])}
        return (np.diff(is_on) > 0) * self.settings.start_cost_eur
