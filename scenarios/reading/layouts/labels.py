"""Finds the columns of text without which different series would run together."""

import re

import numpy as np
import pandas as pd

from scenarios.reading.columns.names import spelt
from scenarios.reading.columns.traits import may_identify
from scenarios.reading.layouts.directions import Direction
from scenarios.reading.layouts.roles import Roles
from scenarios.reading.notation import header_words as header
from scenarios.reading.notation.numbers import is_number
from scenarios.reading.notation.stamps import DAY_MINUTES, is_stamp
from scenarios.reading.options import give
from scenarios.reading.table import Table, quoted
from scenarios.reading.time.periods import Periods

# The columns of a row's time among its keys. They are numbers, as no header is.
_WALL, _OFFSET = 0, 1


class LabelSearch:
    """The search for the columns that tell a long table's series apart.

    Adds labels to `roles`. A row's keys are its time and its labels so far.
    """

    def __init__(self, table: Table, roles: Roles, periods: Periods) -> None:
        self.warnings: list[str] = []
        self._table, self._roles, self._periods = table, roles, periods
        times = {_WALL: periods.stamps.wall, _OFFSET: periods.stamps.offset}
        self._keys = pd.DataFrame(times | {n: table.text(n) for n in roles.labels + roles.units})

    def run(self) -> None:
        for name in self._candidates():
            if self._parts_many_rows(name):
                self._refuse_times_of_day(name)
                self._take(name)
        for name in self._candidates() if self._roles.is_open else ():
            if self._splits_series(name):
                self._take(name)

    def _candidates(self) -> list[str]:
        """Words come first, as they name a series better than an id does."""
        sample = self._table.sample
        names = [name for name in self._roles.texts if not any(map(is_stamp, sample(name)))]
        return sorted(names, key=lambda name: is_number(sample(name)[0]))

    def _take(self, name: str) -> None:
        self._keys[name] = self._table.text(name)
        self._roles.make_label(name)

    def _parts_many_rows(self, name: str) -> bool:
        """Of those that share a time."""
        if (repeats := self._keys.duplicated().mean()) < 0.25:
            return False
        keys = self._keys.assign(**{name: self._table.text(name)})
        is_row_id = keys[name].nunique() == len(keys) > 4
        return keys.duplicated().mean() < repeats - 0.1 and not is_row_id

    def _refuse_times_of_day(self, name: str) -> None:
        """Periods in a form that is not known must not pass for series."""
        cells = self._table.sample(name)
        is_named = header.counts_periods(name) or header.names_a_product(name)
        pattern = r".*\d.*" if is_named else r".*\d(:\d\d| ?h\b).*"
        is_daily = not (self._periods.stamps.wall % DAY_MINUTES).any()
        if all(re.fullmatch(pattern, cell) for cell in cells) and is_daily and len(cells) > 3:
            self._table.refuse(
                0,
                name,
                "seems to be a time of day, in a form that is not known. Write it as 13:00. "
                f"If it names a series, give {give('series_column', 'NAME')}.",
            )

    def _splits_series(self, name: str) -> bool:
        """It parts some rows that share a time, or names places, or series that come in turn."""
        sample = self._table.sample(name)
        if len(sample) < 2 or not may_identify(name, sample):
            return False
        texts = pd.Series(self._table.text(name))
        keys = self._keys.assign(**{name: texts.map({t: spelt(t) for t in texts.unique()})})
        labels = keys.drop(columns=[_WALL, _OFFSET])
        count = len(labels.drop_duplicates())
        if count in (len(keys), max(1, len(labels.drop(columns=name).drop_duplicates()))):
            return False
        once = ~self._periods.is_repeated
        if keys[once].duplicated().sum() < self._keys[once].duplicated().sum():
            return True
        if Direction(self._table, name).signs:
            return False
        if header.names_only_a_place(name) or (header.names_a_direction(name) and len(sample) == 2):
            return True
        if _count_blocks(keys, name) > count or 2 * count > len(keys) + 1:
            return False
        if header.names_a_series(name) or header.names_an_id(name):
            return True
        self.warnings.append(
            f"{self._table.origin}: the column {name} changes from {quoted(sample[0])} to "
            f"{quoted(sample[1])}, and was left out. If these are different series, give "
            f"{give('series_column', name)}."
        )
        return False


def _count_blocks(keys: pd.DataFrame, name: str) -> int:
    """The stretches of time with one text in this column, within each series."""
    keys = keys.sort_values(_WALL, kind="stable")
    series = [keys[label] for label in keys if label not in (_WALL, _OFFSET, name)]
    return int((keys[name] != keys[name].groupby(series or np.zeros(len(keys))).shift()).sum())
