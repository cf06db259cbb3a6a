"""Numbers as people write them. One that could mean two things is never guessed."""

import re
from collections.abc import Iterable
from math import nan
from typing import NamedTuple

from scenarios.reading.notation.cells import Cell
from scenarios.reading.options import give

NOT_EXPECTED = "n/e"
_MISSING = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", NOT_EXPECTED, "na", "n/a", "n.a.", "nan"}
_MISSING |= {"null", "none", "#n/a", "#nv", "#i/t", "#saknas!", "#puuttuu!"}
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<separator>[\s.,'\N{RIGHT SINGLE QUOTATION MARK}])\d{3}"
    r"(?:(?P=separator)\d{3})*(?:(?!(?P=separator))(?P<mark>[.,])\d+)?"
)
_OTHER = {".": ",", ",": "."}


class NumberError(ValueError):
    """A cell cannot be read as a number. Its message goes after the quoted cell."""


class Marks(NamedTuple):
    """A table's decimal mark and thousands separator. Each is empty where it is not known."""

    decimal: str = ""
    thousands: str = ""

    @classmethod
    def given(cls, decimal: str) -> "Marks":
        mark = {"point": ".", "comma": ","}[decimal]
        return cls(mark, _OTHER[mark])

    @classmethod
    def shown_by(cls, cells: Iterable[Cell], usual_decimal: str) -> "Marks":
        """From the cells that can be read only one way."""
        shown = {cell: mark for cell in cells if (mark := decimal_mark(cell))}
        if len(decimals := set(shown.values())) != 1:
            return cls("" if decimals else usual_decimal)
        other = _OTHER[decimal := decimals.pop()]
        return cls(decimal, other * any(other in str(cell) for cell in shown))


def decimal_mark(cell: Cell) -> str:
    """Empty unless the cell can mean it in no other way."""
    if not isinstance(cell, str):
        return ""
    if grouped := _GROUPED.fullmatch(cell := _signed(cell)):
        return grouped["mark"] or ""
    return next((mark for mark in _OTHER if mark in cell and _PLAIN.fullmatch(cell)), "")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    return bool(_PLAIN.fullmatch(cell := _signed(cell)) or _GROUPED.fullmatch(cell))


def clear_number(cell: Cell) -> float | None:
    """NaN if it is missing, and None if its meaning depends on the table's marks."""
    if not isinstance(cell, str):
        return cell
    if grouped := _GROUPED.fullmatch(cell := _signed(cell)):
        if grouped["separator"] in _OTHER and not grouped["mark"]:
            return None
        return float(cell.replace(grouped["separator"], "").replace(",", "."))
    if _PLAIN.fullmatch(cell):
        return float(cell.replace(",", "."))
    if cell.lower() in _MISSING:
        return nan
    raise NumberError("is not a number. Write digits only, as in 1234.5.")


def marked_number(cell: str, marks: Marks) -> float:
    """For cells such as 1,234 and 1.234.567."""
    mark = cell[-4]
    if mark in marks.thousands:
        return float(_signed(cell).replace(mark, ""))
    if cell.count(mark) > 1:
        raise NumberError(
            f"has '{mark}' more than once. A spreadsheet does this to numbers whose decimal mark "
            "it took for a thousands separator, and the values are then lost: download the file "
            f"again. If these are thousands, give {give('decimal', _name(_OTHER[mark]))}."
        )
    if mark == marks.decimal:
        return float(_signed(cell).replace(",", "."))
    raise NumberError(
        "could have a decimal mark or a thousands separator. "
        f"Name the decimal mark with {give('decimal', 'point', 'comma')}."
    )


def _signed(cell: str) -> str:
    return cell.replace("\N{MINUS SIGN}", "-")


def _name(mark: str) -> str:
    return "point" if mark == "." else "comma"
