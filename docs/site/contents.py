"""Builds the site's table of contents from the folders, so that pages stay plain Markdown.

Pages come in the order in which their parent page links to them, and the others after those.
A subfolder with an `index.md` has its pages listed under that page.
"""

import posixpath
import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

SECTIONS = {
    "Learn": ("docs/learn/", "notebooks/"),
    "How to": ("docs/how-to/", "docs/examples/", "docs/upgrading"),
    "Reference": ("docs/reference/",),
    "Evidence": ("docs/evidence/",),
    "Develop": ("docs/develop/", "CONTRIBUTING"),
}


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    children = [other for other in app.env.found_docs if _parent(app, other) == page != other]
    children = _in_order_of_links(children, page, source[0])
    if page == app.config.root_doc:
        for caption, prefixes in SECTIONS.items():
            source[0] += _toctree([c for c in children if c.startswith(prefixes)], caption)
    elif children:
        source[0] += _toctree(children)


def _parent(app: Sphinx, page: str) -> str:
    index = posixpath.join(posixpath.dirname(page), "index")
    return index if index != page and index in app.env.found_docs else app.config.root_doc


def _in_order_of_links(pages: list[str], parent: str, text: str) -> list[str]:
    """By the links that open a row of a table or an item of a list."""
    targets = re.findall(r"^[|*-] \[[^\]]*\]\(([^)#]+)\.md\)", text, re.MULTILINE)
    folder = posixpath.dirname(parent)
    linked = [posixpath.normpath(posixpath.join(folder, target)) for target in targets]
    return [
        page for page in dict.fromkeys([*linked, *sorted(pages, key=_by_number)]) if page in pages
    ]


def _by_number(page: str) -> str:
    """So that lesson 10 comes after lesson 9."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(4), page)


def _toctree(pages: list[str], caption: str | None = None) -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["\n\n```{toctree}", *options, "", *(f"/{page}" for page in pages), "```\n"])


def add_start_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{app.config.root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_start_page)
    return {"parallel_read_safe": True}
