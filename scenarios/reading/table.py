"""The one reader of tables. It knows the place of each cell, for messages."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple, NoReturn, TypeVar
from unicodedata import normalize

import numpy as np

from scenarios.reading.formats.documents import Cuts, Xml, documents
from scenarios.reading.formats.sheets import Row, Sheet, unwrapped
from scenarios.reading.formats.text_files import read_bytes
from scenarios.reading.limits import check_table
from scenarios.reading.notation.cells import Cell, as_text
from scenarios.reading.notation.header_words import names_a_time_zone, says_end
from scenarios.reading.notation.numbers import (
    Marks,
    NumberError,
    clear_number,
    decimal_mark,
    marked_number,
)
from simulator.common.arrays import Array
from simulator.common.errors import InputError, InputWarning
from simulator.common.settings import LARGEST_NUMBER

_Item = TypeVar("_Item")
_QUOTED_LETTERS, _TITLE_LETTERS = 80, 2000
_DAMAGE = (
    "A spreadsheet that expects the other decimal mark does this, and changes some values. "
    "Use the file as it was downloaded, or write all its numbers one way."
)


def plain_name(name: str) -> str:
    """A column's name, whatever its letter case and spacing."""
    return re.sub(r"\s+", "_", normalize("NFC", name).strip()).casefold()


def quoted(text: str) -> str:
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:_QUOTED_LETTERS])
    return f"'{shown}{'...' * (len(text) > _QUOTED_LETTERS)}'"


class Header(NamedTuple):
    """One way to read a table's header: the names it gives, and how well it fits."""

    fit: tuple[int, ...]  # the greatest wins
    names: list[str]
    rows: int = 1
    bare: int = 0  # how many names at its end may have no cells under them


# Judges whether the first of some rows is the header.
HeaderTest = Callable[[Sequence[Row]], Header | None]


