"""ENTSO-E's market documents: time series of periods, whose points are numbered from 1."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import NoReturn
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from scenarios.reading.columns.contents import Contents
from scenarios.reading.columns.curves import Axis, Column, ConflictError, Curve, joined, written
from scenarios.reading.columns.spans import Span, refuse_strays
from scenarios.reading.entsoe.codes import Codes
from scenarios.reading.formats.documents import Xml
from scenarios.reading.limits import check_table
from scenarios.reading.table import quoted
from simulator.common.arrays import Indices
from simulator.common.errors import InputError
from simulator.common.settings import LARGEST_NUMBER

_RESOLUTION = re.compile(r"PT(?P<M>[1-9]\d{0,3})M|PT(?P<H>[1-9]\d?)H|P(?P<D>[1-9]\d?)D", re.ASCII)
_REPEATS_VALUES = "A03"
_POINT_CODES = ("imbalance_Price.category", "flowDirection.direction")


def xml_contents(document: Xml) -> Contents:
    root = document.root
    periods = [
        _Period(f"{document.origin}, time series {number}", series, period)
        for number, series in enumerate(root.findall("TimeSeries"), start=1)
        for period in series.findall("Period")
    ]
    check_table(document.origin, sum(period.count for period in periods), 1)
    head = _fields(root, skipped="TimeSeries")
    parts: dict[object, dict[str, list[Column]]] = defaultdict(lambda: defaultdict(list))
    for period in periods:
        for codes, column in period.columns(head):
            side = codes.direction * codes.is_signed
            parts[column.name, column.traits, column.is_provisional][side].append(column)
    if not parts:
        reason = root.findtext("Reason/text")
        said = (
            f"ENTSO-E answered {quoted(reason)}" if reason else "it has no time series of ENTSO-E's"
        )
        raise InputError(f"{document.origin}: {said}. Download other data.")
    covered = [period.span for period in periods]
    refuse_strays(covered)
    columns = [
        replace(column, origin=document.origin).with_auction_named()
        for sides in parts.values()
        for column in _netted([c for side in sides.values() for c in _kept_apart(side)], len(sides))
    ]
    layout = f"ENTSO-E, XML of type {head.get('type')}"
    return Contents(document.origin, layout, "UTC", columns, covered)


def _fields(element: Element, skipped: str = "") -> dict[str, str]:
    """The texts under it, by their tags. One level down, the parent's tag comes first."""
    children = [child for child in element if child.tag != skipped]
    pairs = [(child.tag, child.text) for child in children]
    pairs += [(f"{child.tag}/{leaf.tag}", leaf.text) for child in children for leaf in child]
    pairs += [("name", name.text) for name in element.findall("*/PowerSystemResources/name")]
    return {tag: text.strip() for tag, text in pairs if text and text.strip()}


def _kept_apart(parts: list[Column]) -> list[Column]:
    """Two auctions for the same hours may differ in nothing but their resolution."""
    try:
        column = joined(parts)
        return [replace(column, load=partial(Curve, *column.curve))]
    except ConflictError as error:
        by_step: dict[int, list[Column]] = defaultdict(list)
        for part in parts:
            step = int(part.curve.minutes[0])
            name = part.name._replace(quantity=f"{part.name.quantity}_{step}min")
            by_step[step].append(replace(part, name=name))
        if len(by_step) == 1:
            raise ConflictError(f"{error} Download one series at a time.") from None
        return [column for same_step in by_step.values() for column in _kept_apart(same_step)]


def _netted(columns: list[Column], sides: int) -> list[Column]:
    """A surplus and a deficit, once signed, are one series."""
    if sides == 1 or len({column.name for column in columns}) > 1:
        return columns
    axis = Axis.under([column.curve for column in columns], columns[0].origin)
    values = pd.DataFrame(
        [axis.values(column.curve, column.adds_up_on(axis)) for column in columns]
    )
    return [replace(columns[0], load=partial(axis.curve, values.sum(min_count=1).to_numpy()))]


