"""A table's times as it writes them: their date, clock and zone, and which side they mark."""

import re
from collections.abc import Sequence
from datetime import timedelta, timezone, tzinfo
from typing import NoReturn
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.reading.notation import header_words as header
from scenarios.reading.notation.numbers import is_number
from scenarios.reading.notation.stamps import (
    DAY_MINUTES,
    Parts,
    Stamps,
    day_comes_first,
    is_clock,
    read_stamps,
    spaced,
    split,
    zone_mark,
)
from scenarios.reading.options import ReadOptions, give
from scenarios.reading.publishers import PLAIN, Publisher
from scenarios.reading.table import Table
from scenarios.reading.time.local_time import zone_named_in
from scenarios.reading.time.time_columns import TimeColumns

_SPEAKS_OF_TIMES = re.compile(r"\btimes?\b|time ?zone|timestamp|tidszone|tidssone|zeitzone", re.I)
_SPEAKS_OF_ENDS = re.compile(
    r"(hour|period|interval)[- ]ending|end of (the |each )?(hour|period|interval)", re.I
)
_MIDNIGHT, _DAYS_END = re.compile("0?0([:.]?00)*"), re.compile("24([:.]?00)*")


class WrittenTimes:
    """The times of a table's rows, as written.

    `side` is 'start' or 'end' where the file or the user says so, and otherwise empty.
    """

    def __init__(
        self, table: Table, columns: TimeColumns, publisher: Publisher, options: ReadOptions
    ) -> None:
        self._table, self._columns = table, columns
        starts, ends = self._parts()
        self.stated_side = self._stated_side(starts, ends, publisher)
        self.side = self.stated_side or options.stamps or ""
        days = [part.day for part in starts]
        day_first = day_comes_first(days, options.date_order, publisher.day_first, self.refuse)
        self.stamps = read_stamps(starts, day_first, self.side == "end", self.refuse)
        self.ends = self._read_ends(ends, days, day_first)
        self.zone = self._find_zone(publisher, options)

    def refuse(self, row: int, problem: str) -> NoReturn:
        self._table.refuse(row, self._columns.stamp, problem, self._columns.time_of_day)

    def refuse_end(self, row: int, problem: str) -> NoReturn:
        self._table.refuse(row, self._columns.end or self._columns.stamp, problem)

    def _read_ends(self, parts: list[Parts], days: list[str], day_first: bool) -> Stamps:
        """An end without a date is on its start's day, or else on the next."""
        is_undated = np.array([bool(part.clock and not part.day) for part in parts])
        if is_undated.any():
            parts = [Parts(p.day or day, *p[1:]) for p, day in zip(parts, days, strict=True)]
        ends, starts = read_stamps(parts, day_first, True, self.refuse_end), self.stamps.wall
        # A clock that is earlier by an hour at most was put back.
        is_next = (ends.wall == starts - starts % DAY_MINUTES) | (ends.wall < starts - 60)
        ends.wall[is_undated & is_next] += DAY_MINUTES
        return ends

    def _parts(self) -> tuple[list[Parts], list[Parts]]:
        table, columns = self._table, self._columns
        texts = spaced(table.text(columns.stamp))
        if columns.time_of_day and not columns.counts_from_stamp:
            days = {text: split(text)[0].day for text in set(texts)}
            texts = [days[text] for text in texts]
        if columns.clock:
            clocks = spaced(table.text(columns.clock))
            texts = [f"{day} {clock}" for day, clock in zip(texts, clocks, strict=True)]
        known = {text: split(text) for text in dict.fromkeys(texts)}
        for text, (start, _) in known.items():
            if not start.day or (columns.clock and not start.clock):
                self._refuse_unread(texts.index(text))
        starts, ends = ([known[text][side] for text in texts] for side in (0, 1))
        if columns.end:
            known |= {text: split(text) for text in set(table.text(columns.end)) - known.keys()}
            ends = [known[text][0] for text in table.text(columns.end)]
        starts = self._with_zones(_with_days_end(starts), columns.zone)
        return starts, self._with_zones(ends, columns.end_zone)

    def _with_zones(self, parts: list[Parts], column: str | None) -> list[Parts]:
        if not column or self._zone_by_name():
            return parts
        marks = [zone_mark(text) for text in self._table.text(column)]
        for row in (row for row, mark in enumerate(marks) if not mark and not parts[row].zone):
            problem = "is not a time zone for this row. Write UTC, CET, CEST or an offset."
            self._table.refuse(row, column, problem)
        return [p._replace(zone=p.zone or mark) for p, mark in zip(parts, marks, strict=True)]

    def _refuse_unread(self, row: int) -> NoReturn:
        stamp, clock, *_ = self._columns
        text = self._table.text(stamp)[row]
        if clock and split(text)[0].day:
            self._table.refuse(row, clock, "is not a time of day. Write it as 13:00.")
        problem = (
            "is not a time. Write it as 2021-12-01T13:00Z, or remove the row if it is a total "
            "or a note."
        )
        if is_number(text):
            problem = "is a number, not a time. Format the column as date and time."
        self._table.refuse(row, stamp, problem)

    def _stated_side(self, starts: list[Parts], ends: list[Parts], publisher: Publisher) -> str:
        name = self._columns.clock or self._columns.stamp
        clocks = {part.clock for part in starts}
        if self._columns.numbers or clocks == {""} or any(ends[0]) or header.says_start(name):
            return "start"
        if header.says_end(name) or any(map(_DAYS_END.fullmatch, clocks)):
            return "end"
        if side := self._side_of_interval(starts):
            return side
        if publisher is not PLAIN:
            return "start"
        # With a date, 'period ending' gives the span of the whole report.
        titles = (title for title in self._table.titles if not re.search(r"\d{4}", title))
        return "end" * any(map(_SPEAKS_OF_ENDS.search, titles))

    def _side_of_interval(self, starts: Sequence[Parts]) -> str:
        """Where another column has each row's interval, such as 00:00 - 00:15."""
        own = [part.clock[:5] for part in starts[:20]]
        for name in self._table.names:
            if is_clock(spaced(self._table.sample(name))[0]):
                intervals = [split(text) for text in spaced(self._table.text(name)[:20])]
                for index, side in enumerate(("start", "end")):
                    if own == [i[index].clock[:5].replace("24:", "00:") for i in intervals]:
                        return side if intervals[0][1].clock else "end" * header.says_end(name)
        return ""

    def _zone_by_name(self) -> tzinfo | None:
        """From a column that says Europe/Oslo, or the like, in every row."""
        names = set(self._table.text(self._columns.zone)) if self._columns.zone else set()
        zone = zone_named_in(min(names)) if len(names) == 1 else None
        return zone if str(zone) in names and "/" in str(zone) else None

    def _zone_in_titles(self) -> tzinfo | None:
        """What they say of this very column comes first, as in 'time in UTC, local in CET'."""
        notes = {header.squeezed(key): text for key, text in self._table.notes.items()}
        if re.fullmatch(r"-?\d{1,5}", seconds := notes.get("utcoffsetseconds", "")):
            return timezone(timedelta(seconds=int(seconds) % 86400 - 86400 * (int(seconds) < 0)))
        clauses = [c for title in self._table.titles for c in re.split("[,;]", title)]
        # The zone of the download's own time says nothing of its rows.
        clauses = [c for c in clauses if not re.search(r"(?<![+\d-])\d\d?:\d\d", c)]
        own = re.compile(rf"(?<!\w){re.escape(self._columns.stamp)}\W", re.I)
        for texts in (
            filter(own.search, clauses) if self._columns.stamp else [],
            (text for key, text in notes.items() if header.names_a_time_zone(key)),
            clauses * any(map(_SPEAKS_OF_TIMES.search, clauses)),
        ):
            if len(zones := set(filter(None, map(zone_named_in, texts)))) == 1:
                return zones.pop()
        return None

    def _find_zone(self, publisher: Publisher, options: ReadOptions) -> tzinfo | None:
        """What the file says comes first, since the option holds for all files at once."""
        given = options.timezone and ZoneInfo(options.timezone)
        usual = publisher.timezone and ZoneInfo(publisher.timezone)
        local = np.flatnonzero(np.isnan(self.stamps.offset))
        marks = sorted({z[row] for z in (self.stamps.zones, self.ends.zones) for row in local})
        headers = f"{self._columns.stamp} {self._columns.time_of_day or ''}"
        named = zone_named_in(headers) or zone_named_in(" ".join(header.words(headers)))
        named = named or zone_named_in(" ".join(marks)) or self._zone_by_name()
        if "unix" in self.stamps.zones and str(named or usual or "UTC") != "UTC":
            self.refuse(0, "counts from 1970 in a column of local times. Save it with ISO times.")
        if not local.size:
            return None
        if not (zone := named or self._zone_in_titles() or usual or given):
            self.refuse(
                local[0],
                "has no time zone. End it with Z or an offset, or give "
                f"{give('timezone', 'NAME')}, with a name such as UTC or Europe/Oslo. If the file "
                "keeps standard time all year, as a title may say, give a name such as Etc/GMT+5, "
                "which is UTC-5.",
            )
        return zone


def _with_days_end(parts: list[Parts]) -> list[Parts]:
    """With 24:00 for 00:00, where that closes each day under the day's own date."""
    clocks = set(filter(_MIDNIGHT.fullmatch, {part.clock for part in parts}))
    rows = [row for row, part in enumerate(parts) if part.clock in clocks]
    for row in rows:
        before = parts[max(row - 2, 0) : row]
        if [part.day for part in before] != [parts[row].day] * 2:
            return parts
        if not before[0].clock <= before[1].clock or not before[1].clock.startswith("23"):
            return parts
    return [p._replace(clock="24:00") if p.clock in clocks else p for p in parts] if rows else parts
