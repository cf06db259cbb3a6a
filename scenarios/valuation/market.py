"""A market as arrays by period, and the blocks in which it trades."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from scenarios.valuation.settings import Backcast, Block
from simulator.common.arrays import Array, Indices
from simulator.time.clock import Clock

_PEAK_HOURS = range(8, 20)  # from Monday to Friday


@dataclass(frozen=True)
class ValuedMarket:
    """One market as a price taker sees it: prices, limits and products, by period."""

    name: str
    kind: Literal["energy", "up", "down", "symmetric"]
    block: Block
    energy_eur_mwh: Array
    # Pairs are for selling and buying. Reserve is only sold.
    liquidity_mw: Array
    net_limits_mw: Array | None = None
    fee_eur_mwh: float = 0.0
    capacity_eur_mw: Array | None = None
    activation_share: Array | None = None  # positive upwards
    backing_hours: float = 0.0
    draws_on_reserve: bool = False  # its energy may come from capacity that was sold as reserve

    @property
    def is_limited(self) -> bool:
        return bool(np.isfinite(self.liquidity_mw).all()) or self.net_limits_mw is not None

    def as_before(self, backcast: Backcast, clock: Clock) -> "ValuedMarket":
        """With the prices of a day or a week earlier. A week's product is bid a week ahead."""
        is_weekly = backcast == "week" or self.block in ("week", "peak_off_peak")
        lag = clock.periods_in(24 * 60 * (7 if is_weekly else 1))

        def lagged(prices: Array) -> Array:
            # The first days have no past, and are planned on a flat price.
            return np.append(np.full(lag, prices[:lag].mean()), prices)[: len(prices)]

        capacity = None if self.capacity_eur_mw is None else lagged(self.capacity_eur_mw)
        return replace(self, energy_eur_mwh=lagged(self.energy_eur_mwh), capacity_eur_mw=capacity)


def block_numbers(block: Block, clock: Clock) -> Indices:
    """For each period. Blocks follow the local clock, and weeks start on Monday."""
    periods, hour = np.arange(len(clock.periods)), clock.minute_of_day // 60
    days = [day.date.toordinal() - 1 for day in clock.days]  # day 0 is a Monday
    day = np.repeat(days, [len(day.periods) for day in clock.days])
    labels = {
        "step": periods,
        "hour": periods // clock.periods_in(60),
        "4_hours": 6 * day + hour // 4,
        "day": day,
        "week": day // 7,
        "peak_off_peak": 2 * (day // 7) + ((day % 7 < 5) & np.isin(hour, _PEAK_HOURS)),
    }
    return np.unique(labels[block], return_inverse=True)[1]
