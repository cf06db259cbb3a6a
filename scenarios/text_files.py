"""Text files, however an editor or a spreadsheet saved them."""

import codecs
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from simulator.errors import InputError, InputWarning

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1": "a Parquet file",
    b"\x1f\x8b": "a gzip archive",
}
_brought_along: ContextVar[dict[Path, bytes]] = ContextVar("brought_along")


@contextmanager
def reading_from(contents: Mapping[str, bytes]) -> Iterator[None]:
    """Let these stand in for the files at their paths, which another machine may not have."""
    token = _brought_along.set({Path(path): content for path, content in contents.items()})
    try:
        yield
    finally:
        _brought_along.reset(token)


def read_bytes(path: Path) -> bytes:
    if path in (contents := _brought_along.get({})):
        return contents[path]
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def decode(content: bytes, path: Path) -> str:
    """UTF-8, what a byte-order mark declares, or else Windows-1252. Lines end in a newline."""
    for start, what in _NOT_TEXT.items():
        if content.startswith(start):
            raise InputError(f"{path}: this is {what}. Save it as a text file, such as CSV.")
    marked = [encoding for mark, encoding in _MARKS if content.startswith(mark)]
    for encoding in marked[:1] or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":
                warnings.warn(
                    f"{path}: it is not UTF-8, and was read as Windows-1252. If names look wrong, "
                    "save it as UTF-8.",
                    InputWarning,
                    stacklevel=2,
                )
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{path}: its text encoding is not known. Save it as UTF-8.")
