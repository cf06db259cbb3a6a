"""The ways in which a run can go wrong."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from sysconfig import get_path
from traceback import extract_tb

_PACKAGES = "gateclosure", "scenarios", "agents", "simulator"
_LIBRARIES = (
    *(f"{Path(__file__).parents[2] / package}{os.sep}" for package in _PACKAGES),
    *map(get_path, ("stdlib", "purelib", "platlib")),
    "<frozen",
)


class InputError(ValueError):
    """A scenario, data file or option is wrong. The message names the place and the mend."""


class FolderTakenError(InputError):
    """The folder that results were to be written to is in use."""


class WriteError(OSError):
    """A file could not be written, most often because the disk is full."""

    def __str__(self) -> str:
        return (
            f"{self.filename}: cannot be written ({self.strerror}). Mend that, and repeat the "
            "command."
        )


class InputWarning(UserWarning):
    """An input was repaired or assumed. The run's manifest keeps the message."""


class SimulationError(RuntimeError):
    """A run stopped. The message names the agent, the gate and the period."""


class AuditError(SimulationError):
    """The books of a run do not add up, so its results must not be used."""


def described(error: Exception) -> str:
    """An exception and where it arose, in one line. A user's own code is the likeliest place."""
    frames = extract_tb(error.__traceback__)
    frame = ([f for f in frames if not f.filename.startswith(_LIBRARIES)] or frames)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"


@contextmanager
def blaming_market(market: str, method: str) -> Iterator[None]:
    """For what a market does outside its operator's step."""
    try:
        yield
    except Exception as error:
        raise SimulationError(
            f"market '{market}' failed in {method}: {described(error)}"
        ) from error


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """The mend for a name that is not among the choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(wrong.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not by_lower_case:
        return "There are none to choose from."
    return f"Choose from: {', '.join(by_lower_case.values())}."
