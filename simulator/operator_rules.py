"""The rules of the markets in which a system operator is the only buyer, and of balancing."""

from typing import Literal, Self

from pydantic import Field, model_validator

from simulator.common.settings import NonNegative, Number, Settings, Share
from simulator.time.gate_times import DailyGate, LeadGate, lead_minutes
from simulator.trading_rules import PriceLimit, ProductMinutes, TradingRules


class ReserveCapacityRules(TradingRules):
    """The TSO buys MW that must be bid into mFRR, and so runs only with that market.

    Prices are per MW and hour. To fix a volume, give a zone `reserve_up_mw` or `reserve_down_mw`.
    It also buys the FCR and aFRR that a zone asks for.
    """

    gate: DailyGate = "D-1 07:30"
    """When the auction closes."""
    quantile: float = Field(default=0.99, ge=0.5, le=1)
    """The share of a zone's past periods whose imbalance it would have covered, each way."""
    history_days: int = Field(default=365, ge=1, le=730)
    """How far back those periods go, within the run."""
    penalty_factor: NonNegative = 2
    """A winner that does not bid a MW pays this many times its price."""
    automatic_penalty_factor: NonNegative = 1
    """The same, for a MW of FCR or aFRR that is not there at delivery."""
    product_minutes: ProductMinutes = 60
    min_price_eur_mwh: PriceLimit = 0


class CongestionRules(TradingRules):
    """DSOs buy flexibility behind their transformers."""

    gates: list[LeadGate] = Field(default=["T-3h", "T-1h"], min_length=1)
    """When DSOs buy."""
    pricing: Literal["pay_as_bid", "uniform"] = "pay_as_bid"
    """Whether an accepted offer gets its own price, or that of the dearest one."""


class MfrrRules(TradingRules):
    """Merit orders that the TSO activates in each step."""

    gate: LeadGate = "T-45min"
    """When bids close."""
    pricing: Literal["marginal", "pay_as_bid"] = "marginal"
    """Whether an activated bid gets the price of the last one, or its own."""
    shading_share: Share = 0.5
    """Under `pay_as_bid`, how far a bid moves from its cost to the marginal price it expects."""
    min_bid_mw: NonNegative = 0
    """The smallest bid, here and in reserve capacity. A party's smaller steps are joined."""
    deadband_mw: NonNegative = 0
    """A summed imbalance up to this size is left to automatic reserves."""
    deadband_for: Literal["system", "area"] = "system"
    """Whether that sum is over all connected zones, or over each area that full lines cut off."""
    activation: Literal["outcome", "forecast"] = "outcome"
    """Whether the TSO activates against the real imbalance, or against its forecast of it."""
    forecast_gate: LeadGate = "T-15min"
    """When it makes that forecast."""

    @model_validator(mode="after")
    def _forecasts_after_the_bids(self) -> Self:
        is_early = lead_minutes(self.forecast_gate) > lead_minutes(self.gate)
        if is_early and self.activation == "forecast":
            raise ValueError(
                f"forecast_gate ({self.forecast_gate}) comes before gate ({self.gate}). "
                "Move it later"
            )
        return self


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
