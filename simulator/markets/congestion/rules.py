"""The rules of the congestion market, as a scenario sets them."""

from typing import Literal

from pydantic import Field

from simulator.common.settings import NonNegative
from simulator.markets.rules import TradingRules
from simulator.time.gate_times import LeadGate


class CongestionRules(TradingRules):
    """DSOs buy flexibility behind their transformers."""

    gates: list[LeadGate] = Field(default=["T-3h", "T-1h"], min_length=1)
    """When DSOs buy."""
    pricing: Literal["pay_as_bid", "uniform", "cost"] = "pay_as_bid"
    """An accepted offer gets its own price, that of the dearest one, or just what it costs."""
    max_premium_eur_mwh: NonNegative | None = None
    """The most that a DSO pays beyond the day-ahead price. Dearer offers are dropped."""
    plan_fee_eur_mwh: NonNegative = 0
    """Paid to the DSO for each MWh by which a [plan](gaming.md#the-dso) was false."""
    baseline: Literal["plans", "history"] = "plans"
    """Whether DSOs expect what parties report, or what forecasts and past meter readings say."""
    baseline_days: int = Field(default=7, ge=1, le=60)
    """How many days of readings that history has. Assumed."""
