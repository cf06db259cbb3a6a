"""A model that writes no results, and keeps only its learners' settled days."""

from typing import Any, NamedTuple, cast

from agents.policies.base import PolicyStrategy
from simulator.common.arrays import Array
from simulator.model import MarketModel
from simulator.state import MarketState
from simulator.time.timetable import Gate


class Settled(NamedTuple):
    """One party's day."""

    periods: range
    profit_eur: Array  # by period
    drawn_mwh: float  # from its stores
    price_eur_mwh: float


class Tally:
    """It lives in a model, so each fork has one of its own."""

    def __init__(self, names: list[str]) -> None:
        self._names, self._count = names, 0
        self.days: dict[int, dict[str, Settled]] = {}  # by their number in the run

    def __call__(self, state: MarketState, last_gate: Gate) -> None:
        ledger, periods = state.ledger, last_gate.day.periods
        cash_eur = ledger.received_eur(periods).sum(axis=0)
        drawn_mwh = ledger.opening_charge_mwh - ledger.stored_mwh[periods[-1]]
        self.days[self._count] = day = {}
        self._count += 1
        for name in self._names:
            party = state.parties[name]
            with party.attributing_errors(last_gate):
                profit_eur = cash_eur[ledger.payers[name]] - party.running_cost_eur(periods)
            own_mwh = drawn_mwh[ledger.accounts[name]].sum()
            price = party.account.price_eur_mwh.mean(periods)
            day[name] = Settled(periods, profit_eur, own_mwh, price)

    def forget(self, before: int) -> None:
        self.days = {number: day for number, day in self.days.items() if number >= before}


class Play:
    """Such a model, stopped where a gate has opened and nobody has bid."""

    def __init__(self, model: MarketModel) -> None:
        self.model, self.tally = model, cast(Tally, model._tally)

    def strategy(self, name: str) -> PolicyStrategy:
        party: Any = self.model.state.parties[name]
        return party.strategy

    @property
    def gate(self) -> Gate:
        return self.model._opened_gate()

    @property
    def day_number(self) -> int:
        """That of the open gate's delivery day."""
        return (self.gate.day.date - self.model.clock.days[0].date).days

    def step(self) -> None:
        self.model.step()

    def fork(self) -> "Play":
        return Play(self.model.fork())
