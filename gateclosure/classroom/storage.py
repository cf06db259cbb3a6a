"""The games on disk. Each change is committed before anyone is told of it."""

import json
import secrets
import sqlite3
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from gateclosure.classroom.market import Seat
from gateclosure.classroom.moves import Move, Ticket
from simulator.common.errors import InputError

FILE = "games.sqlite"
_FORMAT = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE lecturer (key TEXT NOT NULL);
CREATE TABLE games (
    code TEXT PRIMARY KEY, lesson TEXT, weather INTEGER, engine TEXT, is_alone INTEGER,
    turn_seconds INTEGER, seat_count INTEGER, turn INTEGER, is_paused INTEGER, next_code TEXT
);
CREATE TABLE members (
    code TEXT REFERENCES games ON DELETE CASCADE, seat INTEGER, name TEXT, device TEXT,
    PRIMARY KEY (code, seat)
);
CREATE INDEX by_device ON members (device);
CREATE TABLE moves (
    code TEXT REFERENCES games ON DELETE CASCADE, turn INTEGER, seat INTEGER, tickets TEXT
);
CREATE INDEX by_game ON moves (code);
CREATE TABLE debriefs (code TEXT PRIMARY KEY REFERENCES games ON DELETE CASCADE, figures TEXT);
PRAGMA user_version = {_FORMAT};
COMMIT;
"""


@dataclass(frozen=True)
class Progress:
    """A game's row: its settings, and how far it has come."""

    code: str
    lesson: str
    weather: int
    engine: str  # the fingerprint of the code that plays it
    is_alone: bool = False
    turn_seconds: int = 0  # 0 leaves it to the lecturer to close each gate
    seat_count: int = 0  # 0 until it starts
    turn: int = 0
    is_paused: bool = False
    next_code: str = ""  # the game to which its players have moved on


@dataclass(frozen=True)
class Member:
    """A person in a seat."""

    seat: Seat
    name: str
    device: str  # the secret in their browser, or none if the lecturer has freed the seat


class Storage:
    """One SQLite file."""

    def __init__(self, folder: Path) -> None:
        path = folder / FILE
        try:
            path.touch(mode=0o600)  # it holds everyone's secrets
            self._db = db = sqlite3.connect(path, check_same_thread=False)
            if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
                db.executescript(_SCHEMA)
            if db.execute("PRAGMA user_version").fetchone()[0] != _FORMAT:
                raise sqlite3.DatabaseError("it is not of this version of the classroom")
            db.executescript("PRAGMA foreign_keys = ON; PRAGMA journal_mode = WAL")
            if not db.execute("SELECT 1 FROM lecturer").fetchone():
                self._write("INSERT INTO lecturer VALUES (?)", secrets.token_urlsafe(18))
            (self.lecturer_key,) = db.execute("SELECT key FROM lecturer").fetchone()
        except (OSError, sqlite3.DatabaseError) as error:
            raise InputError(f"{path}: {error}. Move it away, or give another --out.") from error

    def close(self) -> None:
        self._db.close()

    def games(self) -> list[Progress]:
        """The newest is first."""
        return [
            Progress(*row) for row in self._db.execute("SELECT * FROM games ORDER BY rowid DESC")
        ]

    def game(self, code: str) -> Progress | None:
        row = self._db.execute("SELECT * FROM games WHERE code = ?", [code]).fetchone()
        return Progress(*row) if row else None

    def members(self, code: str) -> list[Member]:
        query = "SELECT seat, name, device FROM members WHERE code = ? ORDER BY seat"
        return [Member(Seat(seat), *rest) for seat, *rest in self._db.execute(query, [code])]

    def games_of(self, device: str) -> list[Progress]:
        query = (
            "SELECT games.* FROM games JOIN members USING (code) WHERE device = ? AND device != ''"
        )
        return [
            Progress(*row)
            for row in self._db.execute(f"{query} ORDER BY games.rowid DESC", [device])
        ]

    def moves(self, code: str) -> list[Move]:
        query = "SELECT turn, seat, tickets FROM moves WHERE code = ? ORDER BY rowid"
        return [
            Move(turn, Seat(seat), tuple(Ticket(*own) for own in json.loads(tickets)))
            for turn, seat, tickets in self._db.execute(query, [code])
        ]

    def debrief(self, code: str) -> Any:
        row = self._db.execute("SELECT figures FROM debriefs WHERE code = ?", [code]).fetchone()
        return row and json.loads(row[0])

    def save(self, progress: Progress) -> None:
        changing = "turn_seconds", "seat_count", "turn", "is_paused", "next_code"
        update = ", ".join(f"{column} = excluded.{column}" for column in changing)
        values = astuple(progress)
        insert = f"INSERT INTO games VALUES ({', '.join('?' * len(values))})"
        self._write(f"{insert} ON CONFLICT DO UPDATE SET {update}", *values)

    def seat(self, code: str, member: Member) -> None:
        row = code, int(member.seat), member.name, member.device
        self._write("INSERT OR REPLACE INTO members VALUES (?, ?, ?, ?)", *row)

    def unseat(self, code: str, seat: Seat) -> None:
        self._write("DELETE FROM members WHERE code = ? AND seat = ?", code, int(seat))

    def add_move(self, code: str, move: Move) -> None:
        row = code, move.turn, int(move.seat), json.dumps(move.tickets)
        self._write("INSERT INTO moves VALUES (?, ?, ?, ?)", *row)

    def keep_debrief(self, code: str, figures: Any) -> None:
        self._write("INSERT OR REPLACE INTO debriefs VALUES (?, ?)", code, json.dumps(figures))

    def delete(self, code: str) -> None:
        self._write("DELETE FROM games WHERE code = ?", code)

    def _write(self, statement: str, *values: object) -> None:
        with self._db:
            self._db.execute(statement, values)
