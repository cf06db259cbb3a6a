"""The 14 outcomes that stand for a forecast's error (Rognes, table 4.1), for a normal error."""

from statistics import NormalDist

import numpy as np

from simulator.arrays import Array

_LEVELS = np.array([0.001, 0.025, 0.05, *np.arange(1, 10) / 10, 0.95, 0.975, 0.999])
_QUANTILES = np.array([NormalDist().inv_cdf(level) for level in _LEVELS])

PROBABILITIES: Array = np.diff([0.0, *_LEVELS[1:-1], 1.0])
# In standard deviations, rising. Each is the mean of two neighbouring quantiles.
ERRORS: Array = (_QUANTILES[:-1] + _QUANTILES[1:]) / 2

# Forecasts turn, so before the last intraday round a party trades only the volume that it needs in
# both of these outcomes. It will then need at least that much about two times in three.
LOW, HIGH = np.searchsorted(np.cumsum(PROBABILITIES), [1 / 3, 2 / 3]).tolist()


def needed_either_way(low_mw: float, high_mw: float) -> float:
    """The sale, or the purchase if negative, that both the low and the high outcome call for."""
    return max(low_mw, 0.0) + min(high_mw, 0.0)
