"""Charts as shares of their frame. The page draws them, so their text is as large on any screen."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from matplotlib.ticker import MaxNLocator

from simulator.common.formatting import number

Span = tuple[float, float]


def percent(value: float, span: Span) -> float:
    """A little beyond the frame at most, where the page cuts it off."""
    low, high = span
    return round(min(max(100 * (value - low) / (high - low), -5), 105), 2)


class Stroke(NamedTuple):
    """`look` is `solid`, `dashed`, `thin` or `area`."""

    label: str
    colour: str
    look: str
    points: str


@dataclass
class Plot:
    """Lines over two axes. A reading is what the pointer shows from its x on."""

    title: str
    x_label: str
    y_label: str
    x_span: Span
    y_span: Span
    x_names: Sequence[str] = ()  # for the places 0, 1 and so on, instead of numbers
    strokes: list[Stroke] = field(default_factory=list)
    dots: list[tuple[float, float, str]] = field(default_factory=list)
    _readings: list[tuple[float, str]] = field(default_factory=list)

    def line(
        self, label: str, colour: str, look: str, x: Iterable[float], y: Iterable[float]
    ) -> None:
        places = (self._place(*point) for point in zip(x, y, strict=True))
        if points := " ".join(f"{left},{100 - height:.2f}" for left, height in places):
            self.strokes.append(Stroke(label, colour, look, points))

    def dot(self, label: str, x: float, y: float) -> None:
        self.dots.append((*self._place(x, y), label))

    def reading(self, x: float, text: str) -> None:
        self._readings.append((percent(x, self.x_span), text))

    @property
    def readings(self) -> str:
        return json.dumps(sorted(self._readings))

    @property
    def x_ticks(self) -> list[tuple[float, str]]:
        named = [(percent(x, self.x_span), name) for x, name in enumerate(self.x_names)]
        return named or _ticks(self.x_span, 5)

    @property
    def y_ticks(self) -> list[tuple[float, str]]:
        return _ticks(self.y_span, 7)

    def _place(self, x: float, y: float) -> tuple[float, float]:
        return percent(x, self.x_span), percent(y, self.y_span)


class Cell(NamedTuple):
    """A figure, which is drawn as a bar from the middle of its column."""

    value: float
    text: str


class BarRow(NamedTuple):
    """One with no cells is a heading."""

    label: str
    cells: Sequence[Cell | None] = ()
    is_marked: bool = False


class Bars(NamedTuple):
    """A table whose figures are bars. Each column has a scale of its own."""

    title: str
    headings: Sequence[str]
    rows: Sequence[BarRow]

    def length(self, column: int, cell: Cell) -> float:
        cells = (row.cells[column] for row in self.rows if row.cells)
        longest = max(abs(own.value) for own in cells if own)
        return round(50 * abs(cell.value) / longest, 2) if longest else 0.0


def _ticks(span: Span, most: int) -> list[tuple[float, str]]:
    values = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(*span)
    return [
        (percent(value, span), number(value)) for value in values if span[0] <= value <= span[1]
    ]
