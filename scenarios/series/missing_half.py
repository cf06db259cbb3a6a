"""Data that have only the forecast of a series, or only its actual value."""

import re
from typing import NamedTuple

from scenarios.reading.table import plain_name

_HALF = re.compile(r"(?:(.+)_)?(wind|solar|load)_(forecast|actual)_mw")


class Half(NamedTuple):
    """One of the two columns of a pair, as its name tells it."""

    zone: str
    part: str  # wind, solar or load
    is_actual: bool
    other_name: str


def half_named(name: str) -> Half | None:
    if not (match := _HALF.fullmatch(plain_name(name))):
        return None
    zone, part, own = match.groups()
    other = "forecast" if own == "actual" else "actual"
    return Half(zone or "", part, own == "actual", f"{match.string[: match.start(3)]}{other}_mw")
