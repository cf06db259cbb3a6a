"""eSett's monthly figures on how well each party keeps its balance (its handbook, section 11.2)."""

from calendar import monthrange
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from simulator.common.arrays import NEGLIGIBLE_MW, Array
from simulator.markets.settlement.rules import SettlementRules
from simulator.operator import Operator
from simulator.state import MarketState
from simulator.time.clock import Day


class Thresholds(NamedTuple):
    """The limits at which a party is flagged. Each measure has three, rising."""

    relative: tuple[float, float, float]
    skewness: tuple[float, float, float]


_NORWAY_AND_SWEDEN = Thresholds((0.06, 0.10, 0.125), (1.5, 2.0, 2.5))
_DENMARK_AND_FINLAND = Thresholds((0.06, 0.12, 0.15), (1.5, 2.5, 3.0))
THRESHOLDS = {
    **dict.fromkeys(("NO", "SE"), _NORWAY_AND_SWEDEN),
    **dict.fromkeys(("DK", "FI"), _DENMARK_AND_FINLAND),
}
_LARGE_MWH_PER_MONTH = 1800.0

_FIGURES = (
    "surplus_mwh",
    "deficit_mwh",
    "absolute_imbalance_mwh",
    "relative_imbalance",
    "skewness",
    "imbalance_result_eur",
)
_SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in ("month", "agent", "zone")),
        ("days", pa.int64()),
        *((name, pa.float64()) for name in _FIGURES),
        ("flag", pa.string()),
    ]
)


def skewness(surplus_mwh: float, deficit_mwh: float) -> float | None:
    """The larger volume over the smaller, and negative for a deficit. None with no imbalance."""
    smaller_mwh, larger_mwh = sorted((surplus_mwh, deficit_mwh))
    if not larger_mwh:
        return None
    return (1 if surplus_mwh > deficit_mwh else -1) * _ratio(larger_mwh, smaller_mwh)


def flag(is_large: bool, relative: float, skew: float, thresholds: Thresholds) -> str:
    (relative_1, relative_2, relative_3), (skew_1, skew_2, skew_3) = thresholds
    skew = abs(skew)
    if relative < relative_1 and (not is_large or skew < skew_1):
        return "green"
    is_far_off = relative > relative_3 or skew > skew_3 or (relative > relative_2 and skew > skew_2)
    return "red" if is_large and is_far_off else "yellow"


def _ratio(volume_mwh: float, base_mwh: float) -> float:
    return volume_mwh / base_mwh if base_mwh else np.inf if volume_mwh else 0.0


class Surveillance:
    """Sums the settled days of a calendar month."""

    def __init__(
        self, state: MarketState, rules: SettlementRules, netted_periods: int, sales: Sequence[str]
    ) -> None:
        """`sales` has the payments whose net sales count in a party's size."""
        self._state, self._thresholds = state, THRESHOLDS[rules.surveillance]
        self._netted_periods, self._sales = netted_periods, sales
        self._totals = np.zeros((4, len(state.ledger.holders)))
        self._days = 0

    def table(self, day: Day) -> pa.Table:
        """The month's rows if the month or the run ends with this day, and else none."""
        rows, month_days = [], monthrange(day.date.year, day.date.month)[1]
        if self._days and (day.date.day == month_days or day == self._state.clock.days[-1]):
            large_mwh = _LARGE_MWH_PER_MONTH * self._days / month_days
            rows = self._rows(f"{day.date:%Y-%m}", large_mwh, self._thresholds)
            self._totals[:], self._days = 0.0, 0
        return pa.Table.from_pylist(rows, _SCHEMA)

    def add(self, periods: range, imbalance_mw: Array, settled_eur_mwh: Array) -> None:
        """A settled day, by holder and period."""
        ledger, mwh, steps = self._state.ledger, self._state.clock.mwh, self._netted_periods

        def netted_mwh(power_mw: Array) -> Array:
            energy_mwh = mwh(power_mw).reshape(len(power_mw), -1, steps).sum(axis=2)
            return np.where(np.abs(energy_mwh) < NEGLIGIBLE_MW, 0.0, energy_mwh)

        base_mwh = netted_mwh(ledger.by_holder(np.maximum(-ledger.metered_mw[periods], 0)))
        for payment in self._sales:
            base_mwh += netted_mwh(ledger.by_holder(ledger.contracted_mw(payment, periods))).clip(0)
        day_ahead_price = self._state.publications.reference_eur_mwh[periods][ledger.holder_zone]
        result_eur = mwh(imbalance_mw) * (settled_eur_mwh - day_ahead_price)
        net_mwh = netted_mwh(imbalance_mw)
        by_period = net_mwh.clip(0), (-net_mwh).clip(0), base_mwh, result_eur
        self._totals += np.array([values.sum(axis=1) for values in by_period])
        self._days += 1

    def _rows(self, month: str, large_mwh: float, thresholds: Thresholds) -> list[dict[str, Any]]:
        rows = []
        for party, totals in zip(
            self._state.parties.values(), self._totals.T.tolist(), strict=False
        ):
            if isinstance(party, Operator):  # it has no sales or load to be measured against
                continue
            surplus_mwh, deficit_mwh, base_mwh, result_eur = totals
            absolute_mwh = surplus_mwh + deficit_mwh
            relative, skew = _ratio(absolute_mwh, base_mwh), skewness(surplus_mwh, deficit_mwh)
            values = (
                *(month, party.name, party.settings.zone, self._days),
                *(surplus_mwh, deficit_mwh, absolute_mwh, relative, skew, result_eur),
                flag(absolute_mwh > large_mwh, relative, skew or 0.0, thresholds),
            )
            rows.append(dict(zip(_SCHEMA.names, values, strict=True)))
        return [rows[row] for row in self._state.as_listed([row["agent"] for row in rows])]
