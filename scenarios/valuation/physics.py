"""An aggregator's asset, with what a valuation needs to know of it."""

from dataclasses import dataclass

import numpy as np

from agents.aggregator.assets import KnownInputs, V2gFleet
from scenarios.valuation.settings import ValuedBattery
from simulator.common.arrays import Array
from simulator.common.errors import InputError
from simulator.physics.assets import Storage, StoreLimits
from simulator.time.clock import Clock


@dataclass(frozen=True)
class Physics:
    """A store's limits, losses and wear, and its state of charge at the start and the end."""

    limits: StoreLimits
    initial_mwh: float
    final_mwh: float  # at least
    efficiency: float
    wear_eur_mwh: float
    added_mwh: Array  # by cars that arrive, less those that leave
    plain_charge_mw: Array  # what it would take if nobody steered it
    kept_share: float = 1.0  # from one period to the next

    @property
    def power_mw(self) -> float:
        return float(self.limits.discharge_mw.max())

    @property
    def energy_mwh(self) -> float:
        return float(self.limits.max_mwh.max())


def of_storage(store: Storage, kept_share: float = 1.0) -> Physics:
    stock_mwh, nothing = store.initial_mwh, np.zeros_like(store.limits.charge_mw)
    costs = store.efficiency, store.cost_eur_mwh
    return Physics(store.limits, stock_mwh, stock_mwh, *costs, nothing, nothing, kept_share)


def of_asset(asset: ValuedBattery | V2gFleet, clock: Clock, inputs: KnownInputs) -> Physics:
    if isinstance(asset, V2gFleet):
        cars = asset.plugged("asset", clock, inputs)
        physics = Physics(
            cars.limits,
            cars.initial_mwh,
            float(cars.plain_mwh[-1]),
            asset.efficiency,
            asset.cost_eur_mwh,
            cars.added_mwh,
            cars.plain_charge_mw,
        )
    else:
        kept_share = (1 - asset.self_discharge_share) ** (clock.step_hours / 24)
        physics = of_storage(asset.storage("", clock, inputs), kept_share)
    if not (physics.power_mw > 0 and physics.energy_mwh > 0):
        raise InputError("asset: it has no power or no energy on these days. Give it some.")
    return physics
