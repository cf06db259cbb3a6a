"""The rules of the energy markets on the exchange."""

from typing import Self

from pydantic import Field, model_validator

from simulator.clearing.day_auction import MOST_NODES
from simulator.time.gate_times import (
    AnyGate,
    ClockGate,
    DailyGate,
    LeadGate,
    is_daily,
    lead_minutes,
)
from simulator.trading_rules import PriceLimit, ProductMinutes, TradingRules


class DayAheadRules(TradingRules):
    """A uniform-price auction that couples the zones."""

    gate: DailyGate = "D-1 12:00"
    """When the auction closes."""
    product_minutes: ProductMinutes = 60
    min_price_eur_mwh: PriceLimit = -500
    max_price_eur_mwh: PriceLimit = 4000
    max_nodes: int = Field(default=MOST_NODES, ge=1)
    """How many choices of [blocks](orders.md#the-search) it tries, before it takes the best."""


class IntradayRules(TradingRules):
    """A continuous order book for each product, auctions, or both."""

    gate: LeadGate = "T-60min"
    """When a product closes. There is always a round at this time."""
    rounds: list[AnyGate] = Field(default=["D-1 15:00", "T-6h", "T-3h", "T-2h"])
    """When else parties look at the book. Rounds before day-ahead or after closing are skipped."""
    cross_zonal_gate: LeadGate | None = None
    """When the book closes for trades between zones, with a round. Without it, at `gate`."""
    continuous: bool = True
    """False leaves only the auctions."""
    auctions: list[ClockGate] = Field(default_factory=list)
    """When [auctions](markets.md#intraday) close, as in `["D-1 15:00", "D-1 22:00"]`."""
    auction_lead: LeadGate = "T-2h"
    """An auction covers the day's products that start at least this much later."""
    index_gate: LeadGate = "T-30min"
    """The last trades that count in the indices ID1 and ID3."""
    product_minutes: ProductMinutes = 60
    min_price_eur_mwh: PriceLimit = -9999
    max_price_eur_mwh: PriceLimit = 9999

    @model_validator(mode="after")
    def _has_a_way_to_trade(self) -> Self:
        if self.enabled and not (self.continuous or self.auctions):
            raise ValueError(
                "with continuous = false it needs auctions, such as "
                '["D-1 15:00", "D-1 22:00", "D 10:00"]. To close it, set enabled = false'
            )
        return self

    @property
    def round_times(self) -> list[str]:
        """There is always a round as the borders close, and one as the book does."""
        return [self.gate, self.cross_zonal_gate or self.gate, *self.rounds]

    @property
    def rounds_per_product(self) -> int:
        """Those at a lead time, the closing included. Two at the same time are one."""
        leads = {lead_minutes(when) for when in self.round_times if not is_daily(when)}
        return sum(lead >= lead_minutes(self.gate) for lead in leads)

    @property
    def cross_zonal_lead_minutes(self) -> int:
        return lead_minutes(self.cross_zonal_gate or self.gate)
