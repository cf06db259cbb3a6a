"""What a finished game comes to. It is played again without a seat's moves, to weigh them."""

from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from gateclosure.classroom.lessons import USUAL
from gateclosure.classroom.market import DSO, HOURS, Role, Seat, Setup
from gateclosure.classroom.match import Match
from gateclosure.classroom.moves import Move
from simulator.accounting.ledger import TSO
from simulator.markets.gate_kinds import GateKind


class Review(NamedTuple):
    """A seat's profit, beside that of the built-in strategy among the same rivals.

    A turn's gain is the profit if that strategy takes over after the turn, less the profit if it
    takes over before it. So the gains add up to the gap between the two profits.
    """

    profit_eur: float
    built_in_eur: float
    gains_eur: tuple[tuple[int, float], ...]  # by turn

    @property
    def score_eur(self) -> float:
        return self.profit_eur - self.built_in_eur


def review(setup: Setup, moves: tuple[Move, ...], seat: Seat) -> Review:
    *openings, end = _stages(setup, moves)
    others = [move for move in moves if move.seat != seat]
    turns = sorted({move.turn for move in moves if move.seat == seat})
    profits_eur = [openings[turn].fork().replay(others).profit_eur(seat) for turn in turns]
    profits_eur.append(end.profit_eur(seat))
    gains_eur = (after - before for before, after in pairwise(profits_eur))
    return Review(profits_eur[-1], profits_eur[0], tuple(zip(turns, gains_eur, strict=True)))


@lru_cache(maxsize=1)
def _stages(setup: Setup, moves: tuple[Move, ...]) -> list[Match]:
    """The game as each turn opened, and at its end. A worker reviews many seats from these."""
    match, stages = Match(setup), []
    while not match.is_over:
        stages.append(match.fork())
        match.replay([move for move in moves if move.turn == match.turn], match.turn + 1)
    return [*stages, match]


def totals(match: Match) -> dict[str, float]:
    """Over the game's hours."""
    ledger = match.model.state.ledger
    by_asset_mw = ledger.imbalance_mw(range(HOURS[-1] + 1))[:, list(HOURS)]
    figures = {"System imbalance, MWh": float(abs(by_asset_mw.sum(axis=0)).sum())}
    for role in Role:
        seats = [seat for seat in match.setup.seats if seat.role is role]
        mean_eur = sum(map(match.profit_eur, seats)) / len(seats)
        figures[f"Mean profit of a {role}, EUR"] = mean_eur
    for operator in (TSO, DSO):
        if operator in ledger.payers:
            figures[f"The {operator.upper()}'s cash, EUR"] = sum(match.cash_eur(operator).values())
    if DSO in ledger.payers:
        figures["Of that, for offers and cuts"] = match.cash_eur(DSO)[GateKind.CONGESTION]
    return figures


def comparison(setup: Setup, moves: tuple[Move, ...]) -> dict[str, dict[str, float]]:
    """The game beside the same weather with nobody playing, under its rule and the usual one."""
    columns = {
        "This game": totals(Match(setup).replay(moves)),
        "Computer only": totals(Match(setup).replay([])),
    }
    if setup.lesson != USUAL:
        columns["Computer, usual rules"] = totals(Match(setup._replace(lesson=USUAL)).replay([]))
    return columns


def export(setup: Setup, moves: tuple[Move, ...], folder: Path) -> None:
    """The whole day, with its audit."""
    Match(setup, out=folder).replay(moves).model.finish()
