"""Lays a figure out anew for a phone, where shrinking it would make its text unreadable."""

from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

_WIDTH_INCHES = 4.4
_TITLE_LETTERS, _LETTERS, _LETTERS_A_LEGEND_COLUMN = 38, 46, 18
_LINE_INCHES, _FRAME_INCHES = 0.22, 0.6


def narrow(figure: Figure) -> None:
    """Its panels go under each other, and long texts are wrapped. The figure is changed."""
    panels = [axes for axes in figure.axes if axes.get_subplotspec() and not _is_blank(axes)]
    heights = [
        axes.get_position().height * figure.get_figheight() + _FRAME_INCHES for axes in panels
    ]
    for axes in (axes for axes in figure.axes if _is_blank(axes)):
        axes.remove()
    places = figure.add_gridspec(len(panels), 1, height_ratios=[h - _FRAME_INCHES for h in heights])
    for row, axes in enumerate(panels):
        spec = axes.get_subplotspec()
        if spec and not spec.is_first_col():
            axes.tick_params(labelleft=True)
        axes.set_subplotspec(places[row])
        _wrap(axes.xaxis.label, _TITLE_LETTERS)
        axes.set_title(fill(axes.get_title("left"), _TITLE_LETTERS - 8))
    if figure.legends and (shared_label := figure.get_supxlabel()):  # both would sit at the foot
        panels[-1].set_xlabel(fill(shared_label, _TITLE_LETTERS))
        figure.supxlabel("")
    lines = _rebuild_legends(figure)
    for text in figure.texts:
        lines += _wrap(text, _TITLE_LETTERS if text.get_fontweight() == "bold" else _LETTERS)
    figure.set_size_inches(_WIDTH_INCHES, sum(heights) + _LINE_INCHES * lines)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # or saving it would lay it out once more
    for axes in panels:
        _thin_out_labels(axes)


def _is_blank(axes: Axes) -> bool:
    return not axes.get_visible() or not (axes.axison or axes.has_data() or axes.texts)


def _wrap(text: Text, letters: int) -> int:
    text.set_text("\n".join(fill(line, letters) for line in text.get_text().splitlines()))
    return text.get_text().count("\n") + 1


def _rebuild_legends(figure: Figure) -> int:
    """Under the panels. It returns how many lines they take."""
    lines = 0
    for legend in list(figure.legends):
        labels = [fill(text.get_text(), _LETTERS) for text in legend.get_texts()]
        columns = 2 if max(map(len, labels), default=0) <= _LETTERS_A_LEGEND_COLUMN else 1
        legend.remove()
        handles = [handle for handle in legend.legend_handles if handle]
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, fontsize=10)
        lines += -(-sum(label.count("\n") + 1 for label in labels) // columns)
    return lines


def _thin_out_labels(axes: Axes) -> None:
    """From the right, since the last label of a time axis says most."""
    left_edge = float("inf")
    for label in reversed([own for own in axes.get_xticklabels() if own.get_text()]):
        label.set_fontsize(max(float(label.get_fontsize()), 9))
        box = label.get_window_extent()
        label.set_visible(box.x1 + 4 < left_edge)
        left_edge = box.x0 if label.get_visible() else left_edge
