"""A backtest, from its arguments to its tables."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.backtesting import figures
from scenarios.backtesting.observed import OUTCOMES, Observations, summed_errors_mw
from scenarios.backtesting.regression import regressed
from scenarios.backtesting.simulated import simulated_hours
from scenarios.backtesting.spans import Span, whole_days
from scenarios.config.loading import (
    Files,
    ScenarioSource,
    blaming,
    changed_table,
    checked,
    without_objects,
)
from scenarios.config.overrides import leaves
from scenarios.experiments.arms import Arm, arm_of
from scenarios.experiments.definition import Experiment, whole
from scenarios.experiments.digests import DigestFolder
from scenarios.experiments.file import MOST_SEEDS
from scenarios.experiments.jobs import Job
from scenarios.experiments.preparation import prepare
from scenarios.experiments.workers import Workers
from scenarios.reading.table import plain_name
from scenarios.study_results import Study
from simulator.common.errors import InputError, InputWarning, SimulationError

SEASONS = ("Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov")

_MOST_WARNINGS = 8


class Backtest:
    """A scenario and the observations that it is scored against."""

    def __init__(
        self,
        source: ScenarioSource,
        overrides: Mapping[str, Any],
        data: Files,
        seeds: int,
        warm_up_days: int,
    ) -> None:
        self.table, self.origin = changed_table(source, overrides, data)
        self.without_data = changed_table(source, overrides, ())[0]
        with blaming(self.origin):
            self.scenario = checked(self.table, self.origin)
            self.observations = Observations(self.scenario)
        self.name, self._has_own_days = (
            Path(self.origin).stem,
            bool({"start", "end"} & {*overrides}),
        )
        first = self.scenario.seed
        self.seeds = range(first, first + whole("seeds", seeds, least=1, most=MOST_SEEDS))
        self.warm_up_days = whole("warm-up", warm_up_days, least=0)
        self.notices = [*dict.fromkeys(self.observations.notices), *self._leaks()]
        self._repairs: list[str] = []

    def default_spans(self) -> list[Span]:
        """The scenario's own days if the data has them, and else all of the data's."""
        own = Span(self.scenario.start, self.scenario.end)
        known = whole_days(self.observations.hours, self.scenario.timezone)
        is_covered = any(span.first <= own.first and own.last <= span.last for span in known)
        return [own] if is_covered or self._has_own_days or not known else known

    def question(self, *parts: Any) -> list[Any]:
        """More seeds or another warm-up make no other one."""
        return [without_objects(self.table)[0], *parts]

    def jobs(self, spans: Sequence[Span]) -> list[Job]:
        """One for each span and seed. All input is checked, and each warning given once."""
        with blaming(self.origin):
            arms = [self._arm(span) for span in spans]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            jobs = prepare(Experiment(self.name, "", arms, self.seeds, self.warm_up_days), "span")
        self._repairs = [str(warning.message) for warning in caught]
        shown = self._repairs[:_MOST_WARNINGS]
        if more := len(self._repairs) - len(shown):
            shown.append(f"The results list these and {more} more under 'repairs'.")
        for notice in [*shown, *self.notices]:
            warnings.warn(notice, InputWarning, stacklevel=2)
        return jobs

    def hours(self, jobs: Sequence[Job], runs: Sequence[pd.DataFrame | str]) -> pd.DataFrame:
        """A row for each scored hour, zone and seed, with what was observed then."""
        scored = []
        for job, run in zip(jobs, runs, strict=True):
            if isinstance(run, str):
                raise SimulationError(f"span {job.arm}, seed {job.seed}: {run}")
            span = Span(job.table["start"], job.table["end"])
            start, _ = span.times(self.scenario.timezone, self.warm_up_days)
            scored.append(run[run["time"] >= start])
        simulated = pd.concat(scored)
        times = pd.DatetimeIndex(simulated["time"].unique(), name="time").sort_values()
        real = pd.concat(self._observed(times), names=["zone"]).reset_index()
        hours = real.merge(simulated, on=["zone", "time"])
        first = ["time", "zone", "seed", *OUTCOMES]
        return hours[[*first, *hours.columns.difference(first, sort=False)]]

    def score(self, jobs: list[Job], folder: DigestFolder, workers: Workers) -> Study:
        hours, timezone = (
            self.hours(jobs, folder.digests(jobs, workers, simulated_hours)),
            self.scenario.timezone,
        )
        zones = figures.by_zone(hours, timezone)
        quarters = hours["time"].dt.tz_convert(timezone).dt.month % 12 // 3
        parts = {SEASONS[n]: figures.by_zone(rows, timezone) for n, rows in hours.groupby(quarters)}
        means = {"all": figures.mean_over_zones(zones)}
        means |= {season: figures.mean_over_zones(part) for season, part in parts.items()}
        tables = {
            "zones": zones,
            "seasons": pd.DataFrame(means).T.rename_axis("season"),
            "zones_by_season": pd.concat(parts, names=["season"]),
        }
        spans = list(dict.fromkeys(job.arm for job in jobs))
        inputs = {
            "scenario": self.name,
            "spans": spans,
            "seeds": list(self.seeds),
            "warm_up_days": self.warm_up_days,
            "data": self.scenario.data.files,
            "lines": [[line.source, line.target] for line in self.scenario.lines],
            "notices": self.notices,
            "repairs": self._repairs,
        }
        days = spans[0].replace("..", " to ") if len(spans) == 1 else f"{len(spans)} spans"
        headline = {name: float(means["all"][name]) for name in figures.HEADLINE}
        return Study(
            "backtest", f"Backtest of {self.name}, {days}", headline, tables, hours, inputs
        )

    def _arm(self, span: Span) -> Arm:
        if (span.last - span.first).days < self.warm_up_days:
            raise InputError(
                f"warm-up: {self.warm_up_days} days leave nothing of {span}. Shorten it with "
                "--warm-up, or give a longer span."
            )
        timezone, known = self.scenario.timezone, self.observations.hours
        start, stop = span.times(timezone, self.warm_up_days)
        if not ((known >= start) & (known < stop)).any():
            covered = ", ".join(map(str, whole_days(known, timezone))) or "no whole day"
            raise InputError(f"nothing was observed in {span}. The data has {covered}.")
        table: dict[str, Any] = deepcopy(self.table) | {"start": span.first, "end": span.last}
        table["data"] = self.observations.data_for(span, timezone, table["data"])
        return arm_of(str(span), table, self.origin)

    def _observed(self, times: pd.DatetimeIndex) -> dict[str, pd.DataFrame]:
        errors_mw, tables = self.observations.errors_mw, {}
        summed_mw = summed_errors_mw(errors_mw.values(), times)
        for zone, table in self.observations.by_zone.items():
            table = table.reindex(times)
            terms = errors_mw[zone].reindex(times).join(summed_mw.add_prefix("summed_"))
            tables[zone] = (
                table[list(OUTCOMES)]
                .add_prefix(figures.OBSERVED)
                .assign(
                    yesterday_eur_mwh=table["yesterday_eur_mwh"],
                    regressed_gap_eur_mwh=regressed(table["gap_eur_mwh"], terms),
                )
            )
        return tables

    def _leaks(self) -> Iterator[str]:
        """A water value looks only at earlier days."""
        keys = self.scenario.model_dump(by_alias=True, warnings=False, exclude={"description"})
        takers: dict[str, str] = {}
        for key, value in leaves(keys):
            is_scored = isinstance(value, str) and plain_name(value) in self.observations.columns
            if is_scored and not key.endswith(".water_value_eur_mwh"):
                takers.setdefault(value, key)
        for column, key in takers.items():
            yield f"{key} is given {column}, so the score against that column is no evidence."
