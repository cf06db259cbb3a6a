"""Dates and times as they are written, before any time zone is applied."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import cache
from itertools import islice
from math import nan
from typing import NamedTuple, NoReturn

import numpy as np

from scenarios.reading.limits import YEARS
from scenarios.reading.options import give
from simulator.common.arrays import Array

DAY_MINUTES = 24 * 60
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)[-/. ] ?(\d{4}|\d\d)")
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?\d{4}|\d\d?[/.]\d\d?[/.]\d\d"
    r"|\d\d? \d\d? \d{4}|\d{4} \d\d? \d\d?"
    rf"|{_MONTH} \d\d?,? \d{{4}}|\d\d?\.?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d)|(?:19|20|21)\d{{6}}"
)
_CLOCK = r"\d{4}(?:\d\d)?|\d\d?(?:[:.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?)?(?: ?[ap]m)?"
# Hours from UTC of the names that stand for one season only.
_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "mez": 1, "mesz": 2, "aest": 10, "aedt": 11}
_OFFSETS |= {"est": -5, "cst": -6, "mst": -7, "pst": -8, "edt": -4, "cdt": -5, "mdt": -6, "pdt": -7}
_ZONE = rf"(?:utc|gmt)?(?:[+-]\d\d?(?::?\d\d)?)|[cew]es?t(?:/[cew]est)?|{'|'.join(_OFFSETS)}"
_STAMP = re.compile(rf"({_DATE})?(?:[t/,:_ ]*({_CLOCK}))? ?\(?({_ZONE})?\)?", re.ASCII)
_INTERVAL = re.compile(r" [-\N{EN DASH}] | (?:to|bis) |\N{EN DASH}|(?<=[\dz])/(?=\d{4}-\d\d-)")
_TIGHT_INTERVAL = re.compile(r"(.*?)(?<![\d:.-])(\d\d?)(:\d\d|)-(\d\d?)(:\d\d|)")
_REPEAT_LETTER = re.compile(r"(?<=\d)[ab](?=:\d\d)| dst$")  # as in 2A:15 and 2B:15
# Seconds or milliseconds. From 1.9 billion, they could be a year, month, day and hour.
_UNIX = re.compile(r"1[0-8]\d{8}(?:000)?", re.ASCII)
_EPOCH = date(1970, 1, 1).toordinal()

Refuse = Callable[[int, str], NoReturn]


class StampError(ValueError):
    """A cell cannot be read as a date or a time. Its message goes after the quoted cell."""


class Parts(NamedTuple):
    """A written time, split into the texts of its day, its clock and its zone."""

    day: str = ""
    clock: str = ""
    zone: str = ""


class Stamps(NamedTuple):
    """A column of times, before any time zone is applied.

    Minutes since 1970 on the clock as written. NaN where a cell gives none.
    """

    wall: Array
    offset: Array  # from UTC
    zones: list[str]  # such as cest


def is_stamp(text: str) -> bool:
    return bool(len(text) < 100 and split(text)[0].day)


def is_clock(text: str) -> bool:
    """A time of day or an interval, with no date, that no number looks like."""
    start, end = split(text[:100])
    return bool(start.clock and not start.day and (end.clock or re.search("[:m]", start.clock)))


def has_clock(texts: Iterable[str]) -> bool:
    return any(
        split(text)[0].clock.strip("0:.") not in ("", "12:00 am", "12:00:00 am") for text in texts
    )


def spaced(texts: list[str]) -> list[str]:
    """With 13:00 - 14:00 for 13:00-14:00, unless what follows the dash is an offset from UTC."""
    distinct = dict.fromkeys(texts)
    pairs = {
        m.groups()[1:] for text in islice(distinct, 50) if (m := _TIGHT_INTERVAL.fullmatch(text))
    }
    if 2 * len({pair[2:] for pair in pairs}) <= max(2, len({pair[:2] for pair in pairs})):
        return texts
    known = {text: _TIGHT_INTERVAL.sub(r"\1\2\3 - \4\5", text) for text in distinct}
    return [known[text] for text in texts]


def split(text: str) -> tuple[Parts, Parts]:
    """The start, and the end if the cell holds both."""
    text = " ".join(text.lower().split())
    text = _REPEAT_LETTER.sub("", text) if "a:" in text or "b:" in text or "ds" in text else text
    if _UNIX.fullmatch(text):
        day, clock = str(np.datetime64(int(text[:10]), "s")).split("T")
        return Parts(day, clock, "unix"), Parts()
    matches = [_STAMP.fullmatch(part) for part in _INTERVAL.split(text, maxsplit=1)]
    parts = [Parts(*match.groups("")) for match in matches if match]
    if len(parts) < len(matches):
        return Parts(), Parts()
    return parts[0], parts[1] if len(parts) > 1 else Parts()


@cache
def zone_mark(text: str) -> str:
    """A cell such as UTC, CEST, +01:00 or 1, as it would end a time. Else it is empty."""
    text = text.lower().replace(" ", "")
    text = f"+{text}" if text[:1].isdigit() else text
    return text if re.fullmatch(_ZONE, text) else ""


def day_comes_first(days: Sequence[str], order: str | None, usual: str, refuse: Refuse) -> bool:
    """A number above 12 decides. `usual` has the separators that mean day first without one."""
    written = {day: _DAY_AND_MONTH.fullmatch(day) for day in dict.fromkeys(days) if day}
    unclear = {day: match for day, match in written.items() if match}
    if not unclear:
        return True
    if len({match and match[2] for match in written.values()}) > 1:
        _refuse_mixed(days, lambda day: (match := written[day]) and match[2], refuse)
    first, second = ([d for d, match in unclear.items() if int(match[i]) > 12] for i in (1, 3))
    if first and second:
        refuse(
            max(days.index(first[0]), days.index(second[0])),
            f"does not fit the other dates: {first[0]} has the day first, and {second[0]} the "
            "month. Download the file again, or write all dates as 2021-12-01.",
        )
    if first or second:
        return bool(first)
    day, match = next(iter(unclear.items()))
    if match[2] in usual or all(int(m[1]) == int(m[3]) for m in unclear.values()):
        return True
    if order is None:
        refuse(
            days.index(day),
            "could have the day or the month first. "
            f"Say which with {give('date_order', 'day_first', 'month_first')}.",
        )
    return order == "day_first"


def _refuse_mixed(days: Sequence[str], style: Callable[[str], object], refuse: Refuse) -> NoReturn:
    usual = next(day for day in days if day)
    refuse(
        next(row for row, day in enumerate(days) if day and style(day) != style(usual)),
        f"is not written as {usual} is. A spreadsheet that converts only some dates has often "
        "swapped their day and month. Download the file again, or write all dates one way.",
    )


def read_stamps(parts: Sequence[Parts], day_first: bool, is_end: bool, refuse: Refuse) -> Stamps:
    days, clocks, zones = zip(*parts, strict=True)

    def each(texts: Sequence[str], read: Callable[[str], float]) -> Array:
        known = {}
        for text in dict.fromkeys(texts):
            try:
                known[text] = read(text)
            except StampError as error:
                refuse(texts.index(text), str(error))
        return np.fromiter(map(known.__getitem__, texts), float, len(texts))

    wall = each(days, lambda day: _day_minutes(day, day_first) if day else nan)
    wall += each(clocks, lambda clock: _clock_minutes(clock, is_end))
    return Stamps(wall, each(zones, offset_minutes), list(zones))


def _day_minutes(text: str, day_first: bool) -> float:
    numbers = _numbers(re.findall(r"\d+", text))
    if name := re.search("[a-z]{3}", text):
        (day, year), month = numbers, _MONTHS.index(name[0]) + 1
    elif len(numbers) == 1:
        year, month, day = _numbers([text[:4], text[4:6], text[6:]])
    elif _DAY_AND_MONTH.fullmatch(text):
        day, month, year = numbers if day_first else (numbers[1], numbers[0], numbers[2])
    else:
        year, month, day = numbers
    if not re.search(r"\d{4}", text):
        year += 2000 if year < 70 else 1900
    if year not in YEARS:
        raise StampError(f"is not in the years {YEARS[0]} to {YEARS[-1]}. Check the year.")
    try:
        return (date(year, month, day).toordinal() - _EPOCH) * DAY_MINUTES
    except ValueError:
        raise StampError("is not a day of the calendar. Correct it.") from None


def _clock_minutes(text: str, is_end: bool) -> float:
    fields = re.findall(r"\d\d" if text.isdigit() and len(text) > 2 else r"\d+", text)
    hour, minute, second, fraction = _numbers([*fields, "0", "0", "0", "0"][:4])
    if text.endswith("m") and hour <= 12:
        hour = hour % 12 + 12 * text.endswith("pm")
    if (second or fraction) and not is_end:
        raise StampError("is not a whole minute. Give the start of the period.")
    minutes = 60 * hour + minute + (second > 0)
    if hour == 24 and not is_end:
        raise StampError("is the end of a period, among starts. Give each start, from 00:00.")
    if minute > 59 or minutes > DAY_MINUTES:
        raise StampError("is not a time of day. Correct it.")
    return minutes


@cache
def offset_minutes(zone: str) -> float:
    """NaN for a name such as CET, which may or may not include summer time."""
    if zone in _OFFSETS or zone == "unix":
        return 60 * _OFFSETS.get(zone, 0)
    if not (match := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone)):
        return nan
    if int(match[2]) > 14:
        raise StampError("has no real offset from UTC. Write it as 2021-12-01T13:00+01:00.")
    return int(f"{match[1]}1") * (60 * int(match[2]) + int(match[3] or 0))


def _numbers(texts: Iterable[str]) -> list[int]:
    return [int(text) for text in texts]
