"""The combinations of varied keys, each of which makes an arm."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, product
from math import prod
from typing import Any

from simulator.common.errors import InputError, suggest

MOST_ARMS = 10_000


class Grid:
    """Keys that move together share an axis. Its cells are made only when they are asked for."""

    def __init__(
        self, vary: Mapping[str, Iterable[Any]], together: Sequence[Sequence[str]]
    ) -> None:
        columns = {key: _column(key, values) for key, values in vary.items()}
        axis_of: dict[str, tuple[str, ...]] = {key: (key,) for key in columns}
        for keys in map(tuple, together):
            for key in keys:
                if key not in columns:
                    raise InputError(f"together: {key} does not vary. {suggest(key, columns)}")
                if len(axis_of[key]) > 1:
                    raise InputError(f"together: {key} is named twice. Join its lists into one.")
                axis_of[key] = keys
            if len(counts := {len(columns[key]) for key in keys}) > 1:
                raise InputError(
                    f"together: {' and '.join(keys)} have {min(counts)} to {max(counts)} values. "
                    "Give each as many."
                )
        self._axes = [
            [
                dict(zip(keys, row, strict=True))
                for row in zip(*(columns[k] for k in keys), strict=True)
            ]
            for keys in dict.fromkeys(axis_of.values())
        ]
        self.size = prod(map(len, self._axes))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for parts in product(*self._axes):
            yield {key: value for part in parts for key, value in part.items()}


def _column(key: str, values: Any) -> list[Any]:
    is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    if not is_list or not (column := list(islice(values, MOST_ARMS + 1))):
        raise InputError(f"vary, {key}: give a list of values, with the baseline's first.")
    return column
