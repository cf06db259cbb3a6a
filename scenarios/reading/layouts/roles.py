"""What the columns beside a table's times are: values, labels, units or other text."""

import re
from collections.abc import Sequence

import numpy as np

from scenarios.reading.notation import header_words as header
from scenarios.reading.notation.numbers import is_missing, is_number
from scenarios.reading.notation.stamps import is_stamp
from scenarios.reading.notation.units import as_unit, unit_in
from scenarios.reading.publishers import PLAIN, Publisher
from scenarios.reading.table import Table, plain_name

_CURRENCY = re.compile("currency|valuta|währung|valuutta")


class Roles:
    """Headers by role. `labels` tell series apart, and `texts` are left out."""

    def __init__(
        self, table: Table, names: Sequence[str], publisher: Publisher, series_column: str | None
    ) -> None:
        self._table, self._publisher = table, publisher
        chosen = [name for name in names if plain_name(name) == plain_name(series_column or "")]
        # Whether texts may split or sign a series, as the user has not said which do.
        self.is_open = not chosen and series_column != "none"
        texts = [name for name in names if self._is_text(name)]
        self.labels = [n for n in names if n in chosen or self._is_label(n, is_text=n in texts)]
        self.values = [name for name in names if name not in self.labels + texts]
        self.units = [name for name in texts if name not in self.labels and self._is_unit(name)]
        self.texts = [name for name in texts if name not in self.labels + self.units]

    def make_label(self, name: str) -> None:
        self.texts.remove(name)
        self.labels.append(name)

    def filled_rows(self) -> np.ndarray:
        is_filled = np.zeros(len(self._table.lines), bool)
        for name in self.values:
            is_filled |= [not is_missing(cell) for cell in self._table.cells(name)]
        return is_filled

    def _is_text(self, name: str) -> bool:
        cells = self._table.cells(name)
        if header.names_a_time(name) and is_stamp(self._table.sample(name)[0]):
            return True  # though it may count from 1970
        if self._publisher is PLAIN and self._is_id(name):
            return True
        return not any(map(is_number, cells)) and not all(map(is_missing, cells))

    def _is_id(self, name: str) -> bool:
        """Its digits name something, as its header says, or as their length and repeats show."""
        sample, rows = self._table.sample(name), len(self._table.lines)
        is_long = all(len(text) >= 10 and text.isdigit() for text in sample)
        is_named = header.names_an_id(name) and all(map(str.isalnum, sample))
        return (is_long or is_named) and 2 * len(set(self._table.cells(name))) <= rows + is_named

    def _is_label(self, name: str, is_text: bool) -> bool:
        labels = self._publisher.labels
        is_own = bool(labels and re.fullmatch(labels, header.squeezed(name)))
        if is_own and self._publisher is not PLAIN:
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
