"""Which columns of a table hold its times, told from their headers and their cells."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from scenarios.reading.notation import header_words as header
from scenarios.reading.notation.stamps import has_clock, is_clock, is_stamp, spaced, split
from scenarios.reading.options import ReadOptions, give
from scenarios.reading.table import Table, plain_name
from scenarios.reading.time.numbered_periods import NUMBER, PERIODS_A_DAY
from scenarios.reading.time.reshaping import dated_columns, is_time_of_day, periods_across
from simulator.common.errors import InputError

_ZONE_CELL = re.compile(r"utc|gmt|[ce]es?t|mes?z|[+-]\d\d:\d\d", re.I)


class NoDateError(InputError):
    """A table by the hour has no date, as the profile of a typical day has none."""


class TimeColumns(NamedTuple):
    """The headers of the columns that make up a row's time."""

    stamp: str  # a date, with or without its clock
    clock: str | None = None
    numbers: tuple[str, ...] = ()  # of the hour or period, and then of the part of that hour
    end: str | None = None  # where `stamp` or `clock` is the start
    zone: str | None = None
    end_zone: str | None = None
    counts_from_stamp: bool = False  # where `numbers` do not count from midnight

    @property
    def time_of_day(self) -> str | None:
        return self.numbers[0] if self.numbers else self.clock

    @property
    def names(self) -> list[str]:
        names = self.stamp, self.clock, *self.numbers, self.end, self.zone, self.end_zone
        return [name for name in names if name is not None]


def time_columns(table: Table, options: ReadOptions, is_published: bool) -> TimeColumns:
    stamp, end = _stamp_and_end(table, options.time_column, is_published)
    taken = plain_name(stamp), plain_name(options.series_column or ""), ""
    others = [name for name in table.names if plain_name(name) not in taken]
    zones = [*filter(header.names_a_time_zone, others)]
    zones = sorted(zones or _all_cells(table, others, _ZONE_CELL.fullmatch), key=header.says_end)
    # Beside a column in UTC, they are the zones of a column of local times.
    zone, end_zone, *_ = *zones * ("utc" not in stamp.lower()), None, None
    columns = TimeColumns(stamp, end=end, zone=zone, end_zone=end_zone)
    has_finer_end = end and _count(table, end) > _count(table, stamp)
    for name in _all_cells(table, filter(header.names_a_period, others), NUMBER.fullmatch):
        if not has_finer_end and _counts_from_stamp(table, columns, name):
            return columns._replace(numbers=(name,), end=None, counts_from_stamp=True)
    # A day that stands once is a period of its own, unless the rows are too few to tell.
    if has_clock(table.sample(stamp)) or 2 < len(table.lines) == _count(table, stamp):
        return columns
    others = [name for name in others if name not in zones and not header.is_not_delivery(name)]
    if end and has_finer_end and not _all_cells(table, others, is_clock):
        return columns._replace(stamp=end, end=None)
    return _with_time_of_day(table, columns, others)


def _count(table: Table, *names: str) -> int:
    """Of the rows that differ in these columns."""
    return len(set(zip(*map(table.cells, names), strict=True)))


def _all_cells(table: Table, names: Iterable[str], fits: Callable[[str], object]) -> list[str]:
    """The columns whose cells fit. One slip among many is left for their reader to name."""
    samples = {name: spaced(table.sample(name)) for name in names}
    return [
        n for n, cells in samples.items() if sum(map(bool, map(fits, cells))) > 0.8 * len(cells)
    ]


def _with_time_of_day(table: Table, columns: TimeColumns, others: list[str]) -> TimeColumns:
    def runs_through_days(name: str) -> bool:
        """As a time of day does, and a day's hours of sun or its time of peak do not."""
        days, times = _count(table, columns.stamp), _count(table, name)
        pairs = _count(table, columns.stamp, name)
        return len(table.lines) <= 2 or (pairs > days and 3 * pairs >= days * times)

    def is_named(name: str) -> bool:
        return header.names_an_hour(name) or not header.without_side(name)

    clocks = [n for n in _all_cells(table, others, is_clock) if is_named(n) or runs_through_days(n)]
    if not clocks:
        numbers = _all_cells(table, others, NUMBER.fullmatch)
        at = table.names.index(columns.stamp)
        beside = [name for name in numbers if name in table.names[max(at - 1, 0) : at + 2]]
        found = [name for name in numbers if header.counts_periods(name)]
        found = found or [name for name in beside if _counts_whole_days(table, name)]
        if any(_count(table, name) > 1 and runs_through_days(name) for name in found):
            return columns._replace(numbers=_hour_and_part(table, found), end=None)
        # Forms such as 1300 and 13.00, which only a header tells from values.
        clocks = [
            name
            for name in filter(is_named, others)
            if not any(map(is_stamp, table.sample(name)))
            and _count(table, columns.stamp, name) > _count(table, columns.stamp)
        ]
    is_utc = header.is_in_utc(columns.stamp)
    clocks.sort(key=lambda name: (header.says_end(name), header.is_in_utc(name) != is_utc))
    if not clocks:
        return columns
    end = next(filter(header.says_end, clocks[1:]), None)
    return columns._replace(clock=clocks[0], end=end)


