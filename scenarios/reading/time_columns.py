"""Finds the header of a table of series, and the columns that hold its times."""

import re
from collections.abc import Sequence
from itertools import takewhile, zip_longest
from typing import NamedTuple

from scenarios.reading.numbers import is_number
from scenarios.reading.options import give
from scenarios.reading.sheets import Row, as_text
from scenarios.reading.stamps import is_stamp, split
from scenarios.reading.table import Header, Table, plain_name
from simulator.errors import InputError

_ZONE = r"(?:utc\d*|gmt\d*|[cew]es?t|dk|local)*"
_WHEN = "(?:delivery|period|interval|hour|time|date|datum|dato|zeit|tid|tidspunkt|tidpunkt|aika)*"
# Headers without spaces or marks, the best first.
_STARTS = [
    re.compile(f"(?:{names}){_ZONE}")
    for names in (
        f"(?:valid|target){_WHEN}|delivery(?:time|datetime)?",
        "time",
        "hour|minutes?\\d+|quarter|mtu|isp|datetime|balancingtimeunit|timeinterval",
        f"(?:valid)?{_WHEN}(?:start|begin|beginn|beginning|from|von|fra|från|alku){_WHEN}",
        "timestamp|date|datum|dato|day|deliverydate|deliveryperiod|zeit|tid|aika|utc",
    )
]
_END = re.compile(
    f"(?:valid)?{_WHEN}(?:end|ending|ende|bis|to|until|stop|till?|slutt?|loppu|tot){_WHEN}{_ZONE}"
)
_NOT_DELIVERY = re.compile("issue|creat|updat|publish|modifi|origin|reference|^run|^init")
_TIME_ZONE = re.compile("timezone|tz|(?:utc|gmt|tz)offset|tidszone?|tidssone|zeitzone")
_CLOCK = re.compile(rf"(?:hours?|time|timeofday|start|anfang|uhrzeit|zeit|tid|klokkeslett){_ZONE}")


class TimeColumns(NamedTuple):
    start: str
    clock: str | None  # where `start` has only the day
    end: str | None
    zone: str | None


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
    parts = zip_longest(names, *(row.texts for row in more), fillvalue="")
    joined = [_joined(*part) for part in parts]
    is_named = any(map(names_a_time, names + joined))
    is_above_time = any(map(is_stamp, below[0])) if below else False
    if not is_named and not is_above_time:
        return None
    fit = is_named, is_above_time, sum(map(bool, joined[1:]))
    # One of ENTSO-E's layouts ends its header with the zone.
    is_zone_last = re.fullmatch(r"[a-z]{3}\|\S+", [*filter(None, names)][-1], re.I)
    return Header(fit, joined, 1 + len(more), bare=int(bool(is_zone_last)))


def _continues_header(row: Row) -> bool:
    is_blank_or_unit = re.fullmatch(r"|[\[(].*[\])]", row.texts[0])
    return bool(is_blank_or_unit) and not any(is_number(t) or is_stamp(t) for t in row.texts)


def _joined(name: str, *more: str) -> str:
    return " ".join([name, *filter(None, more)]).strip()


def names_a_time(name: str) -> bool:
    return _rank(name) < len(_STARTS)


def _rank(name: str) -> int:
    text = squeezed(name)
    return next((i for i, start in enumerate(_STARTS) if start.fullmatch(text)), len(_STARTS))


def time_columns(table: Table, given: str | None, is_published: bool) -> TimeColumns:
    def sample(name: str) -> list[str]:
        return [as_text(cell) for cell in table.cells(name)[:20]]

    def has_clock(name: str) -> bool:
        return any(split(text)[0].clock.strip("0:.") for text in sample(name))

    dated = [name for name in table.names if any(map(is_stamp, sample(name)))]
    ends = [name for name in dated if _END.fullmatch(squeezed(name))]
    starts = [name for name in dated if name not in ends]
    named = list(filter(names_a_time, table.names))
    if given and given in table:
        starts = [name for name in table.names if plain_name(name) == plain_name(given)]
        ends = [name for name in ends if name not in starts]
    if ends and not starts:
        raise InputError(
            f"{table.origin}, column {ends[0]}: it gives the end of each period. "
            "Add a column 'time' with the start."
        )
    starts = [name for name in starts if not _NOT_DELIVERY.search(squeezed(name))] or starts
    # Where a file has both, UTC leaves nothing to settle.
    start = min(
        starts or named,
        key=lambda name: (_rank(name), "utc" not in name.lower(), not has_clock(name)),
    )
    rivals = [name for name in starts if not _is_twin(sample(start), sample(name), start + name)]
    if rivals and not is_published and _rank(start) >= len(_STARTS) - 1:
        raise InputError(
            f"{table.origin}: the columns {start or 1} and {rivals[0]} both hold times. Name the "
            f"one with the start of delivery: {give('time_column', 'NAME')}."
        )
    clocks = [n for n in table.names if n != start and _CLOCK.fullmatch(squeezed(n))]
    clocks = [name for name in clocks if not all(map(is_stamp, sample(name)))]
    clock = (
        clocks[0]
        if clocks and not has_clock(start) and len(set(sample(start))) < len(sample(start))
        else None
    )
    is_utc = "utc" in start.lower()
    ends = [name for name in ends if ("utc" in name.lower()) == is_utc and not clock]
    zones = (name for name in table.names if _TIME_ZONE.fullmatch(squeezed(name)))
    return TimeColumns(start, clock, ends[0] if ends else None, next(zones, None))


def _is_twin(one: list[str], other: list[str], headers: str) -> bool:
    """The same times, be it in another zone, or only their days."""
    return (
        one == other
        or bool(re.search("utc|gmt|local", headers, re.I))
        or all(
            split(a)[0].day == split(b)[0].day and not split(b)[0].clock
            for a, b in zip(one, other, strict=True)
        )
    )
