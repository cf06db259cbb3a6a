"""What a user asks for, and what a publisher's API must offer for it."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple, Protocol

import pandas as pd

from scenarios.reading.notation.zones import zone_name
from simulator.common.errors import InputError

_MOST_YEARS = 30


class Wish(NamedTuple):
    """The series, zones and days that a user wants to download."""

    series: Sequence[str]
    zones: Sequence[str]
    start: pd.Timestamp  # local midnights
    stop: pd.Timestamp

    @classmethod
    def checked(cls, series: Sequence[str], zones: Sequence[str], start: str, end: str) -> "Wish":
        first, last = _day("--start", start), _day("--end", end)
        if last < first:
            raise InputError(f"--end {end}: it is before --start {start}. Swap them.")
        if last.year - first.year > _MOST_YEARS:
            raise InputError(f"--end {end}: give at most {_MOST_YEARS} years. Check the years.")
        names = list(dict.fromkeys(map(zone_name, zones)))
        return cls(list(dict.fromkeys(series)), names, first, last + pd.Timedelta(days=1))


class Piece(NamedTuple):
    """A part of a download: as much as is asked for, and cached, at once."""

    name: str
    stop: pd.Timestamp
    get: Callable[[], bytes]  # a file that `data convert` reads, or nothing if there are no data


class Source(Protocol):
    """A publisher's API, which splits a `Wish` into pieces and downloads each."""

    url: str
    timezone: str
    has_all_sources: bool

    def pieces(self) -> Iterator[Piece]: ...


def spans(
    start: pd.Timestamp, stop: pd.Timestamp, frequency: str
) -> Iterator[tuple[pd.Timestamp, pd.Timestamp]]:
    """Cut at fixed days of the calendar, so that a longer wish finds its middle cached."""
    if start < stop:
        cuts = pd.date_range(start.ceil("D"), stop, freq=frequency)
        yield from pairwise(sorted({start, *cuts, stop}))


def _day(flag: str, text: str) -> pd.Timestamp:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not 1990 <= day.year < 2200:
        raise InputError(f"{flag} {text}: write a day such as 2024-03-01, from 1990 on.")
    return pd.Timestamp(day)
