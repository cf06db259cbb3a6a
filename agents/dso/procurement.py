"""A DSO's auction for one radial grid: what it expects to flow, what it buys, and what it pays."""

from collections.abc import Sequence

import numpy as np

from agents.bid_list import BidList
from agents.dso.procurement_lp import PurchaseProblem, ReliefOffers, Scenarios
from simulator.accounting.ledger import Market
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array
from simulator.forecasts.forecaster import variance_left
from simulator.operator_rules import CongestionRules
from simulator.physics.distribution import Relief
from simulator.state import MarketState
from simulator.time.clock import as_slice
from simulator.time.gate_times import lead_minutes
from simulator.time.timetable import Gate

# Keeps a purchase from looking free, so that it is only ever made against an overload.
_LEAST_COST_EUR_MWH = 0.01


class DsoAuction:
    def __init__(
        self, state: MarketState, rules: CongestionRules, account: int, tree: Sequence[int]
    ) -> None:
        """`tree` has the rows of the transformers, and `account` is the DSO's."""
        self._state, self._rules, self._account, self._tree = state, rules, account, list(tree)
        grid = state.distribution
        self._parties = [party for row in tree for party in grid.transformers[row].parties]
        self._connected = grid.connected[self._tree]
        self._problem = PurchaseProblem(grid.feeds[np.ix_(tree, tree)])
        self._last_lead = min(map(lead_minutes, rules.gates))

    def clear(self, gate: Gate, energy_eur_mwh: float, last_resort_eur_mwh: Array) -> None:
        """The DSO must trade back what it moves, so an offer costs its gap to the energy price."""
        state, product = self._state, gate.periods
        entries = [entry for entry in state.inbox if self._connected[:, entry.account].any()]
        if not entries:
            return
        lead = product.start * state.rulebook.clock.step_minutes - gate.minute
        scenarios = Scenarios.of(self._news_share(lead))
        flow_mw = self._flows_mw(product, scenarios.errors)
        limits_mw = state.distribution.limits_mw(product)[:, self._tree]
        up_mw, down_mw = limits_mw[:, :, None, None]
        if ((-down_mw <= flow_mw) & (flow_mw <= up_mw)).all():
            return

        bids = BidList.of(entries)
        notice = np.array([state.ledger.assets[account].lead_minutes for account in bids.account])
        least_eur_mwh = _LEAST_COST_EUR_MWH * state.rulebook.learning.price_level
        offers = ReliefOffers(
            self._connected[:, bids.account].argmax(axis=0),
            bids.direction,
            bids.volume_mw,
            np.maximum(bids.sign * (bids.price_eur_mwh - energy_eur_mwh), least_eur_mwh),
            can_wait=(notice <= self._last_lead) & (lead > self._last_lead),
        )
        resort_eur_mwh = np.maximum(last_resort_eur_mwh, 0.0)
        purchase = self._problem.solve(
            offers, flow_mw, scenarios.probabilities, limits_mw, resort_eur_mwh
        )
        self._book(product, bids._replace(volume_mw=purchase.bought_mw))

    def _news_share(self, lead: int) -> float:
        now, last = variance_left(self._state.rulebook.forecasts, [lead, self._last_lead]).tolist()
        return 1 - last / now if now else 0.0

    def _flows_mw(self, product: range, errors: Array) -> Array:
        """By transformer, scenario and period, from the parties' plans.

        The errors of all generation coincide, as do those of all load, and the two are independent.
        Each takes the part of their sum that goes with its variance.
        """
        state, span, ledger = self._state, as_slice(product), self._state.ledger
        parties = [state.parties[name] for name in self._parties]
        rows = [ledger.holder_rows[name] for name in self._parties]
        planned_mw = ledger.by_holder(state.planned_mw(product, self._parties))[rows]
        deviation_mw = np.array([party.planned_deviation_mw(product) for party in parties])
        lowest_mw = np.array([sum(a.min_mw[span] for a in party.assets) for party in parties])
        highest_mw = np.array([sum(a.max_mw[span] for a in party.assets) for party in parties])
        is_load, first_accounts = planned_mw < 0, [ledger.accounts[n].start for n in self._parties]

        flows_mw = []
        for is_behind in state.distribution.behind[self._tree][:, first_accounts, None]:
            own_mw = deviation_mw * is_behind
            load_mw, generation_mw = (own_mw * is_load).sum(axis=0), (own_mw * ~is_load).sum(axis=0)
            total_mw = np.maximum(np.hypot(load_mw, generation_mw), NEGLIGIBLE_MW)
            weight_mw = own_mw * np.where(is_load, load_mw, generation_mw) / total_mw
            output_mw = (planned_mw + errors[..., None, None] * weight_mw).clip(
                lowest_mw, highest_mw
            )
            flows_mw.append((output_mw * is_behind).sum(axis=-2))
        return np.array(flows_mw)

    def _book(self, product: range, bought: BidList) -> None:
        for direction in (UP, DOWN):
            taken = (bought.direction == direction) & (bought.volume_mw >= NEGLIGIBLE_MW)
            price = bought.price_eur_mwh.copy()
            if self._rules.pricing == "uniform" and taken.any():
                price[taken] = price[taken].max() if direction == UP else price[taken].min()
            for bid in np.flatnonzero(taken).tolist():
                change_mw = float(bought.sign[bid] * bought.volume_mw[bid])
                account, paid = int(bought.account[bid]), float(price[bid])
                buy_relief(self._state, self._account, product, account, change_mw, paid)


def buy_relief(
    state: MarketState,
    dso: int,
    periods: range,
    account: int,
    change_mw: float,
    price_eur_mwh: float,
) -> None:
    """It counts at the transformer where the supplier is connected."""
    state.ledger.trade(Market.CONGESTION, periods, account, dso, change_mw, price_eur_mwh)
    transformer = state.distribution.connected[:, account]
    state.relief_mw[Relief.BOUGHT][periods][transformer] += abs(change_mw)
