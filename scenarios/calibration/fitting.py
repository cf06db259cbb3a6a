"""Fits the generator to a user's series. `docs/reference/data.md` gives the method."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import product
from math import ceil
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from scenarios.calibration.correlation import (
    anomalies,
    correlations,
    mean_with_others,
    signed_shares,
)
from scenarios.reading.table import plain_name
from scenarios.series import generator as shapes
from scenarios.series.generator import (
    Generator,
    LoadGenerator,
    PriceGenerator,
    SolarGenerator,
    WindGenerator,
)
from scenarios.studies.hourly_data import HourlyData
from simulator.common.arrays import Array
from simulator.common.errors import InputError
from simulator.common.settings import Settings
from simulator.time.clock import Clock

Keys = TypeVar("Keys", bound=Settings)

_COLUMN = re.compile(
    r"(.+?)[\s_]+(?:(wind|solar|load)[\s_]+(?:forecast|actual)[\s_]+mw"
    r"|day[\s_]+ahead[\s_]+eur[\s_]+mwh)",
    re.IGNORECASE,
)
_LEAST_DAYS, _LEAST_DAYS_FOR_SEASONS = 14, 300
# The generator's statistics are means over enough seeds to make up this many hours.
_GENERATED_HOURS, _MOST_SEEDS = 16 * 8760, 64
_DIGITS = 4
_KEPT_NOISES = 12
_SHARED_KEYS = {
    "shared_weather": "correlation with other zones",
    "shared_error": "the same for the error",
}


class Fit(NamedTuple):
    """The generator's keys for one kind of series in one zone, and how well they match."""

    zone: str
    part: str  # wind, solar, load or price
    keys: Settings
    statistics: pd.DataFrame  # observed and generated


def calibrate(data: HourlyData, timezone: str) -> list[Fit]:
    found: dict[tuple[str, str], str] = {}
    for name in data.names:
        if match := _COLUMN.fullmatch(name.strip()):
            found.setdefault((plain_name(match[1]), (match[2] or "price").lower()), match[1])
    has = set(map(plain_name, data.names))
    halves = {
        key
        for key in found
        if key[1] != "price"
        and not has >= {f"{key[0]}_{key[1]}_{kind}_mw" for kind in ("forecast", "actual")}
    }
    for zone, part in sorted(halves) if len(halves) < len(found) else ():
        data.notify(
            f"{data.origin}: {found.pop((zone, part))}'s {part} is left out, since it lacks the "
            "forecast or the actual value."
        )
    samples = [s for (_, part), zone in found.items() for s in _sample(data, zone, part, timezone)]
    if not samples:
        raise InputError(
            f"{data.origin}: it has no series that the generator makes. Name its columns as in "
            "NO1_wind_forecast_mw and NO1_wind_actual_mw, likewise for solar and load, or "
            "NO1_day_ahead_eur_mwh."
        )
    keys = {sample: _FITTERS[sample.part](sample) for sample in samples}
    between: dict[_Sample, dict[str, tuple[float, float]]] = {sample: {} for sample in samples}
    for part, key in product(_FITTERS, _SHARED_KEYS):
        alike = {s: keys[s] for s in samples if s.part == part and hasattr(keys[s], key)}
        for sample, share, figures in _shared(alike, key) if len(alike) > 1 else ():
            keys[sample] = keys[sample].model_copy(update={key: share})
            between[sample][_SHARED_KEYS[key]] = figures
    return [sample.fit(keys[sample], between[sample]) for sample in samples]


def _shared(
    fitted: dict["_Sample", Settings], key: str
) -> Iterator[tuple["_Sample", float, tuple[float, float]]]:
    """Each zone's share, and its mean correlation with the others, as observed and as generated."""
    is_error = key == "shared_error"

    def generated(shares: Sequence[float]) -> Array:
        trials = {
            s: k.model_copy(update={key: x})
            for (s, k), x in zip(fitted.items(), shares, strict=True)
        }
        by_seed = zip(*(sample.generated_hours(k) for sample, k in trials.items()), strict=False)
        return np.mean(
            [correlations([anomalies(h, is_error) for h in hours]) for hours in by_seed], axis=0
        )

    observed = correlations([anomalies(sample.hours, is_error) for sample in fitted])
    shares = [
        round(x, 3) + 0.0 for x in signed_shares(observed, generated([1.0] * len(fitted))).tolist()
    ]
    means = (mean_with_others(pairs) for pairs in (observed, generated(shares)))
    yield from zip(fitted, shares, zip(*means, strict=True), strict=True)


