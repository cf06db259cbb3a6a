"""Rows of cells, before anything is known of what they mean."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from scenarios.reading.limits import check_table
from scenarios.reading.notation.cells import Cell, as_cell, as_text
from simulator.common.errors import InputError

_HEAD_ROWS = 60
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


class Row(NamedTuple):
    """The cells of one row, with its number in the file."""

    number: int
    cells: list[Cell]

    @property
    def texts(self) -> list[str]:
        return [as_text(cell) for cell in self.cells]


def _is_filled(cells: Sequence[Cell]) -> bool:
    return cells.count("") < len(cells)


@dataclass
class Sheet:
    """The rows of one table in a file. `form` and `row_word` describe them in messages."""

    origin: str
    form: str
    row_word: str
    content: list[Row]
    delimiter: str = ""
    warnings: list[str] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)  # what the file says beside its rows

    def head(self) -> list[Row]:
        """The first rows that hold anything."""
        return list(islice(self.rows_after(-1), _HEAD_ROWS))

    def rows_after(self, number: int) -> Iterator[Row]:
        return (row for row in self.content if row.number > number and _is_filled(row.cells))


class TextSheet(Sheet):
    """A text, cut at one of the delimiters that it might have."""

    def __init__(self, origin: str, text: str, delimiter: str) -> None:
        super().__init__(origin, f"CSV with {_DELIMITERS[delimiter]}", "line", [], delimiter)
        self._text = text

    def head(self) -> list[Row]:
        """Forgiving, since the delimiter may be the wrong one."""
        rows: list[Row] = []
        with suppress(InputError):
            rows.extend(islice(self._rows(0, strict=False), _HEAD_ROWS))
        return rows

    def rows_after(self, number: int) -> Iterator[Row]:
        lines = self._text.count("\n") + 1
        check_table(self.origin, lines, self._text.count(self.delimiter) // lines + 1)
        return self._rows(number, strict=True)

    def _rows(self, skipped: int, strict: bool) -> Iterator[Row]:
        text = self._text if strict else self._text[:2_000_000]
        lines = islice(io.StringIO(text), skipped, None)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                # A quote that is never closed swallows the rows under it.
                if strict and any(self.delimiter in c for c in cells if "\n" in c):
                    raise csv.Error("a cell that starts above runs on to here")
                if any(stripped := [cell.strip() for cell in cells]):
                    yield Row(skipped + reader.line_num, stripped)  # type: ignore[arg-type]
        except csv.Error as error:
            place = f"{self.origin}, line {skipped + reader.line_num}"
            raise InputError(f"{place}: {error}. Check the quotes.") from error


def records_sheet(
    origin: str, form: str, names: list[str], records: Iterable[Sequence[object]]
) -> Sheet:
    rows = enumerate([names, *records])
    return Sheet(origin, form, "record", [Row(n, list(map(as_cell, row))) for n, row in rows])


def text_sheets(origin: str, text: str) -> list[Sheet]:
    return [TextSheet(origin, text, delimiter) for delimiter in _DELIMITERS]


def unwrapped(sheet: Sheet) -> list[Sheet]:
    """A spreadsheet that expects another delimiter puts each whole line into one cell."""
    if not (head := sheet.head()) or any(_is_filled(row.cells[1:]) for row in head):
        return []
    lines: list[str] = []
    for row in sheet.rows_after(0):
        if _is_filled(row.cells[1:]):
            return []
        lines += [""] * (row.number - len(lines) - 1) + [as_text(row.cells[0])]
    return text_sheets(sheet.origin, "\n".join(lines))
