"""The series in a table, wide or long, under the names that its publisher's description gives."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from scenarios.reading.columns.contents import Contents
from scenarios.reading.columns.curves import Column, Curve, Traits
from scenarios.reading.columns.names import Labels, Meaning, Name, meaning
from scenarios.reading.columns.spans import Span, spans
from scenarios.reading.columns.traits import traits_in_file_name, traits_in_header, traits_in_notes
from scenarios.reading.layouts.directions import signed_volumes
from scenarios.reading.layouts.groups import Description, Group, groups
from scenarios.reading.layouts.labels import LabelSearch
from scenarios.reading.layouts.roles import Roles
from scenarios.reading.layouts.stated_units import (
    in_titles,
    refuse_multipliers,
    uncontradicted,
    units_by_header,
)
from scenarios.reading.limits import check_table
from scenarios.reading.notation.cells import as_text
from scenarios.reading.notation.numbers import NOT_EXPECTED, Marks, is_missing
from scenarios.reading.notation.stamps import is_stamp
from scenarios.reading.options import ReadOptions, give
from scenarios.reading.publishers import PLAIN, recognise
from scenarios.reading.table import Table
from scenarios.reading.time.local_time import zone_label
from scenarios.reading.time.periods import NO_TIME_OF_DAY, Periods
from scenarios.reading.time.reshaping import reshape
from scenarios.reading.time.time_columns import time_columns
from simulator.common.arrays import Array, Indices
from simulator.common.errors import InputError

# No zone has such a power or price, but a number that lost its decimal mark does.
_LARGEST_PUBLISHED = {"mw": 1e6, "eur_mwh": 1e6}

# A series' rows in the order of time, with their starts and their lengths in minutes.
Times = tuple[Indices, Indices, Indices]


class SeriesInTable:
    """The series of one table, put together from its times, labels, names and numbers."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        if not table.lines:
            raise InputError(f"{table.origin}: it has no rows. Give a row for each period.")
        self._table, self._options = table, options
        self._file_name = re.split(r"[/\\]", table.origin)[-1]
        self._publisher = publisher = recognise(table.names)
        self._stage = publisher.stage(table.names, self._file_name)
        reshape(table)
        self._times = time_columns(table, options, publisher is not PLAIN)
        others = [name for name in table.names if name and name not in self._times.names]
        self._roles = Roles(table, others, publisher, options.series_column)
        self._periods = Periods(table, self._times, publisher, options, self._roles.filled_rows)
        self._search = LabelSearch(table, self._roles, self._periods)
        self._search.run()
        self._signed = signed_volumes(table, self._roles)
        refuse_multipliers(table)
        self._title_units = in_titles(table, self._roles.values)
        self._numbers: dict[str, Array] = {}
        if options.decimal:
            table.given_marks = Marks.given(options.decimal)
        table.groups_thousands = publisher.groups_thousands

    def contents(self) -> Contents:
        table, roles, periods = self._table, self._roles, self._periods
        if not roles.values:
            for name in [n for n in roles.texts if not is_stamp(table.sample(n)[0])][:1]:
                table.numbers(name, may_be_missing=True)
            raise InputError(f"{table.origin}: it has no column of numbers. Add one.")
        if not (found := list(groups(table, roles, periods))):
            raise InputError(f"{table.origin}: all its rows are empty. Download other days.")
        check_table(table.origin, 1, len(found) * len(roles.values))
        times, is_wide = [self._times_of(group.rows) for group in found], len(found) == 1
        directions = {direction.column for direction in self._signed.values()}
        signs = [text for name, way in self._signed.items() for text in way.warnings(name)]
        return Contents(
            table.origin,
            f"{self._publisher.name}, {'wide' if is_wide else 'long'}, {table.sheet.form}",
            zone_label(periods.zone) if periods.zone else "as each time says",
            [c for g, t in zip(found, times, strict=True) for c in self._columns(g, t, is_wide)],
            self._spans(times),
            periods.description,
            {name: partial(self._parsed, name) for name in roles.texts if name not in directions},
            [*table.sheet.warnings, *periods.warnings, *self._search.warnings, *signs],
        )

    def _times_of(self, rows: Indices) -> Times:
        starts, minutes = (times.astype(int) for times in self._periods.of(rows))
        order = np.argsort(starts, kind="stable")
        return rows[order], starts[order], minutes[order]

    def _spans(self, times: list[Times]) -> list[Span]:
        rows, starts, minutes = map(np.concatenate, zip(*times, strict=True))
        return spans(starts, minutes, lambda index: self._periods.place(rows[index]))

    def _columns(self, group: Group, times: Times, is_wide: bool) -> Iterator[Column]:
        table, taken = self._table, Counter[object]()
        for header, (name, unit) in self._meanings(group.said):
            symbols, key = traits_in_header(*group.said.words, header), str(name).casefold()
            taken.update([key, (key, symbols)])
            numbered = name._replace(quantity=f"{name.quantity}_{taken[key]}")
            cells = table.cells(header)
            column = Column(
                numbered if taken[key, symbols] > 1 else name,
                table.origin,
                partial(self._curve, header, unit, name.unit, *times),
                header=header * is_wide,
                alias=str(numbered if taken[key] > 1 else name) * is_wide,
                traits=self._traits(group, header, name) + symbols,
                written_unit=unit,
                is_published=self._publisher is not PLAIN,
                is_expected=any(as_text(cells[row]).lower() != NOT_EXPECTED for row in group.rows),
            )
            yield column.with_auction_named() if column.is_published else column

    def _traits(self, group: Group, header: str, name: Name) -> Traits:
        traits = dict(group.traits)
        if direction := self._signed.get(header):
            traits[direction.column] = "net"
        if self._options.series_column != "none":
            traits |= traits_in_notes(self._table.notes) if self._publisher is PLAIN else ()
            traits |= traits_in_file_name(self._file_name, name)
        return tuple(traits.items())

    def _meanings(self, group: Description) -> Iterator[tuple[str, Meaning]]:
        publisher, table, values = self._publisher, self._table, self._roles.values
        title = self._title() if publisher.unit_in_title else ""
        stated = group.units or self._title_units * (not title)
        units = units_by_header(stated, values, " ".join(group.words))
        if publisher is PLAIN:
            units = uncontradicted(table.origin, units)
        labels = {name: Labels(group.zone, units.get(name, ""), group.words) for name in values}
        found = {n: meaning(f"{n} {title}", labels[n], publisher, self._stage) for n in values}
        # One of ENTSO-E's layouts names the zone in a header of its own, over empty cells.
        zones = {
            header: name.zone
            for header, (name, _) in found.items()
            if name.zone and not name.quantity and all(map(is_missing, table.cells(header)))
        }
        zone = next(iter(zones.values()), self._options.zone or publisher.zone)
        for header, (name, unit) in found.items():
            if header not in zones:
                yield header, Meaning(name._replace(zone=name.zone or zone), unit)

    def _title(self) -> str:
        """What all columns hold, where their headers are only zones."""
        for title in self._table.titles:
            if match := re.fullmatch(
                r"(.+)\s+(?:in?\s+|[\[(])(\S*[kmg]wh?(?:/h)?)[\])]?", title, re.I
            ):
                return f"{match[1]} [{match[2]}]"
        raise InputError(
            f"{self._table.origin}: it lacks the title that gives its unit. Put a line such as "
            "'Elspot Prices in EUR/MWh' above the header."
        )

    def _parsed(self, header: str) -> Array:
        if header not in self._numbers:
            self._numbers[header] = self._table.numbers(header, may_be_missing=True)
            if direction := self._signed.get(header):
                self._numbers[header] = direction.signed(self._numbers[header])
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
            raise InputError(
                f"{self._periods.place(rows[later])} {problem} on {table.line(rows[earlier])}. "
                f"If a column tells them apart, name it with {give('series_column', 'NAME')}. "
                + f"{NO_TIME_OF_DAY} " * bool(minutes[later] >= 23 * 60)
                + "Otherwise keep one of the two rows."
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