class Table:
    """The rows under a header. Columns are asked for by name."""

    def __init__(self, sheet: Sheet, head: Sequence[Row], at: int, header: Header) -> None:
        self.sheet, self.origin = sheet, sheet.origin
        self.titles = [", ".join(filter(None, row.texts))[:_TITLE_LETTERS] for row in head[:at]]
        self.notes = sheet.notes | _notes([[*filter(None, row.texts)] for row in head[:at]])
        self._samples: dict[str, list[str]] = {}
        # What is known of its numbers from outside the table.
        self.given_marks: Marks | None = None
        self.groups_thousands = False
        kept = [index for index, name in enumerate(header.names) if name or index == 0]
        self.names = _with_end_zone([header.names[index] for index in kept])
        self._check_names(head[at])
        # Downloads that were pasted together repeat their header.
        repeats = [row.cells for row in head[at : at + header.rows]]
        last = head[at + header.rows - 1].number
        rows = [row for row in sheet.rows_after(last) if row.cells not in repeats]
        check_table(self.origin, len(rows), len(kept))
        self.lines = [row.number for row in rows]
        for row in rows:
            if len(row.cells) != kept[-1] + 1:
                self._fit_row(row, kept[-1] + 1, header.bare)
        self._columns = {
            plain_name(name): [row.cells[index] for row in rows]
            for name, index in zip(self.names, kept, strict=True)
        }

    def __contains__(self, column: str) -> bool:
        return plain_name(column) in self._columns

    def cells(self, column: str) -> Sequence[Cell]:
        return self._columns[plain_name(column)]

    def text(self, column: str) -> list[str]:
        return [as_text(cell) for cell in self.cells(column)]

    def sample(self, column: str) -> list[str]:
        """Its first cells that differ."""
        if column not in self._samples:
            distinct = islice(dict.fromkeys(self.cells(column)), 20)
            self._samples[column] = [as_text(cell) for cell in distinct]
        return self._samples[column]

    def replace(
        self, old: Sequence[str], new: Mapping[str, Sequence[Cell]], repeats: int = 1
    ) -> None:
        """Put new columns in place of old ones, and give each row of the others several times."""
        kept = [name for name in self.names if name not in old and name.casefold() not in new]
        check_table(self.origin, len(self.lines) * repeats, len(kept) + len(new))
        columns = {name: _repeated(self.cells(name), repeats) for name in kept}
        columns |= {name: list(cells) for name, cells in new.items()}
        self.names, self.lines = list(columns), _repeated(self.lines, repeats)
        self._columns = {plain_name(name): cells for name, cells in columns.items()}
        self._samples.clear()

    def numbers(self, column: str, *, may_be_missing: bool = False) -> Array:
        cells = self.cells(column)
        known: dict[Cell, float] = {}
        for cell in dict.fromkeys(cells):
            try:
                known[cell] = self._number(cell, may_be_missing)
            except NumberError as error:
                self.refuse(cells.index(cell), column, str(error))
        if self.sheet.form == "xlsx":
            self._refuse_half_converted(column, known)
        return np.fromiter(map(known.__getitem__, cells), float, len(cells))

    def number(self, row: int, column: str) -> float:
        """For a column that may have text too."""
        try:
            return self._number(self.cells(column)[row], may_be_missing=False)
        except NumberError as error:
            self.refuse(row, column, str(error))

    def refuse_two_marks(self, column: str) -> None:
        """For files that a program wrote, where two decimal marks are no slip of the hand."""
        cells = self.cells(column)
        firsts = {decimal_mark(cell): cell for cell in reversed(dict.fromkeys(cells))}
        if "." in firsts and "," in firsts:
            row = max(cells.index(firsts[mark]) for mark in ".,")
            self.refuse(row, column, f"has another decimal mark than the cells above. {_DAMAGE}")

    def line(self, row: int) -> str:
        return f"{self.sheet.row_word} {self.lines[row]}"

    def place(self, row: int, column: str, beside: str | None = None) -> str:
        """Where a cell stands, and what it says, with that of the column `beside` it."""
        cell = " ".join(as_text(self.cells(c)[row]) for c in (column, beside) if c is not None)
        return f"{self.origin}, {self.line(row)}, column {column or 1}: {quoted(cell)}"

    def refuse(self, row: int, column: str, problem: str, beside: str | None = None) -> NoReturn:
        raise InputError(f"{self.place(row, column, beside)} {problem}")

    @cached_property
    def _marks(self) -> Marks:
        if self.given_marks:
            return self.given_marks
        cells = chain.from_iterable(map(set, self._columns.values()))
        if not self.groups_thousands:
            has_points = self.sheet.delimiter == "," or self.sheet.form == "XML"
            return Marks.shown_by(cells, "." * has_points)
        decimal = Marks.shown_by(cells, "").decimal
        return Marks(decimal, ".,".replace(decimal, ""))

    def _number(self, cell: Cell, may_be_missing: bool) -> float:
        if (value := clear_number(cell)) is None:
            value = marked_number(as_text(cell), self._marks)
        if value != value and not may_be_missing:
            raise NumberError("is not a number. Write digits only, as in 1234.5.")
        if abs(value) > LARGEST_NUMBER:
            raise NumberError(f"is beyond {LARGEST_NUMBER:,.0f}. Check its unit.")
        return value

    def _refuse_half_converted(self, column: str, cells: Collection[Cell]) -> None:
        """Under the wrong decimal mark, a spreadsheet takes 1,234 or 1.234 for another number."""
        stored = [cell for cell in cells if not isinstance(cell, str)]
        if any(re.fullmatch(r"-?(\d{4,}|[1-9]\d{0,2}\.\d{1,3})", as_text(c)) for c in stored):
            for cell in cells:
                if isinstance(cell, str) and re.search(r"\d[.,]\d", cell):
                    self.refuse(
                        self.cells(column).index(cell), column, f"is text among numbers. {_DAMAGE}"
                    )

    def _check_names(self, header: Row) -> None:
        counts = Counter(map(plain_name, self.names))
        if repeated := [name for name in self.names if counts[plain_name(name)] > 1]:
            raise InputError(f"{self.origin}: the column {repeated[0]} stands twice. Remove one.")
        if self.sheet.delimiter == ";" and self.names[-1].endswith(","):
            raise InputError(
                f"{self.origin}, line {header.number}: it ends in commas. A spreadsheet has cut "
                "the numbers at their decimal commas, which loses zeros. Download it again."
            )

    def _fit_row(self, row: Row, width: int, bare: int) -> None:
        """Only in text does a short row show that a delimiter was lost."""
        is_short, delimiter = len(row.cells) < width - bare, self.sheet.delimiter
        if any(cell != "" for cell in row.cells[width:]) or (is_short and delimiter):
            mend = "Name each column in the header."
            if delimiter:
                mend = f"Look for a missing {delimiter!r}, or one inside a number or a name."
            raise InputError(
                f"{self.origin}, {self.sheet.row_word} {row.number}: it has {len(row.cells)} "
                f"cells, and the header has {width}. {mend} If it is a note, remove it."
            )
        row.cells.extend([""] * (width - len(row.cells)))