def _sample(data: HourlyData, zone: str, part: str, timezone: str) -> Iterator["_Sample"]:
    names = {kind: f"{zone}_{part}_{kind}_mw" for kind in ("forecast", "actual")}
    names = {"actual": f"{zone}_day_ahead_eur_mwh"} if part == "price" else names
    hours = data.columns(names, "The generator needs both the forecast and the actual series.")
    known = hours.notna().all(axis=1)
    place = f"{data.origin}, {zone}'s {part}"
    if known.sum() < 24 * _LEAST_DAYS:
        raise InputError(
            f"{place}: it has {known.sum()} whole hours. Give {_LEAST_DAYS} days or more."
        )
    hours = hours.where(known, axis=0).loc[known.idxmax() : known[::-1].idxmax()]
    if hours["actual"].mean() <= 0:
        data.notify(f"{place} is left out, since its mean is not above zero.")
        return
    if gaps := int(hours["actual"].isna().sum()):
        data.notify(f"{place}: {gaps} hour{'s' * (gaps > 1)} with a gap left out.")
    sample = _Sample(zone, part, hours, timezone)
    if not sample.has_seasons:
        data.notify(
            f"{data.origin}: series of under {_LEAST_DAYS_FOR_SEASONS} days keep the default "
            "seasons, from which the yearly means are worked out."
        )
    yield sample


def _statistics(hours: pd.DataFrame) -> pd.Series:
    actual = hours["actual"]
    figures = {"mean": actual.mean(), "deviation": actual.std()}
    if "forecast" in hours:
        error = actual - hours["forecast"]
        figures |= {
            "autocorrelation at 24 hours": _autocorrelation(actual, 24),
            "mean error": error.mean(),
            "deviation of the error": error.std(),
            "its autocorrelation at 1 hour": _autocorrelation(error, 1),
            "its autocorrelation at 6 hours": _autocorrelation(error, 6),
        }
    else:
        weeks = actual.rolling(168, min_periods=84).mean()
        figures["deviation of the weekly mean"] = weeks.std()
    return pd.Series(figures)


def _autocorrelation(values: pd.Series, lag: int) -> float:
    return values.autocorr(lag) if values.std() > 1e-9 else 0.0


class _Sample:
    """A zone's hours with their gaps, and generators for the same hours."""

    def __init__(self, zone: str, part: str, hours: pd.DataFrame, timezone: str) -> None:
        self._zone, self.part, self.hours, self.known = zone, part, hours, hours.dropna()
        self.observed = _statistics(hours)
        self.has_seasons = len(self.known) >= 24 * _LEAST_DAYS_FOR_SEASONS
        self.times = self.known.index
        clock = Clock(self.times[0].date(), self.times[-1].date(), timezone, 60)
        seeds = range(min(ceil(_GENERATED_HOURS / len(hours)), _MOST_SEEDS))
        self._generators = [Generator({}, clock, seed, history_days=0) for seed in seeds]
        for generator in self._generators:
            generator.hourly_noise = lru_cache(_KEPT_NOISES)(generator.hourly_noise)

    def generated_hours(self, keys: Settings) -> Iterator[pd.DataFrame]:
        """For each seed."""
        for generator in self._generators:
            columns = {k: generator.made(self._zone, keys, k == "actual") for k in self.hours}
            table = pd.DataFrame(columns).reindex(self.hours.index, method="ffill")
            yield table.where(self.hours.notna())

    def generated(self, keys: Settings) -> pd.Series:
        return pd.DataFrame(map(_statistics, self.generated_hours(keys))).mean()

    def fit(self, keys: Settings, further: dict[str, tuple[float, float]]) -> Fit:
        figures = pd.DataFrame({"observed": self.observed, "generated": self.generated(keys)})
        for name, pair in further.items():
            figures.loc[name] = pair
        return Fit(self._zone, self.part, keys, figures)

    def matched(self, start: Keys, targets: dict[str, str]) -> Keys:
        """Move each of these keys until the generator gives the statistic that it stands beside."""
        names = list(targets.values())
        scales = [1 if "correlation" in n else self.observed["mean"] for n in names]
        return _best(
            start,
            list(targets),
            lambda keys: (self.generated(keys) - self.observed)[names].to_numpy() / scales,
        )

    def shaped(self, start: Keys, mean_key: str) -> Keys:
        """The mean, the season and the day's shape, by least squares."""
        season = shapes.season(shapes.hour_numbers(self.times), shapes.COLDEST_DAY)
        activity, actual = shapes.activity(self.times), self.known["actual"].to_numpy()

        def misses(keys: Keys) -> Array:
            values = dict(keys)
            shape = (1 + values["seasonal_swing"] * season) * (1 + values["daily_swing"] * activity)
            return (values[mean_key] * shape - actual) / actual.mean()

        return _best(
            start, [mean_key, "daily_swing", *["seasonal_swing"] * self.has_seasons], misses
        )


