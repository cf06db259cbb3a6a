"""All that is known of one delivery period, for every party."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import pandas as pd

from gateclosure.labels.markets import payments
from scenarios.history.moments import clock_of, markets_of
from scenarios.history.stored import rows_at
from simulator.accounting.records import GateRecord
from simulator.markets.base import MarketBase
from simulator.results.run_folder import Run
from simulator.time.clock import Clock


@dataclass(frozen=True)
class Period:
    """One delivery period of a finished run, with a record of each of its gates."""

    run: Run
    index: int
    records: list[GateRecord]
    notice: str | None = None  # why the records lack orders, forecasts and reasons, if they do

    @cached_property
    def clock(self) -> Clock:
        return clock_of(self.run)

    @cached_property
    def markets(self) -> list[MarketBase]:
        return markets_of(self.run)

    @cached_property
    def payment_labels(self) -> dict[str, str]:
        return payments(self.markets)

    def market_of(self, record: GateRecord) -> MarketBase:
        return next(market for market in self.markets if record.gate.stage in market.stages)

    @property
    def minute(self) -> int:
        return self.index * self.clock.step_minutes

    @property
    def time(self) -> datetime:
        return self.clock.moment(self.minute)

    @property
    def label(self) -> str:
        return self.clock.label(self.index)

    @cached_property
    def positions(self) -> pd.DataFrame:
        return rows_at(self.run, "positions", self.time).set_index("agent")

    @cached_property
    def zones(self) -> pd.DataFrame:
        return rows_at(self.run, "zones", self.time).set_index("zone")

    def sold_mwh(self, agent: str, gates: int) -> float:
        """Its net sales in the first so many gates."""
        return sum(
            deal.volume_mwh * ((deal.seller == agent) - (deal.buyer == agent))
            for record in self.records[:gates]
            for deal in record.deals
        )
