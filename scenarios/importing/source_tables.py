"""The tables of another tool, and which of their columns the import has read."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.reading.formats.documents import Xml, documents
from scenarios.reading.formats.sheets import Row
from scenarios.reading.formats.text_files import read_bytes
from scenarios.reading.notation.numbers import is_missing
from scenarios.reading.table import Header, find_table, plain_name
from simulator.common.arrays import Array
from simulator.common.errors import InputError

_NAMING = re.compile(r"bus\d*|node|.*zone.*|country|carrier|.*type|snapshot|name|timestep")
_TRUTHS = {"true": "1", "false": "0"}


def read_frame(path: Path) -> pd.DataFrame:
    """Its first column is the index. That one, and any column that is not all numbers, is text."""

    def widest_and_first(rows: Sequence[Row]) -> Header:
        return Header((len(rows[0].texts), len(rows)), list(rows[0].texts))

    sheets = [cuts for cuts in documents(str(path), read_bytes(path)) if not isinstance(cuts, Xml)]
    if not sheets or (table := find_table(sheets[0], widest_and_first)) is None:
        raise InputError(f"{path}: it is not a table. Export it again, as CSV.")
    columns: dict[str, Array | list[str]] = {name: table.text(name) for name in table.names[1:]}
    for name in columns:
        with suppress(InputError):  # it is reported if the column is used
            if not _NAMING.fullmatch(plain_name(name)):
                columns[name] = table.numbers(name, may_be_missing=True)
    return pd.DataFrame(columns, pd.Index(table.text(table.names[0]), name=table.names[0]))


def as_numbers(column: pd.Series, origin: str) -> Array:
    """NaN where a cell is empty."""
    if column.dtype.kind in "fiub":
        return column.to_numpy(float)
    texts = [_TRUTHS.get(text.lower(), text) for text in map(str, column)]
    values = np.asarray(pd.to_numeric(texts, errors="coerce"), dtype=float)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if not is_missing(texts[row]):
            raise InputError(
                f"{origin}, row '{column.index[row]}', column {column.name}: '{texts[row]}' is "
                "not a number. Write digits only, as in 1234.5."
            )
    return values


def as_times(texts: Sequence[object]) -> pd.DatetimeIndex | None:
    """Times without a zone count as UTC. None unless all are written as 2024-01-15 10:00."""
    if not all(re.match(r"\d{4}-\d\d-\d\d", str(text)) for text in texts):
        return None
    times = pd.to_datetime([*map(str, texts)], format="ISO8601", utc=True, errors="coerce")
    return None if times.hasnans else times


class Components:
    """A row for each plant, line or the like. Some attributes may also be given over time."""

    def __init__(
        self, origin: str, fixed: pd.DataFrame, varying: dict[str, pd.DataFrame], periods: int
    ) -> None:
        fixed = fixed.rename(columns=plain_name)
        if "name" in fixed:  # so it is not the first column
            fixed = (
                fixed.rename_axis(plain_name(str(fixed.index.name))).reset_index().set_index("name")
            )
        self.origin, self.names = origin, [*map(str, fixed.index)]
        self._fixed, self._varying, self._periods, self._read = fixed, varying, periods, set[str]()
        if fixed.index.has_duplicates:
            twice = fixed.index[fixed.index.duplicated()][0]
            raise InputError(f"{origin}: '{twice}' has two rows. Give each its own name.")
        for attribute, frame in varying.items():
            if strays := sorted({*frame} - {*self.names}):
                raise InputError(
                    f"{origin}: '{strays[0]}' has a series of {attribute}, and no row. Add one, "
                    "or remove that series."
                )

    def text(self, attribute: str, default: str | None = "") -> list[str]:
        """Without a default, each row must have one."""
        self._read.add(attribute := plain_name(attribute))
        cells = self._fixed[attribute] if attribute in self._fixed else [""] * len(self.names)
        texts = ["" if str(cell) in ("nan", "None") else str(cell) for cell in cells]
        if default is None and "" in texts:
            raise InputError(
                f"{self.origin}: '{self.names[texts.index('')]}' has no {attribute}. Add it."
            )
        return [text or default or "" for text in texts]

    def numbers(self, attribute: str, default: float) -> Array:
        self._read.add(attribute := plain_name(attribute))
        if attribute not in self._fixed:
            return np.full(len(self.names), float(default))
        values = as_numbers(self._fixed[attribute], self.origin)
        return np.where(np.isnan(values), default, values)

    def series(self, attribute: str, default: float) -> Array:
        """By row and period."""
        values = np.repeat(self.numbers(attribute, default)[:, None], self._periods, axis=1)
        varying, origin = self._varying.get(attribute, {}), f"{self.origin}, over time"
        for row, name in enumerate(self.names):
            if name in varying:
                values[row] = filled_numbers(varying[name], f"{origin}, {attribute}")
        return values

    def unread(self, harmless: str) -> Iterator[tuple[str, list[str]]]:
        """Each other attribute that does not fit the pattern, with the rows that set it."""
        for attribute in dict.fromkeys([*self._fixed, *self._varying]):
            if attribute not in self._read and not re.fullmatch(harmless, attribute):
                unset = r"|nan|none|false|-?inf|-?0(\.0*)?"
                cells = zip(self.names, self.text(attribute), strict=True)
                names = [name for name, text in cells if not re.fullmatch(unset, text.lower())]
                yield attribute, [*dict.fromkeys([*names, *self._varying.get(attribute, ())])]


def filled_numbers(column: pd.Series, origin: str) -> Array:
    if (is_gap := ~np.isfinite(values := as_numbers(column, origin))).any():
        at = column.index[is_gap.argmax()]
        raise InputError(f"{origin}: '{column.name}' has no value at {at}. Fill that in.")
    return values
