"""An aggregator's assets. To the engine, each is a store of energy with limits by period.

For a load, the state of charge is how far it has run ahead of its baseline, and the meter reads
only the shift. The baseline is part of a retailer's load.
"""

from typing import Annotated, Literal, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from agents.aggregator.cars import Car, PluggedCars
from agents.aggregator.charging import charging_limits
from agents.aggregator.driving import Habits, Trips
from simulator.common.arrays import Array, Mask
from simulator.common.errors import InputError
from simulator.common.settings import NonNegative, NonNegativeQuantity, Positive, Settings, Share
from simulator.physics.assets import Asset, Storage, StoreLimits
from simulator.time.clock import Clock

Hours = list[Annotated[int, Field(ge=0, le=23)]]
Months = list[Annotated[int, Field(ge=1, le=12)]]


class KnownInputs(Protocol):
    """Gives the series of a number or a column."""

    def known(self, quantity: float | str, key: str) -> Array: ...


class DerSettings(Settings):
    """The keys of any store."""

    kind: str
    cost_eur_mwh: NonNegative = 0
    """Wear or discomfort, for each MWh that goes in and each that comes out."""

    def storage(self, name: str, clock: Clock, inputs: KnownInputs) -> Storage:
        raise NotImplementedError

    def build(self, name: str, clock: Clock, inputs: KnownInputs) -> Asset:
        storage = self.storage(name, clock, inputs)
        min_mw, max_mw = -storage.limits.charge_mw, storage.limits.discharge_mw
        return Asset(name, min_mw, max_mw, storage=storage, is_shifted_load=self.kind != "battery")


