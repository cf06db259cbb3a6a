"""The hours in which one plant should run at given prices: a longest path through the hours."""

from collections.abc import Sequence
from itertools import accumulate
from math import inf
from typing import NamedTuple


class UnitState(NamedTuple):
    """Whether a plant is running, and for how many more hours that cannot change."""

    is_on: bool
    locked_hours: int


class Commitment(NamedTuple):
    """Whether it runs in each hour, and what that earns after its starts."""

    is_on: list[bool]
    profit_eur: float


class CommitmentProblem(NamedTuple):
    """A node is an hour at whose start the plant is on or off, and free to switch."""

    start_cost_eur: float
    min_up_hours: int
    min_down_hours: int

    def best(self, margins_eur: Sequence[float], state: UnitState) -> Commitment:
        """`margins_eur` has what each hour earns if the plant runs. A tie leaves it off."""
        hours, earned_eur = len(margins_eur), [0.0, *accumulate(margins_eur)]
        first = min(state.locked_hours, hours)
        value_eur = [[-inf, -inf] for _ in range(hours + 1)]
        value_eur[first][state.is_on] = earned_eur[first] * state.is_on
        came_from: dict[tuple[int, bool], tuple[int, bool]] = {}
        for hour in range(first, hours):
            for was_on, is_on, length in self._moves():
                end = min(hour + length, hours)
                reached_eur = value_eur[hour][was_on] + is_on * (earned_eur[end] - earned_eur[hour])
                reached_eur -= self.start_cost_eur * (is_on and not was_on)
                if reached_eur > value_eur[end][is_on]:
                    value_eur[end][is_on], came_from[end, is_on] = reached_eur, (hour, was_on)

        node = hours, value_eur[hours][True] > value_eur[hours][False]
        schedule, profit_eur = [state.is_on] * hours, value_eur[hours][node[1]]
        while node in came_from:
            (end, is_on), node = node, came_from[node]
            schedule[node[0] : end] = [is_on] * (end - node[0])
        return Commitment(schedule, profit_eur)

    def state_after(self, is_on: Sequence[bool], state: UnitState) -> UnitState:
        same = next((n for n, on in enumerate(reversed(is_on)) if on != is_on[-1]), len(is_on))
        if same == len(is_on) and is_on[-1] == state.is_on:
            return UnitState(state.is_on, max(state.locked_hours - same, 0))
        return UnitState(
            is_on[-1], max((self.min_down_hours, self.min_up_hours)[is_on[-1]] - same, 0)
        )

    def _moves(self) -> tuple[tuple[bool, bool, int], ...]:
        """Stay off, stop, stay on and start: the state before and after, and the hours it takes."""
        up, down = max(self.min_up_hours, 1), max(self.min_down_hours, 1)
        return (False, False, 1), (True, False, down), (True, True, 1), (False, True, up)


def count_starts(is_on: Sequence[bool], was_on: bool) -> int:
    return sum(now and not before for before, now in zip([was_on, *is_on], is_on, strict=False))
