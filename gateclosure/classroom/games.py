"""All the games of one server, and the limits on them."""

import secrets
import shutil
from collections import OrderedDict
from functools import cache
from hashlib import sha256
from pathlib import Path

from gateclosure.classroom.entries import RefusalError
from gateclosure.classroom.game import Game
from gateclosure.classroom.lessons import LESSONS
from gateclosure.classroom.market import Role, Seat
from gateclosure.classroom.storage import Progress, Storage
from scenarios.experiments.jobs import engine_fingerprint

MOST_GAMES = 200  # of classes, and as many that are played alone
WEATHERS = range(1, 1000)
_MOST_IN_MEMORY = 150
_RULES = "lessons", "market", "players", "match"
_CODE_LETTERS, _CODE_LENGTH = "BCDFGHJKMNPQRSTVWXZ", 5  # no words, and none that look alike


class Games:
    """Those that were used last stay in memory."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.storage = folder, Storage(folder)
        self._open: OrderedDict[str, Game] = OrderedDict()

    def find(self, typed_code: str) -> Game | None:
        code = "".join(typed_code.split()).upper()
        if code not in self._open:
            if (progress := self.storage.game(code)) is None:
                return None
            if progress.engine != fingerprint():
                raise RefusalError(
                    "Another version of gateclosure played this game, and this one might give "
                    "other figures. If it was finished, its folder has the results."
                )
            self._open[code] = Game(self.storage, progress)
        self._open.move_to_end(code)
        if len(self._open) > _MOST_IN_MEMORY:
            self._open.popitem(last=False)
        return self._open[code]

    def new(self, lesson: str, weather: int, turn_seconds: int = 0, is_alone: bool = False) -> Game:
        if lesson not in LESSONS:
            raise RefusalError("There is no such lesson. Choose one from the list.")
        known = self.storage.games()
        if sum(game.is_alone == is_alone for game in known) >= MOST_GAMES:
            raise RefusalError(
                f"This server is full, with {MOST_GAMES} such games. The lecturer can delete some."
            )
        taken = {game.code for game in known}
        while (code := _drawn_code()) in taken or (self.folder / code).exists():
            pass
        progress = Progress(code, lesson, weather, fingerprint(), is_alone, turn_seconds)
        self.storage.save(progress)
        self._open[code] = Game(self.storage, progress)
        return self._open[code]

    def alone(self, device: str, lesson: str, role: Role, weather: int) -> Game:
        """In place of the device's earlier one. Its weather is none that a class can have."""
        earlier = [game.code for game in self.storage.games_of(device) if game.is_alone]
        for code in earlier if lesson in LESSONS else ():
            self.delete(code)
        game = self.new(lesson, WEATHERS.stop + weather, is_alone=True)
        game.join(device, "You", Seat.first_of(role))
        game.start()
        return game

    def follow(self, game: Game, lesson: str, weather: int) -> Game:
        """A new game with the same people in the same seats. Their pages move on to it."""
        if game.progress.next_code and (following := self.find(game.progress.next_code)):
            return following
        following = self.new(lesson, weather, game.progress.turn_seconds)
        for member in game.present:
            following.join(member.device, member.name, member.seat)
        game.change(next_code=following.code)
        return following

    def delete(self, code: str) -> None:
        """A class keeps its exported folder."""
        progress = self.storage.game(code)
        self.storage.delete(code)
        self._open.pop(code, None)
        if progress and progress.is_alone:
            shutil.rmtree(self.folder / code, ignore_errors=True)

    def close_due_gates(self) -> bool:
        """Whether there were any."""
        due = [game for game in self._open.values() if game.seconds_left == 0]
        due = [game for game in due if game.is_running and not game.progress.is_paused]
        for game in due:
            game.close_gate(game.progress.turn)
        return bool(due)


@cache
def fingerprint() -> str:
    """Of all the code that decides a game's figures."""
    own = (Path(__file__).with_name(f"{name}.py").read_text("utf-8") for name in _RULES)
    return sha256("".join([engine_fingerprint(), *own]).encode()).hexdigest()


def _drawn_code() -> str:
    return "".join(secrets.choice(_CODE_LETTERS) for _ in range(_CODE_LENGTH))
