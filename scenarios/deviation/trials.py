"""Runs a scenario with some parties' keys changed, and gives everybody's profit."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import islice
from typing import Any

import pandas as pd

from scenarios.config.overrides import override
from scenarios.deviation.payoffs import daily_payoffs, profits_eur
from scenarios.deviation.search import Trial
from scenarios.experiments.digests import DigestFolder
from scenarios.experiments.jobs import Job
from scenarios.experiments.workers import Workers
from simulator.common.errors import SimulationError

Profile = Mapping[str, Trial]  # by party


def changes_of(profile: Profile) -> dict[str, Any]:
    """As overrides of the scenario."""
    return {
        f"agents.{name}.{key}": value
        for name, trial in sorted(profile.items())
        for key, value in sorted(trial.items())
    }


class Trials:
    """On one set of seeds. No profile is run twice."""

    def __init__(
        self, honest: Sequence[Job], first_day: str, folder: DigestFolder, workers: Workers
    ) -> None:
        self._jobs, self._first_day = honest, first_day
        self._folder, self._workers = folder, workers
        self._known: dict[str, pd.DataFrame | str] = {}
        self.honest_runs: list[pd.DataFrame] = []
        for job, run in zip(honest, folder.digests([*honest], workers, daily_payoffs), strict=True):
            if isinstance(run, str):
                raise SimulationError(f"seed {job.seed}: {run}")
            self.honest_runs.append(run)

    @property
    def run_count(self) -> int:
        return len(self._known) * len(self._jobs)

    def profits_eur(self, profiles: Sequence[Profile]) -> list[pd.DataFrame | str]:
        """Each by seed and agent, or why one of its runs failed."""
        changes = [changes_of(profile) for profile in profiles]
        new = {repr(own): own for own in changes if repr(own) not in self._known}
        jobs = [job for own in new.values() for job in self._changed(own)]
        runs = iter(self._folder.digests(jobs, self._workers, daily_payoffs))
        for key in new:
            self._known[key] = self._by_seed([*islice(runs, len(self._jobs))])
        return [self._known[repr(own)] for own in changes]

    def _changed(self, changes: Mapping[str, Any]) -> list[Job]:
        table = deepcopy(self._jobs[0].table)
        for key, value in changes.items():
            override(table, key, value)
        return [replace(job, table=table) for job in self._jobs]

    def _by_seed(self, runs: Sequence[pd.DataFrame | str]) -> pd.DataFrame | str:
        rows = {}
        for job, run, honest in zip(self._jobs, runs, self.honest_runs, strict=True):
            if isinstance(run, str):
                return run
            rows[job.seed] = profits_eur(run, honest, self._first_day)
        return pd.DataFrame(rows).T.fillna(0.0).rename_axis("seed")
