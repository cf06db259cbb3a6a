"""What every strategy has: its settings, its random stream and its view."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from pydantic import SerializeAsAny

from agents.party import Bidder
from agents.view import PartyView, View
from simulator.accounting.running_balance import RunningBalance
from simulator.accounting.statement import Statement
from simulator.clearing.orders import Order
from simulator.common.arrays import Array
from simulator.common.settings import Settings
from simulator.time.timetable import Gate

Seen = TypeVar("Seen", bound=View)
_NEEDED = {"bid_reserve_capacity": ["reserve_capacity", "mfrr"], "bid_redispatch": ["congestion"]}


class StrategySettings(Settings):
    """The keys of a strategy. Subclass it as `Settings`, with a typed field for each key."""


class StrategyKeys(Settings):
    """The keys by which an agent's table chooses its strategy."""

    strategy: str
    strategy_settings: SerializeAsAny[StrategySettings] = StrategySettings()


class Strategy(Generic[Seen]):
    """The choices of one agent. It is made with no arguments, and never sees the model.

    Attributes:
        Settings: Its keys, which a scenario gives under `strategy_settings`.
    """

    Settings: ClassVar[type[StrategySettings]] = StrategySettings

    @classmethod
    def for_agent(cls, view: Seen, settings: StrategySettings) -> Self:
        """The view and the settings are there before `__init__` runs."""
        strategy = cls.__new__(cls)
        vars(strategy).update(_given_view=view, _given_settings=settings)
        strategy.__init__()  # type: ignore[misc]
        strategy._prepare()
        return strategy

    @cached_property
    def settings(self) -> Any:
        """Its `Settings`, with the scenario's values."""
        return vars(self).get("_given_settings") or self.Settings()

    @cached_property
    def view(self) -> Seen:
        """What its agent knows by now."""
        if "_given_view" not in vars(self):
            raise AttributeError("a strategy has a view only while it serves an agent in a run")
        return vars(self)["_given_view"]

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that follow the run's seed, and disturb no one else's."""
        return self.view.chance("strategy")

    def learn(self, statement: Statement) -> None:
        """Called when a day has been settled."""

    def _prepare(self) -> None:
        """Sets a built-in strategy up, whether or not a subclass calls its `__init__`."""

    def _learn(self, statement: Statement) -> None:
        """What a built-in strategy learns, whether or not a subclass calls its `learn`."""

    def _see_gate(self, gate: Gate) -> None:
        """Called at each gate at which it bids, when the news is out and nobody has bid yet."""

    def _is_users(self, method: str) -> bool:
        """The built-in reasons do not hold for a method that a user has written."""
        return not str(getattr(type(self), method).__module__).startswith("agents.")


class BiddingStrategy(Bidder, Strategy[PartyView]):
    """A strategy that writes its party's orders itself, by the methods of `Party`."""

    def planned_mw(self, periods: range) -> Array:
        """The output that it intends, with a row for each asset. At delivery, the assets run so."""
        return self.view.account.position_mw[periods]

    def react(self, period: range, balance: RunningBalance) -> Array:
        """In a run with minutes, by asset: how far it runs from that plan from now on."""
        return np.zeros(len(self.view.assets))

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterable[str]:
        """Sentences on why it has just sent these orders. It must change nothing."""
        if self._is_users(gate.stage.bid_method or ""):
            return [f"Its own strategy, {type(self).__name__}, chose these orders."]
        return self._reasons(gate, product, orders)

    def _bids_by(self, method: str) -> bool:
        """False for a method that the party's keys rule out."""
        return True

    def _offers_at_cost(self, gate: Gate) -> Iterable[Order] | None:
        """To a buyer of relief, whatever a user's subclass bids."""
        return None

    def _plan_reasons(self, period: range) -> Iterable[str]:
        """Why it has just planned as it has, at delivery."""
        return ()

    def _reasons(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterable[str]:
        return ()


def may_enter(markets: Collection[str], method: str) -> bool:
    """A party that may enter a built-in market may also enter any other that is bid in alike."""
    if not hasattr(Bidder, method):
        return True
    return all(name in markets for name in _NEEDED.get(method, [method.removeprefix("bid_")]))


class HasStrategy:
    """An agent whose choices a strategy makes."""

    Strategy: ClassVar[type[Strategy[Any]]]  # what a user's class must derive from
    strategies: ClassVar[Mapping[str, type[Any]]]  # the built-in ones, by name
    view: Any
    strategy: Any
