"""The Mesa model. One step is one gate on the timetable."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import count

import mesa
import numpy as np
from mesa.agent import AgentSet

from simulator.accounting.account import statements
from simulator.agent import Operator, Party
from simulator.common.errors import SimulationError
from simulator.common.random_streams import Streams
from simulator.forecasts.forecaster import Forecaster
from simulator.forecasts.series import SeriesSource
from simulator.inputs import Feeds
from simulator.markets.settlement.surveillance import Surveillance
from simulator.physics.distribution import Transformer
from simulator.physics.transmission import Grid
from simulator.results.audit import audit_day
from simulator.results.recorder import Recorder
from simulator.results.run_folder import Run
from simulator.results.run_writer import RunWriter
from simulator.results.tables import agents_table, day_tables
from simulator.rulebook import GivenPrices, ReserveNeed, Rulebook
from simulator.state import MarketState
from simulator.time.clock import Day
from simulator.time.rolling import RollingHorizon
from simulator.time.timetable import Gate, GateKind, Timetable


class MarketModel(mesa.Model):
    """Call `step()` while `running`, or `finish()`. `gate` is the gate that closed last."""

    gate: Gate
    state: MarketState
    running: bool
    recorder: Recorder | None = None

    def __init__(self, rulebook: Rulebook, source: SeriesSource, seed: int) -> None:
        super().__init__(rng=seed)
        self._agent_ids = count(1)
        self.rulebook = rulebook
        self.clock = rulebook.clock
        self.days_closed = 0
        self._days_opened = 0
        self._streams = Streams(seed)
        self._horizon = RollingHorizon(self.clock)
        self.feeds = Feeds(source, rulebook, self._horizon, self._streams)
        self._gates: Iterator[Gate] = iter(Timetable(self.clock, rulebook.markets))
        self._last_kind = GateKind.SETTLEMENT if rulebook.markets.settlement else GateKind.DELIVERY

    @property
    def floor(self) -> MarketState:
        """The name of `state` in version 0.1."""
        return self.state

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        # Mesa 3.3 counts ids in a class-level table, which would keep the model, and so its hold
        # on a folder, alive for good.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        agent.unique_id = next(self._agent_ids)

    def open(
        self,
        grid: Grid,
        transformers: Sequence[Transformer],
        given_prices: Mapping[int, GivenPrices],
        writer: RunWriter,
        retailers: Mapping[str, Sequence[str]] | None = None,
        reserve_needs: Sequence[ReserveNeed] = (),
    ) -> None:
        """Open the books for the agents that have been added.

        The engine takes parties by name, so the order in which they are listed changes no result.
        """
        parties = [agent for agent in self.agents if isinstance(agent, Party)]
        self.state = MarketState(
            self.rulebook,
            grid,
            parties,
            transformers,
            given_prices,
            retailers or {},
            reserve_needs,
            self._horizon,
        )
        self._surveillance = Surveillance(self.state)
        parties = list(self.state.parties.values())
        # DSOs are parties, and clear before the exchange and the TSO.
        actors = [*parties, *(agent for agent in self.agents if not isinstance(agent, Party))]
        operators = [actor for actor in actors if isinstance(actor, Operator)]
        for operator in operators:
            operator.open(self.state)
        self._bidders = {
            kind: AgentSet([p for p in parties if p.takes_part(kind)], random=self.random)
            for kind in GateKind
        }
        self._clearers = {kind: [o for o in operators if o.clears(kind)] for kind in GateKind}
        self._forecaster = Forecaster(
            self.feeds.subscriptions,
            self.rulebook.forecasts,
            self.clock,
            self._horizon,
            self._streams,
        )
        self._writer = writer
        self._payees: set[str] = set()

    def record(self, periods: Iterable[int]) -> Recorder:
        """Keep the detail of these periods' gates. Call it before the first step."""
        self.recorder = Recorder(self.state, self.feeds.subscriptions, periods)
        return self.recorder

    def step(self) -> None:
        if not self.running:
            raise SimulationError("the run has ended, so there is no gate left to step to")
        try:
            self._close(next(self._gates))
        except BaseException as error:
            self.abandon(str(error) or type(error).__name__)
            raise

    def abandon(self, reason: str) -> None:
        """End the run early. Its folder keeps an earlier run, or is marked as incomplete."""
        if self.running:
            self.running = False
            self._writer.abandon(reason)

    def finish(self) -> Run:
        """Step through the gates that are left, and return the results."""
        while self.running:
            self.step()
        return self._writer.result()

    def _close(self, gate: Gate) -> None:
        self.gate = gate
        self.state.open_gate(gate)
        self._open_days(until=gate.day)
        if gate.kind is not GateKind.SETTLEMENT:
            self._forecaster.publish(gate)
            self.feeds.outages.publish(gate)
        if self.recorder:
            self.recorder.open_gate(gate)

        if gate.kind is GateKind.INTRADAY and not gate.is_intraday_auction:
            self._trade_continuously(gate)
        else:
            if gate.kind is GateKind.DELIVERY:
                self.state.meters.run_to_contracts(gate.periods.start)
            self._bidders[gate.kind].do("step")
            for operator in self._clearers[gate.kind]:
                operator.step()
        if self.recorder:
            self.recorder.close_gate()
        self.state.close_gate(gate)

        if gate.kind is self._last_kind and gate.periods.stop == gate.day.periods.stop:
            self._close_day(gate)

    def _trade_continuously(self, gate: Gate) -> None:
        """Parties arrive in random order, and each one's orders match before the next looks.

        Each draws its own place, so the others keep their order when a party joins or leaves.
        """
        first_product = self.clock.moment(gate.periods.start * self.clock.step_minutes)
        arrival = partial(
            self._streams.draw, "arrivals", gate.time.isoformat(), first_product.isoformat()
        )
        for party in sorted(self._bidders[gate.kind], key=lambda party: arrival(party.name)):
            party.step()
            for operator in self._clearers[gate.kind]:
                operator.step()

    def _open_days(self, until: Day) -> None:
        days = self.clock.days
        while self._days_opened < len(days) and days[self._days_opened].date <= until.date:
            self.state.ledger.open_day(days[self._days_opened].periods)
            self.feeds.open_day(days[self._days_opened])
            self._forecaster.open_day(days[self._days_opened])
            self._days_opened += 1

    def _close_day(self, gate: Gate) -> None:
        day, state = gate.day, self.state
        self._writer.append(
            {**day_tables(state, gate), "surveillance": self._surveillance.add(day)}
        )
        audit_day(state, day.periods)
        learners = {name for name, party in state.parties.items() if party.reads_statements()}
        drawn_up = (
            statements(state.ledger, state.publications, day.periods, learners) if learners else {}
        )
        for name, statement in drawn_up.items():
            with state.parties[name].attributing_errors(gate):
                state.parties[name].learn(statement)

        payments, names = state.ledger.payments_in(day.periods), list(state.ledger.payers)
        self._payees.update(names[row] for row in np.union1d(payments.payer, payments.payee))
        state.forget(day.periods)
        self._forecaster.close_day(day)
        self._horizon.advance(day.periods.stop)
        state.publications.refresh()
        self.days_closed += 1
        if self.days_closed == len(self.clock.days):
            self._writer.append({"agents": agents_table(state, self._payees)})
            self._writer.complete()
            self.running = False