class ScheduledSettings(DerSettings):
    """A store that can move in some hours and months."""

    power_mw: NonNegativeQuantity
    """How far it can move each way."""
    hours: Hours | None = None
    """The local hours in which it can move. Without it, all."""
    months: Months | None = None
    """The months in which it can move. Without it, all."""

    def available_mw(self, key: str, name: str, clock: Clock, inputs: KnownInputs) -> Array:
        power_mw = inputs.known(getattr(self, key), f"assets.{name}.{key}")
        return power_mw * _among(self.hours, clock.minute_of_day // 60) * self.in_season(clock)

    def in_season(self, clock: Clock) -> Mask:
        return _among(self.months, clock.month)


def _among(allowed: list[int] | None, when: np.ndarray) -> Mask:
    return np.ones(len(when), dtype=bool) if allowed is None else np.isin(when, allowed)


class ShiftableLoad(ScheduledSettings):
    """Any load that can wait or run early."""

    kind: Literal["shiftable_load"]
    """`shiftable_load`."""
    energy_mwh: NonNegative
    """How much load can be behind its baseline, or ahead of it."""

    def storage(self, name: str, clock: Clock, inputs: KnownInputs) -> Storage:
        power_mw = self.available_mw("power_mw", name, clock, inputs)
        energy_mwh = np.full_like(power_mw, self.energy_mwh)
        limits = StoreLimits(power_mw, power_mw, -energy_mwh, energy_mwh)
        return Storage(clock, limits, cost_eur_mwh=self.cost_eur_mwh)


class HeatSettings(ScheduledSettings):
    """A load that stores heat."""

    power_mw: NonNegativeQuantity
    """How far the load can drop."""
    boost_mw: NonNegativeQuantity | None = None
    """How far the load can rise. Without it, as far as it can drop."""
    heat_capacity_mwh_k: NonNegative
    """The electricity that warms all of it by one degree."""
    comfort_below_k: NonNegative
    """How many degrees it may be colder than usual."""
    comfort_above_k: NonNegative
    """How many degrees it may be warmer than usual."""
    ready_hours: Hours = Field(default=[])
    """The local hours at whose start it must be at least as warm as usual."""
    rebound_share: float = Field(default=1, ge=1, le=4)
    """The energy that comes back for each MWh that is put off, from 1 to 4."""

    def storage(self, name: str, clock: Clock, inputs: KnownInputs) -> Storage:
        drop_mw = self.available_mw("power_mw", name, clock, inputs)
        boost_key = "power_mw" if self.boost_mw is None else "boost_mw"
        # It is back at its usual temperature when its season ends.
        capacity_mwh_k = self.heat_capacity_mwh_k * self.in_season(clock)
        closing_minute = (clock.minute_of_day + clock.step_minutes) % (24 * 60)
        may_be_cold = ~np.isin(closing_minute, 60 * np.array(self.ready_hours))
        limits = StoreLimits(
            self.available_mw(boost_key, name, clock, inputs),
            drop_mw,
            -capacity_mwh_k * self.comfort_below_k * may_be_cold,
            capacity_mwh_k * self.comfort_above_k,
        )
        efficiency = self.rebound_share**-0.5
        return Storage(clock, limits, efficiency=efficiency, cost_eur_mwh=self.cost_eur_mwh)


class WaterHeaters(HeatSettings):
    """Hot water tanks."""

    kind: Literal["water_heaters"]
    """`water_heaters`."""
    comfort_below_k: NonNegative = 10
    comfort_above_k: NonNegative = 10
    ready_hours: Hours = Field(default=[6])


class SpaceHeating(HeatSettings):
    """Electrically heated buildings."""

    kind: Literal["space_heating"]
    """`space_heating`."""
    comfort_below_k: NonNegative = 1.5
    comfort_above_k: NonNegative = 1.5
    months: Months | None = Field(default=[11, 12, 1, 2, 3])
    """The months of the heating season."""


class EvFleet(DerSettings):
    """Cars that would charge evenly while plugged in. Each has its energy when it leaves."""

    kind: Literal["ev_fleet"]
    """`ev_fleet`."""
    power_mw: NonNegative
    """The power of all chargers together."""
    energy_mwh: NonNegative
    """What the fleet charges in a day."""
    plugged_share: list[Share] = Field(
        default=[1.0] * 7 + [0.0] * 15 + [1.0] * 2, min_length=24, max_length=24
    )
    """The share of the cars that is plugged in, for each local hour from 0 to 23."""
    firm_share: Share = 0
    """The share of the even charging that is never put off, so that a car can leave early."""

    @model_validator(mode="after")
    def _can_be_charged(self) -> Self:
        if self.energy_mwh > (most_mwh := self.power_mw * sum(self.plugged_share)) + 1e-9:
            raise ValueError(
                f"the chargers give at most {most_mwh:g} MWh in the hours plugged in. Lower "
                "energy_mwh, or raise power_mw or plugged_share"
            )
        return self

    def storage(self, name: str, clock: Clock, inputs: KnownInputs) -> Storage:
        even_mw = self.energy_mwh / (sum(self.plugged_share) or 1)
        drop_mw, boost_mw = (1 - self.firm_share) * even_mw, max(self.power_mw - even_mw, 0.0)
        limits = charging_limits(clock, np.array(self.plugged_share, float), drop_mw, boost_mw)
        return Storage(clock, limits, cost_eur_mwh=self.cost_eur_mwh, restores_daily=False)


class V2gFleet(DerSettings):
    """Cars that can also feed the grid. Give `arrivals_per_hour` and so on, or `driving`."""

    kind: Literal["v2g_fleet"]
    """`v2g_fleet`."""
    cars: NonNegative
    """How many are plugged in at the start. With generated driving, that is all of them."""
    charger_kw: Positive = 10
    """The power of one charger, each way."""
    battery_kwh: Positive = 75
    """What one car holds."""
    efficiency: float = Field(default=0.96, ge=0.1, le=1)
    """The share that is kept on the way in, and again on the way out."""
    departure_share: NonNegativeQuantity = 0.8
    """How full the cars are that leave."""
    departures_per_hour: NonNegativeQuantity | None = None
    """Your own profile: the cars that leave at the start of each period, as a rate."""
    arrivals_per_hour: NonNegativeQuantity | None = None
    """The cars that arrive."""
    arrival_share: NonNegativeQuantity | None = None
    """How full those are."""
    scale: Positive = 1
    """Multiplies the cars and their trips."""
    driving: Habits = Habits()

    @model_validator(mode="after")
    def _has_one_profile(self) -> Self:
        own = [self.departures_per_hour, self.arrivals_per_hour, self.arrival_share]
        if own.count(None) in (1, 2) or (None not in own and self.driving != Habits()):
            raise ValueError(
                "give all of departures_per_hour, arrivals_per_hour and arrival_share, or else "
                "a driving table"
            )
        if None in own and isinstance(self.departure_share, str):
            raise ValueError("with generated driving, give departure_share as a number")
        if None in own and self.driving.trip_kwh > float(self.departure_share) * self.battery_kwh:
            raise ValueError("a trip takes more than a car leaves with. Lower driving.trip_kwh")
        return self

    def plugged(self, name: str, clock: Clock, inputs: KnownInputs) -> PluggedCars:
        def read(key: str) -> Array:
            values = inputs.known(getattr(self, key), f"{name}.{key}")
            if key.endswith("_share") and values.max() > 1:
                raise InputError(f"{name}.{key}: {values.max():g} will not do; give 0 to 1.")
            return values

        leaving_share = read("departure_share")
        if self.arrival_share is None:
            trips = self.driving.trips(self.cars, clock)
            arriving_share = leaving_share - self.driving.trip_kwh / self.battery_kwh
        else:
            trips = Trips(*(clock.mwh(read(f"{k}_per_hour")) for k in ("departures", "arrivals")))
            arriving_share = read("arrival_share")
        size = self.scale / 1000
        car = Car(size * self.charger_kw, size * self.battery_kwh, self.efficiency)
        return PluggedCars(name, clock, car, self.cars, trips, leaving_share, arriving_share)

    def storage(self, name: str, clock: Clock, inputs: KnownInputs) -> Storage:
        """Its baseline is plain charging. Charging less has the losses of discharging."""
        cars = self.plugged(f"assets.{name}", clock, inputs)
        power_mw, _, min_mwh, max_mwh = cars.limits
        limits = StoreLimits(
            power_mw - cars.plain_charge_mw,
            power_mw + cars.plain_charge_mw,
            np.minimum(min_mwh - cars.plain_mwh, 0),
            np.maximum(max_mwh - cars.plain_mwh, 0),
        )
        return Storage(clock, limits, 0, self.efficiency, self.cost_eur_mwh, restores_daily=False)


class Battery(ScheduledSettings):
    """A battery."""

    kind: Literal["battery"]
    """`battery`."""
    energy_mwh: NonNegative
    """What it holds when full."""
    efficiency: float = Field(default=0.95, ge=0.1, le=1)
    """The share that is kept on the way in, and again on the way out."""
    initial_share: Share = 0.5
    """How full it starts, plans to end each day, and ends the run."""
    backup_share: Share = 0
    """The share that is never drawn, as its owners keep it for themselves."""

    @model_validator(mode="after")
    def _starts_with_its_backup(self) -> Self:
        if self.initial_share < self.backup_share:
            raise ValueError("raise initial_share to at least backup_share")
        return self

    def storage(self, name: str, clock: Clock, inputs: KnownInputs) -> Storage:
        power_mw = self.available_mw("power_mw", name, clock, inputs)
        full_mwh = np.full_like(power_mw, self.energy_mwh)
        limits = StoreLimits(power_mw, power_mw, self.backup_share * full_mwh, full_mwh)
        initial_mwh = self.initial_share * self.energy_mwh
        return Storage(clock, limits, initial_mwh, self.efficiency, self.cost_eur_mwh)


DerAssetSettings = Annotated[
    WaterHeaters | SpaceHeating | EvFleet | V2gFleet | Battery | ShiftableLoad,
    Field(discriminator="kind"),
]
