"""Calls of options: how much a buyer may call, which sellers deliver, and what has no room."""

from collections.abc import Iterable, Sequence

import numpy as np

from simulator.accounting.ledger import TSO
from simulator.clearing.orders import Entry
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, SIGNS, UP, Array, ratio
from simulator.markets.congestion.last_resorts import Cut
from simulator.markets.congestion.market import Congestion
from simulator.markets.congestion.records import Conflict
from simulator.markets.preflex.options import OptionBook, call_origins, expected_output_mw
from simulator.markets.preflex.rules import PreFlexRules
from simulator.state import MarketState

PAYMENT = "preflex"


class Calls:
    """Turns options into trades between their writers and their holders."""

    def __init__(
        self,
        state: MarketState,
        rules: PreFlexRules,
        options: OptionBook,
        congestion: Congestion,
        intraday: Sequence[str],
    ) -> None:
        """`intraday` has the payments of the markets in which a party can open a gap."""
        self._intraday = intraday
        self._state, self._ledger, self._rules = state, state.ledger, rules
        self._options, self._congestion = options, congestion

    def deliver(self, product: range, entries: Sequence[Entry], price_eur_mwh: Array) -> None:
        """Options that are not called now can no longer be. The price is by direction and zone."""
        wanted_mw = np.zeros((2, len(self._ledger.assets)))
        for account, _, order in entries:
            wanted_mw[UP if order.side == "buy" else DOWN, account] += order.volume_mw
        called_mw = np.minimum(wanted_mw, self._options.held_mw[product.start])
        for direction, account in np.argwhere(called_mw).tolist() if not self._rules.resale else ():
            error_mw = self._covered_mw(account, product, float(SIGNS[direction]))
            called_mw[direction, account] = min(called_mw[direction, account], error_mw)

        for direction in (UP, DOWN):
            self._trade(product, direction, called_mw[direction], price_eur_mwh[direction])
        self._options.held_mw[product] = 0.0
        if self._options.flow_mw[product.start].any():
            self._schedule_flows(product)

    def record_overloads(self, period: int, cuts: Iterable[Cut]) -> None:
        """A DSO's cut is a conflict as far as called options flow the way of the overload."""
        ledger, grid = self._ledger, self._state.distribution
        called_mw = ledger.contracted_mw(PAYMENT, range(period, period + 1))[:, 0]
        passing_mw = grid.infeed_mw(called_mw * ledger.flexible)
        for row, change_mw, compensation_eur in cuts:
            share = min(-float(passing_mw[row]) / change_mw, 1.0)
            if share * abs(change_mw) >= NEGLIGIBLE_MW:
                passing_mw[grid.feeds[:, row]] += share * change_mw
                volume_mw, share_eur = -share * change_mw, share * compensation_eur
                conflict = Conflict(row, PAYMENT, "overloaded", volume_mw, share_eur)
                self._congestion.conflicts[period].append(conflict)

    def _covered_mw(self, account: int, product: range, sign: float) -> float:
        gap_mw = self._own_error_mw(account, product, sign)
        if not self._rules.covers_only_news:
            return gap_mw
        earlier_mw = self._options.forecast_mw.mean(product, account)
        news_mw = expected_output_mw(self._ledger.assets[account], product).mean() - earlier_mw
        return min(gap_mw, max(-sign * news_mw, 0.0))

    def _own_error_mw(self, account: int, product: range, sign: float) -> float:
        """A call may close a deficit or a surplus, but not one made by trading after day-ahead."""
        ledger = self._ledger
        party = self._state.parties[ledger.owner[account]]
        asset = account - ledger.accounts[party.name].start
        planned_mw = np.reshape(party.planned_mw(product), (-1, len(product)))[asset].mean()
        position_mw = ledger.position_mw[product][account].mean()
        traded_mw = sum(ledger.contracted_mw(p, product)[account].mean() for p in self._intraday)
        return max(sign * (position_mw - planned_mw) - max(sign * traded_mw, 0.0), 0.0)

    def _trade(
        self, product: range, direction: int, called_mw: Array, price_eur_mwh: Array
    ) -> None:
        called_mw = np.where(called_mw < NEGLIGIBLE_MW, 0.0, called_mw)
        if not called_mw.any():
            return
        ledger, zone = self._ledger, self._ledger.zone
        parts_mw = self._parts_mw(product, direction, called_mw)
        net_mw = parts_mw.sum(axis=1) - parts_mw.sum(axis=0)
        self._options.called_mw[product][direction] = net_mw[:, None]
        for holder, writer in np.argwhere(parts_mw.T > 0).tolist():
            part_mw = float(parts_mw[writer, holder])
            self._options.written.use(product, direction, writer, part_mw)
            # Up options move energy from the writer to the holder, and down options the other way.
            delivered_mw, price = float(SIGNS[direction]) * part_mw, price_eur_mwh[zone[holder]]
            ledger.trade(PAYMENT, product, writer, holder, delivered_mw, price)
            top_up_eur = ledger.clock.mwh(delivered_mw) * (price_eur_mwh[zone[writer]] - price)
            for period in product:
                ledger.pay(PAYMENT, period, TSO, ledger.owner[writer], top_up_eur)

    def _parts_mw(self, product: range, direction: int, called_mw: Array) -> Array:
        """By seller and holder. Each zone's sellers deliver pro rata, as far as DSOs let them."""
        state, options, zone = self._state, self._options, self._ledger.zone
        sold_mw = np.maximum(options.traded_mw[product.start][direction], 0)
        zone_mw = state.by_zone(sold_mw)
        origins = call_origins(state.grid, zone_mw, options.flow_mw[product.start][direction])
        drawn_mw = origins[:, zone] * called_mw
        total_mw = drawn_mw.sum(axis=1)
        asked_mw = sold_mw * ratio(total_mw, zone_mw)[zone]
        delivered_mw = self._deliverable_mw(product, direction, asked_mw)
        return delivered_mw[:, None] * ratio(drawn_mw, total_mw[:, None])[zone]

    def _deliverable_mw(self, product: range, direction: int, asked_mw: Array) -> Array:
        """By seller. The DSO judges by today's plans, and a joint call falls back on others."""
        state, zone = self._state, self._ledger.zone
        grid, scheme = state.distribution, state.rulebook.balancing.coordination
        if scheme == "none" or not grid.infeed_mw(asked_mw).any():
            return asked_mw
        accounts = np.arange(len(asked_mw))
        room_mw = state.expected_room_mw(product)[direction].min(axis=1)
        refused_mw = grid.refused_mw(accounts, asked_mw, room_mw)
        passed_mw = (asked_mw - refused_mw.sum(axis=0)).clip(0)

        lacking_mw = state.by_zone(asked_mw - passed_mw)
        moved_mw = np.zeros_like(lacking_mw)
        if scheme == "joint":
            written_mw = self._options.written.binding_mw[product.start][direction]
            spare_mw = (written_mw - passed_mw).clip(0)
            spare_mw = grid.fitting_mw(accounts, spare_mw, room_mw - grid.infeed_mw(passed_mw))
            zone_spare_mw = state.by_zone(spare_mw)
            moved_mw = np.minimum(lacking_mw, zone_spare_mw)
            passed_mw += spare_mw * ratio(moved_mw, zone_spare_mw)[zone]

        moved_by_transformer_mw = refused_mw @ ratio(moved_mw, lacking_mw)[zone]
        for row, volume_mw in enumerate(refused_mw.sum(axis=1).tolist()):
            sign, moved = float(SIGNS[direction]), float(moved_by_transformer_mw[row])
            for conflict in (
                Conflict(row, PAYMENT, "moved", sign * moved, energy_eur=0.0),
                Conflict(row, PAYMENT, "blocked", sign * (volume_mw - moved)),
            ):
                for period in product if abs(conflict.volume_mw) >= NEGLIGIBLE_MW else ():
                    self._congestion.conflicts[period].append(conflict)
        return passed_mw

    def _schedule_flows(self, product: range) -> None:
        """The room that options held on the lines is freed, and the calls take what they need."""
        state = self._state
        exports_mw = state.by_zone(self._ledger.contracted_mw(PAYMENT, product)[:, 0])
        for period in product:
            state.flows(period).free_reserved()
            state.flows(period).export(exports_mw)
        state.books.review_lines()
