"""The UTC start and the length of each row of a table."""

import re
from collections.abc import Callable
from functools import partial
from typing import NoReturn

import numpy as np
import pandas as pd

from scenarios.reading.notation import header_words as header
from scenarios.reading.notation.durations import STEPS_MINUTES, inferred_minutes
from scenarios.reading.notation.stamps import DAY_MINUTES
from scenarios.reading.options import ReadOptions, give
from scenarios.reading.publishers import Publisher
from scenarios.reading.table import Table
from scenarios.reading.time.local_time import both_readings, is_near_change, settle_repeats
from scenarios.reading.time.numbered_periods import PeriodNumbers
from scenarios.reading.time.time_columns import TimeColumns
from scenarios.reading.time.written_times import WrittenTimes
from simulator.common.arrays import Array

_SUMMER = {"cest": 1, "eest": 1, "west": 1, "cet": 0, "eet": 0, "wet": 0}
_SECOND_TIME = re.compile(r"[^-]*\d ?[bx*](:\d\d.*)?", re.I)  # as in 3B, 02X and 2B:15
NO_TIME_OF_DAY = "If a column has their time of day, name it 'time' and write it as 13:00."
_YES = ("y", "yes", "true", "1", "j", "ja", "x")


class Periods:
    """The UTC start and the length of each row of a table.

    Minutes since 1970. A long table has several series, so each is asked for by its rows.
    """

    def __init__(
        self,
        table: Table,
        columns: TimeColumns,
        publisher: Publisher,
        options: ReadOptions,
        filled_rows: Callable[[], np.ndarray],
    ) -> None:
        self.warnings: list[str] = []
        self._table, self._columns, self._options = table, columns, options
        self._written = written = WrittenTimes(table, columns, publisher, options)
        self.stamps, self._ends, self.zone = written.stamps, written.ends, written.zone
        self._refuse, self._minutes = written.refuse, 0
        self.is_skipped = np.zeros(len(table.lines), bool)
        if columns.numbers:
            numbers = PeriodNumbers(table, columns.numbers, options, self._warn)
            self.stamps, self._minutes, self.is_skipped = (
                numbers.ends_after(self.stamps, self.zone, header.says_end(columns.stamp))
                if columns.counts_from_stamp
                else numbers.ends(self.stamps, self.zone, filled_rows())
            )
        self.marks_ends = bool(columns.numbers) or (written.side or self._likely_side()) == "end"
        self._early = self._late = self.stamps.wall - self.stamps.offset
        self._is_summer = np.array([_SUMMER.get(zone, np.nan) for zone in self.stamps.zones])
        self._if_alone = np.full(len(table.lines), np.nan)
        if self.zone:
            self._localise()
        self.is_skipped |= np.isnan(self._early)
        self.is_repeated = self._early < self._late  # in the hour that comes twice

    @property
    def description(self) -> str:
        """For the user to check, where a time is not simply its period's start."""
        if self._columns.numbers:
            return f"numbered by {' and '.join(self._columns.numbers)}"
        return "stamped with their end" * self.marks_ends

    def place(self, row: int) -> str:
        return self._table.place(row, self._columns.stamp, self._columns.time_of_day)

    def refuse_skipped(self, row: int) -> NoReturn:
        self._refuse(
            row,
            f"does not exist in {self.zone}, as clocks went forward, and still has values. "
            f"Check {give('timezone', 'NAME')}. A file that keeps one offset all year needs a "
            "name such as Etc/GMT-1, which is UTC+1, or a header such as 'time (UTC+1)'.",
        )

    def of(self, rows: np.ndarray) -> tuple[Array, Array]:
        """The starts and the lengths of one series."""
        wall, early, late = self.stamps.wall[rows], self._early[rows], self._late[rows]
        refuse, warn = partial(self._refuse_among, rows), partial(self._warn_among, rows)
        is_open, stated = early < late, self._is_summer[rows]
        alone = np.flatnonzero(is_open)[~pd.Series(wall[is_open]).duplicated(keep=False)]
        stated[alone] = np.where(
            np.isnan(stated[alone]), self._if_alone[rows][alone], stated[alone]
        )
        is_summer = settle_repeats(wall, is_open, stated, self._options.repeated_hour, refuse, warn)
        moments = np.where(is_summer, early, late)
        if self._minutes:
            minutes = np.full(len(rows), float(self._minutes))
        elif (stated_minutes := self._stated_minutes(rows, moments)) is not None:
            minutes = stated_minutes
        else:
            minutes = self._inferred_minutes(rows, moments)
        return moments - minutes * self.marks_ends, minutes

    def _likely_side(self) -> str:
        """Whole days of ends run from one step after midnight, to midnight."""
        walls, name = np.unique(self.stamps.wall), self._columns.stamp
        step = np.diff(walls).min(initial=DAY_MINUTES)
        if step > 60:
            return "start"
        first, last = walls[[0, -1]] % DAY_MINUTES
        is_settled, is_tidy = header.says_settled(name), name == "time" and not self.zone
        is_utc_day = (walls[0] - self.stamps.offset[0]) % DAY_MINUTES == 0
        row, is_late = int(self.stamps.wall.argmin()), first == step and not is_utc_day
        if (is_settled and first == last == 0) or (is_late and not (last or is_tidy or is_settled)):
            self._refuse(
                row,
                "could be the start or the end of its period, and the last time is midnight. "
                f"Say which with {give('stamps', 'start', 'end')}.",
            )
        side, other = ("end", "start") if is_settled and first else ("start", "end")
        # Whole days of ends in another zone than the stamps' also start just after the hour.
        is_whole_days = (
            step < 60 and first % 60 == step and (last + step - first) % DAY_MINUTES == 0
        )
        may_be_ends = (is_late and not (is_tidy and last)) or (is_whole_days and not is_tidy)
        if first != step if is_settled else may_be_ends:
            mend = give("stamps", other)
            self._warn(
                row, f"was read as its period's {side}. If the times are {other}s, give {mend}."
            )
        return side

    def _localise(self) -> None:
        assert self.zone
        wall, is_local = self.stamps.wall, np.isnan(self.stamps.offset)
        early, late = both_readings(wall, self.zone)
        if self.marks_ends:
            # A period that ends as clocks change may be stamped by the old clock or the new one.
            old_early, old_late = (moment + 1 for moment in both_readings(wall - 1, self.zone))
            self._if_alone[(early < late) & (old_early == old_late)] = 1
            self._if_alone[(early == late) & (old_early < old_late)] = 0
            # Where both stand, the second ends the hour that was skipped.
            is_second = np.isnan(old_early) & np.isin(early, old_early[np.isnan(early)])
            early[is_second] = late[is_second] = np.nan
            early, late = np.fmin(early, old_early), np.fmax(late, old_late)
        self._early = np.where(is_local, early, self._early)
        self._late = np.where(is_local, late, self._late)
        self._check_seasons()
        self._mark_repeats()
        # The last period of summer time ends at an earlier time of day than it began.
        if not (self._ends.wall == wall).all():
            self._is_summer[self._ends.wall <= wall] = 1

    def _check_seasons(self) -> None:
        """CET in July is either a loose name for local time, or an hour away from it."""
        offsets = self.stamps.wall - self._early
        winter = {"c": 60, "e": 120, "w": 0}
        is_named = ~np.isnan(self._is_summer) & (self._early == self._late)
        for row in np.flatnonzero(is_named).tolist():
            if offsets[row] != winter[self.stamps.zones[row][0]] + 60 * self._is_summer[row]:
                self._refuse(
                    row,
                    f"is not the time that {self.zone} keeps on that day. Write offsets such as "
                    f"+01:00, or remove the names and give {give('timezone', 'NAME')}.",
                )

    def _mark_repeats(self) -> None:
        """By a letter on the hour, or by a column of flags."""
        table, is_open = self._table, self._early < self._late
        if not is_open.any():
            return
        texts = table.text(self._columns.time_of_day or self._columns.stamp)
        for row in np.flatnonzero(is_open).tolist():
            if _SECOND_TIME.fullmatch(texts[row]):
                self._is_summer[row] = 0
        for name in filter(header.names_a_season, table.names):
            is_set = np.isin(np.char.lower(table.text(name)), _YES)
            # Some flag all of summer time, and others only the hour that comes again.
            if len(table.sample(name)) == 2:
                self._is_summer[is_open & is_set] = is_set[~is_open].any()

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
            self._written.refuse_end(
                rows[wrong[0]], "does not end soon after it starts. Correct it."
            )
        return minutes

    def _inferred_minutes(self, rows: np.ndarray, moments: Array) -> Array:
        distinct, firsts, back = np.unique(moments, return_index=True, return_inverse=True)
        wall = self.stamps.wall[rows]
        if len(distinct) < 2:
            steps = np.diff(np.unique(self._early))
            if not np.isin(steps, STEPS_MINUTES).any():
                problem = "is its series' only time. Give at least two rows."
                if len(rows) > 1 and not wall[0] % DAY_MINUTES:
                    problem = f"is the date of all rows. {NO_TIME_OF_DAY}"
                self._refuse(rows[0], problem)
            return np.full(len(rows), np.nanmin(steps))  # as the table's other series
        if not (wall % DAY_MINUTES).any() and np.diff(np.unique(wall)).min() == DAY_MINUTES:
            if self.zone:
                other = wall - DAY_MINUTES if self.marks_ends else wall + DAY_MINUTES
                return np.abs(both_readings(other, self.zone)[1] - moments)
            steps = np.diff(distinct, append=np.inf)
            minutes = np.where(steps <= DAY_MINUTES + 60, steps, DAY_MINUTES)
        else:
            refuse = partial(self._refuse_among, rows[firsts])
            minutes = inferred_minutes(distinct, refuse, partial(self._warn_among, rows[firsts]))
        # The period that ends at a time is the one that began at the time before.
        return minutes[np.maximum(back - self.marks_ends, 0)]

    def _warn(self, row: int, problem: str) -> None:
        if not any(warning.endswith(problem) for warning in self.warnings):
            self.warnings.append(f"{self.place(row)} {problem}")

    def _warn_among(self, rows: np.ndarray, index: int, problem: str) -> None:
        self._warn(rows[index], problem)

    def _refuse_among(self, rows: np.ndarray, index: int, problem: str) -> NoReturn:
        self._refuse(rows[index], problem)
