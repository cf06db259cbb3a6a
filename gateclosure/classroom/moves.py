"""What a player sends. A game is its setup and its moves, and can be run again from them."""

from typing import NamedTuple

from gateclosure.classroom.market import Seat
from simulator.clearing.orders import Direction, Side


class Ticket(NamedTuple):
    """An order for one of the game's hours."""

    hour: int
    side: Side
    volume_mw: float
    price_eur_mwh: float | None = None  # none leaves the price to the party
    option: Direction | None = None

    @property
    def sign(self) -> int:
        return 1 if self.side == "sell" else -1


class Move(NamedTuple):
    """A seat's orders at one gate. They replace those that it sent there before."""

    turn: int
    seat: Seat
    tickets: tuple[Ticket, ...]
