"""The keys of a plant, whether a producer or a portfolio owns it."""

from math import inf
from typing import Literal, Self

from pydantic import Field, model_validator

from simulator.common.settings import NonNegative, NonNegativeQuantity, Positive, Quantity, Settings
from simulator.physics.outages import OutageSettings
from simulator.physics.units import UnitLimits


class PlantSettings(Settings):
    """The keys of a plant."""

    capacity_mw: NonNegativeQuantity
    """The most that it can produce."""
    marginal_cost_eur_mwh: Quantity | None = None
    """The cost of a MWh."""
    water_value_eur_mwh: Quantity | None = None
    """A price column. Each day's cost follows its values on the days before that day."""
    water_value_rule: Literal["mean", "implied"] = "mean"
    """Their mean, or the cost that they [imply](agents.md#water-values) for its own schedules."""
    water_value_days: int = Field(default=7, ge=1, le=60)
    """How many days count."""
    water_value_delay_days: int = Field(default=0, ge=0, le=2)
    """How many of the latest days are left out."""
    steps: list[NonNegative] = Field(default=[1.0], min_length=1, max_length=200)
    """The capacity is cut into equal steps, which cost these rising multiples of the cost."""
    steepness: float = Field(default=1, ge=0.01, le=10)
    """The power to which those multiples are raised, to steepen them all with one number."""
    intraday_markup: NonNegative = 0
    """The share of the cost that it asks on top for changing its plan intraday."""
    intraday_limit_mw: NonNegative | None = None
    """The most that it offers each way in one round."""
    mfrr_markup: NonNegative = 0
    """The share of the cost that it asks on top for regulating, for the TSO or a DSO."""
    mfrr_limit_mw: NonNegative | None = None
    """The most that it offers them each way, and the most reserve capacity."""
    redispatch_limit_mw: NonNegative | None = None
    """The most that it offers each way for [redispatch](flow-based.md#redispatch)."""
    moving_costs: list[NonNegative] = Field(default=[0.0], min_length=1, max_length=20)
    """The [loss](agents.md#producer) in each step off its schedule, as shares of the cost."""
    moving_step_mw: Positive | None = None
    """The size of those steps. The last one has no end."""
    half_cost_notice_hours: NonNegative = 2
    """The notice with which those losses are halved. 0 makes moves intraday free. Assumed."""
    ramp_minutes: float = Field(default=10, ge=0, le=60)
    """With [minutes](minutes.md#plants): from one schedule to the next, up to 60. Assumed."""
    outages: OutageSettings | None = None
    reserve_cost_eur_mw: NonNegative = 0
    """What it asks per hour for reserve capacity, on top of what it expects to lose day-ahead."""

    @property
    def multiples(self) -> tuple[float, ...]:
        return tuple(step**self.steepness for step in self.steps)

    @model_validator(mode="after")
    def _has_one_rising_cost(self) -> Self:
        if (self.marginal_cost_eur_mwh is None) == (self.water_value_eur_mwh is None):
            raise ValueError("give either marginal_cost_eur_mwh or water_value_eur_mwh")
        if self.steps != sorted(self.steps):
            raise ValueError("list the steps from the cheapest to the dearest")
        if self.moving_costs != sorted(self.moving_costs):
            raise ValueError("list the moving_costs from the lowest to the highest")
        if len(self.moving_costs) > 1 and self.moving_step_mw is None:
            raise ValueError("give moving_step_mw, the MW that each of the moving_costs holds for")
        return self


class ThermalSettings(PlantSettings):
    """The further keys of a plant that has to be started."""

    min_load_share: float = Field(default=0, ge=0, le=1)
    """The least output while it runs, as a share of the capacity. It then bids blocks."""
    start_cost_eur: NonNegative = 0
    """What each start costs. It needs a minimum load."""
    ramp_mw_per_hour: Positive | None = None
    """The most by which its output changes in an hour. It can always start at its minimum load."""
    min_up_hours: int = Field(default=0, ge=0, le=168)
    """The least time that it runs after a start."""
    min_down_hours: int = Field(default=0, ge=0, le=168)
    """The least time that it stands still after a stop."""
    start_notice_hours: NonNegative = 2
    """The notice that it needs to start for an intraday sale. Assumed."""

    @model_validator(mode="after")
    def _starts_at_a_minimum_load(self) -> Self:
        keys = "start_cost_eur", "ramp_mw_per_hour", "min_up_hours", "min_down_hours"
        given = [key for key in keys if getattr(self, key)]
        if given and not self.min_load_share:
            raise ValueError(
                f"{given[0]} is for a plant that has to be started, and this one can idle at 0 MW. "
                "Give min_load_share too, such as 0.4"
            )
        return self

    @property
    def unit_limits(self) -> UnitLimits | None:
        if not (self.ramp_mw_per_hour or self.min_up_hours or self.min_down_hours):
            return None
        times = self.min_up_hours, self.min_down_hours
        return UnitLimits(self.min_load_share, self.ramp_mw_per_hour or inf, *times)
