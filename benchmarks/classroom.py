"""Rewrites the tables of docs/evidence/classroom.md.

python -m benchmarks.classroom [--only NAME...]
"""

import random
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, sleep

import numpy as np
import psutil

from benchmarks.pages import rewrite_chosen
from benchmarks.scripted_class import Browser, classroom, open_game
from gateclosure.classroom.lessons import LESSONS, USUAL, USUAL_WEATHER
from gateclosure.classroom.market import HOURS, Role, Seat, Setup, seats_for
from gateclosure.classroom.match import Match
from gateclosure.classroom.moves import Move, Ticket
from gateclosure.classroom.review import totals

PAGE = "evidence/classroom.md"
WEATHERS = range(101, 151)  # none of them had a part in choosing the usual one
_PLAYERS, _SEATS = 60, seats_for(20)
_REST_SECONDS = 0.25  # as the page's script takes between two answers
_EFFECTS = {
    "no-intraday": "System imbalance, MWh",
    "dual-pricing": "The TSO's cash, EUR",
    "preflex": "System imbalance, MWh",
    "transformer": "The DSO's cash, EUR",
}
Rows = Iterator[list[str]]


def speed() -> Rows:
    """From the lecturer's click until each player has the whole page of the next turn."""
    for lesson in (USUAL, "transformer"):
        with TemporaryDirectory() as folder, classroom(Path(folder)) as room:
            names = [f"Player {number}" for number in range(_PLAYERS)]
            lecturer, players = open_game(room, lesson, USUAL_WEATHER, names)
            lecturer.post(f"{lecturer.path}/start")
            waits: list[float] = []
            with ThreadPoolExecutor(_PLAYERS) as threads:
                while "Close the gate" in lecturer.page:
                    list(threads.map(_play, players, range(len(waits), len(waits) + _PLAYERS)))
                    arrivals = [threads.submit(_next_turn, own) for own in players]
                    sleep(1)
                    clicked = perf_counter()
                    lecturer.post(f"{lecturer.path}/close", {"turn": len(waits) // _PLAYERS})
                    waits += [own.result() - clicked for own in arrivals]
            while "The ranking" not in lecturer.page:
                lecturer.wait_for_news()
            debrief = perf_counter() - clicked
            megabytes = psutil.Process(room.process.pid).memory_info().rss / 1e6
        seconds = [f"{own:.2f}" for own in (np.median(waits), max(waits))]
        yield [LESSONS[lesson].title, *seconds, f"{debrief:.0f}", f"{megabytes:.0f}"]


def _play(player: Browser, seed: int) -> None:
    if form := player.get(player.path).form:
        share = random.Random(seed).uniform(0.9, 1)
        less = {key: f"{share * float(form[key]):.2f}" for key in form if key.startswith("volume")}
        if player.send(**less).status == 422:
            player.send()  # past its warning
        assert player.status == 200, player.page


def _next_turn(player: Browser) -> float:
    def heading() -> str:
        return player.page.partition("<title>")[2].partition("</title>")[0]

    before = heading()
    while player.wait_for_news() and heading() == before:
        sleep(_REST_SECONDS)
    assert player.status == 200, player.page
    return perf_counter()


def effects() -> Rows:
    """Of each lesson's rule, with the computer in every seat."""

    def played(lesson: str) -> list[dict[str, float]]:
        return [
            totals(Match(Setup(lesson, w, _SEATS)).replay([])) for w in (USUAL_WEATHER, *WEATHERS)
        ]

    usual = played(USUAL)
    for lesson, measure in _EFFECTS.items():
        pairs = zip(played(lesson), usual, strict=True)
        gaps = [own[measure] - other.get(measure, 0.0) for own, other in pairs]
        yield [LESSONS[lesson].title, measure, *_among_the_weathers(gaps)]


def flat_bids() -> Rows:
    """The score of a wind farm that sells as much in each hour, and then trades no more."""
    seat, setups = (
        Seat.first_of(Role.WIND),
        [Setup(USUAL, w, _SEATS) for w in (USUAL_WEATHER, *WEATHERS)],
    )
    openings = [Match(setup) for setup in setups]
    built_in_eur = np.array([own.fork().replay([]).profit_eur(seat) for own in openings])
    for volume_mw in (0, 100, 200):
        moves = [Move(0, seat, tuple(Ticket(hour, "sell", volume_mw) for hour in HOURS))]
        moves += [Move(turn, seat, ()) for turn in (1, 3, 5)]
        profits_eur = [own.fork().replay(moves).profit_eur(seat) for own in openings]
        yield [f"{volume_mw} MW", *_among_the_weathers(list(profits_eur - built_in_eur))]


def _among_the_weathers(figures: list[float]) -> list[str]:
    own, *others = figures
    low, middle, high = (f"{q:+z,.0f}" for q in np.quantile(others, [0.25, 0.5, 0.75]))
    same_sign = np.mean(np.sign(np.round(others, 3)) == np.sign(own))
    return [f"{own:+z,.0f}", middle, f"{low} to {high}", f"{same_sign:.0%}"]


def main() -> None:
    tables: dict[str, Callable[[], Rows]] = {"speed": speed, "effects": effects, "flat": flat_bids}
    rewrite_chosen(PAGE, tables, __doc__)


if __name__ == "__main__":
    main()
