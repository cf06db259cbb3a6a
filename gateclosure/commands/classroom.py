"""The command that opens the classroom."""

import webbrowser
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Annotated

import typer

from gateclosure.commands.console import console, plain_errors

if TYPE_CHECKING:
    from gateclosure.classroom.web.server import Ready


def classroom(
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="The default is 8765, or any free one."),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="0.0.0.0 lets phones on your network in."),
    ] = "127.0.0.1",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where games are kept. The default is runs/classroom."),
    ] = None,
) -> None:
    """Let a class trade in one market, play alone, or watch the gates close."""

    def announce(ready: "Ready") -> None:
        for line in announcement(ready):
            console().print(line, soft_wrap=True)
        if not no_browser:
            # A browser in the terminal would not return before the page had been served.
            Thread(target=webbrowser.open, args=[ready.lecturer_link], daemon=True).start()

    with plain_errors(), suppress(KeyboardInterrupt):
        from gateclosure.classroom.web.server import serve

        serve(host, port, out, announce)


def announcement(ready: "Ready") -> Iterator[str]:
    yield f"The classroom is at {ready.reach.own}. Ctrl+C ends it."
    yield f"The lecturer's link controls all games, so keep it secret: {ready.lecturer_link}"
    if shared := ready.reach.shared:
        yield (
            f"Anyone whose network reaches {' or '.join(shared)} can open it, and play. Nothing is "
            "encrypted, so use a network that you trust. If the QR code has the wrong one of "
            "several addresses, give the right one as --host."
        )
    else:
        yield "Only this computer can open it. For a class, add --host 0.0.0.0."
    yield f"Games are kept in {ready.folder}."
