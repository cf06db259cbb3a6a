"""How much of their weather and of their errors the zones have in common."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from simulator.common.arrays import Array

# With two zones, or where pairs say little, this picks the most even of the fits that are as good.
_EVENNESS = 1e-3


def anomalies(hours: pd.DataFrame, is_error: bool) -> pd.Series:
    """Without the seasons and the day's shape, which the generator gives all zones alike."""
    values = hours["actual"] - hours["forecast"] if is_error else hours["forecast"]
    usual = values.groupby([values.index.month, values.index.hour]).transform("mean")
    return values - usual


def correlations(by_zone: Sequence[pd.Series]) -> Array:
    """By pair of zones. It is NaN where two have too few hours in common."""
    return pd.DataFrame(dict(enumerate(by_zone))).corr(min_periods=24 * 7).to_numpy()


def mean_with_others(by_pair: Array) -> list[float]:
    return pd.DataFrame(by_pair).mask(np.eye(len(by_pair), dtype=bool)).mean().tolist()


def signed_shares(observed: Array, at_most: Array) -> Array:
    """Each zone's share of one common factor, by least squares over the pairs.

    `at_most` has the correlations that the generator gives if the zones have all in common. Two
    zones then correlate by that, times the product of their loadings, whose squares are the shares.
    """
    pairs = [
        p for p in combinations(range(len(observed)), 2) if np.isfinite(observed[p] + at_most[p])
    ]
    if not pairs:
        return np.zeros(len(observed))
    first, second = np.array(pairs).T

    def misses(loadings: Array) -> Array:
        generated = at_most[first, second] * loadings[first] * loadings[second]
        return np.r_[generated - observed[first, second], _EVENNESS * loadings]

    leading = np.linalg.eigh(np.nan_to_num(observed))[1][:, -1]
    loadings = least_squares(misses, 0.7 * leading, bounds=(-1, 1)).x
    return loadings * np.abs(loadings) * (1 if loadings.sum() > -1e-6 else -1)
