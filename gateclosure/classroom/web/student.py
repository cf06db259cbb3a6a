"""The pages of those who play, in a class or alone. A device reaches its own seat, and no other."""

from collections.abc import Mapping
from typing import Any

from starlette.responses import Response

from gateclosure.classroom import forms, risks
from gateclosure.classroom.entries import RefusalError, read_whole
from gateclosure.classroom.game import Game
from gateclosure.classroom.games import WEATHERS
from gateclosure.classroom.market import Role, Seat
from gateclosure.classroom.web import board, desk, tasks
from gateclosure.classroom.web.visits import HEAVY, DeniedError, Site, Visit, see_other


async def home(visit: Visit) -> Response:
    if code := "".join(filter(str.isalnum, visit.query.get("code", ""))):
        return see_other(f"/game/{code}")
    return visit.page("home", own_games=visit.games.storage.games_of(visit.device)[:3])


async def terms(visit: Visit) -> Response:
    return visit.page("terms")


async def alone(visit: Visit) -> Response:
    earlier = next((g for g in visit.games.storage.games_of(visit.device) if g.is_alone), None)
    if visit.request.method == "GET":
        weather = (earlier.weather - WEATHERS.stop) % WEATHERS[-1] + 1 if earlier else WEATHERS[0]
        return visit.page("alone", earlier=earlier, roles=Role, weather=weather)
    if earlier and visit.form.get("replaces") != earlier.code:
        return see_other("/alone")  # which asks first
    if (role := visit.form.get("role", "")) not in list(Role):
        raise RefusalError("There is no such role. Choose one from the list.")
    weather = read_whole(visit.form.get("weather", ""), WEATHERS[0], WEATHERS[-1], "Weather")
    visit.spend(HEAVY)
    game = visit.games.alone(visit.device, visit.form.get("lesson", ""), Role(role), weather)
    return see_other(f"/game/{game.code}")


async def show(visit: Visit) -> Response:
    game = visit.game()
    if not (member := game.member_of(visit.device)):
        return _name_page(visit, game)
    if not await visit.has_news(lambda: _version(visit.site, game, member.seat)):
        return Response(status_code=204)
    following = game.progress.next_code and visit.games.find(game.progress.next_code)
    if following and following.member_of(visit.device):
        return see_other(f"/game/{following.code}")
    if not game.member_of(visit.device):
        return _name_page(visit, game, "The lecturer has freed your seat. You can join again.")
    return _page(visit, game, member.seat)


async def back_to_game(visit: Visit) -> Response:
    """A browser's history may hold the address to which a form was sent."""
    return see_other(f"/game/{visit.game().code}")


async def join(visit: Visit) -> Response:
    game = visit.game()
    _refuse_if_alone(game)
    try:
        game.join(visit.device, visit.form.get("name", ""))
    except RefusalError as refusal:
        return visit.page(
            "join", 422, game=game, notice=str(refusal), name=visit.form.get("name", "")
        )
    return see_other(f"/game/{game.code}")


async def preview(visit: Visit) -> Response:
    """What the form would do as it stands. It changes nothing."""
    game, seat = _seated(visit)
    if not game.is_running or visit.form.get("stamp") != desk.stamp(game, seat):
        return Response(status_code=204)
    return visit.page("preview", game=game, **desk.form_values(game, seat, visit.form))


async def send(visit: Visit) -> Response:
    game, seat = _seated(visit)
    if not game.is_running or visit.form.get("stamp") != desk.stamp(game, seat):
        is_late = visit.form.get("stamp", "").partition(".")[0] != str(game.progress.turn)
        why = "That gate had closed, so this was not sent." if is_late else "That was sent already."
        return _page(visit, game, seat, notice=why, status=409)
    try:
        _take_orders(game, seat, visit.form)
    except RefusalError as refusal:
        return _page(visit, game, seat, visit.form, str(refusal), 422)
    if game.progress.is_alone and not game.match.gate.stage.continuous:
        game.close_gate(game.progress.turn)
    return see_other(f"/game/{game.code}")


def _take_orders(game: Game, seat: Seat, form: Mapping[str, str]) -> None:
    if not (rows := forms.rows_for(game.match, seat)):
        raise RefusalError("You have nothing to bid at this gate.")
    if "nothing" in form and game.match.gate.stage.continuous:
        game.send(seat, ())
        return
    filled = forms.read(rows, form)
    if filled.problems:
        raise RefusalError("Nothing was sent. Mend the marked field, and send it again.")
    is_warned = form.get("warned") == desk.fingerprint(filled.tickets)
    if risks.warnings(game.match, seat, filled.tickets) and not is_warned:
        raise RefusalError(
            "Nothing was sent yet. Read the warning, and send it again if you mean it."
        )
    game.send(seat, filled.tickets)


def _seated(visit: Visit) -> tuple[Game, Seat]:
    game = visit.game()
    if not (member := game.member_of(visit.device)):
        raise DeniedError(403, "You have no seat in this game. Join it first.")
    return game, member.seat


def _refuse_if_alone(game: Game) -> None:
    if game.progress.is_alone:
        raise DeniedError(403, "Someone plays that game alone. Check the code against the screen.")


def _name_page(visit: Visit, game: Game, notice: str = "") -> Response:
    _refuse_if_alone(game)
    return visit.page("join", game=game, name="", notice=notice)


def _version(site: Site, game: Game, seat: Seat) -> str:
    """It changes when the seat's page does. In an auction, others' orders do not show."""
    progress, member = game.progress, game.members.get(seat)
    parts: list[object] = [
        game.code,
        progress.seat_count,
        desk.stamp(game, seat),
        progress.next_code,
    ]
    parts += [progress.is_paused, progress.turn_seconds, bool(member and member.device)]
    if game.is_over:
        parts += [bool(site.debriefs.of(game)), game.code in site.debriefs.failures]
    elif game.has_started and game.match.gate.stage.continuous:
        parts.append(len(game.moves))
    return "-".join(map(str, parts))


def _page(
    visit: Visit,
    game: Game,
    seat: Seat,
    typed: Mapping[str, str] | None = None,
    notice: str = "",
    status: int = 200,
) -> Response:
    values: dict[str, Any] = {"game": game, "member": game.members[seat], "notice": notice}
    values |= {"version": _version(visit.site, game, seat), "briefing": tasks.briefing(seat)}
    if not game.has_started:
        return visit.page("waiting", status, **values)
    values |= desk.seat_values(game, seat)
    if not game.is_over:
        values |= desk.form_values(game, seat, typed) | {"book": board.book(game.match, seat)}
        charts = board.last_gate(game, False, seat)["charts"] if game.progress.is_alone else []
        return visit.page("turn", status, charts=charts, **values)
    if debrief := visit.site.debriefs.of(game):
        values |= board.debrief_values(game, debrief, False, seat) | {"own": debrief.reviews[seat]}
    failure = visit.site.debriefs.failures.get(game.code)
    return visit.page("result", status, is_ready=bool(debrief), has_failed=bool(failure), **values)
