"""The page that Solara serves."""

from functools import partial
from pathlib import Path

import solara

from gateclosure.classroom.pages.parts import block, text
from gateclosure.classroom.pages.play import play_page
from gateclosure.classroom.pages.watch import watch_page

_PAGES = {
    "Watch": (watch_page, "Power for one hour is traded at many gates. Step through them."),
    "Play": (
        play_page,
        "Be the wind trader for a day. What you fail to trade, you are billed for.",
    ),
}


@solara.component
def Page() -> None:  # noqa: N802, the name that Solara looks for
    shown, show = solara.use_state("Watch")
    solara.Title("gateclosure classroom")
    solara.Style(Path(__file__).with_name("style.css").read_text(encoding="utf-8"))
    with block("classroom"):
        with block("bar"):
            text("gateclosure", "h1")
            for name in _PAGES:
                solara.Button(name, partial(show, name), color="primary", outlined=name != shown)
            text(_PAGES[shown][1], "span")
        # The other page is only hidden, so that a game outlasts a look at it.
        for name, (page, _) in _PAGES.items():
            with block(*["hidden"] * (name != shown)):
                page()
