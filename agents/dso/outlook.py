"""What a DSO knows at an auction: the offers, and what it expects to flow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from agents.dso.procurement_lp import ReliefOffers, Scenarios
from simulator.clearing.bid_list import BidList
from simulator.common.arrays import NEGLIGIBLE_MW, Array, Mask
from simulator.forecasts.issues import variance_left
from simulator.markets.congestion.plans import Plan
from simulator.state import MarketState
from simulator.time.gate_times import lead_minutes
from simulator.time.timetable import Gate

# Keeps a purchase from looking free, so that it is only ever made against an overload.
_LEAST_COST_EUR_MWH = 0.01


@dataclass(frozen=True)
class DsoOutlook:
    """One radial grid and one product. A direction is 0 for up, as more infeed, and 1 for down.

    Attributes:
        product: The periods that are bought for.
        lead_minutes: From this gate to delivery.
        transformers: Their names, in the order of the arrays.
        feeds: `[a, b]` tells whether transformer b is a, or lies behind it.
        offers: Arrays with an entry for each offer: its `transformer`, `direction`, `volume_mw`,
            `cost_eur_mwh` beyond the day-ahead price, and whether it `can_wait` for the last gate.
        flow_mw: The net infeed before any purchase, by transformer, update of the forecast,
            remaining error and period.
        probabilities: By update and remaining error.
        limits_mw: By direction, transformer and period.
        last_resort_eur_mwh: By direction: what ending an overload costs without a purchase.
    """

    product: range
    lead_minutes: int
    transformers: tuple[str, ...]
    feeds: Mask
    offers: ReliefOffers
    flow_mw: Array
    probabilities: Array
    limits_mw: Array
    last_resort_eur_mwh: Array

    @property
    def overload_chance(self) -> float:
        """That any transformer is overloaded in any of the periods, if nothing is bought."""
        up_mw, down_mw = self.limits_mw[:, :, None, None]
        is_overloaded = (self.flow_mw > up_mw) | (self.flow_mw < -down_mw)
        return float(self.probabilities[is_overloaded.any(axis=(0, 3))].sum())


class GridForecast:
    """Makes the outlooks of one radial grid from its parties' plans."""

    def __init__(self, state: MarketState, tree: Sequence[int]) -> None:
        """`tree` has the rows of its transformers."""
        self._state, self._tree, grid = state, list(tree), state.distribution
        self._names = tuple(grid.transformers[row].name for row in tree)
        self._parties = [party for row in tree for party in grid.transformers[row].parties]
        self._connected, self._feeds = grid.connected[self._tree], grid.feeds[np.ix_(tree, tree)]
        self._feeds.flags.writeable = False
        first_accounts = [state.ledger.accounts[name].start for name in self._parties]
        self._behind = grid.behind[self._tree][:, first_accounts]
        self._last_lead = min(map(lead_minutes, state.rulebook.markets.congestion.gates))
        self._scenarios: dict[int, Scenarios] = {}  # by lead time

    def outlook(
        self,
        gate: Gate,
        bids: BidList,
        plans: Mapping[str, Plan],
        energy_eur_mwh: float,
        last_resort_eur_mwh: Array,
    ) -> DsoOutlook:
        """The DSO must trade back what it moves, so an offer costs its gap to the energy price."""
        state, product = self._state, gate.periods
        lead = product.start * state.clock.step_minutes - gate.minute
        notice = np.array([state.ledger.assets[account].lead_minutes for account in bids.account])
        least_eur_mwh = _LEAST_COST_EUR_MWH * state.rulebook.learning.price_level
        offers = ReliefOffers(
            self._connected[:, bids.account].argmax(axis=0),
            bids.direction.copy(),
            bids.volume_mw.copy(),
            np.maximum(bids.sign * (bids.price_eur_mwh - energy_eur_mwh), least_eur_mwh),
            can_wait=(notice <= self._last_lead) & (lead > self._last_lead),
        )
        if lead not in self._scenarios:
            self._scenarios[lead] = Scenarios.of(self._news_share(lead))
        scenarios = self._scenarios[lead]
        return DsoOutlook(
            product,
            lead,
            self._names,
            self._feeds,
            offers,
            self._flows_mw(plans, scenarios.errors),
            scenarios.probabilities.copy(),
            state.distribution.limits_mw(product)[:, self._tree],
            np.maximum(last_resort_eur_mwh, 0.0),
        )

    def _news_share(self, lead: int) -> float:
        rules, clock = self._state.rulebook.forecasts, self._state.clock
        now, last = variance_left(rules, clock, [lead, self._last_lead]).tolist()
        return 1 - last / now if now else 0.0

    def _flows_mw(self, plans: Mapping[str, Plan], errors: Array) -> Array:
        """By transformer, scenario and period, from the parties' plans.

        The errors of all generation coincide, as do those of all load, and the two are independent.
        Each takes the part of their sum that goes with its variance.
        """
        planned_mw, deviation_mw, lowest_mw, highest_mw = map(
            np.array, zip(*(plans[name] for name in self._parties), strict=True)
        )

        is_load, flows_mw = planned_mw < 0, []
        for is_behind in self._behind[..., None]:
            own_mw = deviation_mw * is_behind
            load_mw, generation_mw = (own_mw * is_load).sum(axis=0), (own_mw * ~is_load).sum(axis=0)
            total_mw = np.maximum(np.hypot(load_mw, generation_mw), NEGLIGIBLE_MW)
            weight_mw = own_mw * np.where(is_load, load_mw, generation_mw) / total_mw
            output_mw = (planned_mw + errors[..., None, None] * weight_mw).clip(
                lowest_mw, highest_mw
            )
            flows_mw.append((output_mw * is_behind).sum(axis=-2))
        return np.array(flows_mw)
