"""A user's market as a run folder describes it, so that telling of it runs none of their code."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from pydantic import ConfigDict

from simulator.accounting.ledger import Payment
from simulator.markets.base import MarketBase, OrdersByProduct
from simulator.markets.own import Market, MarketRules
from simulator.time.stages import Stage
from simulator.time.timetable import Gate

# Those of a run whose manifest lists none.
FIRST_MARKETS = (
    *("reserve_capacity", "day_ahead", "preflex", "intraday", "congestion", "mfrr"),
    *("settlement", "delivery", "support"),
)


def description(market: MarketBase) -> dict[str, Any]:
    """For the manifest."""
    return {
        "label": market.label,
        "stages": [asdict(stage) for stage in market.stages],
        "payments": [asdict(payment) for payment in market.payments],
    }


class StoredRules(MarketRules):
    """The keys of its class are kept as they are."""

    model_config = ConfigDict(extra="allow")


class StoredMarket(Market):
    """It has the gates and the labels of the market that ran, and cannot clear."""

    def __init__(
        self,
        described: Mapping[str, Any],
        name: str,
        rules: MarketRules,
        markets: Sequence[MarketBase],
    ) -> None:
        self.label = str(described["label"])
        self.stages = [Stage(**{**s, "after": tuple(s["after"])}) for s in described["stages"]]
        self.payments = [Payment(**payment) for payment in described["payments"]]
        super().__init__(name, rules, markets)

    def clear(self, gate: Gate, orders: OrdersByProduct) -> None:
        raise TypeError("a stored market only describes a finished run")
