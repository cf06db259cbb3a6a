"""JSON and plain XML, as sheets of records."""

import json
from collections import Counter
from collections.abc import Callable
from itertools import takewhile
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from scenarios.reading.formats.nested import Record, flat, nested_tables
from scenarios.reading.formats.sheets import Sheet, records_sheet
from scenarios.reading.limits import check_table
from simulator.common.errors import InputError


def json_sheets(origin: str, text: str) -> list[Sheet]:
    return _sheets(origin, "JSON", lambda: _parsed_json(text))


def xml_sheets(origin: str, root: Element) -> list[Sheet]:
    """Attributes and children are fields alike. A tag that repeats anywhere is a list."""
    repeated = {
        (parent.tag, tag)
        for parent in root.iter()
        for tag, count in Counter(child.tag for child in parent).items()
        if count > 1
    }
    return _sheets(origin, "XML", lambda: _as_object(root, repeated))


def xml_root(origin: str, text: str) -> Element:
    """Its tags have no namespaces."""
    try:
        root = fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            f"{origin}: it has a DOCTYPE, whose entities can expand without limit. "
            "Remove that line, or download the file as CSV."
        ) from None
    except ParseError as error:
        raise InputError(f"{origin}: this is not valid XML: {error}. Download it again.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _as_object(element: Element, repeated: set[tuple[str, str]]) -> dict[str, Any]:
    fields: dict[str, Any] = {key: text for key, text in element.items() if "{" not in key}
    if text := (element.text or "").strip():
        fields[""] = text
    for child in (child for child in element if child.tag != "schema"):
        inner = _as_object(child, repeated)
        if (element.tag, child.tag) in repeated:
            item = {key or "value": value for key, value in inner.items()}
            if not isinstance(fields.get(child.tag), list):
                fields[child.tag] = []
            fields[child.tag].append(item)
        else:
            fields[child.tag] = inner if inner.keys() - {""} else inner.get("")
    return fields


def _parsed_json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line) for line in text.splitlines() if line.strip()]


def _sheets(origin: str, form: str, parse: Callable[[], Any]) -> list[Sheet]:
    try:
        document = parse()
        tables, notes = nested_tables(_from_pandas(document) or document)
        tables = tables or {(): [dict(flat(record)) for record in _longest_list(document)]}
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(
            f"{origin}: this is not valid {form}: {reason}. If it was cut short, download it again."
        ) from error
    if not any(tables.values()):
        raise InputError(
            f"{origin}: it has no list of records. Give one, with a record for each row."
        )
    sheets = []
    shared = len(list(takewhile(lambda keys: len(set(keys)) == 1, zip(*tables, strict=False))))
    for path, records in tables.items():
        place = " ".join(path[shared:]).strip()
        sheets.append(sheet := _sheet(f"{origin}, {place}" if place else origin, form, records))
        sheet.notes = notes | ({"series": place} if place else {})
    count, total = sum(map(len, tables.values())), notes.get("total", "")
    if total.isdigit() and int(total) > count and _is_paged(document):
        sheets[0].warnings.append(
            f"{origin}: it holds {count:,} of {int(total):,} records. Download the other pages."
        )
    return sheets


def _is_paged(document: dict[str, Any]) -> bool:
    paging = document.get("pagination", document)
    return isinstance(paging, dict) and "total" in paging


def _sheet(origin: str, form: str, records: list[Record]) -> Sheet:
    paths = list(dict.fromkeys(path for record in records for path in record))
    paths.sort(key=any)  # an index has no name, and comes first
    check_table(origin, len(records), len(paths))
    names = [" ".join(path).strip() for path in paths]
    return records_sheet(origin, form, names, ([r.get(path) for path in paths] for r in records))


def _longest_list(document: Any) -> list[dict[str, Any]]:
    """For tables without times, such as orders."""
    parts = list(document.values()) if isinstance(document, dict) else [document]
    lists = [p for p in parts if isinstance(p, list) and all(isinstance(r, dict) for r in p)]
    if records := _from_pandas(document) or max(lists, key=len, default=[]):
        return records
    if isinstance(document, dict) and all(isinstance(part, list) for part in parts):
        return [dict(zip(document, row, strict=True)) for row in zip(*parts, strict=True)]
    return []


def _from_pandas(document: Any) -> list[dict[str, Any]]:
    """The records of a table that pandas wrote as 'split' or by 'columns'."""
    if not isinstance(document, dict) or not document:
        return []
    if all(isinstance(document.get(key), list) for key in ("columns", "data")):
        names, rows = ["", *document["columns"]], document["data"]
        index = document.get("index") or [None] * len(rows)
        if not all(isinstance(part, list) for part in (index, *rows)):
            return []
        labelled = zip(index, rows, strict=True)
        return [dict(zip(map(str, names), [at, *row], strict=True)) for at, row in labelled]
    parts = list(document.values())
    if not all(isinstance(part, dict) and all(at[:1].isdigit() for at in part) for part in parts):
        return []
    index = dict.fromkeys(at for part in parts for at in part)
    if len(index) * len(parts) > 10 * sum(map(len, parts)):  # then it is not a table
        return []
    return [{"": at} | {name: part.get(at) for name, part in document.items()} for at in index]
