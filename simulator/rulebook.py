"""Everything about a run that is fixed before it starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from pydantic import Field, field_validator

from simulator.common.arrays import Array
from simulator.common.settings import NonNegative, Number, Positive, Settings
from simulator.forecasts.rules import ForecastRules, LearningRules
from simulator.forecasts.within_steps import Fluctuation
from simulator.physics.frequency import CONTINENTAL, CONTINENTAL_KEYS, SynchronousArea
from simulator.time.clock import Clock
from simulator.time.stages import Stage


class BalancingRules(Settings):
    """How the TSO and the DSOs work together, and what covers the imbalance that mFRR leaves."""

    coordination: Literal["none", "filter", "joint"] = "filter"
    """The [scheme](operators.md#tso-and-dso-together) for mFRR and calls behind transformers."""
    publication_delay_minutes: int = Field(default=30, ge=0, le=24 * 60)
    """How long after its end a step's or a minute's regulation and price are published."""
    automatic_reserve_mw: NonNegative = 300
    """Automatic reserves in each zone and direction."""
    automatic_premium_eur_mwh: NonNegative = 20
    """How much worse their price is than the zone's mFRR or day-ahead price."""
    lost_load_eur_mwh: Number = 10_000
    """The price of load that is shed, when the reserves run out or a transformer is full."""
    spill_eur_mwh: Number = -500
    """The price of a surplus that is spilled when the reserves run out."""
    resolution_minutes: Literal[1, 3, 5, 15] | None = None
    """Deliver [by the minute](minutes.md), or this many, or `"none"`. The keys below need it."""
    afrr_activation: Literal["merit_order", "pro_rata"] = "merit_order"
    """Whether the cheapest aFRR goes first, or all of it moves together."""
    afrr_full_minutes: Positive = 5
    """The time in which a provider of aFRR goes from nothing to all that it has sold."""
    afrr_holding_eur_mwh: NonNegative = 200
    """What it is worth to the TSO to keep aFRR free, beyond its price. Assumed."""
    link_ramp_minutes: float = Field(default=0, ge=0, le=15)
    """The least time over which a [link](minutes.md#dc-links) goes to its next schedule."""
    fluctuation: Fluctuation = Fluctuation()
    areas: dict[str, SynchronousArea] = Field(default_factory=dict)

    def area(self, name: str) -> SynchronousArea:
        return self.areas.get(name) or SynchronousArea(**_keys_of_area(name))

    @field_validator("resolution_minutes", mode="before")
    @classmethod
    def _can_be_switched_off(cls, minutes: Any) -> Any:
        """TOML has no word for nothing, and Python would take `true` for 1."""
        if minutes is True:
            raise ValueError("give 1, 3, 5 or 15")
        return None if minutes is False or minutes == "none" else minutes

    @field_validator("areas", mode="before")
    @classmethod
    def _continent_has_its_own_defaults(cls, areas: Any) -> Any:
        if not isinstance(areas, dict):
            return areas
        return {n: _keys_of_area(n) | a if isinstance(a, dict) else a for n, a in areas.items()}


def _keys_of_area(name: str) -> dict[str, float]:
    return CONTINENTAL_KEYS if name == CONTINENTAL else {}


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
