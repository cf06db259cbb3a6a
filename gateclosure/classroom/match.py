"""A game in the engine. It waits at each gate at which people bid."""

from collections.abc import Iterable
from copy import copy
from pathlib import Path
from typing import Self

from gateclosure.classroom.lessons import LESSONS
from gateclosure.classroom.market import (
    BATTERY_MWH,
    FLEET,
    HOURS,
    STORED_EUR_MWH,
    Role,
    Seat,
    Setup,
    scenario_table,
)
from gateclosure.classroom.moves import Move
from gateclosure.classroom.players import PLAYERS, Player
from scenarios.building import build
from scenarios.config.loading import load
from simulator.accounting.records import GateRecord
from simulator.markets.gate_kinds import GateKind
from simulator.time.timetable import Gate

_TURN_KINDS = {kind for player in PLAYERS.values() for kind in player.turns}


def hours_of(gate: Gate) -> list[int]:
    return [hour for hour in HOURS if hour in gate.periods]


class Match:
    """The hours between and after those of the game are played by the built-in strategies."""

    def __init__(self, setup: Setup, *, is_recorded: bool = False, out: Path | None = None) -> None:
        strategies = {f"agents.{seat.party}.strategy": PLAYERS[seat.role] for seat in setup.seats}
        scenario = load(scenario_table(setup), {**LESSONS[setup.lesson].changes, **strategies})
        self.setup, self.model = setup, build(scenario, out=out, overwrite=True)
        if out is None:
            self.model._tally_in_place_of_results(_keep_nothing)
        self.records: dict[int, list[GateRecord]] = {}
        if is_recorded:
            self.records = self.model.record(HOURS).records
        gates = [gate for gate in self.model.timetable if hours_of(gate)]
        self.turns = [gate for gate in gates if gate.kind in _TURN_KINDS]
        self._last_gate = gates[-1]
        self.turn = 0
        self._advance()

    @property
    def is_over(self) -> bool:
        return self.turn == len(self.turns)

    @property
    def gate(self) -> Gate:
        return self.turns[self.turn]

    def player(self, seat: Seat) -> Player:
        return self.model.state.parties[seat.party].strategy

    def takes_part(self, seat: Seat, turn: int | None = None) -> bool:
        return self.turns[self.turn if turn is None else turn].kind in PLAYERS[seat.role].turns

    def play(self, move: Move) -> None:
        """In the order book it trades at once. Elsewhere it waits for the gate to close."""
        self.player(move.seat).give(move.tickets)
        if self.gate.stage.continuous:
            self.model._let_trade_early(self.model.state.parties[move.seat.party])

    def close(self) -> None:
        self.model.step()
        for seat in self.setup.seats:
            self.player(seat).give(None)
        self.turn += 1
        self._advance()

    def replay(self, moves: Iterable[Move], until_turn: int | None = None) -> Self:
        """From this turn on. The last one that it reaches stays open, with its moves made."""
        for move in (move for move in moves if move.turn >= self.turn):
            while self.turn < move.turn:
                self.close()
            self.play(move)
        while self.turn < (len(self.turns) if until_turn is None else until_turn):
            self.close()
        return self

    def fork(self) -> Self:
        twin = copy(self)
        twin.model = self.model.fork()
        return twin

    def own_costs_eur(self, seat: Seat) -> float:
        """When the game is over: water or wear, and the stored energy that was used up."""
        party = self.model.state.parties[seat.party]
        cost_eur = sum(party.running_cost_eur(range(hour, hour + 1)).item() for hour in HOURS)
        if seat.role is Role.BATTERY:
            ledger = self.model.state.ledger
            left_mwh = ledger.stored_mwh[HOURS[-1]][ledger.accounts[seat.party]].item()
            cost_eur += (BATTERY_MWH / 2 - left_mwh) * STORED_EUR_MWH
        return float(cost_eur)

    def cash_eur(self, payer: str) -> dict[str, float]:
        """By payment: what it has received so far for the game's hours, less what it has paid."""
        ledger = self.model.state.ledger
        received_eur = ledger.received_eur(range(HOURS[-1] + 1))[:, ledger.payers[payer]]
        totals_eur = received_eur[:, list(HOURS)].sum(axis=1).tolist()
        return dict(zip(ledger.payment_rows, totals_eur, strict=True))

    def profit_eur(self, seat: Seat) -> float:
        return sum(self.cash_eur(seat.party).values()) - self.own_costs_eur(seat)

    def _advance(self) -> None:
        model = self.model
        if self.is_over:
            while model.gate != self._last_gate:
                model.step()
            return
        while model._opened_gate() != self.gate:
            model.step()
        if self.gate.kind is GateKind.INTRADAY:  # so that the book is never empty
            model._let_trade_early(model.state.parties[FLEET])


def _keep_nothing(*_: object) -> None:
    """Only the export writes a run folder."""
