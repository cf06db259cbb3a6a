"""A uniform-price auction of energy that couples the zones, from its orders to the ledger."""

from collections.abc import Iterator, Mapping, Sequence
from math import isfinite
from typing import NamedTuple

import numpy as np

from simulator.accounting.ledger import EXCHANGE, TSO
from simulator.clearing.auction import Auction, Clearing
from simulator.clearing.blocks import NONE, Block, Blocks
from simulator.clearing.day_auction import MOST_NODES, Book, DayClearing, clear_day
from simulator.clearing.orders import PRICE_DECIMALS, Entry, Orders
from simulator.common.arrays import Array, Indices, sum_by
from simulator.markets.rules import TradingRules
from simulator.rest_of_market import Quoting
from simulator.state import MarketState
from simulator.time.timetable import Gate


class BlockEntry(NamedTuple):
    """A block that was let in, with the account that it is booked to."""

    account: int
    zone: int
    block: Block


class OfferedSteps(NamedTuple):
    """Sales that came as tables. The volumes and prices are by step and product."""

    account: Indices
    volume_mw: Array
    price_eur_mwh: Array


class _ProductBids(NamedTuple):
    """The orders for one product, party by party in the order of their names."""

    account: Indices
    orders: Orders
    end_price_eur_mwh: Array  # NaN unless the order is sloped

    @property
    def last_price_eur_mwh(self) -> Array:
        ends = self.end_price_eur_mwh
        return np.where(np.isnan(ends), self.orders.price_eur_mwh, ends)