def _with_end_zone(names: list[str]) -> list[str]:
    """A start and its end may each be followed by a time zone, under the same header."""
    zones = [place for place, name in enumerate(names) if names_a_time_zone(name)]
    if len(zones) == 2 and names[zones[0]] == names[zones[1]] and says_end(names[zones[1] - 1]):
        names[zones[1]] += " end"
    return names


def _notes(titles: Sequence[Sequence[str]]) -> dict[str, str]:
    """Titles that give a key and its value side by side, or keys with their values below."""
    cells = [row[0].split(":", 1) if len(row) == 1 else row for row in titles]
    pairs = [(row[0], row[1]) for row in cells if len(row) == 2]
    for keys, values in pairwise(titles):
        pairs += zip(keys, values, strict=True) if len(keys) == len(values) > 2 else ()
    return {key.strip("#: "): value.strip() for key, value in pairs}


def _repeated(items: Sequence[_Item], times: int) -> list[_Item]:
    return [item for item in items for _ in range(times)]


def find_table(cuts: Cuts, test: HeaderTest, may_unwrap: bool = True) -> Table | None:
    """Under the row that is most like a header, with the delimiter that makes it so."""
    found = [
        (sheet, head, at, header)
        for sheet, head in ((sheet, sheet.head()) for sheet in cuts)
        for at in range(len(head))
        if (header := test(head[at:]))
    ]
    if found:
        return Table(*max(found, key=lambda candidate: candidate[-1].fit))
    tables = (find_table(unwrapped(sheet), test, False) for sheet in cuts if may_unwrap)
    return next(filter(None, tables), None)


def first_words(cuts: Cuts) -> str:
    head = cuts[0].head()
    return quoted((cuts[0].delimiter or ",").join(head[0].texts) if head else "")


class MissingHeaderError(InputError):
    """No row of a file names the columns that were asked for."""


def read_table(
    path: Path, required: Sequence[str], decimal: str | None = None, optional: Sequence[str] = ()
) -> Table:
    """A table of these columns. Any others are reported."""
    table = table_with(path, required, decimal, optional)
    check_other_columns(table, required, optional)
    return table


def table_with(
    path: Path, required: Sequence[str], decimal: str | None = None, optional: Sequence[str] = ()
) -> Table:
    """The file's one table that has the `required` columns. `Volume [MW]` is `volume_mw`."""
    seen: list[set[str]] = [set()]

    def test(rows: Sequence[Row]) -> Header | None:
        words = ("_".join(re.findall(r"[^\W_]+", text.casefold())) for text in rows[0].texts)
        pairs = zip(words, rows[0].texts, strict=True)
        names = [name if name in (*required, *optional) else text for name, text in pairs]
        seen.append(set(names).intersection(required))
        return Header((), names) if len(seen[-1]) == len(required) else None

    sheets = [cuts for cuts in documents(str(path), read_bytes(path)) if not isinstance(cuts, Xml)]
    tables = [table for cuts in sheets if (table := find_table(cuts, test))]
    if not tables:
        missing = ", ".join(name for name in required if name not in max(seen, key=len))
        start = f"starts with {first_words(sheets[0])}" if sheets else "is not a table"
        raise MissingHeaderError(
            f"{path}: found no header with {missing}. The file {start}, and needs a line that "
            f"names the columns: {','.join(required)}."
        )
    if len(tables) > 1:
        raise InputError(f"{tables[0].origin} and {tables[1].origin} both fit. Keep one of them.")
    tables[0].given_marks = Marks.given(decimal) if decimal else None
    return tables[0]


def _resembles(name: str, known: str) -> bool:
    """Their units say nothing of that."""
    words, own = (
        set(re.findall("[a-z]+", n)) - {"mw", "mwh", "eur", "price", "period"}
        for n in (name, known)
    )
    return bool(words & own or get_close_matches(name, [known], cutoff=0.85))


def check_other_columns(table: Table, required: Sequence[str], optional: Sequence[str]) -> None:
    """None may be left out that would change the meaning of those that are read."""
    others = [name for name in table.names if name and name not in (*required, *optional)]
    absent = [name for name in optional if name not in table]
    for name in others:
        if near := [other for other in absent if _resembles(plain_name(name), other)]:
            raise InputError(f"{table.origin}: the column {name} is not known. Name it {near[0]}.")
        for row, text in enumerate(table.text(name) * (plain_name(name) in ("currency", "unit"))):
            if not re.fullmatch("(eur|€|mw|mwh|/| )*", text.lower()):
                table.refuse(row, name, "is not converted. Give MW and EUR/MWh.")
    if others:
        message = f"{table.origin}: these columns are not used: {', '.join(others)}."
        warnings.warn(message, InputWarning, stacklevel=2)
