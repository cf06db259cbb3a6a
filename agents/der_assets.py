"""An aggregator's assets. To the engine, both kinds are a store of energy with a power limit."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simulator.arrays import Array
from simulator.assets import Asset, Storage
from simulator.clock import Clock
from simulator.inputs import Inputs
from simulator.settings import NonNegative, NonNegativeQuantity, Settings, Share


class StoreSettings(Settings):
    power_mw: NonNegativeQuantity
    """How far it can move each way."""
    energy_mwh: NonNegative
    cost_eur_mwh: NonNegative = 0
    """Wear or discomfort, for each MWh that goes in and each that comes out."""
    hours: list[Annotated[int, Field(ge=0, le=23)]] | None = None
    """The local hours in which it can move. Without it, all."""
    months: list[Annotated[int, Field(ge=1, le=12)]] | None = None
    """The months in which it can move. Without it, all."""

    def storage(self, clock: Clock, power_mw: Array) -> Storage:
        raise NotImplementedError

    def build(self, name: str, clock: Clock, inputs: Inputs) -> Asset:
        power_mw = inputs.known(self.power_mw, f"assets.{name}.power_mw")
        for allowed, when in ((self.hours, clock.minute_of_day // 60), (self.months, clock.month)):
            if allowed is not None:
                power_mw = power_mw * np.isin(when, allowed)
        return Asset(name, -power_mw, power_mw, storage=self.storage(clock, power_mw))


class ShiftableLoad(StoreSettings):
    """Load that can wait or run early. The meter reads the shift; a retailer has the baseline."""

    kind: Literal["shiftable_load"]
    """`shiftable_load`."""
    energy_mwh: NonNegative
    """How much load can be behind its baseline, or ahead of it."""

    def storage(self, clock: Clock, power_mw: Array) -> Storage:
        return Storage(clock, power_mw, (-self.energy_mwh, self.energy_mwh), 0.0, efficiency=1.0)


class Battery(StoreSettings):
    """A battery."""

    kind: Literal["battery"]
    """`battery`."""
    energy_mwh: NonNegative
    """What it holds when full."""
    efficiency: float = Field(default=0.95, ge=0.1, le=1)
    """The share that is kept on the way in, and again on the way out."""
    initial_share: Share = 0.5
    """How full it starts, plans to end each day, and ends the run."""

    def storage(self, clock: Clock, power_mw: Array) -> Storage:
        initial_mwh = self.initial_share * self.energy_mwh
        return Storage(clock, power_mw, (0.0, self.energy_mwh), initial_mwh, self.efficiency)


DerAssetSettings = Annotated[ShiftableLoad | Battery, Field(discriminator="kind")]
