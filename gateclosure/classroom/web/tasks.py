"""What each role is told of itself, and of each gate."""

import tomllib
from collections.abc import Iterator
from pathlib import Path

from gateclosure.classroom import market
from gateclosure.classroom.lessons import LESSONS
from gateclosure.classroom.match import Match
from simulator.markets.gate_kinds import GateKind
from simulator.time.timetable import Gate

_TEXTS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def briefing(seat: market.Seat) -> str:
    return _TEXTS["roles"][seat.role.name.lower()].format(market=market, seat=seat)


def happens(match: Match) -> str:
    return " ".join([_TEXTS[match.gate.kind]["happens"], *_about_the_transformer(match)])


def task(match: Match, seat: market.Seat) -> str:
    if not (text := _TEXTS[match.gate.kind].get(seat.role.name.lower())):
        return f"You have no part in this gate. {happens(match)}"
    notes = list(_about_the_transformer(match))
    if match.player(seat).is_held_down(match.gate.periods.start):
        notes.append(_TEXTS["notes"]["held_down"])
    elif match.gate.kind is GateKind.MFRR and LESSONS[match.setup.lesson].has_transformer:
        notes.append(_TEXTS["notes"]["barred"])
    return " ".join([text.format(market=market), *notes])


def guide(gate: Gate) -> str:
    return _TEXTS[gate.kind]["guide"] if gate.periods.start <= market.HOURS[0] else ""


def _about_the_transformer(match: Match) -> Iterator[str]:
    if match.gate.kind is GateKind.CONGESTION:
        behind = (seat for seat in match.setup.seats if seat.role is not market.Role.RETAILER)
        sold_mw = sum(match.player(seat).position_mw(match.gate.periods.start) for seat in behind)
        figures = {"capacity_mw": match.setup.transformer_mw, "sold_mw": sold_mw}
        yield _TEXTS["notes"]["transformer"].format(**figures)
