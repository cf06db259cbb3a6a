"""The one reader of CSV files. It knows the line of each cell, for messages."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import NoReturn

import numpy as np

from scenarios.text_files import decode, read_bytes
from simulator.arrays import Array
from simulator.errors import InputError
from simulator.settings import LARGEST_NUMBER

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_LINES = 50
_MISSING = {"", "-", "na", "n/a", "#n/a", "n/e", "nan", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
# Thousands separators that cannot be anything else: spaces, or one mark before the other.
_GROUPED = re.compile(
    r"[+-]?\d{1,3}(?:(?P<space>\s)\d{3}(?:(?P=space)\d{3})*(?:[.,]\d+)?"
    r"|(?P<separator>[.,])\d{3}(?:(?P=separator)\d{3})*(?!(?P=separator))[.,]\d+)"
)
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def plain_name(name: str) -> str:
    """A column's name, whatever its letter case and spacing."""
    return re.sub(r"\s+", "_", name.strip()).casefold()


class CsvTable:
    """The rows under the first line that names the `required` columns."""

    def __init__(self, path: Path, required: Sequence[str]) -> None:
        self.path = path
        content = read_bytes(path)
        self.sha256 = sha256(content).hexdigest()
        lines = decode(content, path).split("\n")
        header_line, self._delimiter = self._find_header(lines, required)
        reader = csv.reader(
            io.StringIO("\n".join(lines[header_line:])),
            delimiter=self._delimiter,
            skipinitialspace=True,
            strict=True,
        )
        try:
            rows = [([c.strip() for c in row], header_line + reader.line_num) for row in reader]
        except csv.Error as error:
            self._refuse_line(header_line + reader.line_num, f"{error}. Check its quotes.")
        self._read(rows[0][0], [(cells, line) for cells, line in rows[1:] if any(cells)])

    def __contains__(self, column: str) -> bool:
        return plain_name(column) in self._columns

    def text(self, column: str) -> Sequence[str]:
        return self._columns[plain_name(column)]

    def numbers(self, column: str, *, may_be_missing: bool = False) -> Array:
        values = np.full(len(self.lines), np.nan)
        for row, cell in enumerate(self.text(column)):
            if may_be_missing and cell.lower() in _MISSING:
                continue
            cell = cell.replace("\N{MINUS SIGN}", "-")
            if grouped := _GROUPED.fullmatch(cell):
                separator = grouped["separator"] or grouped["space"]
                cell = cell.replace(separator, "").replace(",", ".")
            elif not _NUMBER.fullmatch(cell):
                self.refuse(row, column, "is not a number. Write digits only, as in 1234.5.")
            elif _COULD_BE_THOUSANDS.fullmatch(cell) and self._decimal_marks != {cell[-4]}:
                self.refuse(
                    row,
                    column,
                    "could have a decimal mark or a thousands separator. Save the file with "
                    "commas between cells, decimal points, and no thousands separators.",
                )
            values[row] = float(cell.replace(",", "."))
            if abs(values[row]) > LARGEST_NUMBER:
                self.refuse(row, column, f"is beyond {LARGEST_NUMBER:,.0f}. Check its unit.")
        return values

    def refuse(self, row: int, column: str, problem: str) -> NoReturn:
        raise InputError(
            f"{self.path}, line {self.lines[row]}, column {column}: "
            f"'{self.text(column)[row]}' {problem}"
        )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell can only mean as a decimal mark."""
        marks: set[str] = set()
        for cells in self._columns.values():
            for cell in set(cells):
                if _NUMBER.fullmatch(cell) and not _COULD_BE_THOUSANDS.fullmatch(cell):
                    marks.update(mark for mark in ".," if mark in cell)
        return marks or ({"."} if self._delimiter == "," else set())

    def _find_header(self, lines: list[str], required: Collection[str]) -> tuple[int, str]:
        best: set[str] = set()
        for number, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
            for delimiter in _DELIMITERS:
                names = {plain_name(cell.strip().strip('"')) for cell in line.split(delimiter)}
                if names.issuperset(required):
                    return number, delimiter
                best = max(best, names.intersection(required), key=len)
        missing = ", ".join(name for name in required if name not in best)
        raise InputError(
            f"{self.path}: found no header with {missing}. The file starts with "
            f"'{lines[0][:60]}', and needs a line that names the columns: {','.join(required)}."
        )

    def _read(self, header: list[str], rows: list[tuple[list[str], int]]) -> None:
        named = [index for index, name in enumerate(header) if name]
        self.names = [header[index] for index in named]
        self.lines = [line for _, line in rows]
        plain_names = [plain_name(name) for name in self.names]
        if repeated := [name for name in self.names if plain_names.count(plain_name(name)) > 1]:
            raise InputError(f"{self.path}: the column {repeated[0]} stands twice. Remove one.")
        for cells, line in rows:
            if len(cells) <= named[-1] or any(cells[named[-1] + 1 :]):
                self._refuse_line(
                    line,
                    f"it has {len(cells)} cells, and the header has {named[-1] + 1}. Look for a "
                    f"missing '{self._delimiter}', or one inside a number or a name.",
                )
        self._columns = {
            name: [cells[index] for cells, _ in rows]
            for name, index in zip(plain_names, named, strict=True)
        }

    def _refuse_line(self, line: int, problem: str) -> NoReturn:
        raise InputError(f"{self.path}, line {line}: {problem}")
