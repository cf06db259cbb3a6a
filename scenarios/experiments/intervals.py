"""The difference between two arms, seed by seed, with Student's interval and a verdict."""

from collections.abc import Collection, Sequence
from math import inf, nan

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from scenarios.experiments.design import Design
from simulator.common.arrays import Array

HIGHER, LOWER, SAME, UNCLEAR = "higher", "lower", "same", "too few seeds"
FAILED, UNDEFINED = "failed", "undefined"
CONFIDENCE, ROBUST_SHARE = 0.95, 0.9
SHARES = ["weather_share", "season_share", "assumption_share"]
_POWER = 0.8  # the chance with which further seeds should settle a verdict
# Sums of thousands of terms differ by this much through rounding alone.
_ROUNDING_SHARE, _ROUNDING = 1e-11, 1e-6


class Intervals:
    """`measures` is by arm and seed, with the baseline first and NaN for a run that failed.

    The primary measures of the pairs in `family` get intervals that all hold at once.
    """

    def __init__(
        self,
        measures: pd.DataFrame,
        design: Design | None = None,
        primary: Sequence[str] = (),
        family: Collection[tuple[str, str]] = (),
    ) -> None:
        self._names, self._family = measures.columns.rename("measure"), family
        self._values = {a: own.to_numpy(float) for a, own in measures.groupby("arm", sort=False)}
        self._design = design or Design(pd.DataFrame(index=measures.index.unique("seed")))
        # Šidák's correction, which holds however the measures are correlated.
        each = CONFIDENCE ** (1 / max(len(primary) * len(family), 1))
        self._corrected = np.where(self._names.isin(primary), each, CONFIDENCE)

    def from_baseline(self) -> pd.DataFrame:
        baseline, *others = self._values
        table = pd.concat({arm: self.between(arm, baseline) for arm in others}, names=["arm"])
        return table.loc[:, :"verdict"]

    def between(self, arm: str, against: str) -> pd.DataFrame:
        """By measure."""
        design, own, other = self._design, self._values[arm], self._values[against]
        is_corrected = (arm, against) in self._family
        confidence = self._corrected if is_corrected else np.full(len(self._names), CONFIDENCE)
        gaps = own - other
        difference, error = design.mean(gaps), design.standard_error(gaps)
        margin = stdtrit(max(design.degrees, 1), (1 + confidence) / 2) * error
        has_failed = any(np.isnan(values).all(axis=1).any() for values in (own, other))
        verdicts = {
            FAILED: np.full(len(difference), has_failed),
            UNDEFINED: np.isnan(difference),
            SAME: np.isclose(own, other, rtol=_ROUNDING_SHARE, atol=_ROUNDING).all(axis=0),
            HIGHER: difference > margin,
            LOWER: difference < -margin,
        }
        verdict = np.select(list(verdicts.values()), list(verdicts), UNCLEAR)
        differs = np.where(np.isin(verdict, [HIGHER, LOWER, UNCLEAR]), 1.0, nan)
        has_its_sign = design.observations(gaps) * np.sign(difference) > _ROUNDING
        more_seeds = self._more_seeds(gaps, difference, error, confidence)
        columns = {
            "baseline": design.mean(other),
            "mean": design.mean(own),
            "difference": difference,
            "low": difference - margin,
            "high": difference + margin,
            "seeds": len(gaps),
            "verdict": verdict.tolist(),
            "confidence": confidence,
            "more_seeds": np.where(verdict == UNCLEAR, more_seeds, 0 * differs),
            "sign_share": has_its_sign.mean(axis=0) * differs,
            **dict(zip(SHARES, design.shares(gaps) * differs, strict=True)),
        }
        return pd.DataFrame(columns, self._names)

    def _more_seeds(self, gaps: Array, difference: Array, error: Array, confidence: Array) -> Array:
        """Those that would probably settle the verdict, if the true difference is the one found."""
        design, seeds = self._design, len(gaps)
        with np.errstate(divide="ignore", invalid="ignore"):
            if design.is_exhausted:  # more seeds bring no new assumptions
                factor = stdtrit(design.degrees, (1 + confidence) / 2) + ndtri(_POWER)
                weather, _, assumption = design.variances(gaps)
                room = (difference / factor) ** 2 - assumption / design.unit_count
                needed = np.where(room > 0, weather / room, inf)
            else:
                normal = ndtri((1 + confidence) / 2)
                needed = seeds * ((normal + ndtri(_POWER)) * error / difference) ** 2
                needed += normal**2 / 2 * seeds / design.unit_count  # for the tails of t
        return np.maximum(np.ceil(needed) - seeds, 1)


def differences(measures: pd.DataFrame) -> pd.DataFrame:
    """Of each arm from the baseline, on plain seeds."""
    return Intervals(measures).from_baseline()
