"""The thresholds of market surveillance, as a scenario sets them."""

from pydantic import Field

from simulator.common.settings import NonNegative
from simulator.markets.rules import Switchable


class SurveillanceRules(Switchable):
    """It [flags gaming](gaming.md#surveillance), and changes no trade. Its keys are assumed."""

    flag_share: float = Field(default=0.5, gt=0, le=1)
    """A party is flagged if this share of the hours that were checked in a month show a pattern."""
    least_hours: NonNegative = 4
    """The fewest such hours that raise a flag."""
    oversold_share: NonNegative = 0.05
    """How far a holder of up options may have sold beyond its forecast, as a share of it."""
    markup_share: NonNegative = 0.2
    """How far a DSO's supplier may ask above its cost, as a share of it."""
    false_plan_mw: NonNegative = 1
    """How much of a reported plan may stay unexplained."""
    reserve_gap_share: NonNegative = 0.5
    """How far a seller of reserve may lift the price, as a share of the day-ahead price."""
