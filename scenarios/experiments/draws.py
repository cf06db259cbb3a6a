"""What each seed of an experiment draws beside its weather: a season, and assumptions."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from scenarios.config.loading import blaming, checked
from scenarios.config.ranges import Range, ranges_of
from scenarios.experiments.arms import Recipe
from scenarios.experiments.file import Draws, dotted, experiment_file
from scenarios.shipped import shipped_experiments
from simulator.common.errors import InputError

# Two seeds with the same assumptions tell the weather's part of a spread from theirs.
_LEAST_SEEDS_PER_DRAW = 2


class Replication(NamedTuple):
    """One run of each arm."""

    seed: int
    season: date | None = None
    draw: int | None = None  # those with the same number have the same assumptions
    assumptions: Mapping[str, Any] = {}


class Drawing:
    """A seed's draw does not depend on how many seeds there are, so more can be added."""

    def __init__(self, keys: Draws, baseline: Recipe, folder: Path | None) -> None:
        if len(set(keys.seasons)) < len(keys.seasons):
            raise InputError("seasons: a day is given twice. Give each once.")
        self.seasons = keys.seasons
        self.ranges = ranges_in(baseline, dict(dotted(keys.ranges)), "draw") if keys.ranges else []
        fits, (fixed, _) = _fits(keys.fits, folder) if keys.fits else [], baseline.changes[0]
        self.fits = [{key: own for key, own in fit.items() if key not in fixed} for fit in fits]
        self.seeds_per_draw = max(len(self.seasons), _LEAST_SEEDS_PER_DRAW)

    @property
    def has_assumptions(self) -> bool:
        return bool(self.ranges or self.fits)

    @property
    def most_draws(self) -> int | None:
        return None if self.ranges else len(self.fits) or None

    def replications(self, seeds: range) -> list[Replication]:
        return [self._replication(seeds.start, seed) for seed in seeds]

    def _replication(self, first: int, seed: int) -> Replication:
        season = self.seasons[(seed - first) % len(self.seasons)] if self.seasons else None
        if not self.has_assumptions:
            return Replication(seed, season)
        draw = (seed - first) // self.seeds_per_draw
        assumptions = dict(self.fits[draw % len(self.fits)]) if self.fits else {}
        for one in self.ranges:
            rng = np.random.default_rng([first, draw, crc32(one.key.encode())])
            assumptions[one.key] = one.evenly_at(rng.random())
        return Replication(seed, season, draw % (self.most_draws or draw + 1), assumptions)


def ranges_in(recipe: Recipe, ends: Mapping[str, Any], verb: str) -> list[Range]:
    def scenario(drawn: Mapping[str, Any]) -> Any:
        return checked(recipe.table(drawn), recipe.origin)

    ranges = ranges_of(ends, {}, scenario({}), scenario, verb, "--range")
    for one in ranges:
        low, high = (scenario({one.key: one.evenly_at(end)}) for end in (0, 1))
        if low.model_dump(warnings=False) == high.model_dump(warnings=False):
            raise InputError(f"{one.key}: --set or an arm fixes it. Drop that, or its range.")
    return ranges


def _fits(name: str, folder: Path | None) -> Sequence[dict[str, Any]]:
    beside = (folder or Path()) / name
    is_shipped = name in shipped_experiments() and not beside.is_file()
    with blaming("fits"):
        file, found = experiment_file(name if is_shipped else beside)
        if found is None:
            raise InputError(f"{name} is a scenario. Give the fits.toml that 'fit' wrote.")
    return [dict(dotted(changes)) for changes in file.arms.values()]
