"""The lecturer's pages and controls. A projector shows them, so no address holds a secret."""

import io
import zipfile
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import segno
from starlette.responses import Response

from gateclosure.classroom.debriefs import RUN, SCORES
from gateclosure.classroom.entries import RefusalError, read_whole
from gateclosure.classroom.forms import rows_for
from gateclosure.classroom.game import Game
from gateclosure.classroom.games import WEATHERS
from gateclosure.classroom.lessons import USUAL_WEATHER
from gateclosure.classroom.market import Seat
from gateclosure.classroom.web import board, tasks
from gateclosure.classroom.web.visits import (
    HEAVY,
    LECTURER,
    DeniedError,
    Site,
    Visit,
    remember,
    see_other,
)

_LONGEST_TURN_SECONDS, _SHORTEST_TURN_SECONDS = 3_600, 5


async def overview(visit: Visit) -> Response:
    if "key" in visit.query:
        if not visit.is_key(visit.query["key"]):
            visit.spend(HEAVY)
            raise DeniedError(
                403, "That is not the lecturer's link. Copy it whole from the terminal."
            )
        remember(response := see_other("/lecturer"), LECTURER, visit.query["key"])
        return response
    visit.require_lecturer()
    if visit.request.method == "POST":
        game = visit.games.new(*_lesson_and_weather(visit.form), _seconds(visit.form))
        return see_other(f"/lecturer/{game.code}")
    return visit.page("lecturer", games=visit.games.storage.games(), weather=USUAL_WEATHER)


async def delete(visit: Visit) -> Response:
    visit.require_lecturer()
    visit.games.delete(visit.request.path_params["code"])
    return see_other("/lecturer")


async def projector(visit: Visit) -> Response:
    visit.require_lecturer()
    game, site = visit.game(), visit.site
    if not await visit.has_news(lambda: _version(site, game)):
        return Response(status_code=204)
    values: dict[str, Any] = {"game": game, "version": _version(site, game), "site": site}
    if not game.has_started:
        return visit.page(
            "lobby", qr_code=_qr_code(f"{site.join_address}/game/{game.code}"), **values
        )
    if game.is_over and (debrief := site.debriefs.of(game)):
        return visit.page("debrief", **board.debrief_values(game, debrief, True, None), **values)
    values |= board.last_gate(game, shows_names=True) | {"book": board.book(game.match)}
    if game.is_running:
        asked = [member for member in game.present if rows_for(game.match, member.seat)]
        answered = {move.seat for move in game.moves if move.turn == game.progress.turn}
        values |= {"happens": tasks.happens(game.match), "asked": asked, "answered": answered}
    return visit.page("projector", **values)


async def control(visit: Visit) -> Response:
    visit.require_lecturer()
    game, form = visit.game(), visit.form
    match visit.request.path_params["action"]:
        case "start":
            game.start()
        case "close":
            game.close_gate(_turn(form))
        case "pause" | "resume" as action:
            game.pause(action == "pause")
        case "timer":
            game.set_timer(_seconds(form))
        case "free":
            game.free(Seat(read_whole(form.get("seat", ""), 0, 999, "Seat")))
        case "next":
            game = visit.games.follow(game, *_lesson_and_weather(form))
        case _:
            raise DeniedError(404, "There is no such control.")
    return see_other(f"/lecturer/{game.code}")


async def close_alone(visit: Visit) -> Response:
    """Whoever plays alone is the lecturer of that game."""
    game = _controlled(visit)
    game.close_gate(_turn(visit.form))
    return see_other(f"/game/{game.code}")


async def download(visit: Visit) -> Response:
    game, name = _controlled(visit), visit.request.path_params["name"]
    folder = visit.games.folder / game.code
    if name not in (SCORES, f"{RUN}.zip") or not (game.is_over and visit.site.debriefs.of(game)):
        raise DeniedError(404, "There is no such file. A game's files are ready with its debrief.")
    if not (folder / (SCORES if name == SCORES else RUN)).exists():
        raise DeniedError(404, "That file has been moved from the classroom's folder.")
    headers = {"Content-Disposition": f'attachment; filename="{game.code}-{name}"'}
    if name == SCORES:
        return Response((folder / SCORES).read_bytes(), headers=headers, media_type="text/csv")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for path in sorted((folder / RUN).iterdir()):
            archive.write(path, f"{game.code}/{path.name}")
    return Response(packed.getvalue(), headers=headers, media_type="application/zip")


def _controlled(visit: Visit) -> Game:
    game = visit.game()
    if not (game.progress.is_alone and game.member_of(visit.device)):
        visit.require_lecturer()
    return game


def _turn(form: Mapping[str, str]) -> int:
    return read_whole(form.get("turn", ""), 0, 99, "Turn")


def _lesson_and_weather(form: Mapping[str, str]) -> tuple[str, int]:
    weather = read_whole(form.get("weather", ""), WEATHERS[0], WEATHERS[-1], "Weather")
    return form.get("lesson", ""), weather


def _seconds(form: Mapping[str, str]) -> int:
    seconds = read_whole(form.get("seconds") or "0", 0, _LONGEST_TURN_SECONDS, "Seconds")
    if 0 < seconds < _SHORTEST_TURN_SECONDS:
        raise RefusalError(f"Give at least {_SHORTEST_TURN_SECONDS} seconds, or 0 for no timer.")
    return seconds


def _version(site: Site, game: Game) -> str:
    progress, members = game.progress, tuple(game.members.values())
    parts: list[object] = [game.code, progress.seat_count, progress.turn, len(game.moves)]
    parts += [progress.is_paused, progress.turn_seconds, hash(members)]
    if game.is_over:
        debriefs = site.debriefs
        parts += [bool(debriefs.of(game)), debriefs.reviewed(game), game.code in debriefs.failures]
    return "-".join(map(str, parts))


@lru_cache(maxsize=8)
def _qr_code(address: str) -> str:
    return segno.make_qr(address).svg_data_uri(scale=8, light="white")
