"""What a plant loses by leaving its day-ahead schedule, in whichever market it does so."""

from collections import defaultdict
from math import inf

import numpy as np

from agents.plants.settings import PlantSettings
from simulator.common.arrays import Array

# From where, to where, and the loss.
LossSteps = tuple[tuple[float, float, float], ...]


class MovingLoss:
    """Losses are shares of the plant's cost. Offsets count from its day-ahead schedule."""

    def __init__(self, settings: PlantSettings) -> None:
        self.exists = any(settings.moving_costs)
        self._half_minutes = 60 * settings.half_cost_notice_hours
        starts_mw = [k * (settings.moving_step_mw or 0) for k in range(len(settings.moving_costs))]
        ends_mw = [*starts_mw[1:], inf]
        # The way back to the schedule counts as the first step.
        self.steps = tuple(zip([-inf, *starts_mw[1:]], ends_mw, settings.moving_costs, strict=True))
        # By period: what it had traded as each gate opened, and that gate's `notice_share`.
        self._gates: dict[int, list[tuple[float, float]]] = defaultdict(list)

    def notice_share(self, lead_minutes: int) -> float:
        """The part of the loss that is left with this much notice."""
        return self._half_minutes / (self._half_minutes + lead_minutes) if lead_minutes > 0 else 1.0

    def lost_mw(self, from_mw: Array, to_mw: Array) -> Array:
        """Each MW of these moves times its share, at no notice."""
        sign = np.sign(to_mw - from_mw)
        parts = (
            share
            * ((sign * to_mw).clip(start_mw, end_mw) - (sign * from_mw).clip(start_mw, end_mw))
            for start_mw, end_mw, share in self.steps
        )
        return sum(parts, np.zeros(sign.shape))

    def note_gate(self, period: int, traded_mw: float, lead_minutes: int) -> None:
        """Whatever it trades until the next gate has this notice."""
        self._gates[period].append((traded_mw, self.notice_share(lead_minutes)))

    def gates(self, day: range, traded_mw: Array) -> tuple[Array, Array]:
        """By gate and period: its position before each and after the last, and each one's share."""
        self._gates = defaultdict(list, {p: t for p, t in self._gates.items() if p >= day.start})
        most = max(len(self._gates[period]) for period in day)
        positions_mw, shares = np.tile(traded_mw, (most + 1, 1)), np.zeros((most, len(day)))
        for column, period in enumerate(day):
            for gate, (position_mw, share) in enumerate(self._gates[period]):
                positions_mw[gate, column], shares[gate, column] = position_mw, share
        return positions_mw, shares
