"""A cell of a table, which is text or a number."""

from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal

# A float comes from a format that stores numbers as numbers, so it has no marks to misread.
Cell = str | float


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def as_cell(value: object) -> Cell:
    """From a workbook, JSON or Parquet. Times become ISO text."""
    if value is None or value != value:
        return ""
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        with suppress(OverflowError):
            return float(value)
    if isinstance(value, datetime):
        # A spreadsheet keeps time as a fraction of a day, and is off by milliseconds.
        with suppress(OverflowError):
            value = value + timedelta(milliseconds=500) if value.microsecond else value
        return value.isoformat(timespec="seconds")
    return value.isoformat() if isinstance(value, date | time) else str(value).strip()
