"""Finds the header of a table of series, and the columns that hold its times."""

import re
from collections.abc import Sequence
from itertools import takewhile, zip_longest
from typing import NamedTuple

from scenarios.reading.numbers import is_number
from scenarios.reading.sheets import Row, as_text
from scenarios.reading.stamps import is_stamp, split
from scenarios.reading.table import Header, Table
from simulator.errors import InputError

_ZONE = r"(?:utc\d*|gmt\d*|[cew]es?t|dk|local)*"
# Headers without spaces or marks, the best first.
_STARTS = [
    re.compile(f"(?:{names}){_ZONE}")
    for names in (
        "time",
        "hour|minutes?\\d+|quarter|mtu|isp|datetime|balancingtimeunit|timeinterval",
        "(?:delivery|period|interval)?start(?:time|date)?|datumvon|from(?:time|date)?|von",
        "timestamp|date|datum|dato|day|deliverydate|deliveryperiod|zeit|tid|aika|utc",
    )
]
_END = re.compile(
    rf"(?:(?:delivery|period|interval|hour|time)?end(?:ing|time|date)?|datumbis|bis|to(?:time|date)?)"
    rf"{_ZONE}"
)
_CLOCK = re.compile(rf"(?:hours?|time|timeofday|start|anfang|uhrzeit|zeit|tid|klokkeslett){_ZONE}")


class TimeColumns(NamedTuple):
    start: str
    clock: str | None  # where `start` has only the day
    end: str | None


def squeezed(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def series_header(rows: Sequence[Row]) -> Header | None:
    """It names a time column, or else stands right above a time."""
    names = ["" if re.fullmatch(r"Unnamed: \d+", text) else text for text in rows[0].texts]
    width = sum(map(bool, names[1:]))
    if not width or any(map(is_stamp, names)):
        return None
    # Units and second names stand in rows that have no time and no number.
    more = list(takewhile(_continues_header, rows[1:3]))
    below = [row.texts for row in rows[1 + len(more) :][:1]]
    is_named = any(_rank(name) < len(_STARTS) for name in names)
    is_above_time = any(map(is_stamp, below[0])) if below else False
    if not is_named and not is_above_time:
        return None
    parts = zip_longest(names, *(row.texts for row in more), fillvalue="")
    fit, joined = (is_named, is_above_time, width), [_joined(*part) for part in parts]
    # One of ENTSO-E's layouts ends its header with the zone.
    is_zone_last = re.fullmatch(r"[a-z]{3}\|\S+", [*filter(None, names)][-1], re.I)
    return Header(fit, joined, 1 + len(more), bare=int(bool(is_zone_last)))


def _continues_header(row: Row) -> bool:
    is_blank_or_unit = re.fullmatch(r"|[\[(].*[\])]", row.texts[0])
    return bool(is_blank_or_unit) and not any(is_number(t) or is_stamp(t) for t in row.texts)


def _joined(name: str, *more: str) -> str:
    return " ".join([name, *filter(None, more)]).strip()


def _rank(name: str) -> int:
    text = squeezed(name)
    return next((i for i, start in enumerate(_STARTS) if start.fullmatch(text)), len(_STARTS))


def time_columns(table: Table) -> TimeColumns:
    def sample(name: str) -> list[str]:
        return [as_text(cell) for cell in table.cells(name)[:20]]

    dated = [name for name in table.names if any(map(is_stamp, sample(name)))]
    ends = [name for name in dated if _END.fullmatch(squeezed(name))]
    starts = [name for name in dated if name not in ends]
    named = [name for name in table.names if _rank(name) < len(_STARTS)]
    if ends and not starts:
        raise InputError(
            f"{table.origin}, column {ends[0]}: it gives the end of each period. "
            "Add a column 'time' with the start."
        )
    # Where a file has both, UTC leaves nothing to settle.
    start = min(starts or named, key=lambda name: (_rank(name), "utc" not in name.lower()))
    has_clock = any(split(text)[0].clock.strip("0:.") for text in sample(start))
    clocks = [n for n in table.names if n != start and _CLOCK.fullmatch(squeezed(n))]
    clocks = [name for name in clocks if not all(map(is_stamp, sample(name)))]
    clock = (
        clocks[0]
        if clocks and not has_clock and len(set(sample(start))) < len(sample(start))
        else None
    )
    is_utc = "utc" in start.lower()
    ends = [name for name in ends if ("utc" in name.lower()) == is_utc and not clock]
    return TimeColumns(start, clock, ends[0] if ends else None)
