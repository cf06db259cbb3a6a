"""What a thermal plant has bound itself to: the periods in which it runs, and its output there."""

from math import ceil

import numpy as np

from agents.plants.plant import ThermalPlant
from agents.producer.thermal.commitment import UnitState, count_starts
from agents.view import PartyView
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.time.clock import as_slice
from simulator.time.timetable import Gate


class RunningHours:
    """It runs where it has sold output, and where a start or its minimum times then need it to.

    It is running as the simulation begins, so that none begins with a wave of starts.
    """

    def __init__(self, view: PartyView, plant: ThermalPlant) -> None:
        self._view, self._index, self._settings = view, plant.index, plant.settings
        self._per_hour, periods = view.clock.periods_in(60), len(view.clock.periods)
        self._is_on, self._sold_mw = np.zeros(periods, dtype=bool), np.zeros(periods)
        self._up = self._settings.min_up_hours * self._per_hour
        self._down = self._settings.min_down_hours * self._per_hour
        self._offered_start: tuple[int, range] | None = None
        self._gate: Gate | None = None

    def is_on(self, periods: range) -> bool:
        self._catch_up()
        return all(self._is_on[as_slice(periods)].tolist())

    def sold_mw(self, period: int) -> float:
        self._catch_up()
        return self._sold_mw.item(period)

    def state_before(self, period: int) -> UnitState:
        self._catch_up()
        if not period:
            return UnitState(True, 0)
        is_on = bool(self._is_on[period - 1])
        least = self._up if is_on else self._down
        since = self._since(period, is_on, least)
        return UnitState(is_on, ceil(max(least - since, 0) / self._per_hour))

    def run_with(self, product: range) -> tuple[range, int] | None:
        """The periods that running in this product would add, and how many more starts that takes.

        It is None where the plant could not be running by then.
        """
        self._catch_up()
        view, known = self._view, self._view.account.priced_until
        idle = self._since(product.start, False, max(self._down, 1))
        # A pause that would be too short is bridged.
        first = product.start - idle * (idle < self._down)
        is_start = bool(first and not self._is_on[first - 1])
        notice_minutes = 60 * self._settings.start_notice_hours * is_start
        if first * view.clock.step_minutes - view.gate.minute < notice_minutes:
            return None
        stop = min(max(product.stop, first + self._up * is_start), known)
        if (soon := np.flatnonzero(self._is_on[stop : stop + self._down])).size:
            stop += int(soon[0])
        was_on = self._is_on[first : stop + 1].tolist()
        now_on = [True] * (stop - first) + was_on[stop - first :]
        return range(first, stop), count_starts(now_on, not is_start) - count_starts(
            was_on, not is_start
        )

    def offer_start(self, product: range, run: range) -> None:
        """If the product is sold by its next turn, it runs in all of these periods."""
        self._offered_start = product.start, run

    def _since(self, period: int, is_on: bool, most: int) -> int:
        """For how many periods before this one it has been in this state, up to `most`."""
        before = self._is_on[max(period - most, 0) : period].tolist()[::-1]
        if (not is_on) in before:
            return before.index(not is_on)
        return most if is_on else len(before)

    def _catch_up(self) -> None:
        if self._view.gate is self._gate:
            return
        self._gate, position_mw = self._view.gate, self._view.account.position_mw
        span = as_slice(position_mw.periods)
        self._sold_mw[span] = position_mw[position_mw.periods][self._index]
        self._is_on[span] |= self._sold_mw[span] >= NEGLIGIBLE_MW
        if self._offered_start and self._is_on[self._offered_start[0]]:
            self._is_on[as_slice(self._offered_start[1])] = True
        self._offered_start = None