def _counts_from_stamp(table: Table, columns: TimeColumns, name: str) -> bool:
    """Such as an hour with its quarters 1 to 4, or an interval with its positions."""
    stamp, stamps = columns.stamp, _count(table, columns.stamp)
    if not has_clock(table.sample(stamp) + table.sample(columns.end or stamp)):
        return False
    pairs = set(zip(table.cells(stamp), table.text(name), strict=True))
    firsts = sum(bool(re.fullmatch(r"\D*0*1", number)) for _, number in pairs)
    return firsts == stamps and len(pairs) >= 2 * stamps


def _counts_whole_days(table: Table, name: str) -> bool:
    """Under a header in any language."""
    cells = list(dict.fromkeys(table.text(name)))
    return any(
        cells[:count] == list(map(str, range(first, first + count)))
        and len(cells) <= count * 25 // 24
        for count in PERIODS_A_DAY
        for first in (0, 1)
    )


def _hour_and_part(table: Table, numbers: list[str]) -> tuple[str, ...]:
    """Beside the hour, a period's number counts either within that hour or through the day."""
    hours = sorted(filter(header.names_an_hour, numbers), key=header.says_end)
    periods = [name for name in numbers if name not in hours and _count(table, name) > 1]
    if hours and periods and (parts := _count(table, periods[0])) <= 12:
        is_repeated = _count(table, hours[0], periods[0]) > parts
        if is_repeated or _count(table, hours[0]) == 1:
            return hours[0], periods[0]
    return ((periods or hours)[0],)


def _stamp_and_end(table: Table, given: str | None, is_published: bool) -> tuple[str, str | None]:
    dated = dated_columns(table)
    hours = filter(header.counts_periods, table.names)
    if not dated and (periods_across(table.names) or _all_cells(table, hours, is_time_of_day)):
        raise NoDateError(
            f"{table.origin}: it has times of day, and no date. Add a column 'date', or a title "
            "with the one date of its rows."
        )
    # Beside a time that is no end, a column such as 'Contract end' ends something else.
    others = [n for n in dated if not header.says_end(n) and not header.is_not_delivery(n)]
    stems = [header.without_side(name) for name in others if header.says_start(name)]
    ends = [
        name
        for name in dated
        if header.names_an_end(name)
        or (header.says_end(name) and (header.without_side(name) in stems or not others))
    ]
    starts = [name for name in dated if name not in ends]
    if given and given in table:
        starts = [name for name in table.names if plain_name(name) == plain_name(given)]
    starts = [name for name in starts if not header.is_not_delivery(name)] or ends or starts
    # Where a file has both, UTC leaves nothing to settle.
    stamp = min(
        starts or filter(header.names_a_time, table.names),
        key=lambda name: (
            header.time_rank(name),
            "utc" not in name.lower(),
            not has_clock(table.sample(name)),
            not header.says_start(name),
        ),
        default=table.names[0],
    )
    rivals = [name for name in starts if not _is_twin(table, stamp, name)]
    if rivals and not is_published and header.time_rank(stamp) >= header.UNNAMED - 1:
        if _is_twin(table, rivals[0], stamp):
            stamp = rivals[0]
        elif not header.says_start(stamp) or any(map(header.says_start, rivals)):
            raise InputError(
                f"{table.origin}: the columns {stamp or 1} and {rivals[0]} both hold times. Name "
                f"the one with the time of delivery: {give('time_column', 'NAME')}."
            )
    ends = [name for name in ends if name != stamp and not header.says_end(stamp)]
    for end in ends:
        if header.is_in_utc(end) == header.is_in_utc(stamp):
            is_copy = table.cells(end) == table.cells(stamp) and has_clock(table.sample(end))
            return (end, None) if is_copy and not header.says_start(stamp) else (stamp, end)
    is_open = ends and not given and not header.names_a_time(stamp) and not header.says_start(stamp)
    return ends[0] if is_open else stamp, None


def _is_twin(table: Table, one: str, other: str) -> bool:
    """The same times, be it in another zone, or only their days."""
    if re.search("utc|gmt|local", one + other, re.I) or table.cells(one) == table.cells(other):
        return True
    # A day of trade may begin or end off midnight, so its date need not be that of each row.
    days = set(table.cells(other))
    is_date = not has_clock(table.sample(other)) and has_clock(table.sample(one))
    pairs = zip(table.text(one)[:20], table.text(other)[:20], strict=True)
    return (is_date and len(days) <= len(table.lines) / 2) or all(
        split(a)[0].day == split(b)[0].day and not split(b)[0].clock for a, b in pairs
    )
