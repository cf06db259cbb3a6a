"""The array types and the tolerance that all of the engine shares."""

from math import prod

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

NEGLIGIBLE_MW = 1e-6

# Arrays with a row per direction. Up is more injection, down is less.
UP, DOWN = 0, 1
SIGNS: Array = np.array([1.0, -1.0])


def mean(values: Array) -> float:
    """Several times quicker than NumPy's, for the few periods of a product."""
    return values.item() if values.size == 1 else sum(values.ravel().tolist()) / values.size


def sum_by(groups: Indices, values: Array, group_count: int) -> Array:
    """Add up the rows of `values` that belong to the same group, such as a zone."""
    if values.ndim == 1:
        return np.bincount(groups, values, group_count).astype(float, copy=False)
    width = prod(values.shape[1:])
    cells = np.add.outer(groups * width, np.arange(width)).ravel()
    totals = sum_by(cells, values.ravel(), group_count * width)
    return totals.reshape(group_count, *values.shape[1:])


def sum_into(shape: tuple[int, ...], cells: tuple[Indices, ...], values: Array) -> Array:
    """Add up the values that belong to the same cell of an array."""
    return sum_by(np.ravel_multi_index(cells, shape), values, prod(shape)).reshape(shape)


def ratio(part: Array, whole: Array) -> Array:
    """Zero where there is no whole."""
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
