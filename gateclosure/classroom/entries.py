"""The fields of a form, and what a player may type into them."""

import re
from typing import NamedTuple

from simulator.common.formatting import number

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class Field(NamedTuple):
    """A number that the form asks for, with its limits and a suggestion."""

    label: str
    unit: str
    lowest: float
    highest: float
    suggested: float
    hint: str = ""

    def problem(self, text: str) -> str | None:
        if not _NUMBER.fullmatch(_plain(text)) or _THOUSANDS.fullmatch(_plain(text)):
            return "Write it like 12.5"
        if not self.lowest <= self.value(text) <= self.highest:
            return f"Give {number(self.lowest)} to {number(self.highest)} {self.unit}".strip()
        return None

    def value(self, text: str) -> float:
        return float(_plain(text).replace(",", "."))


def _plain(text: str) -> str:
    return text.strip().replace("\N{MINUS SIGN}", "-")
