"""Has finished games reviewed and exported by other processes, so that pages stay quick."""

import asyncio
import logging
from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

import loky
import pandas as pd

from gateclosure.classroom import review
from gateclosure.classroom.game import Game
from gateclosure.classroom.games import Games
from gateclosure.classroom.market import Seat
from gateclosure.classroom.news import turn_name
from gateclosure.classroom.review import Review
from gateclosure.classroom.storage import Member
from gateclosure.printing.comparison import as_csv
from simulator.folders.whole_files import write_whole

RUN, SCORES = "run", "scores.csv"
_MOST_WORKERS = 6


class Ranked(NamedTuple):
    """A line of the ranking. Equal scores share a rank, and one who sent nothing has none."""

    rank: int | None
    member: Member
    review: Review
    worst_turn: str  # the one that cost most, if any cost something
    worst_eur: float


class Debrief(NamedTuple):
    """All that is worked out after a game."""

    reviews: dict[Seat, Review]
    comparison: dict[str, dict[str, float]]

    def ranking(self, game: Game) -> list[Ranked]:
        active = (member for member in game.present if self.reviews[member.seat].gains_eur)
        scores = {member: round(self.reviews[member.seat].score_eur) for member in active}
        lines = []
        for member in sorted(game.present, key=lambda member: -scores.get(member, -inf)):
            own = self.reviews[member.seat]
            turn, gain_eur = min(own.gains_eur, key=lambda pair: pair[1], default=(0, 0.0))
            worst = (
                (turn_name(game.match.turns[turn]), -gain_eur) if gain_eur <= -0.5 else ("", 0.0)
            )
            rank = 1 + sum(score > round(own.score_eur) for score in scores.values())
            lines.append(Ranked(rank if member in scores else None, member, own, *worst))
        return lines


class Debriefs:
    """`on_change` is called whenever a page has something new to show."""

    def __init__(self, games: Games, on_change: Callable[[], None]) -> None:
        self._games, self._on_change = games, on_change
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._done: dict[str, int] = {}
        self.failures: dict[str, str] = {}

    def of(self, game: Game) -> Debrief | None:
        """None until it is ready. Asking for it sets the work going."""
        if saved := self._games.storage.debrief(game.code):
            reviews = {Seat(seat): Review(*own) for seat, own in saved["reviews"]}
            return Debrief(reviews, saved["comparison"])
        if game.code not in self._tasks:
            self._tasks[game.code] = asyncio.create_task(self._work_out(game))
        return None

    def reviewed(self, game: Game) -> int:
        return self._done.get(game.code, 0)

    def stop(self) -> None:
        for task in self._tasks.values():
            task.cancel()
        if self._tasks:
            _pool().shutdown(kill_workers=True)

    async def _work_out(self, game: Game) -> None:
        played, folder = (game.setup, tuple(game.moves)), self._games.folder / game.code
        try:
            seats = list(game.members)
            comparison, _, *reviews = await asyncio.gather(
                _in_worker(review.comparison, *played),
                _in_worker(review.export, *played, folder / RUN),
                *(self._review(game, *played, seat) for seat in seats),
            )
            by_seat = dict(zip(seats, reviews, strict=True))
            write_whole(
                folder / SCORES, scores(game, Debrief(by_seat, comparison)).encode("utf-8-sig")
            )
            figures = {"reviews": list(by_seat.items()), "comparison": comparison}
            self._games.storage.keep_debrief(game.code, figures)
        except Exception as error:
            if self._games.storage.game(game.code):  # else it has been deleted meanwhile
                logging.getLogger(__name__).error("The debrief of %s failed: %s", game.code, error)
                self.failures[game.code] = str(error)
        self._on_change()

    async def _review(self, game: Game, *arguments: Any) -> Review:
        own = await _in_worker(review.review, *arguments)
        self._done[game.code] = self.reviewed(game) + 1
        self._on_change()
        return own


def scores(game: Game, debrief: Debrief) -> str:
    rows = [
        {
            "rank": str(line.rank or ""),
            "name": line.member.name,
            "role": line.member.seat.role.value,
            "agent": line.member.seat.party,
            "score_eur": line.review.score_eur,
            "profit_eur": line.review.profit_eur,
            "built_in_eur": line.review.built_in_eur,
            "cash_eur": sum(game.match.cash_eur(line.member.seat.party).values()),
            "turns_played": len(line.review.gains_eur),
            "costliest_turn": line.worst_turn,
            "its_cost_eur": line.worst_eur,
        }
        for line in debrief.ranking(game)
    ]
    return as_csv(pd.DataFrame(rows).round(2).set_index("rank")) if rows else "rank,name\n"


def _pool() -> Any:
    return loky.get_reusable_executor(min(loky.cpu_count(), _MOST_WORKERS), timeout=120)


async def _in_worker(work: Callable[..., Any], *arguments: Any) -> Any:
    return await asyncio.wrap_future(_pool().submit(work, *arguments))
