"""What every figure is drawn on, and how it gets into a page."""

import warnings
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from threading import RLock
from typing import NamedTuple, ParamSpec

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from gateclosure.plots.narrow import narrow
from gateclosure.plots.style import STYLE, as_bytes
from gateclosure.stories.story import Story
from gateclosure.stories.telling import tell
from simulator.results.run_folder import Run

Arguments = ParamSpec("Arguments")

WIDTH_INCHES = 10.0
_LONGEST_NAME = 24
_STYLE = STYLE | {
    "font.size": 10.5,
    "axes.titlesize": 11.5,
    "figure.titlesize": 12.5,
    "figure.titleweight": "bold",
    "svg.fonttype": "none",  # the browser has fonts for more scripts
    "svg.hashsalt": "gateclosure",
}
# Matplotlib's settings are global, so threads must draw in turn.
_DRAWING = RLock()


class Sheet(Figure):
    """A Matplotlib figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        with _in_style():
            return as_bytes(self, "png")


@contextmanager
def _in_style() -> Iterator[None]:
    with _DRAWING, mpl.rc_context(_STYLE):
        yield


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    @wraps(draw)
    def draw_in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with _in_style():
            return draw(*args, **kwargs)

    return draw_in_style


def sheet(title: str, height_inches: float, width_inches: float = WIDTH_INCHES) -> Figure:
    figure = Sheet(figsize=(width_inches, height_inches), layout="constrained")
    figure.suptitle(title, x=0.01, ha="left")
    return figure


class Picture(NamedTuple):
    """A figure as data URLs, for a wide screen and for a phone."""

    wide: str
    narrow: str = ""  # a map has none, and is panned instead


def as_picture(figure: Figure, is_map: bool = False) -> Picture:
    """It uses the figure up."""
    with warnings.catch_warnings(), _in_style():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        wide = _data_url(figure)
        if is_map:
            return Picture(wide)
        narrow(figure)
        return Picture(wide, _data_url(figure))


def _data_url(figure: Figure) -> str:
    return f"data:image/svg+xml;base64,{b64encode(as_bytes(figure, 'svg')).decode()}"


def story_of(subject: Run | Story) -> Story:
    return subject if isinstance(subject, Story) else tell(subject)


def short(name: str) -> str:
    """A user's name, on one line and of a length that leaves room for the figure."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= _LONGEST_NAME else f"{name[:14]}…{name[-9:]}"


def with_commas(axis: Axis) -> None:
    axis.set_major_formatter("{x:z,.10g}")


def short_ticks(axis: Axis) -> None:
    """Thousands and millions get a letter, and fractions stay as they are."""
    large = EngFormatter(sep="")
    axis.set_major_formatter(lambda x, _: large(x) if abs(x) >= 1000 else f"{x:z.4g}")


def say(axes: Axes, text: str) -> None:
    """In place of what cannot be drawn."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", wrap=True)
    axes.set_axis_off()
