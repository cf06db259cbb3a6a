"""Appends the docstrings of all that `gateclosure` exports to the page on the Python API."""

import inspect
import re
from operator import attrgetter
from typing import Any

from sphinx.application import Sphinx
from sphinx.ext.napoleon import Config, GoogleDocstring

import gateclosure as gc

PAGE = "docs/reference/python"
# The libraries' own members are documented by those libraries, and `MarketBase` is internal.
FOREIGN_BASES = "BaseModel, Agent, Model, BaseException, tuple, str, Enum, Generic, MarketBase"
PYDANTIC_MEMBERS = "model_config, model_post_init"


def add_reference(app: Sphinx, page: str, source: list[str]) -> None:
    if page != PAGE:
        return
    classes = [name for name in gc.__all__ if inspect.isclass(getattr(gc, name))]
    errors = [name for name in classes if issubclass(getattr(gc, name), Exception)]
    sections = {
        "Functions": [name for name in gc.__all__ if name not in classes],
        "Classes": [name for name in classes if name not in errors],
        "Errors and warnings": errors,
        "Figures": [f"plots.{name}" for name in gc.plots.__all__],
    }
    for heading, names in sections.items():
        directives = "\n".join(map(_directive, names))
        source[0] += f"\n## {heading}\n\n```{{eval-rst}}\n{directives}```\n"


def _directive(name: str) -> str:
    exported = attrgetter(name)(gc)
    if not inspect.isclass(exported):
        kind = "autofunction" if inspect.isroutine(exported) else "autodata"
        return f".. {kind}:: gateclosure.{name}\n"
    return (
        f".. autoclass:: gateclosure.{name}\n"
        "   :members:\n"
        "   :undoc-members:\n"
        f"   :inherited-members: {FOREIGN_BASES}\n"
        f"   :exclude-members: {PYDANTIC_MEMBERS}\n"
    )


def drop_markdown_links(*arguments: Any) -> None:
    """Docstrings of settings link to pages for the scenario reference. Here the words will do."""
    lines = arguments[-1]
    lines[:] = [re.sub(r"\[([^\]]+)\]\([^)]+\.md[^)]*\)", r"\1", line) for line in lines]


def list_attributes(app: Sphinx, what: str, *arguments: Any) -> None:
    """Only for classes, since Napoleon takes a colon in a key's docstring for a type."""
    if what == "class":
        lines = arguments[-1]
        lines[:] = GoogleDocstring(lines, Config(napoleon_use_ivar=True)).lines()


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", add_reference)
    app.connect("autodoc-process-docstring", drop_markdown_links)
    app.connect("autodoc-process-docstring", list_attributes)
    return {"parallel_read_safe": True}
