"""Everything about a run that is fixed before it starts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simulator.common.arrays import Array
from simulator.forecasts.rules import ForecastRules, LearningRules
from simulator.operator_rules import BalancingRules
from simulator.rules import Markets
from simulator.time.clock import Clock


@dataclass(frozen=True)
class Rulebook:
    """What every agent may know. A market that does not run is None."""

    clock: Clock
    markets: Markets
    balancing: BalancingRules
    forecasts: ForecastRules
    learning: LearningRules


class ReserveNeed(NamedTuple):
    """The reserve capacity of a zone, as far as the scenario gives it."""

    fixed_mw: tuple[Array | None, Array | None]  # up, then down
    initial_mw: float
    automatic_mw: Sequence[Array | None]  # for each of the automatic products


class GivenPrices(NamedTuple):
    """The prices of a replayed zone, at which the rest of the market takes the other side."""

    day_ahead_eur_mwh: Array
    intraday_eur_mwh: Array
    regulating_eur_mwh: Array


REST_OF_MARKET = "rest_of_market"


def rest_of_market_name(zone: str) -> str:
    return f"{REST_OF_MARKET}_{zone}"
