"""The Mesa agents that clear markets."""

from typing import ClassVar

from simulator.agent import Actor
from simulator.inputs import Workspace
from simulator.state import MarketState
from simulator.time.timetable import Gate


class Operator(Actor):
    """Steps after the parties, and clears the markets that name its `role` as their operator."""

    role: ClassVar[str]
    state: MarketState

    def open(self, state: MarketState, workspace: Workspace) -> None:
        self.state = state

    def close_day(self, periods: range) -> None:
        """Called when a day has been settled."""

    def _act(self, gate: Gate) -> None:
        self.model.market.clear_as(self, gate)
