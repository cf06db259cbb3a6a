"""How the commands speak: plain text, and errors without a traceback."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from typing import TYPE_CHECKING, NoReturn

import typer

from gateclosure.shadowing import check_internal_packages

if TYPE_CHECKING:
    from rich.console import Console

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


def console(stderr: bool = False) -> "Console":
    """Names from users' files are printed as they are, never read as markup."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")  # for terminals that lack a letter
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def warn(message: object) -> None:
    console(stderr=True).print(f"Warning: {message}", style="yellow")


def stop(message: object, code: int) -> NoReturn:
    console(stderr=True).print(f"Error: {message}", style="red")
    raise typer.Exit(code)


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        check_internal_packages()
    except ImportError as error:
        stop(error, BAD_INPUT)
    from simulator.common.errors import InputError, InputWarning, SimulationError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: warn(message)
            yield
    except InputError as error:
        stop(error, BAD_INPUT)
    except (SimulationError, OSError) as error:
        stop(error, FAILED)
