"""Finds a stray date, before a table is laid out over the years up to it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from scenarios.reading.columns.curves import written
from scenarios.reading.notation.stamps import DAY_MINUTES
from simulator.common.arrays import Indices
from simulator.common.errors import InputError

# A slip in the year moves a row by a year or more, and its neighbours lie within two months.
_HOLE_MINUTES = 300 * DAY_MINUTES
_LONG_HOLE_MINUTES = 5 * 365 * DAY_MINUTES
_MOST_EMPTY_ROWS = 2_000_000


class Span(NamedTuple):
    """Periods with no long hole among them. Times are minutes since 1970."""

    start: int
    stop: int
    periods: int
    step_minutes: int
    first_place: str
    last_place: str


def spans(starts: Indices, minutes: Indices, place: Callable[[int], str]) -> list[Span]:
    distinct, firsts = np.unique(starts, return_index=True)
    stops = np.maximum.accumulate(distinct + minutes[firsts])
    cuts = np.flatnonzero(distinct[1:] - stops[:-1] > _HOLE_MINUTES) + 1
    step = min(int(minutes.min()), 60)
    return [
        Span(distinct[a], stops[b - 1], b - a, step, place(firsts[a]), place(firsts[b - 1]))
        for a, b in zip([0, *cuts], [*cuts, len(distinct)], strict=True)
    ]


def refuse_strays(given: Iterable[Span]) -> None:
    """Stray are a row or two far from the rest, a few very far, or any beyond a vast hole."""
    ordered = sorted(given)
    total, before = sum(span.periods for span in ordered), 0
    step, latest = min(span.step_minutes for span in ordered), ordered[0]
    for span in ordered:
        hole = span.start - latest.stop
        few, many = sorted((before, total - before))
        if (
            (hole > _HOLE_MINUTES and few <= 2 and few < many)
            or (hole > _LONG_HOLE_MINUTES and 20 * few <= many)
            or hole > step * max(_MOST_EMPTY_ROWS, 10 * total)
        ):
            is_early = before < total - before
            place, near = (
                (latest.last_place, span.start) if is_early else (span.first_place, latest.stop)
            )
            raise InputError(
                f"{place} is {hole // DAY_MINUTES:,} days {'before' if is_early else 'after'} the "
                f"other rows, which {'start' if is_early else 'end'} at {written(near)}. "
                "Check the year. If it is right, give these rows alone."
            )
        before, latest = before + span.periods, max(latest, span, key=lambda s: s.stop)
