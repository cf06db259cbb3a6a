"""The part of the TSO that activates mFRR within the DSOs' limits, and covers what is left."""

import numpy as np

from agents.bid_list import BidList
from agents.conflicts import price_conflicts, record_blocked_bids, record_overloads
from agents.dso.agent import Cut, Dso
from simulator.accounting.ledger import AUTOMATIC_RESERVES, SHEDDING, TSO, Market
from simulator.clearing.auction import Auction
from simulator.clearing.orders import PRICE_DECIMALS, Orders
from simulator.common.arrays import NEGLIGIBLE_MW, Array, sum_by
from simulator.markets.balancing.activation import (
    Activation,
    Dispatch,
    cover,
    cover_the_rest,
    inside_deadband,
    netted,
    priced,
)
from simulator.state import MarketState
from simulator.time.timetable import Gate


class BalancingDesk:
    """A replayed zone is balanced by the rest of its market, outside the merit order."""

    def __init__(self, state: MarketState) -> None:
        self._state, self._ledger, self._publications = state, state.ledger, state.publications
        self._rules, self._mfrr = state.rulebook.balancing, state.rulebook.markets.mfrr
        self._auction = Auction(state.grid)
        self._islands = state.grid.islands(without=state.given_prices)
        self._is_replayed = state.is_replayed
        self._dsos = [party for party in state.parties.values() if isinstance(party, Dso)]
        self._expected_room_mw: dict[int, Array] = {}

    def let_dsos_filter(self, product: range) -> None:
        if self._rules.coordination == "filter" and self._state.distribution.transformers:
            room_mw = np.moveaxis(self._state.expected_room_mw(product), -1, 0)
            self._expected_room_mw.update(zip(product, room_mw, strict=True))

    def forecast(self, periods: range) -> None:
        """From all parties' plans as of now, less what the DSOs would cut."""
        state, period = self._state, periods.start
        planned_mw = state.planned_mw(periods, state.parties)[:, 0]
        surplus_mw = self._surplus_mw(
            state.distribution.cut_to_limits_mw(planned_mw, period), period
        )
        self._publications.imbalance_forecast_mw[period] = np.where(
            self._is_replayed, np.nan, surplus_mw
        )

    def imbalance_mw(self, period: int) -> Array:
        return self._surplus_mw(self._ledger.metered_mw[period], period)

    def balance(self, gate: Gate, imbalance_mw: Array) -> tuple[BidList, Activation]:
        state, period = self._state, gate.periods.start
        flows = state.flows(period)
        state.scheduled_flow_mw[period] = np.array(flows.flow_mw)
        flows.isolate(state.given_prices)
        on_forecast = self._mfrr is not None and self._mfrr.activation == "forecast"
        need_mw = (
            np.nan_to_num(self._publications.imbalance_forecast_mw[period])
            if on_forecast
            else imbalance_mw
        )

        offered = BidList.of(state.mfrr_bids.pop(period, []))
        offered = offered.within_assets(
            state.meters.room_mw(period) - self._ledger.standing_mw[period]
        )
        refused_mw = self._refused_mw(offered, period)
        bids = offered.less(refused_mw.sum(axis=0))
        ordered = self._cover(bids, need_mw, period)
        activation = self._priced(bids, ordered, ordered, period)
        if refused_mw.any():
            free = self._cover(offered, need_mw, period)
            unhindered = self._priced(offered, free, free, period)
            record_blocked_bids(state, period, offered, refused_mw, activation, unhindered)

        self._activate(period, bids, activation)
        cuts = self._let_dsos_correct(gate)
        if cuts or on_forecast or bids.indivisible.any():
            left_mw = self._unmet_mw(period)
            final = cover_the_rest(self._auction, ordered, left_mw, flows, self._rules)
            activation = self._priced(bids, ordered, final, period)
        self._publish(period, activation)
        record_overloads(state, period, cuts)
        price_conflicts(state, period)
        self._balance_replayed_zones(period)
        return bids, activation

    def _surplus_mw(self, output_mw: Array, period: int) -> Array:
        surplus_mw = output_mw - self._ledger.position_mw[period][: len(output_mw)]
        return self._ledger.by_zone(surplus_mw, len(self._is_replayed)) * ~self._is_replayed

    def _unmet_mw(self, period: int) -> Array:
        """What each zone injects beyond its scheduled flows, now that mFRR has run."""
        state = self._state
        output_mw = self._ledger.by_zone(self._ledger.metered_mw[period], len(self._is_replayed))
        return (
            output_mw - state.grid.exports_mw(state.scheduled_flow_mw[period])
        ) * ~self._is_replayed

    def _refused_mw(self, bids: BidList, period: int) -> Array:
        grid = self._state.distribution
        room_mw = self._expected_room_mw.pop(period, None)
        if self._rules.coordination == "joint":
            room_mw = grid.room_mw(self._ledger.metered_mw[period], period)
        if room_mw is None:
            return np.zeros((len(grid.transformers), len(bids.account)))
        return bids.refused_mw(grid, room_mw)

    def _merit_order(self, bids: BidList) -> Orders:
        return bids.less(bids.volume_mw * self._is_replayed[bids.zone]).as_orders()

    def _cover(self, bids: BidList, imbalance_mw: Array, period: int) -> Dispatch:
        rules, flows = self._mfrr, self._state.flows(period)
        left_mw, areas = imbalance_mw, self._islands
        if rules and rules.deadband_mw and rules.deadband_for == "area":
            left_mw, areas = netted(self._auction, imbalance_mw, flows)
        skipped_mw = inside_deadband(left_mw, areas, rules.deadband_mw if rules else 0.0)
        while True:
            merit_order = self._merit_order(bids)
            found = cover(self._auction, merit_order, imbalance_mw, skipped_mw, flows, self._rules)
            if not bids.indivisible.any():
                return found
            whole_mw = bids.in_whole_bids(found.accepted_mw)
            is_passed_over = (whole_mw == 0) & (np.abs(found.accepted_mw) >= NEGLIGIBLE_MW)
            if not is_passed_over.any():
                return found._replace(accepted_mw=whole_mw)
            bids = bids.less(bids.volume_mw * is_passed_over)

    def _priced(self, bids: BidList, ordered: Dispatch, final: Dispatch, period: int) -> Activation:
        """In a replay, a bid is taken if the given price moved its way and reached it."""
        day_ahead_price = self._publications.reference_eur_mwh[period].copy()
        merit_order = self._merit_order(bids) if self._mfrr else None
        activation = priced(merit_order, ordered, final, day_ahead_price, self._rules)
        accepted_mw = activation.accepted_mw.copy()
        for zone, prices in self._state.given_prices.items():
            price = prices.regulating_eur_mwh[period]
            activation.regulating_eur_mwh[zone] = price
            activation.up_eur_mwh[zone] = max(price, day_ahead_price[zone])
            activation.down_eur_mwh[zone] = min(price, day_ahead_price[zone])
            moved = bids.sign * (price - day_ahead_price[zone]) > 1e-6
            reached = bids.sign * (round(price, PRICE_DECIMALS) - bids.price_eur_mwh) >= 0
            accepted_mw += bids.sign * bids.volume_mw * ((bids.zone == zone) & moved & reached)
        return activation._replace(accepted_mw=accepted_mw)

    def _activate(self, period: int, bids: BidList, activation: Activation) -> None:
        ledger, periods = self._ledger, range(period, period + 1)
        by_account_mw = sum_by(bids.account, activation.accepted_mw, len(ledger.assets))
        if self._mfrr and self._mfrr.pricing == "pay_as_bid":
            accounts, volumes_mw, prices = bids.account, activation.accepted_mw, bids.price_eur_mwh
        else:
            accounts, volumes_mw = np.arange(len(ledger.assets)), by_account_mw
            up_price, down_price = activation.up_eur_mwh, activation.down_eur_mwh
            prices = np.where(volumes_mw > 0, up_price[ledger.zone], down_price[ledger.zone])
        for row in np.flatnonzero(volumes_mw).tolist():
            account, volume_mw = int(accounts[row]), float(volumes_mw[row])
            ledger.trade(Market.MFRR, periods, account, ledger.tso, volume_mw, prices[row])
        ledger.metered_mw[period] += by_account_mw
        ledger.promised_mw[period] = 0.0

    def _let_dsos_correct(self, gate: Gate) -> list[Cut]:
        cuts = []
        for dso in self._dsos:
            with dso.attributing_errors(gate):
                cuts += dso.keep_limits(gate.periods.start)
        return cuts

    def _publish(self, period: int, activation: Activation) -> None:
        publications = self._publications
        self._state.final_flow_mw[period] = np.array(activation.flows.flow_mw)
        publications.regulating_eur_mwh[period] = activation.regulating_eur_mwh
        publications.regulation_mw[period] = activation.regulation_mw
        publications.automatic_mw[period] = activation.automatic_mw
        publications.automatic_eur_mwh[period] = activation.automatic_eur_mwh
        publications.shed_mw[period] = activation.shed_mw
        publications.shed_eur_mwh[period] = activation.shed_eur_mwh
        publications.queue_for_publication(period)
        if self._mfrr:
            publications.up_eur_mwh[period] = activation.up_eur_mwh
            publications.down_eur_mwh[period] = activation.down_eur_mwh
        automatic_eur_h = float(activation.automatic_mw @ activation.automatic_eur_mwh)
        shed_eur_h = float(activation.shed_mw @ activation.shed_eur_mwh)
        pay, mwh = self._ledger.pay, self._ledger.clock.mwh
        pay(Market.AUTOMATIC_RESERVES, period, TSO, AUTOMATIC_RESERVES, mwh(automatic_eur_h))
        pay(Market.SHEDDING, period, TSO, SHEDDING, mwh(shed_eur_h))

    def _balance_replayed_zones(self, period: int) -> None:
        state, metered_mw = self._state, self._ledger.metered_mw[period]
        for zone, account in state.rest_of_market.items():
            export_mw = state.grid.exports_mw(state.final_flow_mw[period])[zone]
            metered_mw[account] = export_mw - metered_mw[state.ledger.zone == zone].sum()
