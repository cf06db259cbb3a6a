"""The classroom's addresses, and the timer that closes its gates."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from gateclosure.classroom.web import lecturer, student, watch
from gateclosure.classroom.web.visits import DeniedError, Site, Visit, endpoint

_TICK_SECONDS = 0.2
_GET, _POST = ["GET"], ["POST"]


async def _not_found(_: Visit) -> Response:
    raise DeniedError(404, "There is no such page.")


_ROUTES = (
    ("/", student.home, _GET),
    ("/terms", student.terms, _GET),
    ("/watch", watch.show, _GET),
    ("/alone", student.alone, _GET + _POST),
    ("/game/{code}", student.show, _GET),
    ("/game/{code}/join", student.join, _POST),
    ("/game/{code}/preview", student.preview, _POST),
    ("/game/{code}/send", student.send, _POST),
    ("/game/{code}/close", lecturer.close_alone, _POST),
    ("/game/{code}/files/{name}", lecturer.download, _GET),
    ("/game/{code}/{form}", student.back_to_game, _GET),
    ("/lecturer", lecturer.overview, _GET + _POST),
    ("/lecturer/{code}", lecturer.projector, _GET),
    ("/lecturer/{code}/delete", lecturer.delete, _POST),
    ("/lecturer/{code}/{action}", lecturer.control, _POST),
    ("/{rest:path}", _not_found, _GET),
)


def make_app(site: Site) -> Starlette:
    @asynccontextmanager
    async def keeping_time(_: Starlette) -> AsyncIterator[None]:
        timer = asyncio.create_task(_close_due_gates(site))
        try:
            yield
        finally:
            timer.cancel()
            site.debriefs.stop()

    static = Mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    routes = [Route(path, endpoint(answer), methods=methods) for path, answer, methods in _ROUTES]
    app = Starlette(routes=[static, *routes], lifespan=keeping_time)
    app.state.site = site
    return app


async def _close_due_gates(site: Site) -> None:
    while True:
        await asyncio.sleep(_TICK_SECONDS)
        try:
            if site.games.close_due_gates():
                site.announce()
        except Exception:  # such as a full disk. The gate stays open, and is tried again.
            logging.getLogger(__name__).exception("A timer could not close its gate.")
            await asyncio.sleep(5)