def _best(start: Keys, names: Sequence[str], misses: Callable[[Keys], Array]) -> Keys:
    """The values of these keys, within their limits, that leave the least squared misses."""

    def with_values(values: Sequence[float]) -> Keys:
        return start.model_copy(update=dict(zip(names, values, strict=True)))

    schema = start.model_json_schema()["properties"]
    lowest = [schema[name].get("minimum", 10**-_DIGITS) for name in names]
    highest = [schema[name]["maximum"] for name in names]
    first = np.clip([getattr(start, name) for name in names], lowest, highest)
    best = least_squares(
        lambda values: misses(with_values(values.tolist())),
        first,
        bounds=(lowest, highest),
        x_scale=np.maximum(np.abs(first), 0.1),
        xtol=1e-4,
        ftol=1e-6,
        max_nfev=25,
    )
    return with_values([_rounded(value) for value in best.x])


def _rounded(value: float) -> float:
    return round(float(f"{value:.{_DIGITS}g}"), _DIGITS) + 0.0


def _wind(sample: _Sample) -> Settings:
    start = WindGenerator(capacity_mw=_rounded(sample.known["actual"].max()))
    targets = {
        "capacity_factor": "mean",
        "error_share": "deviation of the error",
        "error_persistence": "its autocorrelation at 1 hour",
    }
    return sample.matched(start, targets)


def _solar(sample: _Sample) -> Settings:
    """The place is the one whose sun follows the output best."""
    hours, actual_mw = shapes.hour_numbers(sample.times), sample.known["actual"].to_numpy()
    noon = np.angle(actual_mw @ np.exp(2j * np.pi * (hours + 0.5) / 24), deg=True)

    def misses(keys: SolarGenerator) -> Array:
        height = shapes.sun_height(hours, keys.latitude, keys.longitude)
        return (keys.capacity_mw * height - actual_mw) / actual_mw.max()

    start = SolarGenerator(capacity_mw=actual_mw.max(), latitude=30, longitude=-noon % 360 - 180)
    placed = _best(start, ["capacity_mw", "latitude", "longitude"], misses)
    return sample.matched(placed, {"capacity_mw": "mean", "cloud_error": "deviation of the error"})


def _load(sample: _Sample) -> Settings:
    start = sample.shaped(LoadGenerator(mean_mw=sample.observed["mean"]), "mean_mw")
    targets = {
        "error_share": "deviation of the error",
        "error_persistence": "its autocorrelation at 1 hour",
    }
    return sample.matched(start, targets)


def _price(sample: _Sample) -> Settings:
    start = sample.shaped(PriceGenerator(mean_eur_mwh=sample.observed["mean"]), "mean_eur_mwh")
    return sample.matched(start, {"volatility": "deviation of the weekly mean"})


_FITTERS = {"wind": _wind, "solar": _solar, "load": _load, "price": _price}