class EnergyAuction:
    """The exchange is the other side of each trade, and passes the congestion rent to the TSO.

    A replayed zone meets the auction as the rest of the market, on both sides.
    """

    def __init__(
        self,
        state: MarketState,
        rules: TradingRules,
        payment: str,
        rent: str,
        outside_quotes: Quoting,
        forcing: bool = False,
    ) -> None:
        """`outside_quotes` gives the orders of the rest of each replayed market.

        With `forcing`, it schedules the flows that negative limits force.
        """
        self._state, self._ledger, self._rules = state, state.ledger, rules
        self._payment, self._rent, self._outside_quotes = payment, rent, outside_quotes
        self._auction, self._forcing = Auction(state.grid), forcing

    def clear(
        self,
        gate: Gate,
        orders: Mapping[range, Sequence[Entry]],
        block_entries: Sequence[BlockEntry] = (),
        steps: OfferedSteps | None = None,
        most_nodes: int = MOST_NODES,
    ) -> tuple[DayClearing, Blocks]:
        """Book the result, and return it with the blocks, of which `block_entries` come first."""
        plain, spanning = _sorted_out(orders, gate)
        listed = [*block_entries, *spanning]
        blocks = self._as_arrays(listed, gate, long_from=len(block_entries))
        bids = list(self._by_product(gate, plain, steps))
        books = [
            self._book(gate, product, sent, np.abs(mw).sum())
            for product, sent, mw in zip(gate.products, bids, blocks.volume_mw.T, strict=True)
        ]
        limits = self._rules.min_price_eur_mwh, self._rules.max_price_eur_mwh
        day = clear_day(self._auction, books, blocks, most_nodes, limits)

        accounts = np.array([entry.account for entry in listed], dtype=np.intp)
        assets = len(self._ledger.assets)
        by_blocks_mw = sum_by(accounts, day.ratio[:, None] * blocks.volume_mw, assets).T
        results = zip(gate.products, bids, day.products, by_blocks_mw, strict=True)
        for product, sent, clearing, mw in results:
            sold_mw = mw + sum_by(sent.account, self._accepted_mw(sent, clearing), assets)
            self._record(product, clearing, sold_mw)
        self._state.books.review_lines()
        return day, blocks

    def _by_product(
        self, gate: Gate, orders: Mapping[range, Sequence[Entry]], steps: OfferedSteps | None
    ) -> Iterator[_ProductBids]:
        ledger, none = self._ledger, np.zeros((0, len(gate.products)))
        sellers, offered_mw, asked = steps or (np.zeros(0, dtype=np.intp), none, none)
        for product, volume_mw, price in zip(gate.products, offered_mw.T, asked.T, strict=True):
            single = [
                (account, o.sign * o.volume_mw, o.price_eur_mwh, o.end_price_eur_mwh)
                for account, _, o in orders.get(product, ())
            ]
            table = np.column_stack([sellers, volume_mw, price, np.full(len(price), np.nan)])
            rows = np.concatenate([np.array(single, float).reshape(-1, 4), table[volume_mw > 0]])
            accounts = rows[:, 0].astype(np.intp)
            by_party = np.argsort(ledger.payer_of[accounts], kind="stable")
            accounts, (_, signed_mw, start, end) = accounts[by_party], rows[by_party].T
            yield _ProductBids(accounts, Orders(ledger.zone[accounts], signed_mw, start), end)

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

    def _book(self, gate: Gate, product: range, bids: _ProductBids, blocks_mw: float) -> Book:
        state, orders = self._state, bids.orders
        room = state.room(product, self._forcing)
        along_mw, against_mw = (
            sum(filter(isfinite, map(abs, mw))) for mw in (room.highest_mw, room.lowest_mw)
        )
        depth_mw = 1 + along_mw + against_mw + blocks_mw
        rest = Orders.of(
            (zone, min(max(volume_mw, -depth_mw), depth_mw), price)
            for zone, volume_mw, price in self._outside_quotes(gate, product)
        )
        takes_price = state.is_replayed[orders.zone]
        bidders = orders._replace(volume_mw=np.where(takes_price, 0.0, orders.volume_mw))
        if np.isnan(bids.end_price_eur_mwh).all():
            return Book(bidders.joined(rest), room)
        return Book(bidders.joined(rest), room, np.r_[bids.last_price_eur_mwh, rest.price_eur_mwh])

    def _accepted_mw(self, bids: _ProductBids, clearing: Clearing) -> Array:
        """A price taker gets all that the price reaches."""
        orders, accepted_mw = bids.orders, clearing.accepted_mw[: len(bids.account)]
        if not (takes_price := self._state.is_replayed[orders.zone]).any():
            return accepted_mw
        signs, limit_price = np.sign(orders.volume_mw), orders.price_eur_mwh.round(PRICE_DECIMALS)
        margin = signs * (clearing.price_eur_mwh[orders.zone] - limit_price)
        rise = np.abs(bids.last_price_eur_mwh - orders.price_eur_mwh)
        share = np.divide(margin, rise, out=1.0 * (margin >= 0), where=rise > 0).clip(0, 1)
        return np.where(takes_price, orders.volume_mw * share, accepted_mw)

    def _record(self, product: range, clearing: Clearing, sold_mw: Array) -> None:
        state, ledger, price = self._state, self._ledger, clearing.price_eur_mwh
        exports_mw = state.grid.exports_mw(np.array(clearing.flows.flow_mw))
        rest_mw = exports_mw - sum_by(ledger.zone, sold_mw, len(price))
        for zone, account in state.rest_of_market.accounts.items():
            sold_mw[account] = rest_mw[zone]
        ledger.trade_all(self._payment, product, ledger.exchange, sold_mw, price[ledger.zone])
        rent_eur = ledger.clock.mwh(clearing.congestion_rent_eur_h)
        for period in product:
            state.flows(period).schedule(clearing.flows, self._forcing)
            ledger.pay(self._rent, period, EXCHANGE, TSO, rent_eur)


def _sorted_out(
    orders: Mapping[range, Sequence[Entry]], gate: Gate
) -> tuple[dict[range, list[Entry]], list[BlockEntry]]:
    """The plain orders, and those that clear as blocks: of several products, or fill-or-kill."""
    plain, spanning = dict[range, list[Entry]](), []
    for periods, entries in orders.items():
        is_long, plain[periods] = len(periods) > gate.periods_per_product, []
        for entry in entries:
            if is_long or entry.order.execution == "fok":
                least = float(entry.order.execution == "fok")
                block = Block(*entry.order[:5], min_acceptance_ratio=least)
                spanning.append(BlockEntry(entry.account, entry.zone, block))
            else:
                plain[periods].append(entry)
    return plain, spanning
