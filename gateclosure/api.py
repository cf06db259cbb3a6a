"""The names that `gateclosure` exports."""

from os import PathLike

from agents.wind_strategies import OptionBid, WindOutlook, WindStrategy
from scenarios.building import build
from scenarios.loading import load
from scenarios.schema import Scenario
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
    "WindOutlook",
    "WindStrategy",
    "build",
    "load",
    "open_run",
    "run",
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
