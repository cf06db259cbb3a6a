"""Everything about a run that is fixed before it starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from pydantic import Field

from simulator.common.arrays import Array
from simulator.common.settings import NonNegative, Number, Settings
from simulator.forecasts.rules import ForecastRules, LearningRules
from simulator.time.clock import Clock
from simulator.time.stages import Stage


class BalancingRules(Settings):
    """How the TSO and the DSOs work together, and what covers the imbalance that mFRR leaves."""

    coordination: Literal["none", "filter", "joint"] = "filter"
    """The [scheme](operators.md#tso-and-dso-together) for mFRR and calls behind transformers."""
    publication_delay_minutes: int = Field(default=30, ge=0, le=24 * 60)
    """How long after a step's end its regulation and its price are published."""
    automatic_reserve_mw: NonNegative = 300
    """Automatic reserves in each zone and direction."""
    automatic_premium_eur_mwh: NonNegative = 20
    """How much worse their price is than the zone's mFRR or day-ahead price."""
    lost_load_eur_mwh: Number = 10_000
    """The price of load that is shed, when the reserves run out or a transformer is full."""
    spill_eur_mwh: Number = -500
    """The price of a surplus that is spilled when the reserves run out."""


@dataclass(frozen=True)
class Rulebook:
    """What every agent may know."""

    clock: Clock
    markets: Any  # the catalogue's `Markets`, in which one that does not run is None
    balancing: BalancingRules
    forecasts: ForecastRules
    learning: LearningRules
    stages: Mapping[str, Stage]  # of the markets that run, by name
    # By bid method: each time before a product's delivery at which it is used, in minutes.
    leads_minutes: Mapping[str | None, Sequence[int]]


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
    news_share: float = 0.0
    impact_eur_mwh_per_mw: float = 0.0


REST_OF_MARKET = "rest_of_market"


def rest_of_market_name(zone: str) -> str:
    return f"{REST_OF_MARKET}_{zone}"
