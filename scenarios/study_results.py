"""What a study and a valuation both give, and how they show their progress."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from math import isfinite
from typing import Any

import pandas as pd

Progress = Callable[[Sequence[Any]], Iterable[Any]]


@dataclass(frozen=True)
class Study:
    """The results of a study. `hours` has the hourly figures that its `tables` sum up."""

    name: str
    title: str
    headline: dict[str, Any] = field(repr=False)
    tables: dict[str, pd.DataFrame] = field(repr=False)
    hours: pd.DataFrame = field(repr=False)
    inputs: dict[str, Any] = field(repr=False)

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints. A table is a list of rows, and a figure that is undefined None."""
        tables = {
            name: [_defined(row) for row in table.reset_index().to_dict("records")]
            for name, table in self.tables.items()
        }
        return {"study": self.name, **_defined(self.headline), **tables, **self.inputs}


def _defined(row: dict[str, Any]) -> dict[str, Any]:
    return {k: None if isinstance(v, float) and not isfinite(v) else v for k, v in row.items()}
