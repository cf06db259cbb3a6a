"""The physics of what a party owns: limits on power, and energy that carries over."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from simulator.common.arrays import Array
from simulator.forecasts.forecast import Forecast
from simulator.physics.outages import Outages
from simulator.physics.support import Support
from simulator.physics.units import UnitLimits
from simulator.time.clock import Amount, Clock, as_slice


class StoreLimits(NamedTuple):
    """What a store can do in each period of the run.

    With e the efficiency and h the hours of a period, its state of charge moves by
    `h * (e * charging - discharging / e)`.

    Attributes:
        charge_mw: The most that it can take from the grid.
        discharge_mw: The most that it can give to the grid.
        min_mwh: The lowest state of charge at the period's end. It must allow the initial one.
        max_mwh: The highest.
    """

    charge_mw: Array
    discharge_mw: Array
    min_mwh: Array
    max_mwh: Array


class Storage:
    """The energy in a battery, or how far a shiftable load has run ahead of its baseline.

    It ends the run where it began, so that no profit comes from emptying it. `floor_mwh` and
    `ceiling_mwh` bound each period's last state of charge, so that every later
    limit can still be kept.
    """

    def __init__(
        self,
        clock: Clock,
        limits: StoreLimits,
        initial_mwh: float = 0.0,
        efficiency: float = 1.0,
        cost_eur_mwh: float = 0.0,
        restores_daily: bool = True,
    ) -> None:
        self._clock = clock
        self.limits = limits
        self.initial_mwh = initial_mwh
        self.efficiency = efficiency  # each way
        self.cost_eur_mwh = cost_eur_mwh  # of each MWh that goes in or comes out
        self.restores_daily = restores_daily  # whether a day's plan ends as the run began
        gain_mwh = clock.mwh(limits.charge_mw) * efficiency
        loss_mwh = clock.mwh(limits.discharge_mw) / efficiency
        self.floor_mwh = _in_reach(limits.min_mwh, initial_mwh, gain_mwh)
        self.ceiling_mwh = -_in_reach(-limits.max_mwh, -initial_mwh, loss_mwh)

    def __setattr__(self, name: str, value: object) -> None:
        if vars(self).get("_is_locked"):
            raise AttributeError(f"a store's {name} cannot change during a run")
        super().__setattr__(name, value)

    def drawn_mwh(self, output_mw: Amount) -> Amount:
        """The energy that leaves the store in a period. Charging draws a negative amount."""
        larger = np.maximum if isinstance(output_mw, np.ndarray) else max
        losing_mw = larger(output_mw / self.efficiency, output_mw * self.efficiency)
        return self._clock.mwh(losing_mw)

    def cycling_loss_mwh(self, reversed_mw: Amount) -> Amount:
        """What it loses on power that goes both in and out within a period."""
        return self._clock.mwh(reversed_mw) * (1 / self.efficiency - self.efficiency)

    def output_mw(self, drawn_mwh: float) -> float:
        return self._clock.mw(min(drawn_mwh * self.efficiency, drawn_mwh / self.efficiency))


def _in_reach(least_mwh: Array, final_mwh: float, gain_mwh: Array) -> Array:
    """The lowest state of charge from which gaining at full power meets every later minimum."""
    gained_mwh = np.cumsum(gain_mwh)
    due_mwh = np.append(least_mwh[:-1], final_mwh) - gained_mwh
    return gained_mwh + np.maximum.accumulate(due_mwh[::-1])[::-1]


@dataclass(frozen=True)
class Asset:
    """Something with a meter. Output is positive, and the limits have a value for each period.

    An asset that is not `flexible` runs as the weather or its customers have it. A flexible one
    follows its contracts, and the audit checks that it never promises more than its limits.

    `follows` is the forecast of an asset that is not flexible. Its meter then reads the actual
    value behind that forecast: as output, or as consumption if the asset has no positive limit.
    """

    name: str
    min_mw: Array
    max_mw: Array
    flexible: bool = True
    storage: Storage | None = None
    available: Forecast | None = None  # caps the output, which can then be curtailed
    is_shifted_load: bool = False  # its meter reads a change in the load of a retailer's customers
    lead_minutes: int = 0  # the notice that it needs; later orders for it are dropped
    outages: Outages | None = None
    support: Support | None = None
    follows: Forecast | None = None
    unit: UnitLimits | None = None
    ramp_minutes: float = 0.0  # in a run with minutes: the time from one schedule to the next

    @property
    def produces(self) -> bool:
        """Whether it belongs to a production position: a farm, a plant or a battery."""
        can_feed_in = self.flexible and not self.is_shifted_load and self.max_mw.max() > 0
        return self.available is not None or bool(can_feed_in)

    def lock(self) -> None:
        """Make its limits read-only, so that it can be shown to a strategy."""
        store = self.storage
        stored = (*store.limits, store.floor_mwh, store.ceiling_mwh) if store else ()
        for limit in (self.min_mw, self.max_mw, *stored):
            limit.flags.writeable = False
        if store:
            vars(store)["_is_locked"] = True

    def forecast_mw(self, periods: range) -> Array:
        """Its output by the newest forecast, whatever its owner says. NaN if it follows none."""
        if self.available:
            return self.available.expected_mw[periods]
        return -self.follows.expected_mw[periods] if self.follows else np.full(len(periods), np.nan)

    def outage_mw(self, periods: range) -> Array:
        """The capacity that is known to be out."""
        if not self.outages:
            return np.zeros(len(periods))
        span = as_slice(periods)
        return np.minimum(self.outages.capacity_lost_mw[span], self.max_mw[span])

    def capacity_mw(self, period: int) -> float:
        """What is left of its highest output after outages."""
        capacity_mw: float = self.max_mw.item(period)
        if self.outages:
            return capacity_mw - min(self.outages.capacity_lost_mw.item(period), capacity_mw)
        return capacity_mw

    def range_mw(self, period: int, stored_mwh: float, plan_mw: float = inf) -> tuple[float, float]:
        """The outputs that are possible in a period, as it is delivered."""
        lowest_mw, highest_mw = float(self.min_mw[period]), float(self.max_mw[period])
        if self.available:
            highest_mw = min(highest_mw, float(self.available.expected_mw[period]))
        if outages := self.outages:
            highest_mw -= float(outages.capacity_lost_mw[period])
            if lost_mw := float(outages.output_lost_mw[period]):
                highest_mw = min(highest_mw, plan_mw - lost_mw)
            highest_mw = max(highest_mw, lowest_mw)
        if store := self.storage:
            filling_mw = store.output_mw(stored_mwh - float(store.ceiling_mwh[period]))
            emptying_mw = store.output_mw(stored_mwh - float(store.floor_mwh[period]))
            return (
                min(max(filling_mw, lowest_mw), highest_mw),
                max(min(emptying_mw, highest_mw), lowest_mw),
            )
        return lowest_mw, highest_mw


def farm(name: str, forecast: Forecast, periods: int, support: Support | None = None) -> Asset:
    """Wind or solar, which gives what the weather allows unless it is curtailed."""
    limits_mw = np.broadcast_to(0.0, periods), np.broadcast_to(forecast.capacity_mw, periods)
    return Asset(name, *limits_mw, flexible=False, available=forecast, support=support)
