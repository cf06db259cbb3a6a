"""How an experiment's seeds are grouped by season and by draw, and what follows for a mean."""

from math import nan, sqrt

import numpy as np
import pandas as pd

from simulator.common.arrays import Array, Indices

SEASON, DRAW = "season", "draw"


class Design:
    """Its methods take figures with a row for each seed, and give one for each column.

    Seasons are fixed, so the gaps between them widen no interval. Assumptions are a sample, and
    the seeds of one draw count together as one observation.
    """

    def __init__(self, draws: pd.DataFrame, most_draws: int | None = None) -> None:
        """`draws` has a row for each seed. `most_draws` is the size of a set that can run out."""
        self.seed_count, self.has_assumptions = len(draws), DRAW in draws
        self.has_seasons = SEASON in draws and 1 < draws[SEASON].nunique() < len(draws)
        self._season = _numbered(draws[SEASON] if self.has_seasons else np.zeros(len(draws)))
        self._unit = _numbered(draws[DRAW] if self.has_assumptions else np.arange(len(draws)))
        self._season_count, self.unit_count = self._season.max() + 1, self._unit.max() + 1
        self.is_exhausted = self.unit_count == most_draws
        self.degrees = self.unit_count - (1 if self.has_assumptions else self._season_count)

    def observations(self, values: Array) -> Array:
        """By draw, or by seed where no assumptions are drawn."""
        return _means(self._without_seasons(values), self._unit) if self.has_assumptions else values

    def mean(self, values: Array) -> Array:
        """Every season counts as much, and so does every draw."""
        return _means(self._without_seasons(values), self._unit).mean(axis=0)

    def standard_error(self, values: Array) -> Array:
        if self.degrees < 1:
            return np.full(values.shape[1], nan)
        units = _means(self._without_seasons(values), self._unit)
        deviation = np.sqrt(((units - units.mean(axis=0)) ** 2).sum(axis=0) / self.degrees)
        if self.has_assumptions:
            return deviation / sqrt(self.unit_count)
        return deviation * sqrt((1 / np.bincount(self._season)).sum()) / self._season_count

    def variances(self, values: Array) -> Array:
        """The parts of one seed's that are due to weather, season and assumptions.

        This is the analysis of variance, with negative estimates taken as zero.
        """
        plain, seeds = self._without_seasons(values), self.seed_count
        group = self._unit if self.has_assumptions else np.zeros(seeds, dtype=np.intp)
        means, sizes = _means(plain, group), np.bincount(group)
        if (degrees := seeds - len(sizes) - (self._season_count - 1)) < 1:
            return np.full((3, values.shape[1]), nan)
        weather = ((plain - means[group]) ** 2).sum(axis=0) / degrees
        luck = weather * (self._season_count - 1) / seeds
        season = _means(values, self._season).var(axis=0) - luck
        assumption = np.zeros_like(weather)
        if len(sizes) > 1:
            assumption = means.var(axis=0, ddof=1) - weather * (1 / sizes).mean()
        return np.maximum([weather, season, assumption], 0.0)

    def shares(self, values: Array) -> Array:
        """The same as shares. They are NaN where the seeds do not differ."""
        variances = self.variances(values)
        total = variances.sum(axis=0)
        is_flat = ~(np.sqrt(total) > 1e-9 * np.abs(values).max(axis=0))
        return np.where(is_flat, nan, variances / np.where(is_flat, 1.0, total))

    def _without_seasons(self, values: Array) -> Array:
        if not self.has_seasons:
            return values
        means = _means(values, self._season)
        return values - (means - means.mean(axis=0))[self._season]


def _numbered(labels: "pd.Series | Array") -> Indices:
    return pd.factorize(np.asarray(labels))[0]


def _means(values: Array, group: Indices) -> Array:
    sums = np.zeros((group.max() + 1, values.shape[1]))
    np.add.at(sums, group, values)
    return sums / np.bincount(group)[:, None]
