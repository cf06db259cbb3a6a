"""The names that `gateclosure` exports."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from agents.option_bids import OptionBid
from agents.strategies.outlook import WindOutlook
from agents.strategies.point import WindStrategy
from scenarios.building import build
from scenarios.loading import load
from scenarios.schema import Scenario
from scenarios.studies.study import Study
from simulator.assets import Asset
from simulator.errors import AuditError, InputError, InputWarning, SimulationError
from simulator.inputs import Inputs
from simulator.markets.orders import Order
from simulator.markets.settlement import Imbalances, PricingRule
from simulator.model import MarketModel
from simulator.party import Party, PartySettings
from simulator.run_folder import Run, open_run
from simulator.timetable import Gate

__all__ = [
    "Asset",
    "AuditError",
    "Gate",
    "Imbalances",
    "InputError",
    "InputWarning",
    "Inputs",
    "MarketModel",
    "OptionBid",
    "Order",
    "Party",
    "PartySettings",
    "PricingRule",
    "Run",
    "Scenario",
    "SimulationError",
    "Study",
    "WindOutlook",
    "WindStrategy",
    "build",
    "load",
    "open_run",
    "run",
    "study",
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


def study(
    name: str,
    overrides: Mapping[str, Any] | None = None,
    *,
    data: Iterable[str | PathLike[str]] | str | PathLike[str] = (),
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Study:
    """Run a paper's own model, on `data` or else on generated series. `out` gets the figures."""
    # Late, so that a simulation need not wait for Matplotlib and the integration routines.
    from gateclosure import study_folder
    from scenarios.studies.catalogue import run_study

    if out is not None:
        study_folder.check_folder(Path(out), name, overwrite)
    files = [data] if isinstance(data, str | PathLike) else data
    results = run_study(name, overrides or {}, files)
    if out is not None:
        study_folder.save(results, Path(out))
    return results
