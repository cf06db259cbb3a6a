"""The rules of the reserve capacity market, as a scenario sets them."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simulator.common.arrays import Array
from simulator.common.settings import NonNegative, ProductMinutes
from simulator.markets.rules import PriceLimit, TradingRules
from simulator.time.gate_times import DailyGate


class ReserveCapacityRules(TradingRules):
    """The TSO buys MW that must be bid into mFRR, and so runs only with that market.

    Prices are per MW and hour. To fix a volume, give a zone `reserve_up_mw` or `reserve_down_mw`.
    It also buys the FCR and aFRR that a zone asks for.
    """

    gate: DailyGate = "D-1 07:30"
    """When the auction closes."""
    quantile: float = Field(default=0.99, ge=0.5, le=1)
    """The share of a zone's past periods whose imbalance it would have covered, each way."""
    sized_by: Literal["steps", "minutes"] = "steps"
    """Whether those are the means of the steps, or the [minutes](minutes.md) within them."""
    history_days: int = Field(default=365, ge=1, le=730)
    """How far back those periods go, within the run."""
    penalty_factor: NonNegative = 2
    """A winner that does not bid a MW pays this many times its price."""
    automatic_penalty_factor: NonNegative = 1
    """The same, for a MW of FCR or aFRR that is not there at delivery."""
    demand_cap_eur_mw: NonNegative | None = None
    """The most that the TSO pays for mFRR reserve. It does without what costs more."""
    slope_from_eur_mw: NonNegative | None = None
    """Above this price, its demand falls evenly, to nothing at that cap."""
    product_minutes: ProductMinutes = 60
    min_price_eur_mwh: PriceLimit = 0

    @model_validator(mode="after")
    def _slope_ends_at_the_cap(self) -> Self:
        start, cap = self.slope_from_eur_mw, self.demand_cap_eur_mw
        if start is not None and (cap is None or start >= cap):
            raise ValueError("give a demand_cap_eur_mw above slope_from_eur_mw, to end the slope")
        return self

    def demanded_share(self, price_eur_mw: Array) -> Array:
        """Of the need, at each price."""
        start, cap = self.slope_from_eur_mw, self.demand_cap_eur_mw
        if start is None or cap is None:
            return np.where(price_eur_mw <= (np.inf if cap is None else cap), 1.0, 0.0)
        return np.interp(price_eur_mw, [start, cap], [1.0, 0.0])
