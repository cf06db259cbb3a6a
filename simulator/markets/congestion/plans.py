"""What a DSO expects of the parties behind it, and how far their reports were false."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from simulator.common.arrays import NEGLIGIBLE_MW, Array
from simulator.state import MarketState


class Plan(NamedTuple):
    """One party's total output, by period."""

    expected_mw: Array
    deviation_mw: Array
    lowest_mw: Array
    highest_mw: Array


def reported_plan(state: MarketState, name: str, product: range) -> Plan:
    """The DSO takes the party's word, even beyond what its assets can do."""
    party = state.parties[name]
    expected_mw = state.party_plan_mw(product, name).sum(axis=0) + party._false_plan_mw()
    lowest_mw, highest_mw = limits_mw(state, name, product)
    return Plan(
        expected_mw,
        party.planned_deviation_mw(product),
        np.minimum(lowest_mw, expected_mw),
        np.maximum(highest_mw, expected_mw),
    )


def limits_mw(state: MarketState, name: str, product: range) -> Array:
    return state.ledger.limits_mw[product][:, state.ledger.accounts[name]].sum(axis=1)


class _Report(NamedTuple):
    """A party's plan for one period. The arrays are by asset, as they stood then."""

    party: str
    reported_mw: float
    position_mw: Array
    forecast_mw: Array  # NaN for an asset that has none


class PlanCheck:
    """Holds reported plans against the meters."""

    def __init__(self, state: MarketState) -> None:
        self._state, self._ledger = state, state.ledger
        self._reports: dict[int, list[_Report]] = defaultdict(list)  # by period

    def note(self, name: str, product: range, plan: Plan) -> None:
        position_mw = self._ledger.position_mw[product][self._ledger.accounts[name]].copy()
        forecast_mw = np.array([a.forecast_mw(product) for a in self._state.parties[name].assets])
        for column, period in enumerate(product):
            by_asset_mw = position_mw[:, column], forecast_mw[:, column]
            self._reports[period].append(_Report(name, plan.expected_mw[column], *by_asset_mw))

    def false_mw(self, period: int) -> Array:
        """By holder, in a delivered period: the most that one of its reports left unexplained.

        A forecast's error, an outage, a ramp and a later trade each explain a difference.
        """
        ledger, false_mw = self._ledger, np.zeros(len(self._ledger.holders))
        outage_mw = ledger.outage_mw(range(period, period + 1))[:, 0]
        for name, reported_mw, position_mw, forecast_mw in self._reports.pop(period, ()):
            own, is_flexible = ledger.accounts[name], np.isnan(forecast_mw)
            traded_mw = ledger.position_mw[period][own] - position_mw
            run_mw = ledger.metered_mw[period][own] - ledger.ramping_mw[period][own] - traded_mw
            ends_mw = np.where(
                is_flexible,
                [run_mw, run_mw + outage_mw[own]],
                [ledger.undisturbed_mw[period][own], forecast_mw],
            )
            lowest_mw, highest_mw = np.sort(ends_mw, axis=0).sum(axis=1)
            row = ledger.holder_rows[name]
            false_mw[row] = max(false_mw[row], lowest_mw - reported_mw, reported_mw - highest_mw)
        return np.where(false_mw < NEGLIGIBLE_MW, 0.0, false_mw)
