"""A distribution system operator keeps the flow through its transformers within their limits.

It takes the other side of the energy that it has others move, or that it cuts. So it is a party
too: it trades that energy back intraday, or is settled for it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from agents.behaviour import explain as balance
from agents.bid_list import BidList
from agents.dso.procurement import DsoAuction, buy_relief
from agents.trader import Trader
from simulator.accounting.ledger import CONTRACTS, Market
from simulator.agent import Operator, Party, PartySettings
from simulator.clearing.orders import Order
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, SIGNS, UP, Array, Mask, mean
from simulator.common.settings import NonNegative
from simulator.physics.distribution import Conflict, Relief
from simulator.state import MarketState
from simulator.time.timetable import Gate, GateKind


class DsoSettings(PartySettings):
    """The operator of the transformers that name it. It is a party in their zone."""

    penalty_eur_mwh: NonNegative = 85
    """Paid for each MWh of infeed or flexible load that it cuts, on top of the energy's worth."""


class Cut(NamedTuple):
    """All that the last resorts did for one transformer in one period."""

    transformer: int
    change_mw: float
    compensation_eur: float


class _Resort(NamedTuple):
    way: Relief
    assets: Mask
    compensation_eur_mwh: float


class Dso(Trader, Operator):
    Settings = DsoSettings
    settings: DsoSettings

    def open(self, state: MarketState) -> None:
        super().open(state)
        grid, rules = state.distribution, self.rulebook.markets.congestion
        self._own = [transformer.operator == self.name for transformer in grid.transformers]
        self._account = state.ledger.accounts[self.name].start
        self._follows_weather = np.array([a.available is not None for a in state.ledger.assets])
        self._auctions = [
            DsoAuction(state, rules, self._account, tree)
            for tree in grid.trees
            if rules and self._own[tree[0]]
        ]

    def bid_intraday(self, gate: Gate) -> Iterator[Order]:
        for product in gate.products:
            yield self.balancing_order(product, -mean(self.account.position_mw[product]))

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        surplus_mw = -mean(self.account.position_mw[product])
        yield "It has no output, and trades back what it has had others move."
        yield balance.gap(surplus_mw)
        if abs(surplus_mw) >= NEGLIGIBLE_MW:
            yield balance.price_limit(self.prices(product), surplus_mw)

    def takes_part(self, kind: GateKind) -> bool:
        return kind is GateKind.INTRADAY

    def clear_congestion(self, gate: Gate) -> None:
        price = self.account.price_eur_mwh.mean(gate.periods)
        for auction in self._auctions:
            auction.clear(gate, price, self._last_resort_eur_mwh(price))

    def clear_delivery(self, gate: Gate) -> None:
        period = gate.periods.start
        takes_bids = self.rulebook.balancing.coordination == "joint"
        self._blame_calls(period, self.keep_limits(period, takes_bids))

    def keep_limits(self, period: int, takes_bids: bool = False) -> list[Cut]:
        """End every overload, innermost first, by moving the meters."""
        state, cuts = self.state, []
        for row, direction in state.distribution.overloads(state.ledger.metered_mw[period], period):
            if self._own[row]:
                if takes_bids:
                    self._take_bids(period, row, direction)
                cuts.append(self._cut(period, row, direction))
        return [cut for cut in cuts if abs(cut.change_mw) >= NEGLIGIBLE_MW]

    def _last_resort_eur_mwh(self, energy_eur_mwh: float) -> Array:
        """Upwards it sheds load and gains the energy. Downwards it curtails and replaces it."""
        lost_load = self.rulebook.balancing.lost_load_eur_mwh
        return np.array([lost_load, self.settings.penalty_eur_mwh]) - SIGNS * energy_eur_mwh

    def _take_bids(self, period: int, row: int, direction: int) -> None:
        """Relieve a transformer with the best mFRR bids, pay-as-bid, where they beat cutting."""
        state, grid, sign = self.state, self.state.distribution, SIGNS[direction]
        entries, metered_mw = state.mfrr_bids[period], state.ledger.metered_mw[period]
        bids = BidList.of(entries).within_assets(state.meters.room_mw(period))
        periods = range(period, period + 1)
        is_useful = (bids.direction == direction) & grid.behind[row, bids.account]
        is_useful &= sign * bids.price_eur_mwh < self._last_resort_eur_mwh(0.0)[direction]
        for tie in bids.ties(np.flatnonzero(is_useful)):
            room_mw = grid.room_mw(metered_mw, period)
            taken_mw = grid.relieving_mw(
                row, direction, bids.account[tie], bids.volume_mw[tie], room_mw
            )
            for bid, volume_mw in zip(tie.tolist(), taken_mw.tolist(), strict=True):
                if volume_mw >= NEGLIGIBLE_MW:
                    account, _, order = entries[bid]
                    left = order._replace(volume_mw=max(order.volume_mw - volume_mw, 0.0))
                    entries[bid] = entries[bid]._replace(order=left)
                    change_mw, price = sign * volume_mw, order.price_eur_mwh
                    metered_mw[account] += change_mw
                    buy_relief(state, self._account, periods, account, change_mw, price)

    def _cut(self, period: int, row: int, direction: int) -> Cut:
        state, grid, sign = self.state, self.state.distribution, float(SIGNS[direction])
        metered_mw, periods = state.ledger.metered_mw[period], range(period, period + 1)
        accounts = np.arange(len(metered_mw))
        total_mw = compensation_eur = 0.0
        for way, assets, compensation in self._resorts(period)[direction]:
            room_mw = grid.room_mw(metered_mw, period)
            if room_mw[1 - direction, row] > -NEGLIGIBLE_MW:
                break
            possible_mw = np.maximum(-sign * metered_mw, 0) * assets
            cuts_mw = grid.relieving_mw(row, direction, accounts, possible_mw, room_mw)
            metered_mw += sign * cuts_mw
            for account in np.flatnonzero(cuts_mw).tolist():
                change_mw, price = sign * float(cuts_mw[account]), sign * compensation
                state.ledger.trade(
                    Market.CONGESTION, periods, account, self._account, change_mw, price
                )
            state.relief_mw[way][period][row] += (cut_mw := float(cuts_mw.sum()))
            total_mw += cut_mw
            compensation_eur += self.clock.mwh(cut_mw) * compensation
        return Cut(row, sign * total_mw, compensation_eur)

    def _resorts(self, period: int) -> dict[int, list[_Resort]]:
        """In the order in which they are used, each pro rata.

        Curtailed infeed keeps what it was sold for, and held-back load gets back what it cost.
        """
        penalty, flexible = self.settings.penalty_eur_mwh, self.state.ledger.flexible
        return {
            UP: [
                _Resort(
                    Relief.HELD_BACK, flexible, float(self.account.price_eur_mwh[period]) + penalty
                ),
                _Resort(Relief.LOAD_SHED, ~flexible, self.rulebook.balancing.lost_load_eur_mwh),
            ],
            DOWN: [
                _Resort(Relief.CURTAILED, self._follows_weather, penalty),
                _Resort(Relief.CURTAILED, ~self._follows_weather, penalty),
            ],
        }

    def _blame_calls(self, period: int, cuts: list[Cut]) -> None:
        """A cut is a conflict as far as called options flow the way of the overload."""
        state, ledger, grid = self.state, self.state.ledger, self.state.distribution
        called_mw = ledger.contracts_mw[period][CONTRACTS[Market.PREFLEX], : ledger.exchange]
        passing_mw = grid.behind @ (called_mw * ledger.flexible)
        for row, change_mw, compensation_eur in cuts:
            share = min(-float(passing_mw[row]) / change_mw, 1.0)
            if share * abs(change_mw) >= NEGLIGIBLE_MW:
                passing_mw[grid.feeds[:, row]] += share * change_mw
                state.conflicts[period].append(
                    Conflict(
                        row,
                        Market.PREFLEX,
                        "overloaded",
                        -share * change_mw,
                        share * compensation_eur,
                    )
                )

    def _act(self, gate: Gate) -> None:
        (Operator if self.clears(gate.kind) else Party)._act(self, gate)
