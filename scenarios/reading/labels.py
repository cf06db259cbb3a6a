"""What a table's other columns are: values, units, or labels that tell its series apart."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd

from scenarios.reading import header_words as header
from scenarios.reading.curves import Marks
from scenarios.reading.directions import Direction
from scenarios.reading.marks import may_identify
from scenarios.reading.names import spelt
from scenarios.reading.numbers import is_missing, is_number
from scenarios.reading.options import give
from scenarios.reading.periods import Periods
from scenarios.reading.publishers import PLAIN, Publisher
from scenarios.reading.sheets import as_text
from scenarios.reading.stamps import DAY_MINUTES, is_stamp
from scenarios.reading.stated_units import Statement
from scenarios.reading.table import Table, plain_name, quoted
from scenarios.reading.units import as_unit, unit_in
from scenarios.reading.zones import zone_name
from simulator.arrays import Indices

_CURRENCY = re.compile("currency|valuta|währung|valuutta")


class Group(NamedTuple):
    """The rows of one series, and what their cells say of it."""

    rows: Indices
    zone: str
    words: tuple[str, ...]
    units: list[Statement]
    marks: Marks


class Roles:
    """Sorts the columns that hold no times. `texts` are those that are left out."""

    def __init__(
        self, table: Table, names: Sequence[str], publisher: Publisher, chosen: str | None
    ) -> None:
        self._table, self._publisher = table, publisher
        self._chosen = [name for name in names if plain_name(name) == plain_name(chosen or "")]
        self._may_guess = not self._chosen and chosen != "none"
        texts = [name for name in names if self._is_text(name)]
        self._labels = [name for name in names if self._is_label(name, name in texts)]
        self.values = [name for name in names if name not in self._labels + texts]
        texts = [name for name in texts if name not in self._labels]
        self._units = [name for name in texts if self._is_unit(name)]
        self.texts = [name for name in texts if name not in self._units]
        self.signed: dict[str, Direction] = {}
        self.warnings: list[str] = []

    def filled_rows(self) -> np.ndarray:
        is_filled = np.zeros(len(self._table.lines), bool)
        for name in self.values:
            is_filled |= [not is_missing(cell) for cell in self._table.cells(name)]
        return is_filled

    def groups(self, periods: Periods) -> Iterator[Group]:
        """An empty row in the skipped hour belongs to none."""
        self._add_labels(periods)
        table, names = self._table, self._labels + self._units
        for row in np.flatnonzero(periods.is_skipped).tolist():
            if not all(is_missing(table.cells(name)[row]) for name in self.values):
                periods.refuse_skipped(row)
        keys = list(zip(*map(self._cells, names), strict=True)) or [()] * len(table.lines)
        known = {key: self._read(key) for key in dict.fromkeys(keys)}
        # Letter case tells no two series apart.
        groups: dict[str, tuple[Group, list[int]]] = {}
        rows_of = {
            key: groups.setdefault(
                repr((g.zone, [u.unit for u in g.units], g.words)).casefold(), (g, [])
            )[1]
            for key, g in known.items()
        }
        for row in np.flatnonzero(~periods.is_skipped).tolist():
            rows_of[keys[row]].append(row)
        for _, (group, rows) in sorted(groups.items()):
            if rows:
                yield group._replace(rows=np.array(rows), marks=self._marks(rows))

    def _is_text(self, name: str) -> bool:
        cells, sample = self._table.cells(name), self._table.sample(name)
        if header.names_a_time(name) and is_stamp(sample[0]):  # it may count from 1970
            return True
        if self._publisher is PLAIN and self._is_id(name):
            return True
        return (
            not any(map(is_number, sample))
            and not any(map(is_number, cells))
            and not all(map(is_missing, cells))
        )

    def _is_id(self, name: str) -> bool:
        """Its digits name something, as its header says, or as their length and repeats show."""
        sample, rows = self._table.sample(name), len(self._table.lines)
        is_long = all(len(text) >= 10 and text.isdigit() for text in sample)
        is_named = header.names_an_id(name) and all(map(str.isalnum, sample))
        return (is_long or is_named) and 2 * len(set(self._table.cells(name))) <= rows + is_named

    def _is_label(self, name: str, is_text: bool) -> bool:
        labels = self._publisher.labels
        is_own = bool(labels and re.fullmatch(labels, header.squeezed(name)))
        if name in self._chosen or (is_own and self._publisher is not PLAIN):
            return True
        return is_text and (is_own or header.names_a_zone(name))

    def _is_unit(self, name: str) -> bool:
        """A column 'unit' may as well name a plant's units."""
        cells = [text for text in self._table.sample(name) if not is_missing(text)]
        are_units = [bool(as_unit(text)) for text in cells]
        if not header.names_a_unit(name):
            return all(are_units) and "w" not in map(str.lower, cells)  # which may be west
        is_bare = len(header.words(name)) == 1 and not any(map(unit_in, self.values))
        return any(are_units) or is_bare or bool(_CURRENCY.fullmatch(header.squeezed(name)))

    def _add_labels(self, periods: Periods) -> None:
        """The columns of text without which different series would run together."""
        table = self._table
        times = pd.DataFrame({-1: periods.stamps.wall, -2: periods.stamps.offset})
        keys = times.assign(**{name: table.text(name) for name in self._labels + self._units})
        candidates = [name for name in self.texts if not any(map(is_stamp, table.sample(name)))]
        candidates.sort(key=lambda name: is_number(table.sample(name)[0]))  # words name it better
        for name in list(candidates):
            if (repeats := keys.duplicated().mean()) < 0.25:
                break
            more = keys.assign(**{name: table.text(name)})
            is_row_id = more[name].nunique() == len(more) > 4
            if more.duplicated().mean() < repeats - 0.1 and not is_row_id:
                self._refuse_times_of_day(name, periods)
                keys = more
                self._take(name, candidates)
        for name in list(candidates) * self._may_guess:
            if self._splits_series(name, keys, periods):
                keys = keys.assign(**{name: table.text(name)})
                self._take(name, candidates)
        numeric = [name for name in self.values if header.squeezed(name) in ("direction", "sign")]
        for name in (candidates + numeric) * self._may_guess:
            self._take_signs(Direction(table, name))

    def _refuse_times_of_day(self, name: str, periods: Periods) -> None:
        """Periods in a form that is not known must not pass for series."""
        cells = self._table.sample(name)
        is_named = header.counts_periods(name) or header.names_a_product(name)
        pattern = r".*\d.*" if is_named else r".*\d(:\d\d| ?h\b).*"
        is_daily = not (periods.stamps.wall % DAY_MINUTES).any()
        if all(re.fullmatch(pattern, cell) for cell in cells) and is_daily and len(cells) > 3:
            self._table.refuse(
                0,
                name,
                "seems to be a time of day, in a form that is not known. Write it as 13:00. "
                f"If it names a series, give {give('series_column', 'NAME')}.",
            )

    def _take(self, name: str, candidates: list[str]) -> None:
        self._labels.append(name)
        self.texts.remove(name)
        candidates.remove(name)

    def _splits_series(self, name: str, keys: pd.DataFrame, periods: Periods) -> bool:
        """Though few rows share a time: it names places, or series one after the other."""
        sample = self._table.sample(name)
        if len(sample) < 2 or not may_identify(name, sample):
            return False
        texts = pd.Series(self._table.text(name))
        more = keys.assign(**{name: texts.map({text: spelt(text) for text in texts.unique()})})
        series = more.drop(columns=[-1, -2])
        count = len(series.drop_duplicates())
        if count == max(1, len(series.drop(columns=name).drop_duplicates())):
            return False
        once = ~periods.is_repeated
        if more[once].duplicated().sum() < keys[once].duplicated().sum():
            return count < len(series)
        if Direction(self._table, name).signs or count == len(series):
            return False
        if header.names_only_a_place(name) or (header.names_a_direction(name) and len(sample) == 2):
            return True
        by_time = more.sort_values(-1, kind="stable")
        others = [by_time[label] for label in series.columns[:-1]] or np.zeros(len(by_time))
        is_new = by_time[name] != by_time[name].groupby(others).shift()
        is_in_blocks = is_new.sum() == count and 2 * count <= len(series) + 1
        if is_in_blocks and (header.names_a_series(name) or header.names_an_id(name)):
            return True
        if is_in_blocks:
            self.warnings.append(
                f"{self._table.origin}: the column {name} changes from {quoted(sample[0])} to "
                f"{quoted(sample[1])}, and was left out. If these are different series, give "
                f"{give('series_column', name)}."
            )
        return False

    def _take_signs(self, direction: Direction) -> None:
        if direction.signs and direction.is_sign:
            volumes = [name for name in direction.volumes(self.values) if name not in self.signed]
            self.signed |= dict.fromkeys(volumes, direction)
            self.warnings += direction.warning(volumes)
            if volumes and direction.column in self.texts:
                self.texts.remove(direction.column)

    def _cells(self, name: str) -> Sequence[str]:
        """A row without values often lacks its currency too."""
        cells = self._table.text(name)
        given = {cell for cell in set(cells) if not is_missing(cell)}
        if len(given) <= 1 and name in self._units:
            return [next(iter(given), "")] * len(cells)
        if given and "" in cells and header.names_a_zone(name):
            self._table.refuse(cells.index(""), name, "is empty. Give each row its zone.")
        return cells

    def _read(self, cells: Sequence[str]) -> Group:
        zone, units, words = "", [], []
        texts = (normalize("NFC", cell) for cell in cells)
        for name, cell in zip(self._labels + self._units, texts, strict=True):
            if name in self._units:
                units.append(Statement(name, "" if is_missing(cell) else cell))
            elif header.names_a_zone(name) and not zone:
                zone = zone_name(cell)
            else:
                words.append(f"to {zone_name(cell)}" if header.squeezed(name) == "inarea" else cell)
        return Group(np.array([]), zone, tuple(words), units, ())

    def _marks(self, rows: Sequence[int]) -> Marks:
        """The texts that are the same in all of a series' rows."""
        marks = []
        for name in self.texts * self._may_guess:
            cells = self._table.cells(name)
            if is_stamp(text := as_text(cells[rows[0]])) or not may_identify(name, [text]):
                continue
            if all(spelt(as_text(cell)) == spelt(text) for cell in {cells[row] for row in rows}):
                marks.append((name, text))
        return tuple(marks)
