"""The terms of the trade, and the links that put their meanings at hand."""

import re
import tomllib
from pathlib import Path

from markupsafe import Markup, escape

TERMS: dict[str, str] = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
_BY_LOWER_CASE = {term.lower(): term for term in TERMS}
_ANY_TERM = re.compile(
    rf"(?<![\w/-])({'|'.join(sorted(TERMS.keys() - {'MW'}, key=len, reverse=True))})s?(?![\w-])",
    re.IGNORECASE,
)


def anchor(term: str) -> str:
    return term.lower().replace(" ", "-")


def explained(text: str) -> Markup:
    """Links the first use of each term. It takes plain text, and escapes it."""
    seen: set[str] = set()

    def link(found: re.Match[str]) -> str:
        if (term := _BY_LOWER_CASE[found[1].lower()]) in seen:
            return found[0]
        seen.add(term)
        meaning = escape(TERMS[term])
        return f'<a class="term" href="/terms#{anchor(term)}" title="{meaning}">{found[0]}</a>'

    return Markup(_ANY_TERM.sub(link, str(escape(str(text)))))
