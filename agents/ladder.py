"""A plant's capacity, cut into equal steps of rising cost."""

from bisect import bisect
from collections.abc import Sequence

from simulator.clock import Amount


def marked_up(cost_eur_mwh: Amount, share: Amount | float) -> Amount:
    """A share of its size, so that a negative cost rises too."""
    return cost_eur_mwh + abs(cost_eur_mwh) * share


class Ladder:
    def __init__(self, capacity_mw: float, cost_eur_mwh: float, multiples: Sequence[float]) -> None:
        self.capacity_mw, self.cost_eur_mwh = capacity_mw, cost_eur_mwh
        width_mw = capacity_mw / len(multiples)
        starts_mw = [step * width_mw for step in range(len(multiples))]
        self._ends_mw = [start_mw + width_mw for start_mw in starts_mw]
        costs = [marked_up(cost_eur_mwh, multiple - 1) for multiple in multiples]
        self._steps = list(zip(starts_mw, self._ends_mw, costs, strict=True))

    def between(self, from_mw: float, to_mw: float) -> list[tuple[float, float]]:
        """The volume and the cost of each step between these outputs."""
        found = []
        for start_mw, end_mw, cost in self._steps[bisect(self._ends_mw, from_mw) :]:
            if start_mw >= to_mw:
                break
            if (volume_mw := min(end_mw, to_mw) - max(start_mw, from_mw)) > 0:
                found.append((volume_mw, cost))
        return found
