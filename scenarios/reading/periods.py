"""The UTC start and the length of each row of a table."""

import re
from datetime import tzinfo
from functools import partial
from typing import NoReturn
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from scenarios.reading.durations import STEPS_MINUTES, inferred_minutes
from scenarios.reading.limits import LONGEST_SPAN_YEARS
from scenarios.reading.local_time import (
    both_readings,
    is_near_change,
    settle_repeats,
    zone_named_in,
)
from scenarios.reading.numbers import is_number
from scenarios.reading.options import ReadOptions, give
from scenarios.reading.publishers import Publisher
from scenarios.reading.stamps import (
    DAY_MINUTES,
    Parts,
    day_comes_first,
    read_stamps,
    split,
    zone_mark,
)
from scenarios.reading.table import Table, quoted
from scenarios.reading.time_columns import TimeColumns
from simulator.arrays import Array

_SUMMER = {"cest": 1, "eest": 1, "west": 1, "cet": 0, "eet": 0, "wet": 0}
_SPEAKS_OF_TIMES = re.compile(r"times\b|time ?zone|timestamps|tidszone|tidssone|zeitzone", re.I)


class Periods:
    """Minutes since 1970. A long table has several series, so each is asked for by its rows."""

    def __init__(
        self, table: Table, columns: TimeColumns, publisher: Publisher, options: ReadOptions
    ) -> None:
        self.warnings: list[str] = []
        self._table, self._columns, self._options = table, columns, options
        starts, ends = self._parts()
        days = [part.day for part in starts]
        day_first = day_comes_first(days, options.date_order, publisher.day_first, self._refuse)
        self.stamps = read_stamps(starts, day_first, False, self._refuse)
        self._ends = read_stamps(ends, day_first, True, self._refuse_end)
        self._is_local = np.isnan(self.stamps.offset)
        self.zone = self._find_zone(publisher)
        self._early = self._late = self.stamps.wall - self.stamps.offset
        self._is_summer = np.array([_SUMMER.get(zone, np.nan) for zone in self.stamps.zones])
        if self.zone:
            early, late = both_readings(self.stamps.wall, self.zone)
            self._early = np.where(self._is_local, early, self._early)
            self._late = np.where(self._is_local, late, self._late)
            self._check_seasons()
            # The last period of summer time ends at an earlier time of day than it began.
            self._is_summer[self._ends.wall <= self.stamps.wall] = 1
            if (self._ends.wall == self.stamps.wall).all():
                self._is_summer[:] = np.nan
        self.is_skipped = np.isnan(self._early)

    def refuse_skipped(self, row: int) -> NoReturn:
        self._refuse(
            row,
            f"does not exist in {self.zone}, as clocks went forward, and still has values. "
            "Check the time zone. If the file keeps one offset all year, put that in the "
            "header, as in 'time (UTC+1)'.",
        )

    def of(self, rows: np.ndarray) -> tuple[Array, Array]:
        """The starts and the lengths of one series."""

        def refuse(index: int, problem: str) -> NoReturn:
            self._refuse(rows[index], problem)

        wall, early, late = self.stamps.wall[rows], self._early[rows], self._late[rows]
        order, warn = self._options.repeated_hour, partial(self._warn_among, rows)
        is_summer = settle_repeats(wall, early < late, self._is_summer[rows], order, refuse, warn)
        starts = np.where(is_summer, early, late)
        if np.ptp(starts) > LONGEST_SPAN_YEARS * 366 * DAY_MINUTES:
            farthest = int(np.abs(starts - np.median(starts)).argmax())
            refuse(farthest, "is very far from the other rows. Check the year.")
        minutes = self._stated_minutes(rows, starts)
        return starts, self._inferred_minutes(rows, starts) if minutes is None else minutes

    def _parts(self) -> tuple[list[Parts], list[Parts]]:
        table, columns = self._table, self._columns
        texts = table.text(columns.start)
        if columns.clock:
            days = {text: split(text)[0].day for text in set(texts)}
            clocks = table.text(columns.clock)
            texts = [f"{days[day]} {clock}" for day, clock in zip(texts, clocks, strict=True)]
        known = {text: split(text) for text in dict.fromkeys(texts)}
        for text, (start, _) in known.items():
            if not start.day or (columns.clock and not start.clock):
                self._refuse_unread(texts.index(text))
        starts, ends = ([known[text][side] for text in texts] for side in (0, 1))
        if columns.end:
            ends = [(known.get(text) or split(text))[0] for text in table.text(columns.end)]
        if columns.zone and not self._zone_by_name():
            marks = [self._mark(row, text) for row, text in enumerate(table.text(columns.zone))]
            starts = [p._replace(zone=p.zone or m) for p, m in zip(starts, marks, strict=True)]
        return starts, ends

    def _zone_by_name(self) -> tzinfo | None:
        """From a column that says Europe/Oslo, or the like, in every row."""
        names = set(self._table.text(self._columns.zone)) if self._columns.zone else set()
        is_name = len(names) == 1 and "/" in min(names) and min(names) in available_timezones()
        return ZoneInfo(min(names)) if is_name else None

    def _mark(self, row: int, text: str) -> str:
        assert self._columns.zone is not None
        if not (mark := zone_mark(text)):
            problem = "is not a time zone for this row. Write UTC, CET, CEST or an offset."
            self._table.refuse(row, self._columns.zone, problem)
        return mark

    def _refuse_unread(self, row: int) -> NoReturn:
        start, clock, *_ = self._columns
        text = self._table.text(start)[row]
        if clock and split(text)[0].day:
            self._table.refuse(row, clock, "is not a time of day. Write it as 13:00.")
        if is_number(text):
            self._refuse(row, "is a number, not a time. Format the column as date and time.")
        self._refuse(
            row,
            "is not a time. Write it as 2021-12-01T13:00Z, or remove the row if it is a total "
            "or a note.",
        )

    def _find_zone(self, publisher: Publisher) -> tzinfo | None:
        """What the file says comes first, since the option holds for all files at once."""
        start, clock, *_ = self._columns
        given = self._options.timezone and ZoneInfo(self._options.timezone)
        usual = publisher.timezone and ZoneInfo(publisher.timezone)
        local = np.flatnonzero(self._is_local)
        marks = " ".join(
            sorted({z[row] for z in (self.stamps.zones, self._ends.zones) for row in local})
        )
        named = zone_named_in(f"{start} {clock or ''}") or zone_named_in(marks)
        titles = [title for title in self._table.titles if _SPEAKS_OF_TIMES.search(title)]
        named = named or self._zone_by_name() or zone_named_in(" ".join(titles))
        if "unix" in self.stamps.zones and str(named or usual or "UTC") != "UTC":
            self._refuse(0, "counts from 1970 in a column of local times. Save it with ISO times.")
        if not self._is_local.any():
            return None
        if not (zone := named or usual or given):
            self._refuse(
                int(self._is_local.argmax()),
                "has no time zone. End it with Z or an offset, or give "
                f"{give('timezone', 'NAME')}, with a name such as UTC or Europe/Oslo.",
            )
        return zone

    def _check_seasons(self) -> None:
        """CET in July is either a loose name for local time, or an hour away from it."""
        offsets = self.stamps.wall - self._early
        winter = {"c": 60, "e": 120, "w": 0}
        for row in np.flatnonzero(
            ~np.isnan(self._is_summer) & (self._early == self._late)
        ).tolist():
            if offsets[row] != winter[self.stamps.zones[row][0]] + 60 * self._is_summer[row]:
                self._refuse(
                    row,
                    f"is not the time that {self.zone} keeps on that day. Write offsets such as "
                    f"+01:00, or remove the names and give {give('timezone', 'NAME')}.",
                )

    def _stated_minutes(self, rows: np.ndarray, starts: Array) -> Array | None:
        wall, end = self.stamps.wall[rows], self._ends.wall[rows]
        if np.isnan(end).any() or (end == wall).all():
            return None
        minutes = end - wall
        if self.zone is None:
            minutes -= np.nan_to_num(self._ends.offset[rows] - self.stamps.offset[rows])
        else:
            # Around a change, each publisher writes the end in a way of its own.
            is_long = minutes > 3 * 60
            minutes = np.where(is_long, both_readings(end, self.zone)[1] - starts, minutes)
            by_time = np.argsort(starts, kind="stable")
            trusted = np.where(is_near_change(starts, self.zone) & ~is_long, np.nan, minutes)
            minutes[by_time] = pd.Series(trusted[by_time]).ffill().bfill().to_numpy()
            if np.isnan(minutes).any():
                return None
        minutes += np.isin(minutes + 1, STEPS_MINUTES[4:])  # 00:00 to 00:59
        if (wrong := np.flatnonzero(~((minutes > 0) & (minutes <= 367 * DAY_MINUTES)))).size:
            self._refuse_end(rows[wrong[0]], "does not end soon after it starts. Correct it.")
        return minutes

    def _inferred_minutes(self, rows: np.ndarray, starts: Array) -> Array:
        distinct, firsts, back = np.unique(starts, return_index=True, return_inverse=True)
        wall = self.stamps.wall[rows]
        if len(distinct) < 2:
            self._refuse(rows[0], "is its series' only time. Give at least two rows.")
        if not (wall % DAY_MINUTES).any() and np.diff(np.unique(wall)).min() == DAY_MINUTES:
            if self.zone:
                return both_readings(wall + DAY_MINUTES, self.zone)[1] - starts
            steps = np.diff(distinct, append=np.inf)
            return np.where(steps <= DAY_MINUTES + 60, steps, DAY_MINUTES)[back]
        refuse = partial(self._refuse_among, rows[firsts])
        return inferred_minutes(distinct, refuse, partial(self._warn_among, rows[firsts]))[back]

    def _warn_among(self, rows: np.ndarray, index: int, problem: str) -> None:
        if not self.warnings:  # the rest would say the same
            cell = quoted(self._table.text(self._columns.start)[rows[index]])
            place = f"{self._table.origin}, {self._table.line(rows[index])}"
            self.warnings.append(f"{place}: {cell} {problem}")

    def _refuse_among(self, rows: np.ndarray, index: int, problem: str) -> NoReturn:
        self._refuse(rows[index], problem)

    def _refuse(self, row: int, problem: str) -> NoReturn:
        self._table.refuse(row, self._columns.start, problem)

    def _refuse_end(self, row: int, problem: str) -> NoReturn:
        self._table.refuse(row, self._columns.end or self._columns.start, problem)
