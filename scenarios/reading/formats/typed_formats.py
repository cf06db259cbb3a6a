"""Workbooks and Parquet, whose cells know whether they are numbers."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.reading.formats.sheets import Row, Sheet, records_sheet
from scenarios.reading.limits import check_table, check_unpacked
from scenarios.reading.notation.cells import as_cell
from simulator.common.errors import InputError


def workbook_sheets(origin: str, content: bytes) -> list[Sheet]:
    import openpyxl  # late, as it is slow to import

    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            pages = [page for page in book.worksheets if page.sheet_state == "visible"]
            names = [f"{origin}, sheet {page.title}" for page in pages]
            return [
                Sheet(name, "xlsx", "row", list(_workbook_rows(name, page)))
                for name, page in zip(names, pages, strict=True)
            ]
    except InputError:
        raise
    except Exception as error:  # the library has no error class of its own for a damaged file
        raise InputError(
            f"{origin}: this workbook is damaged ({type(error).__name__}). "
            "Download it again, or save it as CSV."
        ) from error


def _workbook_rows(origin: str, page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # the stated size can be wrong, either way
    widest = 0
    for number, values in enumerate(page.iter_rows(values_only=True), start=1):
        widest = max(widest, len(values))
        check_table(origin, number, widest)
        if values:
            yield Row(number, [as_cell(value) for value in values])


def parquet_sheet(origin: str, content: bytes) -> Sheet:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        sizes = file.metadata
        check_table(origin, sizes.num_rows, sizes.num_columns)
        groups = map(sizes.row_group, range(sizes.num_row_groups))
        check_unpacked(origin, len(content), sum(group.total_byte_size for group in groups))
        table = file.read()
        columns = [column.to_pylist() for column in table.columns]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"{origin}: this Parquet file is damaged ({error}). Write it again."
        ) from error
    names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    return records_sheet(origin, "Parquet", names, zip(*columns, strict=True))
