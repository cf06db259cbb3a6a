"""The cars that are plugged in, as one store whose size changes (Fang, eqs. 4.40 and 4.41)."""

from typing import NamedTuple, NoReturn

import numpy as np

from agents.aggregator.driving import Trips
from simulator.common.arrays import Array
from simulator.common.errors import InputError
from simulator.physics.assets import StoreLimits
from simulator.time.clock import Clock

_ROUNDING = 1e-9


class Car(NamedTuple):
    """The charger and the battery of one car."""

    charger_mw: float
    battery_mwh: float
    efficiency: float


class PluggedCars:
    """With plain charging, cars fill up to their usual departure level as soon as they can."""

    def __init__(
        self,
        name: str,
        clock: Clock,
        car: Car,
        cars_at_start: float,
        trips: Trips,
        leaving_share: Array,
        arriving_share: Array,
    ) -> None:
        """The shares say how full the batteries are."""
        self._name, self._clock = name, clock
        plugged = cars_at_start + np.cumsum(trips.arriving - trips.leaving)
        for period in np.flatnonzero(plugged < -1e-6 * plugged.max())[:1]:
            self._refuse(period, "more cars leave than are plugged in. Check cars and the trips")
        self.plugged = plugged = np.maximum(plugged, 0)
        self.added_mwh = car.battery_mwh * (
            trips.arriving * arriving_share - trips.leaving * leaving_share
        )
        power_mw, full_mwh = car.charger_mw * plugged, car.battery_mwh * plugged
        # A period must end with what the next one's cars take, and with room for what they bring.
        next_mwh = np.append(self.added_mwh[1:], 0.0)
        room_mwh = np.append(full_mwh[1:], np.inf) - next_mwh
        self.limits = StoreLimits(
            power_mw, power_mw, np.maximum(-next_mwh, 0), np.minimum(full_mwh, room_mwh)
        )
        usual_share = np.average(leaving_share, weights=trips.leaving + _ROUNDING)
        self.initial_mwh = float(usual_share * car.battery_mwh * cars_at_start)
        self.plain_mwh = self._plain_charge_mwh(usual_share * full_mwh, car.efficiency)
        gained_mwh = np.diff(self.plain_mwh, prepend=self.initial_mwh) - self.added_mwh
        taken_mwh = np.maximum(gained_mwh / car.efficiency, gained_mwh * car.efficiency)
        self.plain_charge_mw = clock.mw(taken_mwh).clip(-power_mw, power_mw)

    def _plain_charge_mwh(self, usual_mwh: Array, efficiency: float) -> Array:
        moved_mwh = self._clock.mwh(self.limits.charge_mw)
        gain, loss = (moved_mwh * efficiency).tolist(), (moved_mwh / efficiency).tolist()
        added, floor, ceiling = (a.tolist() for a in (self.added_mwh, *self.limits[2:]))
        for t in range(len(added) - 1, 0, -1):
            floor[t - 1] = max(floor[t - 1], floor[t] - added[t] - gain[t])
            ceiling[t - 1] = min(ceiling[t - 1], ceiling[t] - added[t] + loss[t])
        states, slack = [self.initial_mwh], 1e-7 * max(*ceiling, _ROUNDING)
        for t, usual in enumerate(usual_mwh.tolist()):
            idle = states[-1] + added[t]
            least, most = max(floor[t], idle - loss[t]), min(ceiling[t], idle + gain[t])
            if least > most + slack:
                self._refuse(
                    self._first_unmet(gain, loss),
                    "the cars cannot have the energy that they leave with. Raise charger_kw, or "
                    "check their trips and how full they arrive and leave",
                )
            states.append(min(max(idle, usual, least), most))
        return np.array(states[1:])

    def _first_unmet(self, gain_mwh: list[float], loss_mwh: list[float]) -> int:
        least = most = self.initial_mwh
        for t, (floor, ceiling) in enumerate(zip(*self.limits[2:], strict=True)):
            least = max(floor, least + self.added_mwh[t] - loss_mwh[t])
            most = min(ceiling, most + self.added_mwh[t] + gain_mwh[t])
            if least > most + _ROUNDING:
                break
        return t + 1

    def _refuse(self, period: int, problem: str) -> NoReturn:
        raise InputError(f"{self._name}: at {self._clock.label(int(period))}, {problem}.")
