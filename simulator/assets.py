"""The physics of what a party owns: limits on power, and energy that carries over."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Array
from simulator.clock import Amount, Clock
from simulator.forecasts import Forecast


class Storage:
    """The energy in a battery, or how far a shiftable load has run ahead of its baseline.

    It ends the run where it began, so that no profit comes from emptying it. `floor_mwh` and
    `ceiling_mwh` bound each period's closing stock, and narrow towards the end of the run.
    """

    def __init__(
        self,
        clock: Clock,
        power_mw: Array,
        limits_mwh: tuple[float, float],
        initial_mwh: float,
        efficiency: float,
    ) -> None:
        self._clock = clock
        self.min_mwh, self.max_mwh = limits_mwh
        self.initial_mwh = initial_mwh
        self.efficiency = efficiency  # each way
        step_mwh = clock.mwh(power_mw)
        later_mwh = np.cumsum(step_mwh[::-1])[::-1] - step_mwh
        self.floor_mwh: Array = np.maximum(self.min_mwh, initial_mwh - later_mwh * efficiency)
        self.ceiling_mwh: Array = np.minimum(self.max_mwh, initial_mwh + later_mwh / efficiency)

    def drawn_mwh(self, output_mw: Amount) -> Amount:
        """The energy that leaves the store in a period. Charging draws a negative amount."""
        losing_mw = np.maximum(output_mw / self.efficiency, output_mw * self.efficiency)
        return self._clock.mwh(losing_mw)

    def output_mw(self, drawn_mwh: float) -> float:
        return self._clock.mw(min(drawn_mwh * self.efficiency, drawn_mwh / self.efficiency))


@dataclass(frozen=True)
class Asset:
    """Something with a meter. Output is positive, and the limits have a value for each period.

    An asset that is not `flexible` runs as the weather or its customers have it. A flexible one
    follows its contracts, and the audit checks that it never promises more than its limits.
    """

    name: str
    min_mw: Array
    max_mw: Array
    flexible: bool = True
    storage: Storage | None = None
    available: Forecast | None = None  # caps the output, which can then be curtailed

    def range_mw(self, period: int, stored_mwh: float) -> tuple[float, float]:
        """The outputs that are possible in a period, as it is delivered."""
        lowest_mw, highest_mw = float(self.min_mw[period]), float(self.max_mw[period])
        if self.available:
            highest_mw = min(highest_mw, float(self.available.expected_mw[period]))
        if store := self.storage:
            filling_mw = store.output_mw(stored_mwh - float(store.ceiling_mwh[period]))
            emptying_mw = store.output_mw(stored_mwh - float(store.floor_mwh[period]))
            return (
                min(max(filling_mw, lowest_mw), highest_mw),
                max(min(emptying_mw, highest_mw), lowest_mw),
            )
        return lowest_mw, highest_mw
