"""The part of the exchange that auctions energy, day-ahead and intraday."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agents.auction_bids import AuctionBids, bids_by_product
from simulator.accounting.ledger import EXCHANGE, TSO, Market
from simulator.clearing.auction import Auction, Clearing
from simulator.clearing.blocks import NONE, Block, Blocks
from simulator.clearing.day_auction import MOST_NODES, Book, clear_day
from simulator.clearing.orders import PRICE_DECIMALS, Orders
from simulator.common.arrays import Array, sum_by
from simulator.state import BlockEntry, BlockResult, Entry, MarketState
from simulator.time.clock import as_slice
from simulator.time.timetable import Gate, GateKind
from simulator.trading_rules import TradingRules


class _Sale(NamedTuple):
    market: Market
    rent: Market
    given_price: str  # the field of a replayed zone's prices


_SALES = {
    GateKind.DAY_AHEAD: _Sale(Market.DAY_AHEAD, Market.CONGESTION_RENT, "day_ahead_eur_mwh"),
    GateKind.INTRADAY: _Sale(Market.INTRADAY, Market.INTRADAY_RENT, "intraday_eur_mwh"),
}


class AuctionDesk:
    """A replayed zone meets the auction as the rest of the market, on both sides."""

    def __init__(self, state: MarketState) -> None:
        self._state, self._ledger = state, state.ledger
        self._auction = Auction(state.grid)

    def clear(self, gate: Gate, rules: TradingRules, most_nodes: int = MOST_NODES) -> Array:
        """Book the result, and return the prices by zone and product."""
        state, sale, entries = self._state, _SALES[gate.kind], self._state.take_inbox()
        spanning = _take_spanning(entries, gate)
        listed = [*state.block_inbox, *spanning]
        blocks = self._as_arrays(listed, gate, long_from=len(state.block_inbox))
        bids = list(bids_by_product(state, gate, rules, entries))
        books = [
            self._book(product, sent, sale, np.abs(mw).sum())
            for product, sent, mw in zip(gate.products, bids, blocks.volume_mw.T, strict=True)
        ]
        limits = rules.min_price_eur_mwh, rules.max_price_eur_mwh
        day = clear_day(self._auction, books, blocks, most_nodes, limits)

        accounts = np.array([entry.account for entry in listed], dtype=np.intp)
        assets = len(self._ledger.assets)
        by_blocks_mw = sum_by(accounts, day.ratio[:, None] * blocks.volume_mw, assets).T
        results = zip(gate.products, bids, day.products, by_blocks_mw, strict=True)
        for product, sent, clearing, mw in results:
            sold_mw = mw + sum_by(sent.account, self._accepted_mw(sent, clearing), assets)
            self._record(product, sale, clearing, sold_mw)
        if state.block_inbox:
            paradoxes = blocks.paradoxically_rejected(day.ratio, day.price_eur_mwh).tolist()
            gap_eur = self._ledger.clock.mwh(day.gap_eur_h) * gate.periods_per_product
            outcomes = zip(state.block_inbox, day.ratio.tolist(), paradoxes, strict=False)
            state.block_results[gate.periods.start] = [BlockResult(*o, gap_eur) for o in outcomes]
        return day.price_eur_mwh

    def _as_arrays(self, listed: Sequence[BlockEntry], gate: Gate, long_from: int) -> Blocks:
        blocks = [entry.block for entry in listed]
        volume_mw = np.zeros((len(blocks), len(gate.products)))
        for row, block in enumerate(blocks):
            first, stop = (
                (end - gate.periods.start) // gate.periods_per_product
                for end in (block.periods.start, block.periods.stop)
            )
            volume_mw[row, first:stop] = block.sign * np.array(block.volume_mw)
        row_of = {block: row for row, block in enumerate(blocks)}
        groups: dict[tuple[str, str], int] = {}
        group = [
            groups.setdefault((self._ledger.owner[account], b.group), len(groups))
            if b.group
            else NONE
            for account, _, b in listed
        ]
        min_ratio = np.array([block.min_acceptance_ratio for block in blocks], dtype=float)
        return Blocks(
            np.array([entry.zone for entry in listed], dtype=np.intp),
            volume_mw,
            np.array([block.price_eur_mwh for block in blocks], float).round(PRICE_DECIMALS),
            min_ratio,
            np.array([row_of[b.parent] if b.parent else NONE for b in blocks], dtype=np.intp),
            np.array(group, dtype=np.intp),
            (np.arange(len(blocks)) >= long_from) & (min_ratio == 0),
        )

    def _book(self, product: range, bids: AuctionBids, sale: _Sale, blocks_mw: float) -> Book:
        state, orders = self._state, bids.orders
        room = state.room(product)
        depth_mw = 1 + sum(room.highest_mw) - sum(room.lowest_mw) + blocks_mw
        rest = Orders.of(
            (zone, sign * depth_mw, getattr(prices, sale.given_price)[as_slice(product)].mean())
            for zone, prices in state.given_prices.items()
            for sign in (1, -1)
        )
        takes_price = state.is_replayed[orders.zone]
        bidders = orders._replace(volume_mw=np.where(takes_price, 0.0, orders.volume_mw))
        if np.isnan(bids.end_price_eur_mwh).all():
            return Book(bidders.joined(rest), room)
        return Book(bidders.joined(rest), room, np.r_[bids.last_price_eur_mwh, rest.price_eur_mwh])

    def _accepted_mw(self, bids: AuctionBids, clearing: Clearing) -> Array:
        """A price taker gets all that the price reaches."""
        orders, accepted_mw = bids.orders, clearing.accepted_mw[: len(bids.account)]
        if not (takes_price := self._state.is_replayed[orders.zone]).any():
            return accepted_mw
        signs, limit_price = np.sign(orders.volume_mw), orders.price_eur_mwh.round(PRICE_DECIMALS)
        margin = signs * (clearing.price_eur_mwh[orders.zone] - limit_price)
        rise = np.abs(bids.last_price_eur_mwh - orders.price_eur_mwh)
        share = np.divide(margin, rise, out=1.0 * (margin >= 0), where=rise > 0).clip(0, 1)
        return np.where(takes_price, orders.volume_mw * share, accepted_mw)

    def _record(self, product: range, sale: _Sale, clearing: Clearing, sold_mw: Array) -> None:
        state, ledger, price = self._state, self._ledger, clearing.price_eur_mwh
        exports_mw = state.grid.exports_mw(np.array(clearing.flows.flow_mw))
        rest_mw = exports_mw - sum_by(ledger.zone, sold_mw, len(price))
        for zone, account in state.rest_of_market.items():
            sold_mw[account] = rest_mw[zone]
        ledger.trade_all(sale.market, product, ledger.exchange, sold_mw, price[ledger.zone])
        rent_eur = ledger.clock.mwh(clearing.congestion_rent_eur_h)
        for period in product:
            state.flows(period).export(exports_mw)
            ledger.pay(sale.rent, period, EXCHANGE, TSO, rent_eur)


def _take_spanning(entries: Mapping[range, list[Entry]], gate: Gate) -> list[BlockEntry]:
    """Remove the orders that clear as blocks: those of several products, and fill-or-kill."""
    taken = []
    for periods, listed in entries.items():
        is_long = len(periods) > gate.periods_per_product
        for account, zone, order in listed:
            if is_long or order.execution == "fok":
                least = float(order.execution == "fok")
                block = Block(*order[:5], min_acceptance_ratio=least)
                taken.append(BlockEntry(account, zone, block))
        listed[:] = [entry for entry in listed if not is_long and entry.order.execution != "fok"]
    return taken
