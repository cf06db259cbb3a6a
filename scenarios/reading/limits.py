"""Sizes far beyond real use. Each is checked before the memory for it is taken."""

from simulator.common.errors import InputError

MB = 2**20
LARGEST_FILE_BYTES = 512 * MB
LARGEST_UNPACKED_BYTES = 1024 * MB
# Real tables shrink 5 to 50 times. A small archive may shrink more, and do no harm.
LARGEST_EXPANSION, HARMLESS_BYTES = 200, 32 * MB
MOST_MEMBERS = 10_000
MOST_COLUMNS = 10_000
MOST_ROWS = 20_000_000
MOST_CELLS = 200_000_000
LONGEST_SPAN_YEARS = 100
YEARS = range(1900, 2200)


def most_unpacked_bytes(packed_bytes: int) -> int:
    return min(LARGEST_UNPACKED_BYTES, max(HARMLESS_BYTES, LARGEST_EXPANSION * packed_bytes))


def check_unpacked(origin: str, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > (most_bytes := most_unpacked_bytes(packed_bytes)):
        raise InputError(
            f"{origin}: it unpacks to more than {most_bytes // MB:,} MB, the limit for a file of "
            "its size. Save the table as plain CSV, in parts of at most "
            f"{LARGEST_FILE_BYTES // MB} MB."
        )


def check_table(origin: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise InputError(
            f"{origin}: {rows:,} rows of {columns:,} columns are beyond the limits: at most "
            f"{MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells. "
            "Check for a stray date or cell, or split the data."
        )
