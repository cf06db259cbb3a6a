"""The look that all figures share."""

from datetime import tzinfo
from io import BytesIO
from typing import Any

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
BAR_COLOUR = "#5B7083"
DOTS_PER_INCH = 110
STYLE: Any = {
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


def as_bytes(figure: Figure, kind: str = "png") -> bytes:
    undated = {"Date": None} if kind == "svg" else None
    figure.savefig(file := BytesIO(), format=kind, dpi=DOTS_PER_INCH, metadata=undated)
    return file.getvalue()


def label_dates(axes: Axes, timezone: tzinfo) -> None:
    locator = AutoDateLocator(tz=timezone)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    formatter = ConciseDateFormatter(locator, timezone, show_offset=False)  # type: ignore[no-untyped-call]
    formatter.formats[2] = formatter.zero_formats[2] = formatter.zero_formats[3] = "%d %b"
    axes.xaxis.set_major_formatter(formatter)
