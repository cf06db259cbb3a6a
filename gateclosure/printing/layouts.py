"""How a table of results is shown: its caption, and its columns."""

from typing import NamedTuple


class Column(NamedTuple):
    """How one column of a printed table is headed and rounded."""

    heading: str
    decimals: int = 0
    factor: float = 1.0


Layout = tuple[str, dict[str, Column]]


def thousands(heading: str) -> Column:
    return Column(heading, factor=1e-3)
