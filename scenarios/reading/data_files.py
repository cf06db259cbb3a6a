"""One file of series, in any format and layout that is known."""

from collections import defaultdict
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from scenarios.reading.contents import Contents
from scenarios.reading.curves import Column, joined
from scenarios.reading.documents import Xml, documents
from scenarios.reading.entsoe_xml import xml_contents
from scenarios.reading.names import renamed
from scenarios.reading.options import ReadOptions
from scenarios.reading.series_tables import SeriesInTable
from scenarios.reading.table import find_table, first_words
from scenarios.reading.text_files import read_bytes
from scenarios.reading.time_columns import series_header
from simulator.errors import InputError


class DataFile:
    """The sheets of a workbook, and the members of an archive, are joined in time."""

    def __init__(self, origin: str, content: bytes, options: ReadOptions) -> None:
        self.origin = origin
        self.sha256 = sha256(content).hexdigest()
        self.contents: list[Contents] = []
        unread: list[tuple[str, str]] = []
        for document in documents(origin, content):
            if isinstance(document, Xml):
                self.contents.append(xml_contents(document))
            elif table := find_table(document, series_header):
                self.contents.append(SeriesInTable(table, options).contents())
            elif document[0].head():
                unread.append((document[0].origin, first_words(document)))
        if not self.contents:
            place, start = unread[0] if unread else (origin, "nothing")
            raise InputError(
                f"{place}: found no header with time. It starts with {start}, and needs a line "
                "that names the columns, such as time,DK1_wind_actual_mw."
            )
        self.warnings = [warning for part in self.contents for warning in part.warnings]
        self.warnings += [f"{place}: it has no times, and was left out." for place, _ in unread]
        by_name: dict[tuple[str, bool], list[Column]] = defaultdict(list)
        self.written_names = [column.name for part in self.contents for column in part.columns]
        for column in (column for part in self.contents for column in part.columns):
            name = renamed(column.name, options.rename)
            key = str(name).casefold(), column.is_provisional
            by_name[key].append(replace(column, name=name, files=(origin,)))
        self.columns = [joined(parts) for parts in by_name.values()]

    @classmethod
    def read(cls, path: Path, options: ReadOptions) -> "DataFile":
        return cls(str(path), read_bytes(path), options)
