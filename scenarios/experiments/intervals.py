"""Each arm's difference from the baseline, seed by seed, with Student's 95% interval."""

from math import nan, sqrt

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from simulator.common.arrays import Array

HIGHER, LOWER, SAME, UNCLEAR = "higher", "lower", "same", "too few seeds"
FAILED, UNDEFINED = "failed", "undefined"
# Sums of thousands of terms differ by this much through rounding alone.
_ROUNDING_SHARE, _ROUNDING = 1e-11, 1e-6


def differences(measures: pd.DataFrame) -> pd.DataFrame:
    """`measures` is by arm and seed, with the baseline first and NaN for a run that failed."""
    baseline, *others = measures.index.unique("arm")
    rows = {
        (arm, name): _paired(values.loc[baseline].to_numpy(), values.loc[arm].to_numpy())
        for arm in others
        for name, values in measures.items()
    }
    columns = ["baseline", "mean", "difference", "low", "high", "seeds", "verdict"]
    index = pd.MultiIndex.from_tuples(rows, names=["arm", "measure"])
    table = pd.DataFrame(rows.values(), index, columns)
    has_failed = measures.isna().all(axis=1).groupby("arm").any()
    is_failed = has_failed[index.get_level_values("arm")].to_numpy() | has_failed[baseline]
    return table.assign(verdict=table["verdict"].mask(is_failed, FAILED))


def _paired(baseline: Array, arm: Array) -> tuple[float | str, ...]:
    gaps, seeds = arm - baseline, len(arm)
    difference, margin = float(gaps.mean()), nan
    if seeds > 1:
        margin = stdtrit(seeds - 1, 0.975) * gaps.std(ddof=1) / sqrt(seeds)
    if np.isnan(difference):
        verdict = UNDEFINED
    elif np.allclose(arm, baseline, rtol=_ROUNDING_SHARE, atol=_ROUNDING):
        verdict = SAME
    elif abs(difference) > margin:
        verdict = HIGHER if difference > 0 else LOWER
    else:
        verdict = UNCLEAR
    interval = difference - margin, difference + margin
    return baseline.mean(), arm.mean(), difference, *interval, seeds, verdict
