"""Hours and shorter periods that a table gives by their number in the day."""

import re
from collections.abc import Callable
from datetime import tzinfo
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from scenarios.reading.notation import header_words as header
from scenarios.reading.notation.stamps import DAY_MINUTES, Stamps
from scenarios.reading.options import ReadOptions, give
from scenarios.reading.table import Table
from scenarios.reading.time.local_time import both_readings
from simulator.common.arrays import Array

NUMBER = re.compile(
    r"(?:he|h|hr|hour|qh?|sp|p|period)?[ _]?(\d{1,3})(?:[.,]0+| ?[abx*])?", re.I | re.ASCII
)
PERIODS_A_DAY = (24, 48, 96, 144, 288)
_NAMED_MINUTES = {"quarter|qh|viertel|kwartier|kvarter": 15, "half": 30}


class Numbered(NamedTuple):
    """Periods of one length, by their ends."""

    ends: Stamps
    minutes: int
    is_beyond_day: np.ndarray  # and empty, as hour 25 is on most days


class PeriodNumbers:
    """A table's column of numbered hours or periods, read as times.

    On the day of a clock change, numbers either count from midnight or name the clock's hour.
    """

    def __init__(
        self,
        table: Table,
        columns: tuple[str, ...],
        options: ReadOptions,
        warn: Callable[[int, str], None],
    ) -> None:
        self._table, self._columns, self._options, self._warn = table, columns, options, warn

    def ends(self, days: Stamps, zone: tzinfo | None, is_filled: np.ndarray) -> Numbered:
        numbers = self._numbers(self._columns[0])
        first, last = _midnight_offsets(days, zone, numbers)
        day_minutes = DAY_MINUTES + first - last
        numbers += self._starts_at_zero(numbers, day_minutes)
        if len(self._columns) > 1:
            parts = self._numbers(self._columns[1])
            parts += parts.min() == 0
            minutes = self._options.period_minutes or self._part_minutes(parts)
            elapsed = 60 * (numbers - 1) + minutes * parts
        else:
            minutes = self._options.period_minutes or self._period_minutes(numbers, day_minutes)
            elapsed = minutes * numbers
        latest = pd.Series(elapsed * is_filled).groupby(days.wall).transform("max").to_numpy()
        is_counted = (day_minutes != DAY_MINUTES) & (latest != DAY_MINUTES)
        for day in np.unique(days.wall[is_counted]):
            is_counted[days.wall == day] = _is_even(elapsed[days.wall == day], minutes)
        is_beyond = elapsed > np.where(is_counted, day_minutes, DAY_MINUTES)
        for row in np.flatnonzero(is_beyond & is_filled)[:1].tolist():
            self._refuse(
                row,
                f"lies beyond its day, which has {day_minutes[row] / minutes:g} periods of "
                f"{minutes} minutes in {zone or 'its zone'}. Check {give('timezone', 'NAME')}, or "
                f"give {give('period_minutes', 'N')}.",
            )
        offsets = np.where(is_counted, first, days.offset)
        ends = Stamps(days.wall + elapsed, offsets, np.where(is_counted, "", days.zones).tolist())
        return Numbered(ends, minutes, is_beyond)

    def ends_after(self, stamps: Stamps, zone: tzinfo | None, are_ends: bool) -> Numbered:
        """For numbers that count the parts of a longer period, which has the stamp."""
        column = self._columns[0]
        numbers = self._numbers(column)
        numbers += numbers.min() == 0
        minutes = self._options.period_minutes or self._stated_minutes(column)
        if not minutes:
            self._refuse_length(int(numbers.argmax()), column)
        elapsed, offsets = minutes * (numbers - are_ends * numbers.max()), stamps.offset
        if zone and minutes * numbers.max() > 60:  # so the clocks may change on the way
            offsets = stamps.wall - both_readings(stamps.wall, zone)[0]
        ends = Stamps(stamps.wall + elapsed, offsets, [""] * len(numbers))
        return Numbered(ends, minutes, np.zeros(len(numbers), bool))

    def _numbers(self, column: str) -> Array:
        texts = self._table.text(column)
        known = {text: NUMBER.fullmatch(text) for text in dict.fromkeys(texts)}
        for text in (text for text, match in known.items() if not match):
            self._table.refuse(texts.index(text), column, "is not the number of a period.")
        values = {text: float(match[1]) for text, match in known.items() if match}
        return np.array([values[text] for text in texts])

    def _starts_at_zero(self, numbers: Array, day_minutes: Array) -> bool:
        column = self._columns[0]
        if numbers.min() == 0:
            return True
        is_whole_day = numbers.min() == 1 and (60 * numbers == day_minutes).any()
        if not header.names_an_hour(column) or header.says_end(column):
            return False
        if is_whole_day or numbers.max() >= 24:
            return False
        if header.says_start(column) or self._options.stamps:
            return header.says_start(column) or self._options.stamps == "start"
        if len(self._columns) > 1 or numbers.min() == 1:
            self._refuse(
                int(numbers.argmin()),
                "could be the hour that starts at that time or the one that ends then, as there "
                f"is no hour 0 or 24. Say which with {give('stamps', 'start', 'end')}.",
            )
        self._warn(
            0, f"was read as the hour's start. If it is its end, give {give('stamps', 'end')}."
        )
        return True

    def _period_minutes(self, numbers: Array, day_minutes: Array) -> int:
        """As the table names it, or else the length at which the numbers fill a day."""
        column = self._columns[0]
        if stated := self._stated_minutes(column):
            return stated
        if header.names_an_hour(column) and numbers.max() <= 25:
            return 60
        for minutes in (DAY_MINUTES // count for count in PERIODS_A_DAY):
            elapsed = numbers * minutes
            is_last = (elapsed == day_minutes) | (elapsed == DAY_MINUTES)
            if is_last.any() and elapsed.max() <= DAY_MINUTES + 60:
                return minutes
        return self._refuse_length(int(numbers.argmax()), column)

    def _part_minutes(self, parts: Array) -> int:
        if stated := self._stated_minutes(self._columns[1]):
            return stated
        if parts.max() not in (4, 12) and (parts.max() not in (2, 6) or len(parts) <= parts.max()):
            self._refuse_length(int(parts.argmax()), self._columns[1])
        return int(60 // parts.max())

    def _stated_minutes(self, column: str) -> int | None:
        for name in filter(header.names_a_resolution, self._table.names):
            if match := re.fullmatch(r"PT([1-9]\d?)([MH])", " ".join(set(self._table.text(name)))):
                return int(match[1]) * (60 if match[2] == "H" else 1)
        named = (n for words, n in _NAMED_MINUTES.items() if re.search(words, column, re.I))
        return next(named, None)

    def _refuse_length(self, row: int, column: str) -> NoReturn:
        self._table.refuse(
            row,
            column,
            "is the highest number, and does not show how long a period is. "
            f"Give that with {give('period_minutes', 'N')}.",
        )

    def _refuse(self, row: int, problem: str) -> NoReturn:
        self._table.refuse(row, self._columns[0], problem)


def _midnight_offsets(days: Stamps, zone: tzinfo | None, numbers: Array) -> tuple[Array, Array]:
    """From UTC, at the start and at the end of each row's day."""
    if zone:
        first, last = (
            at - both_readings(at, zone)[0] for at in (days.wall, days.wall + DAY_MINUTES)
        )
        # Where clocks change at midnight, the day has no such time.
        return np.where(np.isnan(first), last - 60, first), np.where(np.isnan(last), first, last)
    by_day = pd.Series(days.offset).iloc[np.argsort(numbers, kind="stable")]
    first, last = (
        by_day.groupby(days.wall[by_day.index]).transform(end).sort_index().to_numpy()
        for end in ("first", "last")
    )
    return first, last


def _is_even(elapsed: Array, minutes: int) -> bool:
    """Numbers that count leave out no hour, and give none twice. Those of a clock do."""
    distinct, counts = np.unique(elapsed, return_counts=True)
    skips_hour = (np.diff(distinct) == 60 + minutes).any() and distinct[-1] < 23 * 60
    return not skips_hour and (counts.max() != 2 * counts.min() or distinct[-1] > DAY_MINUTES)
