"""Workbooks, JSON and Parquet, whose cells know whether they are numbers."""

import io
import json
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.reading.limits import check_table, check_unpacked
from scenarios.reading.sheets import Row, Sheet, as_cell
from simulator.errors import InputError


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
    return _sheet(origin, "Parquet", names, zip(*columns, strict=True))


def json_sheet(origin: str, text: str) -> Sheet:
    try:
        document = _parsed(text)
        records = [dict(_flat(record)) for record in _records(document)]
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(
            f"{origin}: this is not valid JSON: {reason}. If it was cut short, download it again."
        ) from error
    if not records:
        raise InputError(f"{origin}: it has no records. Give a list with an object for each row.")
    names = list(dict.fromkeys(name for record in records for name in record))
    check_table(origin, len(records), len(names))
    sheet = _sheet(origin, "JSON", names, ([record.get(n) for n in names] for record in records))
    paging = document.get("pagination", document) if isinstance(document, dict) else None
    total = paging.get("total") if isinstance(paging, dict) else None
    if isinstance(total, int) and total > len(records):
        sheet.warnings.append(
            f"{origin}: it holds {len(records):,} of {total:,} records. Download the other pages."
        )
    return sheet


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line) for line in text.splitlines() if line.strip()]


def _records(document: Any) -> list[dict[str, Any]]:
    """An API's list of objects, or one of the shapes that pandas writes."""
    if isinstance(document, list):
        return document if all(isinstance(record, dict) for record in document) else []
    if not isinstance(document, dict) or not document:
        return []
    parts = list(document.values())
    if lists := [records for p in parts if isinstance(p, list) and (records := _records(p))]:
        currency = {key: value for key, value in document.items() if key.lower() == "currency"}
        return [currency | record for record in max(lists, key=len)]
    if all(isinstance(document.get(key), list) for key in ("columns", "data")):
        names, rows = ["", *document["columns"]], document["data"]
        index = document.get("index") or [None] * len(rows)
        if not all(isinstance(part, list) for part in (index, *rows)):
            return []
        labelled = zip(index, rows, strict=True)
        return [dict(zip(map(str, names), [at, *row], strict=True)) for at, row in labelled]
    if all(isinstance(part, list) for part in parts):
        return [dict(zip(document, row, strict=True)) for row in zip(*parts, strict=True)]
    if all(isinstance(part, dict) for part in parts):
        index = dict.fromkeys(at for part in parts for at in part)
        if len(index) * len(parts) <= 10 * sum(map(len, parts)):  # else it is not a table
            return [{"": at} | {n: part.get(at) for n, part in document.items()} for at in index]
    return []


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name} ")
        else:
            yield prefix + name, value


def _sheet(origin: str, form: str, names: list[str], records: Iterable[Sequence[Any]]) -> Sheet:
    rows = enumerate([names, *records])
    return Sheet(origin, form, "record", [Row(n, list(map(as_cell, row))) for n, row in rows])
