"""A search for deviations, from its arguments to its tables."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np
import pandas as pd

from scenarios.building import build
from scenarios.config.arguments import distinct
from scenarios.config.loading import Files, ScenarioSource, blaming, changed_table, without_objects
from scenarios.deviation.families import Families, Scales, Scope
from scenarios.deviation.payoffs import scales_of
from scenarios.deviation.responses import Ending, Responses
from scenarios.deviation.trials import Profile, Trials, changes_of
from scenarios.deviation.words import described
from scenarios.experiments.arms import arm_of
from scenarios.experiments.definition import Experiment, whole
from scenarios.experiments.digests import DigestFolder
from scenarios.experiments.file import MOST_SEEDS
from scenarios.experiments.intervals import HIGHER, LOWER, SAME, differences
from scenarios.experiments.preparation import prepare
from scenarios.experiments.workers import Workers
from scenarios.study_results import Study
from simulator.common.errors import InputError, InputWarning, SimulationError, suggest
from simulator.common.formatting import listed

_MOST_ROUNDS = 100
_VERDICTS = {HIGHER: "gains", LOWER: "loses", SAME: "no gain"}
_UNCLEAR = "no clear gain"


class Deviation:
    """Checks all input when it is made."""

    def __init__(
        self,
        source: ScenarioSource,
        agents: str | Iterable[str],
        scope: Scope,
        overrides: Mapping[str, Any],
        data: Files,
        search_seeds: int,
        seeds: int,
        rounds: int,
        warm_up_days: int,
    ) -> None:
        table, origin = changed_table(source, overrides, data)
        with blaming(origin):
            arm = arm_of("honest", table, origin)
        self.name, self.table, self._scenario = Path(origin).stem, arm.table, arm.scenario
        self._agents, self._scope = distinct(agents), scope
        self._searched = whole("search-seeds", search_seeds, least=1, most=MOST_SEEDS)
        count = self._searched + whole("seeds", seeds, least=2, most=MOST_SEEDS)
        self._rounds = whole("rounds", rounds, least=1, most=_MOST_ROUNDS)
        self._warm_up_days = whole("warm-up", warm_up_days, least=0)
        self._check()
        all_seeds = range(arm.scenario.seed, arm.scenario.seed + count)
        self._jobs = prepare(Experiment(self.name, "", [arm], all_seeds, warm_up_days), "the arm")
        with catch_warnings(action="ignore", category=InputWarning):
            model = build(arm.scenario)
        model.abandon("it was built only to be looked at")
        self._families = {name: Families(model, name, scope) for name in self._agents}
        for families in self._families.values():
            families.suitable(Scales(1.0, [0.0] * 3))

    @property
    def question(self) -> list[Any]:
        """Other seeds, families or rounds make no other one, and reuse its runs."""
        return [without_objects(self.table)[0], self._agents]

    def carry_out(
        self, folder: DigestFolder, workers: Workers, tell: Callable[[str], None]
    ) -> Study:
        first_day = str(self._scenario.start + timedelta(days=self._warm_up_days))
        searching = Trials(self._jobs[: self._searched], first_day, folder, workers)
        least_eur_mwh = self._scenario.learning.least_scale_eur_mwh
        families = {
            name: own.suitable(scales_of(searching.honest_runs, name, least_eur_mwh))
            for name, own in self._families.items()
        }
        for name, own in families.items():
            tell(f"Searching for {name}: {'; '.join(family.label for family in own)}.")
        responses = Responses(families, searching, tell)
        ending = responses.play(self._rounds)
        tell(f"The search took {searching.run_count} runs. Measuring on fresh seeds.")
        return self._results(responses, ending, Trials(self._fresh, first_day, folder, workers))

    @property
    def _fresh(self) -> list[Any]:
        return self._jobs[self._searched :]

    def _check(self) -> None:
        scenario = self._scenario
        if not self._agents:
            raise InputError("agent: name the party that deviates, as in --agent wind.")
        for name in self._agents:
            if name not in scenario.agents:
                raise InputError(f"agent: there is no '{name}'. {suggest(name, scenario.agents)}")
        if self._warm_up_days >= (days := (scenario.end - scenario.start).days + 1):
            raise InputError(
                f"warm-up: {self._warm_up_days} days leave nothing of the {days} that run. "
                "Shorten it with --warm-up, or set a later end."
            )

    def _results(self, responses: Responses, ending: Ending, fresh: Trials) -> Study:
        profile = responses.profile
        changes = _measured(fresh, profile)
        kinds = pd.concat(fresh.honest_runs).groupby("agent")["kind"].first()
        parties = changes.loc[self._agents].assign(does=[described(profile[n]) for n in profile])
        others = changes.drop(self._agents).assign(kind=kinds).sort_values("gain_eur")
        tables = {"parties": parties, "others": others[others["verdict"] != _VERDICTS[SAME]]}
        if len(self._agents) == 1:
            tables["families"] = self._by_family(responses, fresh)
            headline = {key: parties[key].iloc[0] for key in parties}
        else:
            tables["rounds"] = pd.DataFrame(responses.turns).set_index("round")
            headline = {"ending": ending, "settled": ending == "settled"}
        headline["total_change_eur"] = float(changes["gain_eur"].sum())
        tables["trials"] = pd.DataFrame(list(responses.tried.values())).rename_axis("trial")
        inputs = {
            "scenario": self.name,
            "agents": self._agents,
            "search_seeds": [job.seed for job in self._jobs[: self._searched]],
            "seeds": [job.seed for job in self._fresh],
            "warm_up_days": self._warm_up_days,
            "changes": changes_of(profile),
            "notices": list(self._notices(tables["trials"])),
        }
        title = f"What {listed(self._agents)} could gain in {self.name}"
        return Study("deviate", title, headline, tables, pd.DataFrame(), inputs)

    def _by_family(self, responses: Responses, fresh: Trials) -> pd.DataFrame:
        ((name, response),) = responses.latest.items()
        found = {label: {name: best.trial} for label, best in response.by_family.items()}
        fresh.profits_eur(list(found.values()))  # all at once, to keep the workers busy
        rows = {
            label: {**_measured(fresh, own).loc[name], "does": described(own[name])}
            for label, own in found.items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("family")
        return table.drop(columns="honest_eur").sort_values(
            "gain_eur", ascending=False, kind="stable"
        )

    def _notices(self, trials: pd.DataFrame) -> Iterator[str]:
        if len(errors := trials["error"][trials["error"] != ""]):
            yield f"{len(errors)} trials failed, and were left out. The first: {errors.iloc[0]}"
        if self._scenario.data.files:
            yield (
                "Series from files are the same for every seed, so the gain was measured on the "
                "weather that was searched. Check it on other days, with compare."
            )


def _measured(fresh: Trials, profile: Profile) -> pd.DataFrame:
    """By agent: how its profit changes, seed by seed, with Student's 95% interval."""
    runs = dict(zip(("honest", "strategic"), fresh.profits_eur([{}, profile]), strict=True))
    if isinstance(error := runs["strategic"], str):
        raise SimulationError(f"with {changes_of(profile)}, a fresh seed failed: {error}")
    table = differences(pd.concat(runs, names=["arm"]).fillna(0.0)).loc["strategic"]
    names = {
        "baseline": "honest_eur",
        "difference": "gain_eur",
        "low": "low_eur",
        "high": "high_eur",
    }
    figures = table[list(names)].rename(columns=names).astype(np.float64)
    verdicts = table["verdict"].map(lambda verdict: _VERDICTS.get(verdict, _UNCLEAR))
    return figures.assign(verdict=verdicts).rename_axis("agent")
