"""The Mesa agents that the engine steps: what all have in common, and those who trade."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar, Literal

import mesa
import numpy as np
from pydantic import Field

from simulator.accounting.account import Account
from simulator.accounting.publications import Publications
from simulator.accounting.running_balance import RunningBalance
from simulator.accounting.statement import Statement
from simulator.clearing.orders import Execution, Order
from simulator.common.arrays import Array
from simulator.common.errors import SimulationError, described
from simulator.common.settings import ProductMinutes, Settings
from simulator.conduct import Conduct
from simulator.inputs import Inputs, Workspace
from simulator.order_books import OrderBooks
from simulator.physics.assets import Asset
from simulator.rulebook import Rulebook
from simulator.time.timetable import Gate


class PartySettings(Settings):
    """The keys that every party has."""

    kind: str
    """The kind of party, or a class of your own as `file.py:Class`."""
    zone: str
    """The zone in which it trades."""
    bus: str | None = None
    """Its [bus](flow-based.md#buses), if its zone has several."""
    transformer: str | None = None
    """The transformer that it lies behind, if any."""
    order_minutes: ProductMinutes | None = None
    """The length of its day-ahead orders, if they are to be longer than the market's products."""
    intraday_orders: Execution = "limit"
    """`ioc` makes its intraday orders immediate-or-cancel, and `fok` fill-or-kill."""
    indivisible_bids: bool = False
    """Each of its mFRR bids is activated whole, or not at all."""
    automatic_reserves: list[Literal["fcr", "afrr"]] = Field(default_factory=list)
    """The products beside mFRR that its offers of reserve capacity are qualified for."""
    reaction_minutes: int = Field(default=5, ge=1, le=60)
    """How often it [decides again](minutes.md#parties-react) within a step, if it does. Assumed."""
    conduct: Conduct | None = None


class Actor(mesa.Agent):
    """An agent that acts at gates, and is named in any error that it raises."""

    def __init__(self, model: mesa.Model, name: str, rulebook: Rulebook) -> None:
        super().__init__(model)
        self.name = name
        self.rulebook = rulebook
        self.clock = rulebook.clock

    def step(self) -> None:
        gate: Gate = self.model.gate
        try:
            self._act(gate)
        except Exception as error:
            raise self.attributed_error(gate, error) from error

    def decisions(self, gate: Gate) -> Iterable[str]:
        """Sentences on what it has just chosen, other than orders. It must change nothing."""
        return ()

    @contextmanager
    def attributing_errors(self, gate: Gate) -> Iterator[None]:
        """Name this agent in any error, where it acts outside its own step."""
        try:
            yield
        except Exception as error:
            raise self.attributed_error(gate, error) from error

    def _act(self, gate: Gate) -> None:
        raise NotImplementedError

    def attributed_error(self, gate: Gate, error: Exception) -> SimulationError:
        """The same error, with this agent, the gate and the periods in its message."""
        first, last = self.clock.label(gate.periods[0]), self.clock.label(gate.periods[-1])
        periods = first if first == last else f"{first} to {last}"
        return SimulationError(
            f"agent '{self.name}' failed at the {gate.kind} gate for {periods}: {described(error)}"
        )


class Participant(Actor):
    """A party as the engine knows it. It bids at each stage whose `bid_method` it has."""

    Settings: ClassVar[type[PartySettings]] = PartySettings
    # If false, its intraday orders are withdrawn at the end of each round.
    leaves_orders_resting: ClassVar[bool] = True

    account: Account

    def __init__(
        self, model: mesa.Model, name: str, rulebook: Rulebook, settings: Any, inputs: Inputs
    ) -> None:
        super().__init__(model, name, rulebook)
        self.settings = settings
        self.assets = self.set_up(inputs)
        is_listed = isinstance(self.assets, list | tuple) and len(self.assets) > 0
        if not is_listed or not all(isinstance(asset, Asset) for asset in self.assets):
            raise TypeError("set_up must return a list of one or more Assets")
        self._needs_notice = any(asset.lead_minutes for asset in self.assets)
        # By asset, for it to note: the surplus that it leaves on purpose.
        self.intended_imbalance_mw = inputs.period_array(len(self.assets))

    def set_up(self, inputs: Inputs) -> list[Asset]:
        """Get the party's series and return its assets. A pure trader has one with no power."""
        nothing_mw = inputs.known(0.0, "kind")
        return [Asset(self.name, nothing_mw, nothing_mw, flexible=False)]

    def open_account(
        self, account: Account, publications: Publications, books: OrderBooks, workspace: Workspace
    ) -> None:
        """Called once, when all parties have been set up."""
        self.account = account

    def planned_mw(self, periods: range) -> Array:
        """The output that it intends, with a row for each asset. At delivery, the assets run so."""
        planned_mw = self.account.position_mw[periods].copy()
        for row, asset in enumerate(self.assets):
            if asset.follows:
                sign = 1 if asset.available else -1
                planned_mw[row] = sign * asset.follows.expected_mw[periods]
        return planned_mw

    def planned_deviation_mw(self, periods: range) -> Array:
        """How uncertain the total of that plan is, if its assets' errors are independent."""
        variances = (a.follows.deviation_mw[periods] ** 2 for a in self.assets if a.follows)
        return np.sqrt(sum(variances, np.zeros(len(periods))))

    def reacts(self) -> bool:
        """Whether it decides again within a step, in a run with minutes."""
        return type(self).react is not Participant.react

    def react(self, period: range, balance: RunningBalance) -> Array:
        """By asset: how far it runs from its plan from now on, given what has been published."""
        return np.zeros(len(self.assets))

    def afrr_prices_eur_mwh(self, period: range) -> Array:
        """By direction and asset: what it asks for aFRR energy. NaN takes its best mFRR bid."""
        return np.full((2, len(self.assets)), np.nan)

    def running_cost_eur(self, periods: range) -> Array:
        """What its output cost in each of these delivered periods, apart from cash."""
        return np.zeros(len(periods))

    def day_ahead_markup(self, periods: range) -> Array:
        """The share of its cost that it asked on top, if it bids by a cost."""
        return np.full(len(periods), np.nan)

    def offers_at_cost(self, gate: Gate) -> Iterable[Order] | None:
        """The relief that it could offer at this gate, at its true costs. None if unknown."""
        return None

    def learn(self, statement: Statement) -> None:
        """Called when a day has been settled."""

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterable[str]:
        """Sentences on why it has just sent these orders. It must change nothing."""
        return ()

    def reads_statements(self) -> bool:
        """None is drawn up for a party that would learn nothing from it."""
        return type(self).learn is not Participant.learn

    def runs_to_contracts(self) -> bool:
        """True if it has no choice at delivery. The engine runs all such assets at once."""
        return False

    def _wants_statement(self) -> bool:
        return self.reads_statements()

    def _take_statement(self, statement: Statement) -> None:
        self.learn(statement)

    def _false_plan_mw(self) -> float:
        """What it adds to the plan that it reports to a DSO."""
        return 0.0

    def _delivery_plan_mw(self, period: range) -> Array:
        return self.planned_mw(period)

    def _all_reasons(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterable[str]:
        return self.explain(gate, product, orders)

    def _looks_on(self) -> bool:
        """Whether it needs `_see_gate`."""
        return False

    def _see_gate(self, gate: Gate) -> None:
        """Called at each gate at which it bids, when the news is out and nobody has bid yet."""

    def _watches_gates(self) -> bool:
        """Whether it needs `_open_gate`."""
        return False

    def _open_gate(self, gate: Gate) -> None:
        """Called at each gate at which it bids, before anything is traded there."""

    def takes_part(self, kind: str) -> bool:
        """Whether it steps at gates of this kind."""
        if (stage := self.rulebook.stages.get(kind)) is None:
            return False
        if stage.bid_method is None:
            return stage.is_delivery and not self.runs_to_contracts()
        return self._bids_by(stage.bid_method)

    def _bids_by(self, method: str) -> bool:
        raise NotImplementedError

    def _act(self, gate: Gate) -> None:
        if method := gate.stage.bid_method:
            self.model.accept(self, gate, self._orders(gate, method))
        else:
            planned_mw = self._delivery_plan_mw(gate.periods)
            self.model.state.meters.run_to_plan(self, gate.periods.start, planned_mw)

    def _orders(self, gate: Gate, method: str) -> Iterable[Any]:
        raise NotImplementedError
