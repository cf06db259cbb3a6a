"""Finds the header of a table of series, among titles and rows of units."""

import re
from collections.abc import Sequence
from itertools import takewhile, zip_longest

from scenarios.reading.formats.sheets import Row
from scenarios.reading.notation.header_words import (
    counts_periods,
    names_a_day,
    names_a_month,
    names_a_time,
    names_a_year,
)
from scenarios.reading.notation.numbers import is_number
from scenarios.reading.notation.stamps import is_stamp
from scenarios.reading.notation.units import as_unit
from scenarios.reading.table import Header
from scenarios.reading.time.reshaping import is_time_of_day, periods_across

_UNIT_OF_TIME = re.compile(r"utc|gmt|[cew]es?t.*|.*(yy|jj|hh).*|ts|-|units?|einheit", re.I)


def series_header(rows: Sequence[Row]) -> Header | None:
    """It names a time column, or else stands right above a time."""
    names = ["" if re.fullmatch(r"Unnamed: \d+", text) else text for text in rows[0].texts]
    width = sum(map(bool, names[1:]))
    if not width or any(map(is_stamp, names)):
        return None
    more = list(takewhile(_continues_header, rows[1:3]))
    below = [row.texts for row in rows[1 + len(more) :][:2]]
    parts = zip_longest(names, *(row.texts for row in more), fillvalue="")
    joined = [_joined(*part) for part in parts]
    is_named = any(map(names_a_time, names + joined))
    is_named |= all(any(map(fits, names)) for fits in (names_a_year, names_a_month, names_a_day))
    is_above_time = any(map(is_stamp, below[0])) if below else False
    cells = zip(names, below[0] if below else [], strict=False)
    has_periods = any(counts_periods(name) and is_time_of_day(text) for name, text in cells)
    if not (is_named or is_above_time or has_periods or periods_across(names)):
        return None
    # Keys with their values below may hold a date too, but only in one row.
    is_above_times = all(any(map(is_stamp, texts)) for texts in below) and is_above_time
    fit = is_named, is_above_time, is_above_times, sum(map(bool, joined[1:]))
    # One of ENTSO-E's layouts ends its header with the zone.
    is_zone_last = re.fullmatch(r"[a-z]{3}\|\S+", [*filter(None, names)][-1], re.I)
    return Header(fit, joined, 1 + len(more), bare=int(bool(is_zone_last)))


def _continues_header(row: Row) -> bool:
    """Units and second names stand in rows that have no time and no number."""
    texts = row.texts
    is_header = re.fullmatch(r"|[\[(].*[\])]", texts[0]) or (
        _UNIT_OF_TIME.fullmatch(texts[0]) and any(map(as_unit, texts))
    )
    return bool(is_header) and not any(is_number(text) or is_stamp(text) for text in texts)


def _joined(name: str, *more: str) -> str:
    parts = (f"[{text}]" if as_unit(text) and text[0] not in "[(" else text for text in more)
    return " ".join([name, *filter(None, parts)]).strip()
