"""The Mesa model. One step is one gate on the timetable."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import mesa
import numpy as np
from mesa.agent import AgentSet

from simulator.accounting.account import Account
from simulator.agent import Participant
from simulator.common.errors import SimulationError, blaming_market
from simulator.common.random_streams import Streams
from simulator.forecasts.forecaster import Forecaster
from simulator.forecasts.series import SeriesSource
from simulator.forking import ForkableModel
from simulator.inputs import Feeds, Workspace
from simulator.markets.base import MarketBase
from simulator.operator import Operator
from simulator.physics.distribution import Transformer
from simulator.physics.transmission import Grid
from simulator.results.audit import audit_day
from simulator.results.recorder import Recorder
from simulator.results.run_folder import Run
from simulator.results.run_writer import RunWriter
from simulator.results.statements import statements
from simulator.results.tables import agents_table, day_tables
from simulator.rulebook import GivenPrices, ReserveNeed, Rulebook
from simulator.state import MarketState
from simulator.time.clock import Day
from simulator.time.rolling import RollingHorizon
from simulator.time.timetable import Gate, Timetable
from simulator.turns import turns_by_stage


class MarketModel(ForkableModel):
    """Call `step()` while `running`, or `finish()`. `gate` is the gate that closed last."""

    gate: Gate
    market: MarketBase  # whose gate that is
    state: MarketState
    recorder: Recorder | None = None
    _is_gate_open = False

    def __init__(self, rulebook: Rulebook, source: SeriesSource, seed: int) -> None:
        super().__init__(rng=seed)
        self._agents_made = 0
        self.rulebook = rulebook
        self.clock = rulebook.clock
        self.days_closed = 0
        self._days_opened = 0
        self._streams = Streams(seed)
        self._horizon = RollingHorizon(self.clock)
        self.feeds = Feeds(source, rulebook, self._horizon, self._streams)
        self.markets: list[MarketBase] = rulebook.markets.made(self.clock.has_minutes)
        self.timetable = Timetable(self.clock, self.markets)
        self._gates: Iterator[Gate] = iter(self.timetable)
        self._last_stage = max(rulebook.stages.values(), key=lambda stage: stage.rank)

    @property
    def floor(self) -> MarketState:
        """The name of `state` in version 0.1."""
        return self.state

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        # Mesa 3.3 counts ids in a class-level table, which would keep the model, and so its hold
        # on a folder, alive for good.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        agent.unique_id = self._agents_made = self._agents_made + 1

    def open_books(
        self,
        grid: Grid,
        transformers: Sequence[Transformer],
        given_prices: Mapping[int, GivenPrices],
        retailers: Mapping[str, Sequence[str]] | None = None,
        reserve_needs: Sequence[ReserveNeed] = (),
    ) -> None:
        """Open the books for the agents that have been added.

        The engine takes parties by name, so the order in which they are listed changes no result.
        """
        parties = [agent for agent in self.agents if isinstance(agent, Participant)]
        self.state = MarketState(
            self.rulebook,
            grid,
            parties,
            transformers,
            given_prices,
            retailers or {},
            reserve_needs,
            [payment for market in self.markets for payment in market.payments],
            self.feeds,
        )
        for market in self.markets:
            with blaming_market(market.name, "set_up"):
                market.join(self.state)
        self._open_accounts()
        for agent in self.agents:
            if isinstance(agent, Operator):
                agent.open(self.state, self._workspace(agent.name))
        self._forecaster = Forecaster(
            self.feeds.subscriptions,
            grid.zones,
            self.rulebook.forecasts,
            self.clock,
            self._horizon,
            self._streams,
        )
        self._payees: set[str] = set()

    def open_gates(self, writer: RunWriter) -> None:
        """Find who steps at which gate, once every agent has its strategy."""
        self._writer = writer
        parties = list(self.state.parties.values())
        # DSOs are parties, and clear before the exchange and the TSO.
        actors = [*parties, *(agent for agent in self.agents if not isinstance(agent, Participant))]
        operators = [actor for actor in actors if isinstance(actor, Operator)]
        self._turns = turns_by_stage(self.markets, parties, operators, self.random)
        self._operators = operators
        self._told_of_delivery = [
            market
            for market in self.markets
            if market.is_open and type(market).on_delivery is not MarketBase.on_delivery
        ]

    def _workspace(self, agent: str) -> Workspace:
        return Workspace(self._horizon, self._streams, agent)

    def record(self, periods: Iterable[int]) -> Recorder:
        """Keep the detail of these periods' gates. Call it before the first step."""
        self.recorder = Recorder(self.state, self.feeds.subscriptions, periods)
        return self.recorder

    def step(self) -> None:
        if not self.running:
            raise SimulationError("the run has ended, so there is no gate left to step to")
        try:
            self._close(self._opened_gate())
        except BaseException as error:
            self.abandon(str(error) or type(error).__name__)
            raise

    def _opened_gate(self) -> Gate:
        """The gate that the next step closes. Its news is out, and nobody has bid at it."""
        if not self._is_gate_open:
            self._open(next(self._gates))
        return self.gate

    def _let_trade_early(self, party: Participant) -> None:
        """In the continuous round that is open. The party still gets its turn as that closes."""
        self._let_trade(party)
        self.state.books.open_gate(self.gate)  # its next orders must replace these

    def _let_trade(self, party: Participant) -> None:
        party.step()
        if self.market.waiting_orders:
            self._clear(self._turns[self.gate.kind].operators)

    def finish(self) -> Run:
        """Step through the gates that are left, and return the results."""
        while self.running:
            self.step()
        return self._writer.result()

    def accept(self, party: Participant, gate: Gate, orders: Iterable[Any]) -> None:
        """The door through which a party's orders reach the market whose gate is closing."""
        if self.recorder:
            orders = self.recorder.record_orders(self.market, party, gate, orders)
        self.market.accept(party, gate, orders)

    def _open_accounts(self) -> None:
        state, ledger = self.state, self.state.ledger
        by_asset = {
            f"{name}_mw": ledger.contracts_mw.view(row)
            for name, row in ledger.contract_rows.items()
        }
        for market in self.markets:
            by_asset |= market.account_arrays()
        for party, holder in zip(state.parties.values(), ledger.holders, strict=False):
            account = Account(holder, ledger, state.commitments, state.publications, by_asset)
            party.open_account(
                account, state.publications, state.books, self._workspace(party.name)
            )

    def _open(self, gate: Gate) -> None:
        market, _, _, watchers, onlookers = self._turns[gate.kind]
        self.gate, self.market, self._is_gate_open = gate, market, True
        self.state.open_gate(gate)
        self._open_days(until=gate.day)
        for party in watchers:
            party._open_gate(gate)
        if gate.stage.is_after_delivery:
            market.open_gate(gate)
        else:
            self.feeds.outages.publish(gate)
            system_forecast_mw = self._forecaster.publish(gate)
            market.open_gate(gate)  # which may bring new quotes
            self.state.news.publish(gate, system_forecast_mw)
        for party in onlookers:
            with party.attributing_errors(gate):
                party._see_gate(gate)
        if self.recorder:
            self.recorder.open_gate(gate)

    def _close(self, gate: Gate) -> None:
        market, parties, operators, *_ = self._turns[gate.kind]
        self._is_gate_open = False
        if gate.stage.continuous:
            # Each party's orders match before the next one looks.
            for party in self._in_order_of_arrival(gate, parties):
                self._let_trade(party)
        else:
            parties.do("step")
            self._clear(operators)
        if gate.is_delivery:
            self._tell_of_delivery(gate.periods.start)

        if self.recorder:
            for actor in [*parties, *operators] if gate.is_delivery else operators:
                self.recorder.record_decisions(actor, gate)
            self.recorder.close_gate(market)
        self.state.close_gate(gate)
        market.close_gate(gate)
        if gate.stage is self._last_stage and gate.periods.stop == gate.day.periods.stop:
            self._close_day(gate)

    def _clear(self, operators: list[Operator]) -> None:
        for operator in operators:
            operator.step()
        self.market.waiting_orders.clear()

    def _in_order_of_arrival(self, gate: Gate, parties: AgentSet) -> list[Participant]:
        first_product = self.clock.moment(gate.periods.start * self.clock.step_minutes)
        stream = "arrivals", gate.time.isoformat(), first_product.isoformat()
        names = self._streams.shuffled([party.name for party in parties], *stream)
        return [self.state.parties[name] for name in names]

    def _tell_of_delivery(self, period: int) -> None:
        for market in self._told_of_delivery:
            with blaming_market(market.name, "on_delivery"):
                market.on_delivery(period)

    def _open_days(self, until: Day) -> None:
        days = self.clock.days
        while self._days_opened < len(days) and days[self._days_opened].date <= until.date:
            self.state.ledger.open_day(days[self._days_opened].periods)
            self.feeds.open_day(days[self._days_opened])
            self._forecaster.open_day(days[self._days_opened])
            self._days_opened += 1

    def _close_day(self, gate: Gate) -> None:
        day, state = gate.day, self.state
        if self._tally:
            self._tally(state, gate)
        else:
            self._writer.append(day_tables(state, self.markets, gate))
        audit_day(state, self.markets, day.periods)
        for market in self.markets:
            self._keep(market.close_day(day))

        if learners := {name: p for name, p in state.parties.items() if p._wants_statement()}:
            drawn_up = statements(state, self.markets, day.periods, learners)
            for party, statement in zip(learners.values(), drawn_up, strict=True):
                with party.attributing_errors(gate):
                    party._take_statement(statement)
        for operator in self._operators:
            with operator.attributing_errors(gate):
                operator.close_day(day.periods)

        payments, names = state.ledger.payments_in(day.periods), list(state.ledger.payers)
        self._payees.update(names[row] for row in np.union1d(payments.payer, payments.payee))
        state.ledger.forget(day.periods)
        self._forecaster.close_day(day)
        self._horizon.advance(day.periods.stop)
        state.publications.refresh()
        self.days_closed += 1
        if self.days_closed == len(self.clock.days):
            self._keep({"agents": agents_table(state, self._payees)})
            self._complete()
