"""The asset as an agent of the simulation, beside what a price taker could earn there."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from agents.aggregator.assets import V2gFleet
from scenarios.building import build
from scenarios.config.loading import add_data, blaming, change, checked, table_of
from scenarios.config.rule_sets import make_way_for_rule_set
from scenarios.experiments.arms import Arm, arm_of
from scenarios.experiments.comparison import carry_out
from scenarios.experiments.definition import Experiment
from scenarios.experiments.file import dotted, scenario_beside
from scenarios.experiments.folder import ExperimentFolder
from scenarios.experiments.preparation import prepare
from scenarios.study_results import Progress
from scenarios.valuation.case import Case
from scenarios.valuation.market import ValuedMarket
from scenarios.valuation.physics import Physics, of_storage
from scenarios.valuation.run_prices import zone_series
from scenarios.valuation.settings import Costs, Simulation, ValuationFile
from simulator.common.errors import InputError, SimulationError, suggest
from simulator.results.run_folder import Run
from simulator.time.clock import Clock

AGENT = "valued_asset"


class InMarket:
    """The experiment that adds the asset to a scenario at several sizes.

    Checks all its input at once, and runs later.
    """

    def __init__(
        self,
        file: ValuationFile,
        settings: Simulation,
        folder: Path,
        power_mw: float,
        notify: Callable[[str], None],
    ) -> None:
        self._file, self._settings, self._power_mw = file, settings, power_mw
        self._sizes_mw = sorted(set(settings.power_mw))
        if getattr(file.asset, "self_discharge_share", 0):
            notify("simulation: the agent and its bound have no self-discharge.")
        with blaming("simulation"):
            base, origin = table_of(scenario_beside(folder, settings.scenario))
            if "rules" in settings.set:
                make_way_for_rule_set(base)
            change(base, dict(dotted(settings.set)), folder)
            if getattr(file.asset, "arrival_share", None) is not None:
                add_data(base, [path for path in file.data.files if not Path(path).is_dir()])
            _, base, scenario = arm_of("without", base, origin)
            zones = list(scenario.zones)
            self.zone = settings.zone or (file.zone if file.zone in zones else zones[0])
            if self.zone not in zones:
                raise InputError(f"zone: there is no '{self.zone}'. {suggest(self.zone, zones)}")
            arms = [Arm("without", base, scenario)]
            for size_mw in self._sizes_mw:
                table = deepcopy(base)
                table["agents"][AGENT] = self._agent(size_mw)
                arms.append(Arm(f"{size_mw} MW", table, checked(table, origin)))
            seeds = range(scenario.seed, scenario.seed + settings.seeds)
            self._experiment = Experiment("value", "", arms, seeds, 0)
            self._jobs = prepare(self._experiment)
        self.title = f"{Path(origin).stem}, {self.zone}, {scenario.start} to {scenario.end}"

    def table(self, progress: Progress) -> pd.DataFrame:
        def watch(outcomes: Any, total: int, _: int) -> Iterator[Any]:
            return (outcome for _, outcome in zip(progress(range(total)), outcomes, strict=True))

        with ExperimentFolder(None, self._experiment) as folder:
            runs = carry_out(self._experiment, self._jobs, folder, watch=watch)
            for arm, seed, error in runs.failures.to_numpy():
                raise SimulationError(f"simulation, {arm}, seed {seed}: {error}")
            rows = {}
            for size_mw, arm in zip(self._sizes_mw, self._experiment.arms[1:], strict=True):
                model = build(arm.scenario)
                asset = next(party for party in model.agents if party.name == AGENT).assets[0]
                physics = of_storage(asset.storage)
                rows[size_mw] = pd.DataFrame(
                    self._row(runs.run(arm.name, s), runs.run("without", s), physics, model.clock)
                    for s in runs.seeds
                ).mean()
        table = pd.DataFrame(rows).T.rename_axis("power_mw")
        return table.assign(
            earned_share=table["earned_eur"] / table["bound_eur"].replace(0, np.nan)
        )

    def _agent(self, size_mw: float) -> dict[str, Any]:
        asset, scale = self._file.asset, size_mw / self._power_mw
        keys = asset.model_dump(exclude={"self_discharge_share"}, exclude_none=True)
        if "initial_share" not in asset.model_fields_set:
            keys.pop("initial_share", None)  # an agent ends each day there, so it starts half full
        for key in ["scale"] if isinstance(asset, V2gFleet) else ["power_mw", "energy_mwh"]:
            if isinstance(keys[key], str):
                raise InputError(f"asset.{key}: give a number, so that it can be scaled.")
            keys[key] *= scale
        markets = self._settings.markets
        return {
            "kind": "der_aggregator",
            "zone": self.zone,
            "markets": markets,
            "assets": {"store": keys},
        }

    def _row(self, run: Run, without: Run, physics: Physics, clock: Clock) -> dict[str, float]:
        def bound_eur(prices: Run) -> float:
            markets = list(self._markets(prices))
            case = Case(clock, physics, markets, Costs(), netting=True)
            return case.figures(case.plan())["operating_profit_eur"] if markets else 0.0

        return {
            "earned_eur": float(run.profit_eur()[AGENT]),
            "bound_eur": bound_eur(without),
            "bound_at_own_prices_eur": bound_eur(run),
        }

    def _markets(self, run: Run) -> Iterator[ValuedMarket]:
        """With no limit on volume. mFRR takes energy only in the way that it was activated."""
        series = {name: column.to_numpy() for name, column in zone_series(run, self.zone).items()}
        periods, entered = len(series["mfrr_up_mw"]), self._settings.markets
        unlimited_mw, nothing = np.full((2, periods), np.inf), np.zeros(periods)
        for name in ("day_ahead", "intraday"):
            if name in entered and (price := series.get(f"{name}_eur_mwh")) is not None:
                yield ValuedMarket(name, "energy", "step", price, unlimited_mw)
        if "mfrr" not in entered or "up_eur_mwh" not in series:
            return
        reference = series.get("day_ahead_eur_mwh", nothing)
        for side, (way, sign) in enumerate((("up", 1), ("down", -1))):
            price, limits_mw = series[f"{way}_eur_mwh"], np.zeros((2, periods))
            is_activated = (series[f"mfrr_{way}_mw"] > 0) | (sign * (price - reference) > 1e-6)
            limits_mw[side, is_activated] = np.inf
            yield ValuedMarket(way, "energy", "step", price, limits_mw, draws_on_reserve=True)
            capacity = series.get(f"mfrr_{way}_capacity_eur_mw")
            if "reserve_capacity" in entered and capacity is not None:
                kind: Any = way
                yield ValuedMarket(
                    f"{way} reserve",
                    kind,
                    "step",
                    nothing,
                    unlimited_mw,
                    None,
                    0,
                    capacity,
                    nothing,
                )
