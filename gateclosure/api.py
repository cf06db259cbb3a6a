"""The names that `gateclosure` exports."""

import warnings
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

# Mesa inspects the stack as it loads, which takes far longer from deep within other imports.
import mesa  # noqa: F401

from agents.aggregator.strategy import AggregatorStrategy
from agents.dso.outlook import DsoOutlook
from agents.dso.strategy import DsoStrategy
from agents.party import Party
from agents.portfolio.strategies import PortfolioStrategy
from agents.producer.strategy import ProducerStrategy
from agents.retailer.strategy import RetailerStrategy
from agents.strategy import StrategySettings
from agents.trader.strategy import TraderStrategy
from agents.tso.strategy import ActivationOutlook, ReserveOutlook, TsoStrategy
from agents.view import PartyView, TsoView
from agents.wind.option_bids import OptionBid
from agents.wind.outlook import WindOutlook
from agents.wind.strategy import WindStrategy
from gateclosure.reinforcement import env, parallel_env, policy_strategy
from gateclosure.stories.story import Story
from gateclosure.stories.telling import tell
from gateclosure.tasks import carried_out
from scenarios.backtesting.spans import Spans
from scenarios.building import build
from scenarios.config.loading import Files, ScenarioSource, as_files, load
from scenarios.config.schema import Scenario
from scenarios.experiments.comparison import carry_out
from scenarios.experiments.definition import define
from scenarios.experiments.folder import ExperimentFolder
from scenarios.experiments.own_measures import Measure
from scenarios.experiments.preparation import prepare
from scenarios.experiments.question import Asked
from scenarios.experiments.results import Comparison
from scenarios.study_results import Study
from simulator.accounting.checks import Check
from simulator.accounting.ledger import Payment
from simulator.accounting.running_balance import RunningBalance
from simulator.accounting.statement import Statement
from simulator.agent import PartySettings
from simulator.clearing.blocks import Block
from simulator.clearing.orders import Entry, Order
from simulator.common.errors import AuditError, InputError, InputWarning, SimulationError
from simulator.forecasts.forecast import Forecast
from simulator.forecasts.imbalance_price import ImbalanceOutlook
from simulator.forecasts.system_forecast import SystemForecast
from simulator.inputs import Inputs
from simulator.markets.gate_kinds import GateKind
from simulator.markets.own import Market, MarketRules
from simulator.markets.settlement.pricing import Imbalances, PricingRule
from simulator.markets.settlement.system_state import SystemState
from simulator.model import MarketModel
from simulator.physics.assets import Asset, Storage, StoreLimits
from simulator.results.run_folder import Run, open_run
from simulator.time.stages import Stage
from simulator.time.timetable import Gate

__all__ = [
    "ActivationOutlook",
    "AggregatorStrategy",
    "Asset",
    "AuditError",
    "Block",
    "Check",
    "Comparison",
    "DsoOutlook",
    "DsoStrategy",
    "Entry",
    "Forecast",
    "Gate",
    "GateKind",
    "ImbalanceOutlook",
    "Imbalances",
    "InputError",
    "InputWarning",
    "Inputs",
    "Market",
    "MarketModel",
    "MarketRules",
    "Measure",
    "OptionBid",
    "Order",
    "Party",
    "PartySettings",
    "PartyView",
    "Payment",
    "PortfolioStrategy",
    "PricingRule",
    "ProducerStrategy",
    "ReserveOutlook",
    "RetailerStrategy",
    "Run",
    "RunningBalance",
    "Scenario",
    "SimulationError",
    "Stage",
    "Statement",
    "Storage",
    "StoreLimits",
    "Story",
    "StrategySettings",
    "Study",
    "SystemForecast",
    "SystemState",
    "TraderStrategy",
    "TsoStrategy",
    "TsoView",
    "WindOutlook",
    "WindStrategy",
    "backtest",
    "build",
    "compare",
    "deviate",
    "env",
    "explain",
    "fit",
    "load",
    "open_run",
    "parallel_env",
    "policy_strategy",
    "report",
    "run",
    "sensitivity",
    "study",
    "value",
]


