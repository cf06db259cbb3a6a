"""What each role is told of itself, and of each gate."""

import tomllib
from pathlib import Path

from gateclosure.classroom import market
from simulator.time.timetable import Gate

_TEXTS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def briefing(seat: market.Seat) -> str:
    return _TEXTS["roles"][seat.role.name.lower()].format(market=market, seat=seat)


def happens(gate: Gate) -> str:
    return _TEXTS[gate.kind]["happens"]


def task(gate: Gate, seat: market.Seat) -> str:
    no_part = f"You have no part in this gate. {happens(gate)}"
    return _TEXTS[gate.kind].get(seat.role.name.lower(), no_part)


def guide(gate: Gate) -> str:
    return _TEXTS[gate.kind]["guide"] if gate.periods.start <= market.HOURS[0] else ""
