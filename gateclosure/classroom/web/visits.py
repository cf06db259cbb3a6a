"""What every request goes through: who sends it, whether it may, and the page that it gets."""

import asyncio
import re
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import jinja2
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from gateclosure.classroom import forms, news
from gateclosure.classroom.debriefs import Debriefs
from gateclosure.classroom.entries import LONGEST_NAME, RefusalError
from gateclosure.classroom.game import Game
from gateclosure.classroom.games import Games
from gateclosure.classroom.lessons import LESSONS
from gateclosure.classroom.web import limits, terms
from gateclosure.labels.markets import gate_clock, market_colour

DEVICE, LECTURER = "gateclosure_device", "gateclosure_lecturer"
HEAVY = 20  # in requests: one that sets the engine to work, or that guesses
_MOST_FORM_BYTES, _LONGEST_WAIT_SECONDS, _COOKIE_SECONDS = 4_096, 20, 180 * 24 * 3600
_HEADERS = {
    "Cache-Control": "no-store",  # so that Back shows the turn that is open
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; form-action 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    auto_reload=False,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.globals |= {"LESSONS": LESSONS, "TERMS": terms.TERMS, "LONGEST_NAME": LONGEST_NAME}
_TEMPLATES.filters |= {
    "explained": terms.explained,
    "anchor": terms.anchor,
    "clock": forms.clock,
    "tenths": news.tenths,
    "balance": news.balance,
    "turn_name": news.turn_name,
    "gate_clock": gate_clock,
    "colour": market_colour,
    "figure": "{:z,.0f}".format,
    "signed": "{:+z,.0f}".format,
    "cents": "{:z,.2f}".format,
    "sentence": lambda text: text[:1].upper() + text[1:],
}


class DeniedError(RefusalError):
    """A refusal with another status than that of a wrong entry."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class Site:
    """What all requests share. They are served by one thread, so none meets a half-made change."""

    def __init__(self, games: Games, join_address: str, reaches_phones: bool) -> None:
        self.games, self.debriefs = games, Debriefs(games, self.announce)
        self.join_address, self.reaches_phones = join_address, reaches_phones
        self.rate_limits = limits.RateLimits()
        self.is_closing = False
        self._changed = asyncio.Event()

    def announce(self) -> None:
        """Wakes the pages that wait for news."""
        self._changed.set()
        self._changed = asyncio.Event()

    async def wait_while(self, is_unchanged: Callable[[], bool]) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_WAIT_SECONDS):
                while is_unchanged() and not self.is_closing:
                    await self._changed.wait()


class Visit:
    """One request."""

    def __init__(self, request: Request) -> None:
        self.request, self.query = request, request.query_params
        self.site: Site = request.app.state.site
        self.games, self.form = self.site.games, dict[str, str]()
        given = request.cookies.get(DEVICE, "")
        self.device = (
            given if re.fullmatch(r"[\w-]{32}", given, re.ASCII) else secrets.token_urlsafe(24)
        )
        self.is_lecturer = self.is_key(request.cookies.get(LECTURER, ""))

    def is_key(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(), self.games.storage.lecturer_key.encode())

    def spend(self, requests: float) -> None:
        if self.is_lecturer:
            return
        client, allowance = self.device, limits.PLAYER
        if not self.games.storage.games_of(self.device):
            client, allowance = (self.request.client or [""])[0], limits.STRANGERS
        if not self.site.rate_limits.allows(client, allowance, requests):
            raise DeniedError(429, "That was too many requests. Wait a few seconds, and try again.")

    def game(self) -> Game:
        if game := self.games.find(self.request.path_params["code"]):
            return game
        self.spend(HEAVY // 4)
        raise DeniedError(404, "There is no game with that code. Check it against the screen.")

    def require_lecturer(self) -> None:
        if not self.is_lecturer:
            raise DeniedError(403, "Only the lecturer can do this. Their link is in the terminal.")

    async def has_news(self, version: Callable[[], str]) -> bool:
        """A page that sends the version that it has `seen` waits here for another."""
        await self.site.wait_while(lambda: version() == self.query.get("seen"))
        return version() != self.query.get("seen")

    def page(self, template: str, status: int = 200, **values: Any) -> Response:
        values = {"notice": "", "version": "", "is_lecturer": self.is_lecturer, **values}
        return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render(values), status)

    async def read_form(self) -> None:
        origin = self.request.headers.get("origin")
        if origin and urlsplit(origin).netloc != self.request.headers.get("host"):
            raise DeniedError(403, "That form came from another site.")
        body = b""
        async for chunk in self.request.stream():
            if len(body := body + chunk) > _MOST_FORM_BYTES:
                raise DeniedError(413, "That is far too long. Go back, and shorten it.")
        self.form = dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))


def see_other(path: str) -> Response:
    return RedirectResponse(path, 303)


def remember(response: Response, name: str, value: str) -> None:
    response.set_cookie(name, value, _COOKIE_SECONDS, httponly=True, samesite="lax")


def endpoint(
    answer: Callable[[Visit], Awaitable[Response]],
) -> Callable[[Request], Awaitable[Response]]:
    async def serve(request: Request) -> Response:
        visit = Visit(request)
        try:
            visit.spend(1)
            if request.method == "POST":
                await visit.read_form()
            response = await answer(visit)
        except RefusalError as refusal:
            response = visit.page("refusal", getattr(refusal, "status", 422), notice=str(refusal))
        if request.method == "POST":
            visit.site.announce()
        if request.cookies.get(DEVICE) != visit.device:
            remember(response, DEVICE, visit.device)
        response.headers.update(_HEADERS)
        return response

    return serve
