"""What the merit order leaves of the price, as a seasonal ARMA process.

An ARMA(2, 2) by the hour is multiplied by one with AR terms at a day and a week, and an MA term at
a week. Each is fitted on what the other leaves, by Hannan and Rissanen's regressions. These take
seconds, where the likelihood of a process with 170 states takes many minutes.
"""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from simulator.common.arrays import Array
from simulator.common.errors import InputError

_HOURLY_LAGS = ([1, 2], [1, 2])
_SEASONAL_LAGS = ([24, 168], [168])
_ROUNDS = 3
_WARM_UP_HOURS = 20 * 168


class _Factor(NamedTuple):
    """The autoregressive and moving-average lag polynomials of one factor of the process."""

    ar: Array = np.ones(1)
    ma: Array = np.ones(1)

    def removed_from(self, values: Array) -> Array:
        return lfilter(self.ar, self.ma, values)

    def applied_to(self, values: Array) -> Array:
        return lfilter(self.ma, self.ar, values)


@dataclass(frozen=True)
class Residual:
    """A seasonal ARMA process, fitted to the part of the price that the merit order leaves."""

    hourly: _Factor
    seasonal: _Factor
    shock_eur_mwh: float

    @classmethod
    def fitted(cls, residual_eur_mwh: Array) -> "Residual":
        values = residual_eur_mwh - residual_eur_mwh.mean()
        hourly = seasonal = _Factor()
        for _ in range(_ROUNDS * bool(values.std() > 1e-6)):
            hourly = _fit(seasonal.removed_from(values), *_HOURLY_LAGS)
            seasonal = _fit(hourly.removed_from(values), *_SEASONAL_LAGS)
        return cls(
            hourly, seasonal, float(hourly.removed_from(seasonal.removed_from(values)).std())
        )

    def draw_eur_mwh(self, hours: int, chance: np.random.Generator) -> Array:
        shocks = chance.normal(0, self.shock_eur_mwh, _WARM_UP_HOURS + hours)
        return self.seasonal.applied_to(self.hourly.applied_to(shocks))[_WARM_UP_HOURS:]

    def coefficients(self) -> dict[str, float]:
        """With the thesis' signs."""
        found: dict[str, float] = {}
        for factor, lags in ((self.hourly, _HOURLY_LAGS), (self.seasonal, _SEASONAL_LAGS)):
            for name, terms, used in zip(("ar", "ma"), factor, lags, strict=True):
                found |= {
                    f"{name}_{lag}": -float(terms[lag]) if lag < len(terms) else 0.0 for lag in used
                }
        return found | {"shock_eur_mwh": self.shock_eur_mwh}


def _fit(values: Array, ar_lags: list[int], ma_lags: list[int]) -> _Factor:
    """Where the full order is not stable, a lower one stands in."""
    try:
        from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
    except ImportError:
        raise InputError(
            'renewables: it needs statsmodels. Install that with: pip install ".[prices]"'
        ) from None
    for ar, ma in ((ar_lags, ma_lags), (ar_lags, []), (ar_lags[:1], [])):
        orders = [
            [int(lag in lags) for lag in range(1, max(lags) + 1)] if lags else 0
            for lags in (ar, ma)
        ]
        with warnings.catch_warnings(action="ignore"):
            found, _ = hannan_rissanen(values, *orders, demean=False, unbiased=False)
        if found.is_stationary and found.is_invertible:
            return _Factor(found.ar_poly.coef, found.ma_poly.coef)
    return _Factor()