def run(
    scenario: Scenario,
    seed: int | None = None,
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Run:
    """Run a scenario to its end. Without `out`, the results last as long as the `Run` does."""
    return build(scenario, seed, out=out, overwrite=overwrite).finish()


def explain(
    run: Run | str | PathLike[str],
    agent: str | None = None,
    at: str | datetime | None = None,
    *,
    data: Files = (),
    run_code: bool = False,
) -> Story:
    """Tell one party's delivery period gate by gate, by replaying the run up to it.

    A time with no offset is local. `data` gives inputs that have moved, and DataFrames. Classes
    that the run names are run only with `run_code`, or if this process has loaded them already.
    Where no replay agrees with the run, the story has only what was stored, and a warning says why.
    """
    return tell(run if isinstance(run, Run) else open_run(run), agent, at, data, run_code)


def compare(
    scenario: ScenarioSource = "norway",
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int | None = None,
    warm_up_days: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    data: Files = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    primary: Any = None,
    measures: Any = None,
    groups: Mapping[str, Iterable[str]] | None = None,
    contrasts: Iterable[Iterable[str | int]] | None = None,
    together: Iterable[Iterable[str]] | None = None,
    seasons: Iterable[date | str] | None = None,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    fits: str | PathLike[str] | None = None,
    quick: bool = False,
) -> Comparison:
    """Run the arms of `vary`, or of an experiment file, on the same weather, and compare them.

    `out` keeps the runs, tables and figures, and the same call carries on from there. A run that
    fails is listed in `failures`, with a warning, and leaves its arm without figures.

    `primary` lists the measures that answer the question. `measures` adds your own: functions of a
    run, subclasses of `Measure`, or a dict of functions by name. `seasons`, `ranges` and `fits` say
    what each seed draws. These and the rest are as the keys of an experiment file.
    """
    from gateclosure import comparing  # late, as in `study`

    comparing.check_workers(jobs, scheduler)
    asked = Asked(primary, measures, contrasts, groups, together, seasons, ranges, fits, quick)
    experiment = define(scenario, vary or {}, overrides or {}, data, seeds, warm_up_days, asked)
    runs = prepare(experiment)
    with ExperimentFolder(None if out is None else Path(out), experiment, overwrite) as folder:
        comparison = carry_out(experiment, runs, folder, jobs, scheduler)
        if out is not None:
            comparing.save(comparison, folder)
    for notice in comparison.notices:
        warnings.warn(notice, InputWarning, stacklevel=2)
    if len(comparison.failures):
        warnings.warn(comparing.failure_report(comparison), RuntimeWarning, stacklevel=2)
    return comparison


def sensitivity(
    scenario: ScenarioSource,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    measure: Any = None,
    *,
    arm: str | int | tuple[str, str] | None = None,
    samples: int = 64,
    seeds: int | None = None,
    warm_up_days: int | None = None,
    quick: bool = False,
    overrides: Mapping[str, Any] | None = None,
    data: Files = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Study:
    """Rank keys by their share of a measure's variance, when each is drawn evenly from its range.

    Of an experiment, it explains the difference that `arm` makes. It takes `samples` times two more
    than there are keys as sets of values. `headline["total_index"]` maps each key to its index.
    """
    from gateclosure import comparing  # late, as in `study`
    from gateclosure.ranking import SensitivityTask
    from scenarios.experiments.sensitivity import Sensitivity

    comparing.check_workers(jobs, scheduler)
    rest = samples, seeds, warm_up_days, overrides or {}, data, quick
    task = SensitivityTask(Sensitivity(scenario, ranges or {}, measure, arm, *rest))
    results = carried_out(task, jobs, scheduler, out, overwrite)
    for notice in results.inputs["notices"]:
        warnings.warn(notice, InputWarning, stacklevel=2)
    return results


def backtest(
    scenario: ScenarioSource,
    data: Files = (),
    *,
    spans: Spans = (),
    seeds: int = 3,
    warm_up_days: int = 0,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Study:
    """Score a scenario against the observed columns of `data`, for the same hours.

    A span is written "2023-01-01..2023-01-31", or as a pair of days. Without any, it runs the
    scenario's days if the data has them, and else all of the data's. `out` gets the page.
    """
    from gateclosure import comparing, scoring  # late, as in `study`
    from scenarios.backtesting.backtest import Backtest

    comparing.check_workers(jobs, scheduler)
    scorer = Backtest(scenario, overrides or {}, data, seeds, warm_up_days)
    task = scoring.BacktestTask(scorer, spans)
    return carried_out(task, jobs, scheduler, out, overwrite)


def fit(
    scenario: ScenarioSource,
    data: Files = (),
    *,
    keys: Mapping[str, tuple[float, float]] | None = None,
    scales: Mapping[str, tuple[float, float]] | None = None,
    train: Spans,
    test: Spans,
    trials: int = 60,
    seeds: int = 1,
    warm_up_days: int = 0,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Study:
    """Tune keys to a backtest's figures on the spans `train`, and score the best on `test`.

    `keys` has each key's range, and `scales` the range of a factor on its present values. The
    result's `inputs["changes"]` has the overrides of the best fit, and of others about as good.
    """
    from gateclosure import comparing, scoring  # late, as in `study`
    from scenarios.backtesting.backtest import Backtest
    from scenarios.fitting.fit import Fit

    comparing.check_workers(jobs, scheduler)
    scorer = Backtest(scenario, overrides or {}, data, seeds, warm_up_days)
    task = scoring.FitTask(Fit(scorer, keys or {}, scales or {}, train, test, trials))
    return carried_out(task, jobs, scheduler, out, overwrite)


def deviate(
    scenario: ScenarioSource,
    agent: str | Iterable[str],
    *,
    families: Iterable[str] | None = None,
    markets: Iterable[str] | None = None,
    keys: Mapping[str, tuple[float, float]] | None = None,
    search_seeds: int = 2,
    seeds: int = 8,
    rounds: int = 6,
    warm_up_days: int = 0,
    overrides: Mapping[str, Any] | None = None,
    data: Files = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Study:
    """Search for what a party could gain alone by gaming, and measure that on fresh seeds.

    Several parties answer each other, for at most so many `rounds`. `families` and `markets`
    narrow the search, and `keys` adds keys of the party's own table, each with a range. The
    result's `inputs["changes"]` has the overrides that it found, and `out` gets them as files.
    """
    from gateclosure import comparing, deviating  # late, as in `study`
    from scenarios.deviation.deviation import Deviation
    from scenarios.deviation.families import Scope

    comparing.check_workers(jobs, scheduler)
    scope = Scope.of(families, markets, keys or {})
    counts = search_seeds, seeds, rounds, warm_up_days
    search = Deviation(scenario, agent, scope, overrides or {}, data, *counts)
    return carried_out(deviating.DeviationTask(search), jobs, scheduler, out, overwrite)


def report(
    results: Run | Comparison | str | PathLike[str],
    agent: str | None = None,
    at: str | datetime | None = None,
    *,
    data: Files = (),
    run_code: bool = False,
) -> Path:
    """Write `report.html` into the folder of a run or an experiment, and return its path.

    The other arguments choose the period that it tells as an example, as in `explain`.
    """
    from gateclosure.reports.page import write_report  # late, as in `study`

    return write_report(results, agent, at, data, run_code)


def study(
    name: str,
    overrides: Mapping[str, Any] | None = None,
    *,
    data: Files = (),
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Study:
    """Run a paper's own model, on `data` or else on generated series. `out` gets the figures."""
    # Late, so that a simulation need not wait for Matplotlib and the integration routines.
    from gateclosure import study_folder
    from scenarios.studies.catalogue import run_study

    with as_files(data) as files:
        solve = partial(run_study, name, overrides or {}, files)
        return study_folder.solved(solve, name, None if out is None else Path(out), overwrite)


def value(
    file: str | PathLike[str] = "battery",
    overrides: Mapping[str, Any] | None = None,
    *,
    data: Files = (),
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Study:
    """Value the battery or the fleet of cars in a valuation file, or in a shipped one.

    `data` has its prices, as files, DataFrames or run folders. Without any, they are generated.
    """
    from gateclosure import study_folder  # late, as in `study`
    from scenarios.valuation.valuing import run_valuation

    with as_files(data) as files:
        solve = partial(run_valuation, file, overrides or {}, files)
        return study_folder.solved(solve, "value", None if out is None else Path(out), overwrite)
