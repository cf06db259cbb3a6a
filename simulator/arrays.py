"""The array types and the tolerance that all of the engine shares."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

NEGLIGIBLE_MW = 1e-6

# Arrays with a row per direction. Up is more injection, down is less.
UP, DOWN = 0, 1
SIGNS: Array = np.array([1.0, -1.0])


def sum_by(groups: Indices, values: Array, group_count: int) -> Array:
    """Add up the rows of `values` that belong to the same group, such as a zone."""
    totals = np.zeros((group_count, *values.shape[1:]))
    np.add.at(totals, groups, values)
    return totals


def ratio(part: Array, whole: Array) -> Array:
    """Zero where there is no whole."""
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
