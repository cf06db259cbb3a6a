"""Text files, however an editor or a spreadsheet saved them."""

import codecs
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import islice
from pathlib import Path

from scenarios.reading.limits import LARGEST_FILE_BYTES, MB
from simulator.common.errors import InputError, InputWarning

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind, or one with a password",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich-text document",
    b"PAR1": "a Parquet file",
    b"\x1f\x8b": "a gzip archive",
}
_brought_along: ContextVar[dict[Path, bytes]] = ContextVar("brought_along")


@contextmanager
def reading_from(contents: Mapping[str, bytes]) -> Iterator[None]:
    """Let these stand in for the files at their paths, which another machine may not have."""
    more = {Path(path): content for path, content in contents.items()}
    token = _brought_along.set(_brought_along.get({}) | more)
    try:
        yield
    finally:
        _brought_along.reset(token)


def read_bytes(path: Path, most_bytes: int = LARGEST_FILE_BYTES) -> bytes:
    if path in (contents := _brought_along.get({})):
        return contents[path]
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the reading stops at the limit too.
            chunks = islice(iter(partial(file.read, MB), b""), most_bytes // MB + 1)
            if path.stat().st_size <= most_bytes and len(content := b"".join(chunks)) <= most_bytes:
                return content
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    except ValueError as error:
        raise InputError(f"{str(path)!r} is not a path. Use forward slashes.") from error
    raise InputError(
        f"{path}: it is larger than the limit of {most_bytes // MB} MB. "
        f"Check that it is the right file, or split it into parts of at most {most_bytes // MB} MB."
    )


def decode(content: bytes, path: Path | str) -> str:
    """UTF-8, UTF-16, or else Windows-1252. Lines end in a newline."""
    for start, what in _NOT_TEXT.items():
        if content.startswith(start):
            raise InputError(f"{path}: this is {what}. Save it as a text file, such as CSV.")
    marked = [encoding for mark, encoding in _MARKS if content.startswith(mark)]
    for encoding in marked[:1] or _unmarked(content):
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
            # Files that were joined keep their marks in the middle.
            text = text.replace("\N{BYTE ORDER MARK}", "").rstrip("\x1a")
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: its text encoding is not known. Save it as UTF-8.")


def _unmarked(content: bytes) -> list[str]:
    """In UTF-16, Latin letters have a zero in every other byte."""
    head = content[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return [encoding]
    return ["utf-8", "cp1252"]
