"""What the state pays a farm for its output, beside the market."""

from math import inf
from typing import Literal

import numpy as np

from simulator.common.arrays import Array
from simulator.common.settings import NonNegative, Settings


class Support(Settings):
    """A [support scheme](agents.md#support-schemes), paid on metered output."""

    scheme: Literal["feed_in_tariff", "premium", "cfd"]
    """A fixed price, a sum on top of the market, or a two-way contract for difference."""
    price_eur_mwh: NonNegative
    """The tariff, the premium or the strike price."""
    at_negative_prices: bool = True
    """False stops the payment where the day-ahead price is below zero."""

    def payment_eur_mwh(self, day_ahead_eur_mwh: Array) -> Array:
        """Negative where the farm pays back."""
        offsets_eur_mwh: dict[str, Array | float] = {
            "feed_in_tariff": day_ahead_eur_mwh,
            "premium": 0.0,
            "cfd": np.maximum(day_ahead_eur_mwh, 0),  # never more than the strike is paid
        }
        is_paid = self.at_negative_prices | (day_ahead_eur_mwh >= 0)
        return np.where(is_paid, self.price_eur_mwh - offsets_eur_mwh[self.scheme], 0.0)

    def limit_price_eur_mwh(self, cost_eur_mwh: float) -> float:
        """The lowest day-ahead price at which market and support together cover a cost."""
        if self.scheme != "premium" and self.price_eur_mwh < cost_eur_mwh:
            return inf
        lowest = -inf if self.scheme == "feed_in_tariff" else cost_eur_mwh - self.price_eur_mwh
        return lowest if self.at_negative_prices else max(lowest, min(cost_eur_mwh, 0.0))
