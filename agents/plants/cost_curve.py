"""A plant's capacity, cut into equal steps of rising cost."""

from bisect import bisect
from collections.abc import Sequence

import numpy as np

from simulator.common.arrays import Array
from simulator.time.clock import Amount


def marked_up(cost_eur_mwh: Amount, share: Amount | float) -> Amount:
    """A share of its size, so that a negative cost rises too."""
    return cost_eur_mwh + abs(cost_eur_mwh) * share


class CostCurve:
    """The steps of one product."""

    def __init__(self, capacity_mw: float, cost_eur_mwh: float, multiples: Sequence[float]) -> None:
        self.capacity_mw, self.cost_eur_mwh = capacity_mw, cost_eur_mwh
        width_mw = capacity_mw / len(multiples)
        starts_mw = [step * width_mw for step in range(len(multiples))]
        self._ends_mw = [start_mw + width_mw for start_mw in starts_mw]
        costs = [marked_up(cost_eur_mwh, multiple - 1) for multiple in multiples]
        self._steps = list(zip(starts_mw, self._ends_mw, costs, strict=True))

    def cost_at(self, output_mw: float) -> float:
        return self._steps[min(bisect(self._ends_mw, output_mw), len(self._steps) - 1)][2]

    def between(self, from_mw: float, to_mw: float) -> list[tuple[float, float]]:
        """The volume and the cost of each step between these outputs."""
        found = []
        for start_mw, end_mw, cost in self._steps[bisect(self._ends_mw, from_mw) :]:
            if start_mw >= to_mw:
                break
            if (volume_mw := min(end_mw, to_mw) - max(start_mw, from_mw)) > 0:
                found.append((volume_mw, cost))
        return found


class CostCurves:
    """The same for many periods at once. Arrays are by step and period."""

    def __init__(self, multiples: Sequence[float], capacity_mw: Array, cost_eur_mwh: Array) -> None:
        width_mw = capacity_mw / len(multiples)
        self._starts_mw = np.arange(len(multiples))[:, None] * width_mw
        self._ends_mw = self._starts_mw + width_mw
        self.costs_eur_mwh = marked_up(cost_eur_mwh, np.array(multiples)[:, None] - 1.0)

    def between(self, from_mw: Array | float, to_mw: Array) -> Array:
        """The volume of each step between these outputs."""
        volume_mw = np.minimum(self._ends_mw, to_mw) - np.maximum(self._starts_mw, from_mw)
        return np.maximum(volume_mw, 0.0)
