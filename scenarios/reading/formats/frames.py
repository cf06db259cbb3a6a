"""A pandas table as the Parquet file that it would make, so that one reader serves both."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.reading.notation.cells import as_cell, as_text


@dataclass(frozen=True)
class Frame:
    """What a DataFrame held when it was given. Later changes to the DataFrame do not reach it."""

    parquet: bytes = field(repr=False)

    def __str__(self) -> str:
        return "DataFrame"

    @classmethod
    def of(cls, table: pd.DataFrame | pd.Series) -> "Frame":
        columns = list(_columns(table.to_frame() if isinstance(table, pd.Series) else table))
        arrays, names = [_stored(cells) for _, cells in columns], [name for name, _ in columns]
        file = pa.BufferOutputStream()
        pq.write_table(pa.Table.from_arrays(arrays, names), file)
        return cls(file.getvalue().to_pybytes())


def _columns(table: pd.DataFrame) -> Iterator[tuple[str, pd.Series | pd.Index]]:
    for level, name in enumerate(table.index.names):
        cells = table.index.get_level_values(level)
        counts_rows = name is None and cells.dtype.kind in "iu"
        if not counts_rows and (name is None or name not in list(table.columns)):
            yield _header(name), cells
    for name, cells in table.items():
        yield _header(name), cells


def _header(name: Any) -> str:
    """Several levels, such as ("DK1", "wind_actual_mw"), make one name."""
    levels = name if isinstance(name, tuple) else [name]
    return "_".join(str(level) for level in levels if level is not None and level != "")


def _stored(column: pd.Series | pd.Index) -> pa.Array:
    if column.dtype.kind in "iuf":
        return pa.array(column.to_numpy(float, na_value=np.nan))
    cells = [
        "" if is_missing else as_cell(value.item() if isinstance(value, np.number) else value)
        for value, is_missing in zip(column, pd.isna(column), strict=True)
    ]
    if any(cell and isinstance(cell, str) for cell in cells):
        return pa.array(map(as_text, cells), pa.string())
    return pa.array([None if cell == "" else cell for cell in cells], pa.float64())
