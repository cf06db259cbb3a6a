"""Market surveillance: it counts each pattern's hours, and flags parties month by month."""

from collections.abc import Mapping
from datetime import timedelta

import numpy as np
import pyarrow as pa

from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.markets.base import MarketBase
from simulator.markets.surveillance.patterns import PATTERNS
from simulator.markets.surveillance.rules import SurveillanceRules
from simulator.time.clock import Day

_SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in ("month", "agent", "pattern")),
        *((name, pa.float64()) for name in ("hours", "checked_hours", "volume_mwh")),
    ]
)


class MarketSurveillance(MarketBase):
    """It has no gate, and only reads what the other markets have booked."""

    Rules = SurveillanceRules
    rules: SurveillanceRules
    label = "Surveillance"

    def set_up(self) -> None:
        self._patterns = [p for p, market in PATTERNS.items() if self.other(market).is_open]
        # By holder and pattern: the figures of the month so far.
        self._totals = np.zeros((len(self.ledger.holders), len(self._patterns), 3))

    def close_day(self, day: Day) -> Mapping[str, pa.Table]:
        if not self.is_open:
            return {}
        for column, pattern in enumerate(self._patterns):
            is_checked, shown_mw = pattern(self, day.periods)
            by_period = shown_mw >= NEGLIGIBLE_MW, is_checked, shown_mw
            self._totals[:, column] += self.clock.step_hours * np.sum(by_period, axis=2).T
        rows = []
        if (day.date + timedelta(days=1)).day == 1 or day == self.clock.days[-1]:
            rows = self._flags(f"{day.date:%Y-%m}")
            self._totals[:] = 0.0
        return {"flags": pa.Table.from_pylist(rows, _SCHEMA)}

    def _flags(self, month: str) -> list[dict[str, str | float]]:
        rules, names, rows = self.rules, list(self.ledger.holder_rows), []
        for row in self.state.as_listed(names):
            for pattern, figures in zip(self._patterns, self._totals[row].tolist(), strict=True):
                hours, checked_hours, _ = figures
                if hours and hours >= max(rules.least_hours, rules.flag_share * checked_hours):
                    values = month, names[row], pattern.__name__, *figures
                    rows.append(dict(zip(_SCHEMA.names, values, strict=True)))
        return rows