class _Period:
    """Points at even steps over one interval."""

    def __init__(self, origin: str, series: Element, period: Element) -> None:
        self.origin, self._period = origin, period
        self._fields = _fields(series, skipped="Period")
        self._start, self._end = (self._minute(f"timeInterval/{end}") for end in ("start", "end"))
        resolution = (period.findtext("resolution") or "").strip()
        if not (match := _RESOLUTION.fullmatch(resolution)):
            self._refuse(f"its resolution is {quoted(resolution)}, and not minutes, hours or days")
        self._days = int(match["D"] or 0)
        self._step = int(match["M"] or 0) + 60 * int(match["H"] or 0) + 24 * 60 * self._days
        self.count = round((self._end - self._start) / self._step)
        if self.count < 1 or (not self._days and (self._end - self._start) % self._step):
            self._refuse(f"its interval is not a whole number of periods of {resolution}")
        if self._fields.get("curveType", "A01") not in ("A01", "A02", _REPEATS_VALUES):
            self._refuse(f"its curve type is {quoted(self._fields['curveType'])}, not A01 or A03")

    @property
    def span(self) -> Span:
        place = f"{self.origin}: {written(self._start)}"
        return Span(self._start, self._end, self.count, min(self._step, 60), place, place)

    def columns(self, head: dict[str, str]) -> Iterator[tuple[Codes, Column]]:
        points: dict[tuple[str, ...], dict[int, float]] = defaultdict(dict)
        for point in map(_fields, self._period.findall("Point")):
            position = point.get("position", "")
            if not re.fullmatch("[0-9]{1,9}", position) or not 0 < int(position) <= self.count:
                self._refuse(f"the position {quoted(position)} is not from 1 to {self.count}")
            for tag in (tag for tag in point if re.search(r"^[^/]*(quantity|amount)$", tag, re.I)):
                given = points[tag, *(point.get(code, "") for code in _POINT_CODES)]
                value = self._number(point[tag])
                if given.setdefault(int(position) - 1, value) != value:
                    self._refuse(f"position {position} has two values")
        edges = self._edges()
        for (tag, *own), given in points.items():
            stated = {key: code for key, code in zip(_POINT_CODES, own, strict=True) if code}
            codes = Codes(head | self._fields | stated, tag)
            values = pd.Series(given).reindex(range(self.count))
            if self._fields.get("curveType") == _REPEATS_VALUES:
                # A point lasts until the next, also one in the other direction.
                ends = [at for key in points if key[:2] == (tag, own[0]) for at in points[key]]
                lasting = values.index.isin(ends).cumsum()
                values = values.groupby(lasting).ffill()
            if codes.is_signed and codes.direction == "A02":
                values = -values.abs()
            name, unit = codes.meaning
            curve = Curve(edges[:-1], np.diff(edges), values.to_numpy()).converted(unit, name.unit)
            column = Column(name, self.origin, partial(Curve, *curve), alias=codes.coded_name)
            yield codes, replace(column, traits=codes.traits, is_provisional=codes.is_provisional)

    def _edges(self) -> Indices:
        if not self._days:
            return self._start + self._step * np.arange(self.count + 1)
        # All of Europe changes its clocks at one moment, so any zone gives the days' lengths.
        first = pd.Timestamp(self._start * 60, unit="s", tz="UTC").tz_convert("Europe/Brussels")
        days = pd.date_range(first, periods=self.count, freq=pd.DateOffset(days=self._days))
        return np.append(self._start + (days - first) // pd.Timedelta(minutes=1), self._end)

    def _minute(self, path: str) -> int:
        text = (self._period.findtext(path) or "").strip()
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            moment = None
        if moment is None or moment.tzinfo is None or not 1900 <= moment.year < 2200:
            self._refuse(f"its {path} is {quoted(text)}, and not a time such as 2021-12-01T23:00Z")
        return int(moment.timestamp()) // 60

    def _number(self, text: str) -> float:
        if not re.fullmatch(r"[+-]?\d*\.?\d+([eE][+-]?\d+)?", text, re.ASCII):
            self._refuse(f"{quoted(text)} is not a number")
        if abs(value := float(text)) > 100 * LARGEST_NUMBER:  # reservoirs are given in MWh
            self._refuse(f"{quoted(text)} is far too large")
        return value

    def _refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self.origin}: {problem}. Download it again, or as CSV.")
