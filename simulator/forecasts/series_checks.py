"""What a series of power may hold. In the run a fault is refused; before it, it is left out."""

from dataclasses import replace

import numpy as np

from simulator.common.arrays import NEGLIGIBLE_MW, Array
from simulator.common.errors import InputError
from simulator.forecasts.series import Series, SeriesSource
from simulator.time.clock import Clock

# A farm that stands still draws a little power. More than this is a wrong sign or a gap marker.
STANDBY_SHARE = 0.05
_SPIKE_FACTOR = 5


def refuse_negative(series: Series, key: str, clock: Clock, slack_mw: float = 0.0) -> None:
    if (wrong := np.flatnonzero(series.values < -slack_mw)).size:
        if series.place == str(series.values[0]):  # a number, and no column
            raise InputError(f"{key}: {series.values[0]:g} is negative. Give 0 or more.")
        raise InputError(
            f"{key}: {series.place} is {series.values[wrong[0]]:g} at {_when(clock, wrong[0])}. "
            "Give values that are 0 or more, and leave the cell empty where one is missing."
        )


def refuse_above(series: Series, key: str, clock: Clock, share: float, capacity_mw: float) -> None:
    if (wrong := np.flatnonzero(share * series.values > capacity_mw + NEGLIGIBLE_MW)).size:
        raise InputError(
            f"{key}: {capacity_mw:g} is less than the actual output of "
            f"{share * series.values[wrong[0]]:g} MW at {_when(clock, wrong[0])}, from "
            f"{series.place}. Raise it, or leave it out to use the largest actual value."
        )


def report_clipping(series: Series, source: SeriesSource, highest_mw: float) -> None:
    for outside, where in (
        (series.values > highest_mw + NEGLIGIBLE_MW, "above capacity"),
        (series.values < 0, "below zero"),
    ):
        if outside.any():
            source.notify(f"{series.name} is {where} in {_periods(outside)}, and was clipped.")


def screened(series: Series, source: SeriesSource, slack_mw: float, past: range) -> Series:
    """Blank what cannot be true in the `past` that parties learn from, and point out a spike."""
    values = series.with_history
    used = np.arange(len(values)) >= series.history_periods + past.start
    known = values[used & np.isfinite(values)]
    if has_spike(known):
        source.notify(
            f"{series.place} reaches {known.max():g}, far above its other values. It was used as "
            "it is. If that marks a gap, leave the cell empty."
        )
    if not (wrong := used & (values < -slack_mw)).any():
        return series
    source.notify(f"{series.place} is negative in {_periods(wrong)} before the run, left out.")
    return replace(series, with_history=np.where(wrong, np.nan, values))


def has_spike(values: Array) -> bool:
    """Whether a few values lie far above all the others."""
    usual, rare = np.quantile(values, [0.95, 0.99])
    return bool(usual > 0 and rare <= _SPIKE_FACTOR * usual < values.max())


def _periods(mask: np.ndarray) -> str:
    return f"{mask.sum()} period{'s' * int(mask.sum() > 1)}"


def _when(clock: Clock, period: np.intp) -> str:
    utc = clock.times(range(period, period + 1))[0]
    return f"{clock.label(int(period))} ({utc:%Y-%m-%dT%H:%MZ})"
