"""The results of an experiment, and the tables that follow from them."""

from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from scenarios.experiments.design import DRAW, SEASON, Design
from scenarios.experiments.folder import open_own_run
from scenarios.experiments.framing import Framing
from scenarios.experiments.intervals import CONFIDENCE, Intervals
from scenarios.experiments.question import Pair, pair_of
from simulator.common.arrays import Array
from simulator.common.errors import InputError, suggest
from simulator.results.run_folder import Run

_LEAST_DRAWS = 5


@dataclass(frozen=True)
class Comparison:
    """The results of an experiment. `docs/how-to/compare.md` describes its tables."""

    name: str
    description: str
    warm_up_days: int
    measures: pd.DataFrame = field(repr=False)
    differences: pd.DataFrame = field(repr=False)
    failures: pd.DataFrame = field(repr=False)
    notices: list[str] = field(repr=False)
    path: Path = field(repr=False)
    _run_paths: dict[tuple[str, int], Path] = field(repr=False)
    _keep_alive: object = field(default=None, repr=False)
    _framing: Framing = field(default=Framing(), repr=False)

    @property
    def arms(self) -> list[str]:
        """The baseline is first."""
        return list(self.measures.index.unique("arm"))

    @property
    def seeds(self) -> list[int]:
        return [int(seed) for seed in self.measures.index.unique("seed")]

    def run(self, arm: str, seed: int) -> Run:
        if arm not in self.arms:
            raise InputError(f"there is no arm '{arm}'. {suggest(arm, self.arms)}")
        if seed not in self.seeds:
            raise InputError(f"seed {seed} was not run. Choose from {self.seeds}.")
        run = open_own_run(self._run_paths[arm, seed])
        return Run(run.path, run.manifest, keep_alive=self)

    def contrast(self, arm: str | int, against: str | int) -> pd.DataFrame:
        """By measure: how any arm differs from another. An arm's number counts from 1."""
        return self._intervals.between(*pair_of([arm, against], self.arms))

    @cached_property
    def contrasts(self) -> pd.DataFrame:
        """By `arm`, `against` and `measure`: those that were named, or all from the baseline."""
        tables = {pair: self._intervals.between(*pair) for pair in self._pairs}
        return pd.concat(tables, names=["arm", "against"])

    @cached_property
    def primary(self) -> pd.DataFrame:
        """The rows of `contrasts` for the primary measures, with what drives each."""
        rows = [(*pair, name) for name in self._framing.primary for pair in self._pairs]
        drivers = [self._driver(self._observations(*row)) for row in rows]
        table = self.contrasts.loc[rows]
        return table.assign(
            driver=[key for key, _ in drivers], driver_correlation=[own for _, own in drivers]
        )

    @property
    def varied(self) -> pd.DataFrame:
        """By arm: the keys in which the arms differ."""
        return _table(self._framing.varied, self.measures.index.unique("arm"))

    @property
    def draws(self) -> pd.DataFrame:
        """By seed: its `season`, its `draw` and its assumptions, as far as any are drawn."""
        return _table(self._framing.draws, self.measures.index.unique("seed"))

    @property
    def _pairs(self) -> list[Pair]:
        return _pairs(self._framing, self.arms)

    @cached_property
    def _design(self) -> Design:
        return Design(self.draws, self._framing.most_draws)

    @cached_property
    def _intervals(self) -> Intervals:
        return intervals_of(self.measures, self._framing)

    def _observations(self, arm: str, against: str, measure: str) -> Array:
        """The difference in each draw, or in each seed where no assumptions are drawn."""
        values = self.measures[[measure]]
        return self._design.observations((values.loc[arm] - values.loc[against]).to_numpy())[:, 0]

    def _driver(self, gaps: Array) -> tuple[str, float]:
        """The drawn key whose ranks follow the differences best, if chance would rarely do that."""
        if not self._design.has_assumptions or len(gaps) < _LEAST_DRAWS or not np.ptp(gaps) > 0:
            return "", nan
        keys = self.draws.groupby(DRAW, sort=False).first().drop(columns=SEASON, errors="ignore")
        ranks = keys.select_dtypes("number").dropna(axis=1).rank().reset_index(drop=True)
        ranks = ranks.loc[:, ranks.nunique() > 1].T.drop_duplicates().T
        if ranks.empty:
            return "", nan
        correlations = ranks.corrwith(pd.Series(gaps).rank())
        best = correlations[key := correlations.abs().idxmax()]
        score = abs(best) * np.sqrt((len(gaps) - 2) / max(1 - best**2, 1e-12))
        is_clear = (2 * stdtr(len(gaps) - 2, score) - 1) ** len(correlations) > CONFIDENCE
        return (str(key), float(best)) if is_clear else ("", nan)


def intervals_of(measures: pd.DataFrame, framing: Framing) -> Intervals:
    design = Design(_table(framing.draws, measures.index.unique("seed")), framing.most_draws)
    pairs = _pairs(framing, list(measures.index.unique("arm")))
    return Intervals(measures, design, framing.primary, set(pairs))


def _pairs(framing: Framing, arms: list[str]) -> list[Pair]:
    named = [(arm, against) for arm, against in framing.contrasts]
    return named or [(arm, arms[0]) for arm in arms[1:]]


def _table(rows: Any, index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(list(rows) or None, index)
