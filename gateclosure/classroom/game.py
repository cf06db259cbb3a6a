"""A game as people meet it: who sits where, whose orders count, and when a gate closes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import count
from time import monotonic
from typing import Any

from gateclosure.classroom.entries import RefusalError, read_name
from gateclosure.classroom.lessons import LESSONS, Lesson
from gateclosure.classroom.market import Seat, Setup, seats_for
from gateclosure.classroom.match import Match
from gateclosure.classroom.moves import Move, Ticket
from gateclosure.classroom.settlement import Settled, settled_hours
from gateclosure.classroom.storage import Member, Progress, Storage

MOST_PLAYERS = 100
MOST_MOVES_A_TURN = 30


class Game:
    """What it holds in memory follows from what is stored, so it can be made anew at any time."""

    def __init__(self, storage: Storage, progress: Progress) -> None:
        self._storage, self.progress, self.code = storage, progress, progress.code
        self.members = {member.seat: member for member in storage.members(self.code)}
        self.moves = storage.moves(self.code)
        self._wind_timer()

    @property
    def lesson(self) -> Lesson:
        return LESSONS[self.progress.lesson]

    @property
    def setup(self) -> Setup:
        return Setup(self.progress.lesson, self.progress.weather, self.progress.seat_count)

    @property
    def has_started(self) -> bool:
        return self.progress.seat_count > 0

    @property
    def is_over(self) -> bool:
        return self.has_started and self.match.is_over

    @property
    def is_running(self) -> bool:
        return self.has_started and not self.match.is_over

    @cached_property
    def match(self) -> Match:
        return Match(self.setup, is_recorded=True).replay(self.moves, self.progress.turn)

    @cached_property
    def settled(self) -> dict[int, Settled]:
        return settled_hours(self.match)

    @property
    def present(self) -> list[Member]:
        return [member for _, member in sorted(self.members.items()) if member.device]

    @property
    def seconds_left(self) -> float | None:
        """None if the lecturer closes the gate."""
        if not self.progress.turn_seconds:
            return None
        running = 0.0 if self.progress.is_paused else monotonic() - self._timer_started
        return max(self._timer_seconds - running, 0.0)

    def member_of(self, device: str) -> Member | None:
        return next((member for member in self.present if member.device == device), None)

    def sent(self, seat: Seat) -> list[Move]:
        """At the gate that is open."""
        return [move for move in self.moves if (move.turn, move.seat) == (self.progress.turn, seat)]

    def join(self, device: str, typed_name: str, seat: Seat | None = None) -> None:
        """A seat that the lecturer has freed goes back to whoever gives its name."""
        if self.member_of(device):
            return
        name = read_name(typed_name)
        namesakes = (m for m in self.members.values() if m.name.casefold() == name.casefold())
        if (namesake := next(namesakes, None)) and namesake.device:
            raise RefusalError(
                "Someone has that name already. If that is you on another device, ask the lecturer "
                "to free your seat. Else give another name."
            )
        if seat is None:
            seat = namesake.seat if namesake else self._free_seat()
        self._seat(Member(seat, name, device))

    def free(self, seat: Seat) -> None:
        """A seat with moves stays under its name, so that nobody inherits them."""
        if any(move.seat == seat for move in self.moves):
            self._seat(replace(self.members[seat], device=""))
        elif seat in self.members:
            self._storage.unseat(self.code, seat)
            del self.members[seat]

    def start(self) -> None:
        if not self.has_started:
            self.change(seat_count=seats_for(max(self.members, default=0) + 1))
            self._wind_timer()

    def send(self, seat: Seat, tickets: Sequence[Ticket]) -> None:
        if self.progress.is_paused:
            raise RefusalError("The game is paused. Send it when it goes on.")
        if len(self.sent(seat)) >= MOST_MOVES_A_TURN:
            raise RefusalError(f"You have sent {MOST_MOVES_A_TURN} orders, the most at one gate.")
        move = Move(self.progress.turn, seat, tuple(tickets))
        with self._all_or_nothing():
            self.match.play(move)
            self._storage.add_move(self.code, move)
        self.moves.append(move)

    def close_gate(self, turn: int) -> None:
        """Nothing happens if that turn is over, so a double click closes one gate."""
        if self.is_running and turn == self.progress.turn:
            with self._all_or_nothing():
                self.match.close()
                self.change(turn=turn + 1)
            vars(self).pop("settled", None)
            self._wind_timer()

    def pause(self, is_paused: bool) -> None:
        left = self.seconds_left
        self.change(is_paused=is_paused)
        self._timer_seconds, self._timer_started = left or 0.0, monotonic()

    def set_timer(self, seconds: int) -> None:
        self.change(turn_seconds=seconds)
        self._wind_timer()

    def change(self, **fields: Any) -> None:
        self._storage.save(progress := replace(self.progress, **fields))
        self.progress = progress

    def _wind_timer(self) -> None:
        self._timer_seconds, self._timer_started = float(self.progress.turn_seconds), monotonic()

    def _free_seat(self) -> Seat:
        seat = next(Seat(number) for number in count() if number not in self.members)
        if self.is_over:
            raise RefusalError("This game is over. Ask the lecturer for the code of the next.")
        if seat >= (most := min(self.progress.seat_count or MOST_PLAYERS, MOST_PLAYERS)):
            raise RefusalError(f"All {most} seats of this game are taken. Play with a neighbour.")
        return seat

    def _seat(self, member: Member) -> None:
        self._storage.seat(self.code, member)
        self.members[member.seat] = member

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """After a failure, the engine is made anew from what has been stored."""
        try:
            yield
        except BaseException:
            vars(self).pop("match", None)
            raise
