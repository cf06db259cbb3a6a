"""The rules of the intraday market, as a scenario sets them."""

from typing import Self

from pydantic import Field, model_validator

from simulator.common.settings import ProductMinutes
from simulator.markets.rules import PriceLimit, TradingRules
from simulator.time.gate_times import (
    AnyGate,
    ClockGate,
    LeadGate,
    lead_minutes,
)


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
    def cross_zonal_lead_minutes(self) -> int:
        return lead_minutes(self.cross_zonal_gate or self.gate)
