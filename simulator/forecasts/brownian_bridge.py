"""The mathematics of a forecast that converges.

Arrays have a row for each lead time, from delivery outwards, and a column for each period.
`variance_left` is the share of the day-ahead error's variance that remains at each lead time.
"""

from typing import NamedTuple

import numpy as np

from simulator.common.arrays import Array

_LEVELS = 3


class TrackRecord(NamedTuple):
    """The mean and deviation of past errors (actual less forecast), for each period."""

    bias_mw: Array
    deviation_mw: Array


def track_record(past_forecast_mw: Array, past_actual_mw: Array, forecast_mw: Array) -> TrackRecord:
    """Errors grow with the wind, so each period is judged by past forecasts of its level."""
    error_mw = past_actual_mw - past_forecast_mw
    groups = np.array_split(np.argsort(past_forecast_mw, kind="stable"), _LEVELS)
    if past_forecast_mw.min() == past_forecast_mw.max():
        groups = [np.arange(len(error_mw))]
    levels_mw = [past_forecast_mw[group].mean() for group in groups]
    bias_mw = np.interp(forecast_mw, levels_mw, [error_mw[group].mean() for group in groups])
    variances = [_variance_to_come(error_mw[np.sort(group)]) for group in groups]
    variance = np.interp(forecast_mw, levels_mw, variances)
    return TrackRecord(bias_mw, np.sqrt(variance))


def _variance_to_come(error_mw: Array) -> float:
    """New errors stray further from the past mean than the past ones did, as that mean is off too.

    Errors last for hours, so how far it is off is judged from the two halves of the record.
    """
    earlier_mw, later_mw = np.array_split(error_mw, 2)
    return float(error_mw.var() + (later_mw.mean() - earlier_mw.mean()) ** 2 / 2)


def brownian_motion(variance_left: Array, shocks: Array) -> Array:
    """Noise that is zero at delivery and has unit variance day-ahead."""
    step_variance = np.diff(variance_left, prepend=0.0)
    return np.cumsum(np.sqrt(step_variance)[:, None] * shocks, axis=0)


def brownian_bridge(
    forecast_mw: Array, actual_mw: Array, variance_left: Array, noise_mw: Array
) -> Array:
    """Tie Brownian noise to both ends.

    If the noise is as large as the errors are, one revision says nothing of the next.
    """
    left = variance_left[:, None]
    return left * forecast_mw + (1 - left) * actual_mw + (noise_mw - left * noise_mw[-1])


def own_noise_scale(share: float, share_left: float, correlation: float) -> float:
    """The size of a party's own error, relative to the error of the series that it shares.

    Each party draws its part from what the earlier ones left, and the last gets the remainder.
    This too is a Brownian bridge, over shares instead of time, so the parts add up.
    """
    independent = share * max(share_left - share, 0.0) / share_left
    return float(np.sqrt(independent * (1 - correlation) / (1 + correlation)))
