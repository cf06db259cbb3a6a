"""Starts the classroom, on this computer alone unless it is given a host. It fetches nothing."""

import os
import signal
import socket
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec
from ipaddress import ip_address
from itertools import count
from pathlib import Path
from typing import NamedTuple

import filelock
import psutil

from simulator.common.errors import InputError

LOOPBACK = "127.0.0.1"
_USUAL_PORT, _USUAL_FOLDER = 8765, Path("runs", "classroom")


class Reach(NamedTuple):
    """Where the classroom can be opened. The first of `shared` goes into the QR code."""

    own: str
    shared: list[str]  # for other computers


class Ready(NamedTuple):
    """What the lecturer needs to know of a classroom that has opened."""

    reach: Reach
    lecturer_link: str
    folder: Path


def serve(
    host: str, port: int | None, folder: Path | None, on_ready: Callable[[Ready], None]
) -> None:
    """Until it is interrupted."""
    if not all(map(find_spec, ("starlette", "uvicorn", "segno"))):
        raise InputError('the classroom needs its extra. In the clone: pip install ".[classroom]"')
    with _listening(host, port) as listener, _held(folder) as own_folder:
        import uvicorn

        from gateclosure.classroom.games import Games
        from gateclosure.classroom.web.app import make_app
        from gateclosure.classroom.web.visits import Site

        class Server(uvicorn.Server):
            """It first answers the pages that wait for news, or they would hold its end up."""

            async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
                site.is_closing = True
                site.announce()
                await super().shutdown(sockets)

        games, reach = Games(own_folder), reach_of(*listener.getsockname()[:2])
        site = Site(games, [*reach.shared, reach.own][0], bool(reach.shared))
        config = uvicorn.Config(
            make_app(site), log_level="warning", proxy_headers=False, timeout_graceful_shutdown=2
        )
        # uvicorn raises a signal again when it has stopped, and that must let Python clean up.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with closing(games.storage):
            on_ready(
                Ready(reach, f"{reach.own}/lecturer?key={games.storage.lecturer_key}", own_folder)
            )
            Server(config).run([listener])


def reach_of(host: str, port: int) -> Reach:
    if not ip_address(host).is_unspecified:
        address = f"http://{host}:{port}"
        return Reach(address, [] if ip_address(host).is_loopback else [address])
    up = {name for name, card in psutil.net_if_stats().items() if card.isup}
    cards = (own for name, card in psutil.net_if_addrs().items() if name in up for own in card)
    hosts = (ip_address(own.address) for own in cards if own.family == socket.AF_INET)
    usable = (own for own in hosts if not (own.is_loopback or own.is_link_local))
    return Reach(f"http://{LOOPBACK}:{port}", [f"http://{own}:{port}" for own in usable])


def _listening(host: str, port: int | None) -> socket.socket:
    try:
        is_address = ip_address(host := LOOPBACK if host == "localhost" else host).version == 4
        if not is_address:
            raise ValueError(host)
        socket.create_server((host, 0)).close()
    except (ValueError, OSError) as error:
        raise InputError(
            f"host: {host} is no IPv4 address of this computer. Give 0.0.0.0 for all of them."
        ) from error
    try:
        return socket.create_server((host, _USUAL_PORT if port is None else port), backlog=512)
    except OSError as error:
        if port is None:
            return socket.create_server((host, 0), backlog=512)
        raise InputError(
            f"port: {port} cannot be used ({os.strerror(error.errno or 0)}). Choose another, or 0 "
            "for any free one."
        ) from error


@contextmanager
def _held(given: Path | None) -> Iterator[Path]:
    """A folder serves one classroom at a time. By default, a second one gets another."""
    for number in count(1):
        folder = given or _USUAL_FOLDER.with_name(_USUAL_FOLDER.name + f"-{number}" * (number > 1))
        lock = filelock.FileLock(folder / ".lock", timeout=0)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
            break
        except filelock.Timeout as error:
            if given:
                raise InputError(
                    f"{folder}: another classroom uses it. End that one first."
                ) from error
        except OSError as error:
            raise InputError(
                f"{folder}: {error.strerror}. Give another folder with --out."
            ) from error
    try:
        yield folder
    finally:
        lock.release()
