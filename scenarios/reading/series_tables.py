"""The series in a table, wide or long, under the names that its publisher's description gives."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from unicodedata import normalize

import numpy as np
import pandas as pd

from scenarios.reading.contents import Contents
from scenarios.reading.curves import Column, Curve
from scenarios.reading.limits import check_table
from scenarios.reading.local_time import zone_label
from scenarios.reading.names import Labels, Meaning, meaning
from scenarios.reading.numbers import NOT_EXPECTED, Marks, is_missing, is_number
from scenarios.reading.options import ReadOptions
from scenarios.reading.periods import Periods
from scenarios.reading.publishers import PLAIN, recognise
from scenarios.reading.sheets import as_text
from scenarios.reading.stamps import is_stamp
from scenarios.reading.table import Table
from scenarios.reading.time_columns import names_a_time, squeezed, time_columns
from scenarios.reading.zones import zone_name
from simulator.arrays import Array, Indices
from simulator.errors import InputError

_ZONE = re.compile("(price|bidding|delivery|out)?(area|zone)|mba|mapcode")
_UNIT = re.compile("units?|currency|enhe[dt]|einheit|yksikkö|valuta|währung|valuutta")
# No zone has such a power or price, but a number that lost its decimal mark does.
_LARGEST_PUBLISHED = {"mw": 1e6, "eur_mwh": 1e6}


class SeriesInTable:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        if not table.lines:
            raise InputError(f"{table.origin}: it has no rows. Give a row for each period.")
        self._table, self._options = table, options
        self._headers = "\n".join(map(squeezed, table.names))
        self._publisher = publisher = recognise(self._headers)
        self._times = time_columns(table, options.time_column, publisher is not PLAIN)
        self._periods = Periods(table, self._times, publisher, options)
        others = [name for name in table.names if name and name not in self._times]
        self._labels = [name for name in others if self._is_label(name)]
        self._texts = [name for name in others if name not in self._labels and self._is_text(name)]
        self._values = [name for name in others if name not in self._labels + self._texts]
        self._add_needed_labels()
        self._numbers: dict[str, Array] = {}
        if options.decimal:
            table.given_marks = Marks.given(options.decimal)
        table.groups_thousands = publisher.groups_thousands

    def contents(self) -> Contents:
        table, zone = self._table, self._periods.zone
        if not self._values:
            first = next(iter(self._texts), None)
            if first:
                table.numbers(first, may_be_missing=True)
            raise InputError(f"{table.origin}: it has no column of numbers. Add one.")
        groups = list(self._groups())
        check_table(table.origin, 1, len(groups) * len(self._values))
        columns = [c for labels, rows in groups for c in self._columns(labels, rows, len(groups))]
        shape = "long" if len(groups) > 1 else "wide"
        return Contents(
            table.origin,
            f"{self._publisher.name}, {shape}, {table.sheet.form}",
            zone_label(zone) if zone else "as each time says",
            columns,
            {name: partial(self._parsed, name) for name in self._texts},
            [*table.sheet.warnings, *self._periods.warnings],
        )

    def _is_label(self, name: str) -> bool:
        text = squeezed(name)
        is_own = self._publisher.labels and re.fullmatch(self._publisher.labels, text)
        if is_own and self._publisher is not PLAIN:
            return True
        return bool(is_own or _ZONE.fullmatch(text) or _UNIT.fullmatch(text)) and self._is_text(
            name
        )

    def _is_text(self, name: str) -> bool:
        cells = self._table.cells(name)
        if names_a_time(name) and is_stamp(as_text(cells[0])):  # it may count from 1970
            return True
        return not any(map(is_number, cells)) and not all(map(is_missing, cells))

    def _add_needed_labels(self) -> None:
        """Where many rows share a time, the columns of text that tell them apart."""
        stamps = self._periods.stamps
        keys = pd.DataFrame({-1: stamps.wall, -2: stamps.offset})
        keys = keys.assign(**{name: self._table.text(name) for name in self._labels})
        for name in list(self._texts):
            if (repeats := keys.duplicated().mean()) < 0.25:
                return
            cells = self._table.text(name)
            more = keys.assign(**{name: cells})
            if more.duplicated().mean() < repeats - 0.1 and not any(map(is_stamp, cells[:50])):
                keys = more
                self._labels.append(name)
                self._texts.remove(name)

    def _groups(self) -> Iterator[tuple[Labels, Indices]]:
        """The rows of each series. An empty row in the skipped hour belongs to none."""
        table = self._table
        for row in np.flatnonzero(self._periods.is_skipped).tolist():
            if not all(is_missing(table.cells(name)[row]) for name in self._values):
                self._periods.refuse_skipped(row)
        cells = [self._label_cells(name) for name in self._labels]
        keys = list(zip(*cells, strict=True)) or [()] * len(table.lines)
        known = {key: self._read_labels(key) for key in dict.fromkeys(keys)}
        # Letter case tells no two series apart.
        groups: dict[str, tuple[Labels, list[int]]] = {}
        rows_of = {
            key: groups.setdefault(repr(labels).casefold(), (labels, []))[1]
            for key, labels in known.items()
        }
        for row in np.flatnonzero(~self._periods.is_skipped).tolist():
            rows_of[keys[row]].append(row)
        return ((labels, np.array(rows)) for _, (labels, rows) in sorted(groups.items()) if rows)

    def _label_cells(self, name: str) -> Sequence[str]:
        """A row without values often lacks its currency too."""
        cells = self._table.text(name)
        given = {cell for cell in set(cells) if not is_missing(cell)}
        if len(given) <= 1 and _UNIT.fullmatch(squeezed(name)):
            return [next(iter(given), "")] * len(cells)
        if given and "" in cells and _ZONE.fullmatch(squeezed(name)):
            self._table.refuse(cells.index(""), name, "is empty. Give each row its zone.")
        return cells

    def _read_labels(self, cells: Sequence[str]) -> Labels:
        zone, units, words = "", [], []
        texts = (normalize("NFC", cell) for cell in cells)
        for name, cell in zip(map(squeezed, self._labels), texts, strict=True):
            if _ZONE.fullmatch(name) and not zone:
                zone = zone_name(cell)
            elif _UNIT.fullmatch(name):
                units.append(cell)
            else:
                words.append(f"to {zone_name(cell)}" if name == "inarea" else cell)
        return Labels(zone, max(units, key=len, default=""), tuple(words))

    def _columns(self, labels: Labels, rows: Indices, group_count: int) -> Iterator[Column]:
        starts, minutes = (times.astype(int) for times in self._periods.of(rows))
        order = np.argsort(starts, kind="stable")
        times = rows[order], starts[order], minutes[order]
        taken: Counter[str] = Counter()
        for header, (name, unit) in self._meanings(labels):
            taken[str(name).casefold()] += 1
            if (count := taken[str(name).casefold()]) > 1:
                name = name._replace(quantity=f"{name.quantity}_{count}")
            cells = self._table.cells(header)
            column = Column(
                name,
                self._table.origin,
                partial(self._curve, header, unit, name.unit, *times),
                header=header * (group_count == 1),
                written_unit=unit,
                is_published=self._publisher is not PLAIN,
                is_expected=any(as_text(cells[row]).lower() != NOT_EXPECTED for row in rows),
            )
            yield column.with_auction_named() if column.is_published else column

    def _meanings(self, labels: Labels) -> Iterator[tuple[str, Meaning]]:
        publisher, table = self._publisher, self._table
        stages = (word for sign, word in publisher.stages.items() if re.search(sign, self._headers))
        stage, (subject, title_unit) = next(stages, ""), self._title()
        title = f"{subject} [{title_unit}]" * publisher.unit_in_title
        found = {
            name: meaning(f"{name} {title}", labels, publisher, stage) for name in self._values
        }
        if title_unit and not any(name.unit for name, _ in found.values()):
            labels = labels._replace(unit=title_unit)
            found = {name: meaning(name, labels, publisher, stage) for name in self._values}
        # One of ENTSO-E's layouts names the zone in a header of its own, over empty cells.
        zones = {
            header: name.zone
            for header, (name, _) in found.items()
            if name.zone and not name.quantity and all(map(is_missing, table.cells(header)))
        }
        zone = next(iter(zones.values()), publisher.zone)
        if self._options.zone and not zones:
            zone = self._options.zone
        for header, (name, unit) in found.items():
            if header not in zones:
                yield header, Meaning(name._replace(zone=name.zone or zone), unit)

    def _title(self) -> tuple[str, str]:
        """The subject and the unit of a title such as 'Production in kW'."""
        for title in self._table.titles:
            if match := re.fullmatch(
                r"(.+)\s+(?:in?\s+|[\[(])(\S*[kmg]wh?(?:/h)?)[\])]?", title, re.I
            ):
                return match[1], match[2]
        if not self._publisher.unit_in_title:
            return "", ""
        raise InputError(
            f"{self._table.origin}: it lacks the title that gives its unit. Put a line such as "
            "'Elspot Prices in EUR/MWh' above the header."
        )

    def _parsed(self, header: str) -> Array:
        if header not in self._numbers:
            self._numbers[header] = self._table.numbers(header, may_be_missing=True)
            if self._publisher is not PLAIN:
                self._table.refuse_two_marks(header)
        return self._numbers[header]

    def _curve(
        self, header: str, written: str, unit: str, rows: Indices, starts: Indices, minutes: Indices
    ) -> Curve:
        """A row that stands twice with the same value counts once."""
        table, values = self._table, self._parsed(header)[rows]
        is_repeat = (np.diff(starts) == 0) & (np.diff(minutes) == 0)
        firsts = np.flatnonzero(np.append(True, ~is_repeat))
        low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
        overlaps = np.flatnonzero(np.diff(starts[firsts]) < minutes[firsts][:-1])
        clashes = [
            (firsts[i], firsts[i] + 1, "is the same time as")
            for i in np.flatnonzero(low < high)[:1]
        ]
        clashes += [(firsts[i], firsts[i + 1], "overlaps the period") for i in overlaps[:1]]
        for earlier, later, problem in clashes:
            table.refuse(
                rows[later],
                self._times.start,
                f"{problem} on {table.line(rows[earlier])}. Keep one of the two rows, or add a "
                "column 'series' that tells them apart.",
            )
        curve = Curve(starts[firsts], minutes[firsts], high).converted(written, unit)
        largest = np.inf if self._publisher is PLAIN else _LARGEST_PUBLISHED.get(unit, np.inf)
        for index in np.flatnonzero(np.abs(curve.values) > largest)[:1]:
            table.refuse(
                rows[firsts[index]],
                header,
                "is far too large. A spreadsheet may have dropped its decimal mark, so download "
                "the file again.",
            )
        return curve
