"""Rewrites the measured parts of a docs page, which lie between marks."""

import argparse
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def rewrite(page: str, parts: Mapping[str, str]) -> None:
    text = (DOCS / page).read_text(encoding="utf-8")
    for name, part in parts.items():
        marks = _marked(text, page, name)
        text = f"{text[: marks.start(1)]}\n{part.strip()}\n\n{text[marks.end(1) :]}"
    (DOCS / page).write_text(text, encoding="utf-8")
    print(f"Rewrote docs/{page}.")


def rewrite_chosen(
    page: str, tables: Mapping[str, Callable[[], Iterable[list[str]]]], description: str | None
) -> None:
    """All of them, or those that the command line names. Each keeps its headings."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=tables, default=tables, metavar="NAME")
    for name in parser.parse_args().only:
        rewrite(page, {name: markdown(headings(page, name), tables[name]())})


def headings(page: str, name: str) -> list[str]:
    """Those of the table that stands in a marked part now."""
    table = _marked((DOCS / page).read_text(encoding="utf-8"), page, name)[1]
    return [cell.strip() for cell in table.strip().splitlines()[0].strip("|").split("|")]


def markdown(headings: list[str], rows: Iterable[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _marked(text: str, page: str, name: str) -> re.Match[str]:
    marks = re.search(f"<!-- measured: {re.escape(name)} -->\n(.*?)<!-- end -->", text, re.DOTALL)
    if marks is None:
        raise SystemExit(f"{page} has no part marked '{name}'.")
    return marks
