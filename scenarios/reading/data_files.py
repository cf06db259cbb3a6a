"""One file of series, in any format and layout that is known."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from scenarios.reading.columns.contents import Contents
from scenarios.reading.columns.curves import Column, joined
from scenarios.reading.columns.names import Name, renamed
from scenarios.reading.columns.spans import refuse_strays
from scenarios.reading.entsoe.xml_documents import xml_contents
from scenarios.reading.formats.documents import Xml, documents
from scenarios.reading.formats.text_files import read_bytes
from scenarios.reading.layouts.headers import series_header
from scenarios.reading.layouts.series_in_table import SeriesInTable
from scenarios.reading.notation.units import split_name
from scenarios.reading.options import ReadOptions
from scenarios.reading.table import find_table, first_words
from scenarios.reading.time.time_columns import NoDateError
from simulator.common.errors import InputError


class DataFile:
    """The series of one file.

    The sheets of a workbook, and the members of an archive, are joined in time.
    """

    def __init__(self, origin: str, content: bytes, options: ReadOptions) -> None:
        self.origin, self._rename = origin, options.rename
        self.sha256 = sha256(content).hexdigest()
        self.contents: list[Contents] = []
        unread: dict[str, InputError] = {}
        for document in documents(origin, content):
            if isinstance(document, Xml):
                self.contents.append(xml_contents(document))
            elif table := find_table(document, series_header):
                try:
                    self.contents.append(SeriesInTable(table, options).contents())
                except NoDateError as error:
                    unread[table.origin] = error
            elif document[0].head():
                unread[document[0].origin] = _no_header(document[0].origin, first_words(document))
        if not self.contents:
            raise next(iter(unread.values()), _no_header(origin, "nothing"))
        self.warnings = [warning for part in self.contents for warning in part.warnings]
        self.warnings += [f"{place}: it has no times, and was left out." for place in unread]
        self.spans = [span for part in self.contents for span in part.spans]
        refuse_strays(self.spans)
        self.columns = [
            replace(column, files=(origin,)) for part in self.contents for column in part.columns
        ]

    def named(self, columns: Iterable[Column]) -> list[Column]:
        """Its columns, once told apart from other files', renamed and joined."""
        by_name: dict[tuple[str, bool], list[Column]] = defaultdict(list)
        for column in columns:
            name = renamed(column.name, self._rename)
            alias = (
                str(renamed(Name("", *split_name(column.alias)), self._rename))
                if column.alias
                else ""
            )
            key = str(name).casefold(), column.is_provisional
            by_name[key].append(replace(column, name=name, alias=alias))
        return [joined(parts) for parts in by_name.values()]

    @classmethod
    def read(cls, path: Path, options: ReadOptions) -> "DataFile":
        return cls(str(path), read_bytes(path), options)


def _no_header(place: str, start: str) -> InputError:
    return InputError(
        f"{place}: found no header with time. It starts with {start}, and needs a line "
        "that names the columns, such as time,DK1_wind_actual_mw."
    )
