"""Learning a markup by trial: a little more in one product, and a little less in the next."""

import numpy as np

from simulator.common.arrays import Array

_LEAST_SIGNAL_EUR = 0.01


def lesson(trial: Array, pair: Array, profit_eur: Array) -> float | None:
    """From -1 to 1: how far the pairs agree that the higher trial earned more.

    The arrays are by period, and a trial is 1, -1 or 0. If no trial mattered it is 0, or None
    where nothing was earned at all.
    """
    gain_eur = np.bincount(pair.astype(np.intp), trial * profit_eur)
    if (signal_eur := np.abs(gain_eur).sum()) >= _LEAST_SIGNAL_EUR:
        return float(gain_eur.sum() / signal_eur)
    return None if np.abs(profit_eur).sum() < _LEAST_SIGNAL_EUR else 0.0
