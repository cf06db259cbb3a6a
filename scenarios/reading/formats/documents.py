"""What a file holds, told from its content and never from its name."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import NamedTuple
from xml.etree.ElementTree import Element

from scenarios.reading.formats.records import json_sheets, xml_root, xml_sheets
from scenarios.reading.formats.sheets import Sheet, text_sheets
from scenarios.reading.formats.text_files import decode
from scenarios.reading.formats.typed_formats import parquet_sheet, workbook_sheets
from scenarios.reading.limits import MOST_MEMBERS, check_unpacked, most_unpacked_bytes
from simulator.common.errors import InputError

_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError)


class Xml(NamedTuple):
    """One of ENTSO-E's market documents."""

    origin: str
    root: Element


# The ways in which one table might be cut into cells. Its header shows which is right.
Cuts = list[Sheet]


def documents(origin: str, content: bytes, may_unpack: bool = True) -> Iterator[Cuts | Xml]:
    """One for a plain file, and one for each sheet of a workbook or member of an archive."""
    if content.startswith(b"PK\x03\x04"):
        yield from _zipped(origin, content, may_unpack)
    elif content.startswith(b"\x1f\x8b") and may_unpack:
        yield from documents(origin, _gunzipped(origin, content), may_unpack=False)
    elif content.startswith(b"PAR1"):
        yield [parquet_sheet(origin, content)]
    else:
        yield from _text_documents(origin, decode(content, origin))


def _text_documents(origin: str, text: str) -> list[Cuts | Xml]:
    start = text[:2000].lstrip()
    if not start and not text.strip():
        raise InputError(f"{origin}: it is empty. Download or save it again.")
    if start.startswith("<"):
        if re.search(r"<(!doctype html|html|workbook|tr)\b|^<table", start, re.I):
            raise InputError(
                f"{origin}: this is a web page, whatever its name. If a spreadsheet shows a "
                "table in it, save that as CSV. Otherwise download it again."
            )
        root = xml_root(origin, text.lstrip())
        if (
            root.tag.endswith("MarketDocument")
            or root.find("TimeSeries/Period/Point/position") is not None
        ):
            return [Xml(origin, root)]
        return [[sheet] for sheet in xml_sheets(origin, root)]
    if re.match(r'\{\s*["}]|\[\s*[\[\]{]', start):
        return [[sheet] for sheet in json_sheets(origin, text)]
    return [text_sheets(origin, text)]


def _gunzipped(origin: str, content: bytes) -> bytes:
    try:
        unpacked = gzip.open(io.BytesIO(content)).read(most_unpacked_bytes(len(content)) + 1)  # noqa: SIM115
    except _DAMAGED as error:
        raise _damaged(origin, error) from error
    check_unpacked(origin, len(content), len(unpacked))
    return unpacked


def _zipped(origin: str, content: bytes, may_unpack: bool) -> Iterator[Cuts | Xml]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        names = archive.namelist()
        if len(names) > MOST_MEMBERS:
            raise InputError(
                f"{origin}: it has {len(names):,} members. Give at most {MOST_MEMBERS:,} in each."
            )
        # Reading stops at the stated size, so a false one does no harm.
        check_unpacked(origin, len(content), sum(info.file_size for info in archive.infolist()))
        if "xl/workbook.xml" in names:
            yield from ([sheet] for sheet in workbook_sheets(origin, content))
        elif "mimetype" in names or "[Content_Types].xml" in names:
            raise InputError(f"{origin}: this is an office file, but not xlsx. Save it as CSV.")
        elif not may_unpack:
            raise InputError(f"{origin}: this is an archive inside an archive. Unpack it first.")
        else:
            for info in archive.infolist():
                if not info.is_dir() and not PurePosixPath(info.filename).name.startswith("."):
                    with archive.open(info) as member:
                        unpacked = member.read(info.file_size)
                    yield from documents(f"{origin}, {info.filename}", unpacked, may_unpack=False)
    except _DAMAGED as error:
        raise _damaged(origin, error) from error


def _damaged(origin: str, error: Exception) -> InputError:
    return InputError(
        f"{origin}: this archive or workbook cannot be unpacked ({error}). Download it again."
    )
