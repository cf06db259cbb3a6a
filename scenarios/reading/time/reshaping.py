"""Brings a table's times into one shape: a column of dates, and a row for each period."""

import re
from collections.abc import Sequence

from scenarios.reading.notation.header_words import (
    counts_periods,
    names_a_day,
    names_a_minute,
    names_a_month,
    names_a_product,
    names_a_year,
    names_an_hour,
    names_an_id,
)
from scenarios.reading.notation.numbers import is_number
from scenarios.reading.notation.stamps import has_clock, is_clock, is_stamp
from scenarios.reading.table import Table
from scenarios.reading.time.numbered_periods import NUMBER, PERIODS_A_DAY

_PRODUCT = re.compile(r"(\D+)_(?:(\d\d)_(\d\d)|(\d{3}))")
_HOUR_AND_QUARTER = re.compile(r"H(\d\d?)Q([1-4])")


def reshape(table: Table) -> None:
    if not dated_columns(table):
        _join_date(table)
    if not dated_columns(table):
        _take_date_from_title(table)
    if not any(has_clock(table.sample(name)) for name in dated_columns(table)[:1]):
        _join_clock(table)
        _split_product(table)
        _stack_periods(table)
        _count_quarters(table)


def is_time_of_day(text: str) -> bool:
    return bool(NUMBER.fullmatch(text) or _HOUR_AND_QUARTER.fullmatch(text)) or is_clock(text)


def periods_across(headers: Sequence[str]) -> list[str]:
    """The headers that are a day's hours or shorter periods, if there is one for each."""
    across = list(filter(is_time_of_day, headers)) if len(headers) >= 23 else []
    return across * any(abs(len(across) - count) <= count // 24 for count in PERIODS_A_DAY)


def dated_columns(table: Table) -> list[str]:
    return [name for name in table.names if any(map(is_stamp, table.sample(name)))]


def _take_date_from_title(table: Table) -> None:
    """A report of one day has its date above it. A date with a clock is when it was made."""
    hours = (name for name in table.names if counts_periods(name))
    if not (periods_across(table.names) or any(is_time_of_day(table.sample(n)[0]) for n in hours)):
        return
    parts = (
        part
        for title in table.titles
        for part in title.split(", ")
        if not re.search(r"\d:\d", part)
    )
    dates = {
        word
        for part in parts
        for word in re.findall(r"\d+[-/.]\d+[-/.]\d+", part)
        if is_stamp(word)
    }
    if len(dates) == 1:
        table.replace([], {"date": [dates.pop()] * len(table.lines)})


def _whole_numbers(table: Table, *headers: str) -> bool:
    return all(header and all(map(str.isdigit, table.sample(header))) for header in headers)


def _join_date(table: Table) -> None:
    parts = [
        next(filter(fits, table.names), "") for fits in (names_a_year, names_a_month, names_a_day)
    ]
    if _whole_numbers(table, *parts):
        rows = zip(*map(table.text, parts), strict=True)
        table.replace(parts, {"-".join(parts): ["-".join(row) for row in rows]})


def _join_clock(table: Table) -> None:
    parts = [next(filter(fits, table.names), "") for fits in (names_an_hour, names_a_minute)]
    if _whole_numbers(table, *parts):
        rows = zip(*map(table.text, parts), strict=True)
        table.replace(parts, {parts[0]: [f"{hour}:{minute:0>2}" for hour, minute in rows]})


def _split_product(table: Table) -> None:
    """A product such as POS_00_04 or NEG_017 holds its hours, or its period's number."""
    for name in filter(names_a_product, list(table.names)):
        matches = [match for text in table.text(name) if (match := _PRODUCT.fullmatch(text))]
        if len(matches) == len(table.lines):
            times = [match[4] or f"{match[2]}:00 - {match[3]}:00" for match in matches]
            table.replace([name], {name: [match[1] for match in matches], "period": times})


def _stack_periods(table: Table) -> None:
    """From a row for each day, with a column for each of its hours or shorter periods."""
    if not (across := periods_across(table.names)) or not dated_columns(table):
        return
    if "" in table.names and "" not in dated_columns(table):
        table.replace([""], {"series": table.cells("")})
    values = [cell for day in zip(*map(table.cells, across), strict=True) for cell in day]
    # A day's total is no value of its periods.
    numeric = [name for name in table.names if all(map(is_number, table.sample(name)))]
    dated = dated_columns(table)
    totals = [name for name in numeric if name not in dated and not names_an_id(name)]
    columns = {
        "period": across * len(table.lines),
        "values" if "value" in table else "value": values,
    }
    table.replace(across + totals, columns, repeats=len(across))


def _count_quarters(table: Table) -> None:
    """H2Q1 is the day's fifth quarter-hour."""
    for name in [n for n in table.names if _HOUR_AND_QUARTER.fullmatch(table.sample(n)[0])][:1]:
        matches = [
            match for text in table.text(name) if (match := _HOUR_AND_QUARTER.fullmatch(text))
        ]
        if len(matches) == len(table.lines):
            numbers = [str(4 * (int(match[1]) - 1) + int(match[2])) for match in matches]
            table.replace([name], {"quarter-hour": numbers})
