"""The pieces that both pages are made of."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import solara
from matplotlib.figure import Figure

from gateclosure.plots.canvas import as_data_url

WEATHERS = list(range(1, 21))


def block(*classes: str, **attributes: str) -> Any:
    """A container, for use in a `with` statement."""
    return solara.v.Html(tag="div", class_=" ".join(classes), attributes=attributes)


def text(words: str, tag: str = "p", *classes: str) -> None:
    solara.v.Html(tag=tag, class_=" ".join(classes), children=[words])


def image_of(figure: Figure) -> dict[str, str]:
    return {"src": as_data_url(figure), "alt": figure.get_suptitle()}


def picture(figure: Figure) -> None:
    solara.v.Html(tag="img", attributes=image_of(figure))


def table(
    name: str, headings: Sequence[str], rows: Iterable[Sequence[str]], bold: str = ""
) -> None:
    """The row whose first cell is `bold` stands out."""

    def row(cells: Sequence[str], tag: str) -> str:
        start = "<tr class='bold'>" if bold and cells[0] == bold else "<tr>"
        return start + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    html = row(headings, "th") + "".join(row(cells, "td") for cells in rows)
    solara.HTML("table", html, attributes={"id": name})


def choice(label: str, value: Any, values: Sequence[Any], on_value: Callable[[Any], None]) -> None:
    solara.v.Select(
        label=label,
        items=list(values),
        v_model=value,
        on_v_model=on_value,
        dense=True,
        outlined=True,
        hide_details=True,
    )
