"""The distribution of a forecast's error, by quantile regression (Rognes, section 4.2).

Each quantile of the error is a straight line in the forecast, with an intercept for each season.
Neighbouring quantiles are averaged into the 14 outcomes of the thesis' table 4.1.
"""

from statistics import NormalDist

import numpy as np

from simulator.common.arrays import Array, Indices
from simulator.common.lp import LinearProgram, Parameter

LEVELS: Array = np.array([0.001, 0.025, 0.05, *np.arange(1, 10) / 10, 0.95, 0.975, 0.999])
PROBABILITIES: Array = np.diff([0.0, *LEVELS[1:-1], 1.0])
NORMAL_QUANTILES: Array = np.array([NormalDist().inv_cdf(level) for level in LEVELS])

_SEASONS = 4
# Errors last for hours, so fewer days than this say little about a season.
_LEAST_SEASON_DAYS = 14
# This many forecasts of zero are the nights of a solar farm, which no line through its days fits.
_NIGHT_SHARE = 0.1
# A level that splits the rows exactly has many best lines. This picks the highest.
_NUDGE = 1e-6


def outcomes(quantiles: Array) -> Array:
    """From a row for each level to a row for each outcome."""
    return (quantiles[:-1] + quantiles[1:]) / 2


def season_of(month: Indices) -> Indices:
    """Meteorological seasons, where 0 is December to February."""
    return month % 12 // 3


def regression_quantiles(features: Array, values: Array) -> Array:
    """The coefficients, with a row for each level. The LP is the dual of Koenker and Bassett's.

    It maximises the sum of value * above_the_line. The coefficients are the shadow prices of

    moment balance, for each feature:
        sum of feature * above_the_line = share_above * sum of feature * count
    """
    rows, counts = np.unique(np.column_stack([features, values]), axis=0, return_counts=True)
    features, values = rows[:, :-1], rows[:, -1]
    lp = LinearProgram("quantile regression")
    above = lp.variable("above_the_line", observation=len(rows))
    share = lp.variable("share_above")
    above.between(0, counts.astype(float))
    moments = (above * Parameter(features, "observation", "feature")).sum("observation")
    totals = Parameter(np.array([feature @ counts for feature in features.T]), "feature")
    balance = lp.equal("moment balance", moments, share * totals)
    coefficients = []
    for level in LEVELS:
        share.fix(1 - level - _NUDGE)
        coefficients.append(lp.maximise({above: values}).shadow_price(balance))
    return np.array(coefficients)


class ErrorModel:
    """The quantiles of an error, fitted to rows in the order of time, none of which has a gap."""

    def __init__(
        self, forecast_mw: Array, actual_mw: Array, season: Indices, rows_per_day: int
    ) -> None:
        error_mw, night = actual_mw - forecast_mw, forecast_mw <= 0
        self._night_mw = None
        if _NIGHT_SHARE <= night.mean() < 1:
            self._night_mw = np.quantile(error_mw[night], LEVELS)
            forecast_mw, error_mw, season = forecast_mw[~night], error_mw[~night], season[~night]
            rows_per_day = round(rows_per_day * (1 - night.mean()))

        # A season that is hardly known takes the intercept of the latest one that is.
        known = np.bincount(season, minlength=_SEASONS) >= _LEAST_SEASON_DAYS * rows_per_day
        latest = season[known[season]][-1] if known.any() else season[-1]
        self._stands_for = np.where(known, np.arange(_SEASONS), latest)
        self._seen_mw = float(forecast_mw.min()), float(forecast_mw.max())
        self._coefficients = regression_quantiles(self._features(forecast_mw, season), error_mw)

    def quantiles_mw(self, forecast_mw: Array, season: Indices) -> Array:
        """Of the error, with a row for each level. They rise, and leave no output below zero."""
        error_mw = self._coefficients @ self._features(forecast_mw, season).T
        if self._night_mw is not None:
            error_mw[:, forecast_mw <= 0] = self._night_mw[:, None]
        return np.maximum(np.sort(error_mw, axis=0), -forecast_mw)

    def _features(self, forecast_mw: Array, season: Indices) -> Array:
        """The lines are not extended beyond the forecasts that they were fitted to."""
        lowest_mw, highest_mw = self._seen_mw
        level = (forecast_mw.clip(lowest_mw, highest_mw) - lowest_mw) / (
            highest_mw - lowest_mw or 1
        )
        in_season = self._stands_for[season][:, None] == np.unique(self._stands_for)
        return np.column_stack([level, in_season])


class ErrorLearner:
    """An error model that starts from normal errors, and is refitted as the record grows."""

    _PRIOR_DAYS = 7  # the prior's weight falls to zero over this much history
    _REFIT_DAYS = 7

    def __init__(self, prior_error_share: float, rows_per_day: int) -> None:
        self._prior_error_share = prior_error_share
        self._rows_per_day = rows_per_day
        self._model: ErrorModel | None = None
        self._fitted_rows = self._age_days = 0

    def learn(self, forecast_mw: Array, actual_mw: Array, season: Indices) -> None:
        """Call this once a day, with the whole record. Rows with a gap are left out."""
        known = np.isfinite(forecast_mw + actual_mw)
        rows = int(known.sum())
        self._age_days += 1
        is_stale = self._age_days >= self._REFIT_DAYS or rows > 1.1 * self._fitted_rows
        if is_stale and rows >= self._rows_per_day:
            self._model = ErrorModel(
                forecast_mw[known], actual_mw[known], season[known], self._rows_per_day
            )
            self._fitted_rows, self._age_days = rows, 0

    def errors_mw(self, forecast_mw: Array, season: Indices) -> Array:
        """With a row for each outcome."""
        prior_mw = np.maximum(NORMAL_QUANTILES * self._prior_error_share, -1)[:, None] * forecast_mw
        if self._model is None:
            return outcomes(prior_mw)
        trust = min(self._fitted_rows / (self._PRIOR_DAYS * self._rows_per_day), 1.0)
        fitted_mw = self._model.quantiles_mw(forecast_mw, season)
        return outcomes(trust * fitted_mw + (1 - trust) * prior_mw)
