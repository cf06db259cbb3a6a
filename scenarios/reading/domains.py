"""Flow-based domains, as a plain table or as JAO publishes them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from scenarios.reading.notation.numbers import is_missing
from scenarios.reading.notation.stamps import day_comes_first, read_stamps, split
from scenarios.reading.table import (
    MissingHeaderError,
    Table,
    check_other_columns,
    plain_name,
    table_with,
)
from simulator.common.arrays import Array, Indices, Mask
from simulator.common.errors import InputError

_PTDF = re.compile(r"ptdf[_ ]+(.+)", re.IGNORECASE)
_LARGEST_PTDF = 2.0  # a sum of two factors can pass 1, and a percentage passes this
_JAO_TIMES, _JAO_FLAGS = ("datetimeutc", "mtu"), ("presolved", "nonredundant")
_TRUTH = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


@dataclass(frozen=True, eq=False)
class ListedDomain:
    """The critical elements of a file as columns, with an entry for each element and period."""

    origin: str
    names: list[str]
    period: Array  # NaN for an element of all periods
    ram_mw: Array
    ptdf: dict[str, Array]  # by zone, as the file spells it
    # Where the file has times: when period 0 starts, in minutes since 1970, and how long one is.
    start_minute: float | None = None
    period_minutes: float | None = None

    @property
    def meshes(self) -> list[list[str]]:
        """The Nordic domain spans two synchronous areas, as DK1 is part of the continent's."""
        is_nordic = {"dk1", "dk1_sk", "no2_sk"} <= set(map(plain_name, self.ptdf))
        apart = [zone for zone in self.ptdf if is_nordic and plain_name(zone).startswith("dk1")]
        return [mesh for mesh in ([z for z in self.ptdf if z not in apart], apart) if mesh]

    def rows_in(self, period: int) -> Indices:
        return self._rows.get(period, self._rows[None])

    def column_of(self, zone: str) -> str | None:
        """Its key in `ptdf`, whatever the letter case."""
        return next((name for name in self.ptdf if plain_name(name) == plain_name(zone)), None)

    def ptdf_of(self, zone: str) -> Array:
        """Zeros where it has no column."""
        return self.ptdf.get(self.column_of(zone) or "", np.zeros(len(self.names)))

    @cached_property
    def _rows(self) -> dict[int | None, Indices]:
        """By period. None stands for one that has no rows of its own."""
        always = np.flatnonzero(np.isnan(self.period))
        own = pd.Series(self.period).groupby(self.period).indices
        return {None: always} | {int(at): np.union1d(rows, always) for at, rows in own.items()}


def read_domain(path: Path, decimal: str | None) -> ListedDomain:
    try:
        table = table_with(path, ("name", "period", "ram_mw"), decimal)
    except MissingHeaderError as not_plain:
        try:
            return _published(table_with(path, ["ram"], decimal), not_plain)
        except MissingHeaderError:
            raise not_plain from None
    check_other_columns(table, ["name", "period", "ram_mw", *filter(_PTDF.match, table.names)], ())
    if "" in (names := table.text("name")):
        table.refuse(names.index(""), "name", "is empty. Give a name.")
    period = table.numbers("period", may_be_missing=True)
    for row in np.flatnonzero((period < 0) | (period % 1 > 0)).tolist():
        table.refuse(row, "period", "will not do. Number the periods 0, 1, 2, or leave it empty.")
    return ListedDomain(table.origin, names, period, table.numbers("ram_mw"), _factors(table))


def _published(table: Table, not_plain: InputError) -> ListedDomain:
    """Rows that JAO marks as redundant never reach the real auction, nor this one."""
    if not (time := next(filter(table.__contains__, _JAO_TIMES), None)):
        raise not_plain
    is_used = np.ones(len(table.lines), dtype=bool)
    for flag in filter(table.__contains__, _JAO_FLAGS):
        for row, text in enumerate(table.text(flag)):
            if text.lower() not in _TRUTH and not is_missing(text):
                table.refuse(row, flag, "is neither true nor false. Write one of these.")
            is_used[row] &= _TRUTH.get(text.lower(), True)
    ram_mw = table.numbers("ram", may_be_missing=True)
    for row in np.flatnonzero(is_used & np.isnan(ram_mw)).tolist():
        table.refuse(row, "ram", "is not a number. Give the element's margin in MW.")
    names = [name for name, used in zip(_published_names(table), is_used, strict=True) if used]
    ptdf = {zone: factors[is_used] for zone, factors in _factors(table).items()}
    period, *timing = _numbered(table, time)
    return ListedDomain(table.origin, names, period[is_used], ram_mw[is_used], ptdf, *timing)


def _published_names(table: Table) -> list[str]:
    """The Nordics name an element with its outage. Core has the parts in columns of their own."""
    parts = ["cnecname"] if "cnecname" in table else ["cnename", "contname", "direction"]
    columns = [table.text(part) for part in parts if part in table]
    return [
        ", ".join(text[row] for text in columns if not is_missing(text[row])) or table.line(row)
        for row in range(len(table.lines))
    ]


def _numbered(table: Table, column: str) -> tuple[Array, float, float]:
    """The earliest time is period 0, and the shortest step between two times is one period."""

    def refuse(row: int, problem: str) -> NoReturn:
        table.refuse(row, column, problem)

    texts = table.text(column)
    known = {text: split(text)[0] for text in set(texts)}
    starts = [known[text] for text in texts]
    day_first = day_comes_first([start.day for start in starts], "day_first", "", refuse)
    stamps = read_stamps(starts, day_first, False, refuse)
    minutes = stamps.wall - np.nan_to_num(stamps.offset)
    _refuse_first(np.isnan(minutes), refuse, "is not a time. Write it as 2025-01-15T23:00:00Z.")
    step = np.diff(np.unique(minutes)).min(initial=60)
    period = (minutes - minutes.min()) / step
    _refuse_first(period % 1 > 0, refuse, f"is off the file's steps of {step:g} minutes. Mend it.")
    return period, float(minutes.min()), float(step)


def _refuse_first(is_wrong: Mask, refuse: Callable[[int, str], NoReturn], problem: str) -> None:
    if is_wrong.any():
        refuse(int(is_wrong.argmax()), problem)


def _factors(table: Table) -> dict[str, Array]:
    """An empty cell is zero. JAO leaves the whole column empty for a zone outside its region."""
    if not table.lines:
        raise InputError(
            f"{table.origin}: it has no elements. Add a row for each under the header."
        )
    by_zone = {}
    for column in table.names:
        if match := _PTDF.fullmatch(column):
            factors = table.numbers(column, may_be_missing=True)
            for row in np.flatnonzero(np.abs(factors) > _LARGEST_PTDF).tolist():
                table.refuse(row, column, "is too large for a PTDF. Give a share, such as 0.35.")
            if "ram_mw" in table or not np.isnan(factors).all():
                by_zone[match[1]] = np.nan_to_num(factors)
    if not by_zone:
        raise InputError(f"{table.origin}: it has no PTDFs. Add a column ptdf_ZONE for each zone.")
    return by_zone
