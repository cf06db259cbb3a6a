"""An aggregator shifts the load of a retailer's customers. This settles it between the two."""

from collections.abc import Iterator

import numpy as np

from simulator.accounting.checks import Check
from simulator.common.arrays import Array, sum_by
from simulator.markets.settlement.rules import SettlementRules
from simulator.state import MarketState

COMPENSATION = "compensation"


class ShiftedLoad:
    """Retailers that share an aggregator's customers do so in proportion to their load."""

    def __init__(self, state: MarketState, rules: SettlementRules) -> None:
        self._state, self._ledger = state, state.ledger
        self.is_left_with_retailer = rules.shifted_load == "uncorrected"
        holders = len(state.ledger.holders)
        # Load that is put off: positive for its retailer, and negative for the aggregator.
        self.shifted_mw = state.horizon.period_array(holders)
        self.left_with_mw = state.horizon.period_array(holders)  # a retailer is settled for this

    def settle(self, periods: range) -> None:
        state, ledger = self._state, self._ledger
        if not state.retailers:
            return
        shifts_mw, rows = self._metered_shifts_mw(periods), ledger.holder_rows
        loads_mw = np.abs(ledger.by_holder(ledger.metered_mw[periods]))
        prices = state.publications.reference_eur_mwh[periods]
        for aggregator, retailers in state.retailers.items():
            weights = loads_mw[[rows[name] for name in retailers]]
            weights[:, weights.sum(axis=0) == 0] = 1.0
            parts_mw = shifts_mw[rows[aggregator]] * weights / weights.sum(axis=0)
            for retailer, part_mw in zip(retailers, parts_mw, strict=True):
                self.shifted_mw[periods][rows[retailer]] += part_mw
                self.shifted_mw[periods][rows[aggregator]] -= part_mw
                if self.is_left_with_retailer:
                    self.left_with_mw[periods][rows[retailer]] += part_mw
                    continue
                owed_eur = ledger.clock.mwh(part_mw) * prices[ledger.holder_zone[rows[aggregator]]]
                for period, amount_eur in zip(periods, owed_eur, strict=True):
                    ledger.pay(COMPENSATION, period, aggregator, retailer, amount_eur)

    def checks(self, periods: range) -> Iterator[Check]:
        ledger, zones = self._ledger, self._state.grid.zones
        shifted_mw, names = self.shifted_mw[periods], list(ledger.holder_rows)
        unplaced_mw = np.abs(sum_by(ledger.holder_zone, shifted_mw, len(zones)))
        yield Check("every shift has a retailer", zones, unplaced_mw)
        unmetered_mw = np.abs(self._metered_shifts_mw(periods) + shifted_mw) * self.is_aggregator
        yield Check("shifts are what the meters read", names, unmetered_mw)

    @property
    def is_aggregator(self) -> np.ndarray:
        """A column with a row for each holder."""
        return np.array([[name in self._state.retailers] for name in self._ledger.holder_rows])

    def _metered_shifts_mw(self, periods: range) -> Array:
        ledger = self._ledger
        return ledger.by_holder(ledger.metered_mw[periods] * ledger.is_shifted_load[:, None])
