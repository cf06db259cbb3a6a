"""The trading floor: the state that operators share, and the door through which orders come."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np

from simulator.accounting.account import Account
from simulator.accounting.ledger import Holder, Ledger
from simulator.accounting.publications import Publications
from simulator.admission import admitted, admitted_blocks, admitted_offers
from simulator.agent import Party
from simulator.clearing.blocks import Block
from simulator.clearing.offers import Offers
from simulator.clearing.order_book import OrderBook
from simulator.clearing.orders import Order, Orders
from simulator.common.arrays import DOWN, UP, Array, Indices, Mask
from simulator.meters import Meters
from simulator.physics.assets import Asset
from simulator.physics.distribution import Conflict, DistributionGrid, Relief, Transformer
from simulator.physics.transmission import Flows, Grid
from simulator.rulebook import (
    REST_OF_MARKET,
    GivenPrices,
    ReserveNeed,
    Rulebook,
    rest_of_market_name,
)
from simulator.time.gate_times import lead_minutes
from simulator.time.rolling import RollingHorizon
from simulator.time.timetable import Gate, GateKind
from simulator.trading_rules import TradingRules


class Entry(NamedTuple):
    """An order that was let in, with the account that it is booked to."""

    account: int
    zone: int
    order: Order


class BlockEntry(NamedTuple):
    account: int
    zone: int
    block: Block


class BlockResult(NamedTuple):
    entry: BlockEntry
    ratio: float
    is_paradoxically_rejected: bool
    gap_eur: float  # of the whole auction


def as_orders(entries: Iterable[Entry]) -> Orders:
    return Orders.of((zone, o.sign * o.volume_mw, o.price_eur_mwh) for _, zone, o in entries)


class MarketState:
    def __init__(
        self,
        rulebook: Rulebook,
        grid: Grid,
        parties: Sequence[Party],
        transformers: Sequence[Transformer],
        given_prices: Mapping[int, GivenPrices],
        retailers: Mapping[str, Sequence[str]],
        reserve_needs: Sequence[ReserveNeed],
        horizon: RollingHorizon,
    ) -> None:
        self.rulebook = rulebook
        self.grid = grid
        self._listed = {party.name: place for place, party in enumerate(parties)}
        parties = sorted(parties, key=lambda party: party.name)
        self.parties = {party.name: party for party in parties}
        self.given_prices = given_prices
        self.is_replayed: Mask = np.isin(range(len(grid.zones)), list(given_prices))  # by zone
        self.retailers = retailers  # of each aggregator, where shifts are settled with them
        self.reserve_needs = reserve_needs  # by zone
        clock = rulebook.clock

        holders = [
            Holder(party.name, party.settings.kind, grid.index[party.settings.zone], party.assets)
            for party in parties
        ]
        no_limit_mw = np.broadcast_to(inf, len(clock.periods))
        for zone in given_prices:
            name = rest_of_market_name(grid.zones[zone])
            rest = Asset(name, -no_limit_mw, no_limit_mw, flexible=False)
            holders.append(Holder(name, REST_OF_MARKET, zone, [rest]))
        self.ledger = ledger = Ledger(holders, clock, horizon)
        self.publications = Publications(len(grid.zones), rulebook, horizon)
        for party, holder in zip(parties, holders, strict=False):
            party.account = Account(holder, ledger, self.publications)
        self.rest_of_market = {
            holder.zone: ledger.accounts[holder.name].start for holder in holders[len(parties) :]
        }
        self.distribution = DistributionGrid(transformers, ledger.accounts, len(ledger.assets))
        self.relief_mw = {way: horizon.period_array(len(transformers)) for way in Relief}
        self.conflicts: dict[int, list[Conflict]] = defaultdict(list)
        self.mfrr_bids: dict[int, list[Entry]] = defaultdict(list)

        self.inbox: list[Entry] = []
        self.block_inbox: list[BlockEntry] = []
        self._offer_inbox: list[tuple[int, Offers]] = []  # each with its account
        self.block_results: dict[int, list[BlockResult]] = {}  # by the day's first period
        self.books: dict[range, OrderBook] = {}
        self.day_ahead_flow_mw = horizon.period_array(len(grid.lines))
        self.scheduled_flow_mw = horizon.period_array(len(grid.lines))
        self.final_flow_mw = horizon.period_array(len(grid.lines))
        self.option_flow_mw = horizon.period_array(
            2, len(grid.lines)
        )  # from the sellers to the buyers
        self.meters = Meters(ledger, parties)
        owners = ledger.owner[: ledger.exchange]
        self.is_in_scenario: Mask = np.isin(owners, list(self.parties))
        self.operates_grid: Mask = np.isin(owners, [t.operator for t in transformers])
        self._flows: dict[int, Flows] = {}
        self._fleeting = [party.name for party in parties if not party.leaves_orders_resting]

    def as_listed(self, names: Sequence[str]) -> list[int]:
        """The indices that put these in the scenario's order, which results are shown in."""
        return sorted(range(len(names)), key=lambda i: self._listed.get(names[i], inf))

    def flows(self, period: int) -> Flows:
        """The flows that trades have scheduled so far, to which more can be added."""
        if period not in self._flows:
            self._flows[period] = self.grid.empty_flows(range(period, period + 1))
        return self._flows[period]

    def room(self, product: range) -> Flows:
        """No flow yet, within the room that is left in all of these periods."""
        flows = [self.flows(period) for period in product]
        if not self.grid.lines:
            return flows[0].copy()
        lowest_mw = np.max([np.subtract(f.lowest_mw, f.flow_mw) for f in flows], axis=0).clip(max=0)
        highest_mw = np.min([np.subtract(f.highest_mw, f.flow_mw) for f in flows], axis=0).clip(0)
        return Flows(self.grid, lowest_mw.tolist(), highest_mw.tolist(), [0.0] * len(lowest_mw))

    def accept(self, party: Party, gate: Gate, orders: Iterable[Any]) -> None:
        first_account = self.ledger.accounts[party.name].start
        zone = self.grid.index[party.settings.zone]
        if gate.kind is GateKind.DAY_AHEAD:
            sent, orders, blocks = orders, [], list[Block]()
            for order in sent:
                if isinstance(order, Offers):
                    self._offer_inbox.append((first_account + order.asset, order))
                else:
                    (blocks if isinstance(order, Block) else orders).append(order)
            for block in admitted_blocks(party, gate, blocks):
                self.block_inbox.append(BlockEntry(first_account + block.asset, zone, block))
        entries = [Entry(first_account + o.asset, zone, o) for o in admitted(party, gate, orders)]
        self.inbox += entries
        # A MW that is offered here cannot also wait in the intraday book.
        if gate.kind is GateKind.INTRADAY or entries:
            for _, book in self._open_books:
                book.withdraw(party.name)

    def take_inbox(self) -> dict[range, list[Entry]]:
        """The orders that have come in, by product."""
        by_product = defaultdict(list)
        for entry in self.inbox:
            by_product[entry.order.product].append(entry)
        self.inbox.clear()
        return by_product

    def offered_steps(self, gate: Gate, rules: TradingRules) -> tuple[Indices, Array, Array]:
        """Each step's account, and its volume and price by product, as far as they are let in."""
        none, sent = np.zeros((0, len(gate.products))), self._offer_inbox
        accounts = [account for account, offers in sent for _ in range(len(offers.volume_mw))]
        volume_mw = np.concatenate([none, *(offers.volume_mw for _, offers in sent)])
        price = np.concatenate([none, *(offers.price_eur_mwh for _, offers in sent)])
        return np.array(accounts, dtype=np.intp), *admitted_offers(volume_mw, price, rules)

    def surplus_eur(self, entry: BlockEntry) -> float:
        """What a whole block gains at the published day-ahead prices."""
        block, volume_mw = entry.block, entry.block.by_period_mw
        margin = (
            self.publications.day_ahead_eur_mwh[block.periods][entry.zone] - block.price_eur_mwh
        )
        return block.sign * self.ledger.clock.mwh(float((volume_mw * margin)[volume_mw > 0].sum()))

    def planned_mw(self, periods: range, parties: Iterable[str]) -> Array:
        """By asset: what these parties tell the operators that they intend, as of now."""
        planned_mw = np.zeros((len(self.ledger.assets), len(periods)))
        is_planned = np.zeros(planned_mw.shape, dtype=bool)
        for name in parties:
            own_mw = np.reshape(self.parties[name].planned_mw(periods), (-1, len(periods)))
            planned_mw[self.ledger.accounts[name]] = own_mw
            is_planned[self.ledger.accounts[name]] = True
        return np.where(is_planned, planned_mw.clip(*self.ledger.limits_mw[periods]), 0.0)

    def intended_imbalance_mw(self, periods: range) -> Array:
        intent_mw = np.zeros((len(self.ledger.assets), len(periods)))
        noted_mw = [party.intended_imbalance_mw[periods] for party in self.parties.values()]
        intent_mw[self.is_in_scenario] = np.concatenate(noted_mw)
        return intent_mw

    def expected_room_mw(self, periods: range) -> Array:
        """By direction, transformer and period: the room that today's plans would leave."""
        grid = self.distribution
        planned_mw = self.planned_mw(periods, (p for t in grid.transformers for p in t.parties))
        plans = zip(planned_mw.T, periods, strict=True)
        return np.stack([grid.room_mw(grid.cut_to_limits_mw(mw, p), p) for mw, p in plans], axis=-1)

    def open_gate(self, gate: Gate) -> None:
        self.ledger.minute = gate.minute
        # A book that opens during the gate has no earlier orders to withdraw.
        self._open_books = self._books_at(gate)
        if gate.kind is GateKind.MFRR:
            self.ledger.free_reserve(gate.periods)

    def forget(self, periods: range) -> None:
        self.ledger.forget(periods)
        self.block_results.pop(periods.start, None)
        for period in periods:
            self.conflicts.pop(period, None)

    def close_gate(self, gate: Gate) -> None:
        self.inbox.clear()
        self.block_inbox.clear()
        self._offer_inbox.clear()
        if gate.kind is GateKind.DELIVERY:
            self.ledger.carry_over(gate.periods.start)
            self._flows.pop(gate.periods.start, None)
        elif gate.kind is not GateKind.SETTLEMENT and not self._awaits_day_ahead(gate):
            self.ledger.mark_promises(gate.periods, self._resting_mw(gate))
        is_round = gate.kind is GateKind.INTRADAY and not gate.is_intraday_auction
        if is_round and (rules := self.rulebook.markets.intraday):
            closed_until = gate.minute + lead_minutes(rules.gate)
            for product, book in self._books_at(gate):
                for name in self._fleeting:
                    book.withdraw(name)
                if product.start * self.rulebook.clock.step_minutes <= closed_until:
                    del self.books[product]

    def _awaits_day_ahead(self, gate: Gate) -> bool:
        """A plant may promise to go down before it has sold the output to go down from."""
        runs = self.rulebook.markets.day_ahead is not None
        return runs and gate.periods.start >= self.publications.cleared_until

    def _books_at(self, gate: Gate) -> list[tuple[range, OrderBook]]:
        books, periods = self.books, gate.periods
        if gate.kind is GateKind.INTRADAY:
            return [(product, books[product]) for product in gate.products if product in books]
        return [
            (p, b) for p, b in books.items() if p.start < periods.stop and periods.start < p.stop
        ]

    def _resting_mw(self, gate: Gate) -> Array:
        resting_mw = np.zeros((2, len(self.ledger.assets), len(gate.periods)))
        for product, book in self._books_at(gate):
            totals_mw = [[0.0] * len(self.ledger.assets) for _ in (UP, DOWN)]
            for order in book:
                totals_mw[UP if order.side == "sell" else DOWN][order.account] += order.volume_mw
            start, stop = (end - gate.periods.start for end in (product.start, product.stop))
            resting_mw[..., max(start, 0) : stop] = np.array(totals_mw)[..., None]
        return resting_mw
