"""The trading floor: the state that operators share, and the door through which orders come."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import inf, isfinite, isnan
from typing import NamedTuple

import numpy as np

from simulator.account import Account
from simulator.arrays import DOWN, NEGLIGIBLE_MW, UP, Array
from simulator.assets import Asset
from simulator.board import Board
from simulator.gate_times import lead_minutes
from simulator.grid import Flows, Grid
from simulator.ledger import Holder, Ledger
from simulator.markets.order_book import OrderBook
from simulator.markets.orders import Order, Orders
from simulator.party import Party
from simulator.timetable import Gate, GateKind
from simulator.trading_rules import TradingRules
from simulator.window import Window
from simulator.world import (
    REST_OF_MARKET,
    GivenPrices,
    Rulebook,
    Transformer,
    rest_of_market_name,
)


class Entry(NamedTuple):
    """An order that was let in, with the account that it is booked to."""

    account: int
    zone: int
    order: Order


def as_orders(entries: Iterable[Entry]) -> Orders:
    return Orders.of((zone, o.sign * o.volume_mw, o.price_eur_mwh) for _, zone, o in entries)


class Floor:
    def __init__(
        self,
        rulebook: Rulebook,
        grid: Grid,
        parties: Sequence[Party],
        transformers: Sequence[Transformer],
        given_prices: Mapping[int, GivenPrices],
        retailers: Mapping[str, Sequence[str]],
        window: Window,
    ) -> None:
        self.rulebook = rulebook
        self.grid = grid
        self.parties = {party.name: party for party in parties}
        self.transformers = transformers
        self.given_prices = given_prices
        self.retailers = retailers  # of each aggregator, where shifts are settled with them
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
        self.ledger = ledger = Ledger(holders, clock, window)
        self.board = Board(len(grid.zones), clock, window, rulebook.learning)
        for party, holder in zip(parties, holders, strict=False):
            party.account = Account(holder, ledger, self.board)
        self.rest_of_market = {
            holder.zone: ledger.accounts[holder.name].start for holder in holders[len(parties) :]
        }
        self.behind = {
            transformer.name: [
                account
                for name in transformer.parties
                for account in range(ledger.accounts[name].start, ledger.accounts[name].stop)
            ]
            for transformer in transformers
        }

        self.inbox: list[Entry] = []
        self.books: dict[range, OrderBook] = {}
        self.day_ahead_flow_mw = window.track(len(grid.lines))
        self.scheduled_flow_mw = window.track(len(grid.lines))
        self.final_flow_mw = window.track(len(grid.lines))
        self.option_flow_mw = window.track(2, len(grid.lines))  # from the sellers to the buyers
        # What each asset can do in the period that is being delivered.
        self.lowest_mw, self.highest_mw = np.zeros((2, len(ledger.assets)))
        self._flows: dict[int, Flows] = {}
        self._fleeting = [party.name for party in parties if not party.leaves_orders_resting]

    def flows(self, period: int) -> Flows:
        """The flows that trades have scheduled so far, to which more can be added."""
        if period not in self._flows:
            self._flows[period] = self.grid.empty_flows(range(period, period + 1))
        return self._flows[period]

    def room(self, product: range) -> Flows:
        """No flow yet, within the room that is left in all of these periods."""
        flows = [self.flows(period) for period in product]
        lowest_mw = np.max([np.subtract(f.lowest_mw, f.flow_mw) for f in flows], axis=0).clip(max=0)
        highest_mw = np.min([np.subtract(f.highest_mw, f.flow_mw) for f in flows], axis=0).clip(0)
        return Flows(self.grid, lowest_mw.tolist(), highest_mw.tolist(), [0.0] * len(lowest_mw))

    def accept(self, party: Party, gate: Gate, orders: Iterable[Order]) -> None:
        rules = self._rules(gate.kind)
        first_account = self.ledger.accounts[party.name].start
        zone = self.grid.index[party.settings.zone]
        entered = len(self.inbox)
        for order in orders:
            _check(order, gate, len(party.assets))
            if admitted := _within_limits(order, gate, rules):
                self.inbox.append(Entry(first_account + order.asset, zone, admitted))
        # A MW that is offered here cannot also wait in the intraday book.
        if gate.kind is GateKind.INTRADAY or len(self.inbox) > entered:
            for _, book in self._books_at(gate):
                book.withdraw(party.name)

    def take_inbox(self) -> dict[range, list[Entry]]:
        """The orders that have come in, by product."""
        by_product = defaultdict(list)
        for entry in self.inbox:
            by_product[entry.order.product].append(entry)
        self.inbox.clear()
        return by_product

    def run_assets(self, party: Party, period: int, planned_mw: Array) -> None:
        """Read the meters. An asset follows its plan as far as physics lets it."""
        ledger = self.ledger
        plans_mw = np.ravel(planned_mw).tolist()
        if len(plans_mw) != len(party.assets) or not isfinite(sum(plans_mw)):
            raise ValueError(f"planned_mw must give a finite number for each asset, not {plans_mw}")
        first_account = ledger.accounts[party.name].start
        for account, plan_mw in enumerate(plans_mw, first_account):
            asset = ledger.assets[account]
            lowest_mw, highest_mw = asset.range_mw(period, ledger.stock_mwh[account])
            self.lowest_mw[account], self.highest_mw[account] = lowest_mw, highest_mw
            ledger.metered_mw[period][account] = min(max(plan_mw, lowest_mw), highest_mw)
            if asset.available:
                ledger.available_mw[period][account] = highest_mw

    def close_gate(self, gate: Gate) -> None:
        self.inbox.clear()
        if gate.kind is GateKind.DELIVERY:
            self.ledger.carry_over(gate.periods.start)
            self._flows.pop(gate.periods.start, None)
        elif gate.kind is not GateKind.SETTLEMENT:
            self.ledger.mark_promises(gate.periods, self._resting_mw(gate))
        if gate.kind is GateKind.INTRADAY and (rules := self.rulebook.markets.intraday):
            closed_until = gate.minute + lead_minutes(rules.gate)
            for product, book in self._books_at(gate):
                for name in self._fleeting:
                    book.withdraw(name)
                if product.start * self.rulebook.clock.step_minutes <= closed_until:
                    del self.books[product]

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

    def _rules(self, kind: GateKind) -> TradingRules:
        market = GateKind.PREFLEX if kind is GateKind.PREFLEX_CALL else kind
        return getattr(self.rulebook.markets, market)


def _check(order: Order, gate: Gate, asset_count: int) -> None:
    if not isinstance(order, Order):
        raise TypeError(f"expected an Order, not {order!r}")
    if order.side not in ("buy", "sell"):
        raise ValueError(f"the side must be 'buy' or 'sell' in {order}")
    if order.product not in gate.products:
        raise ValueError(f"the product must be one of gate.products in {order}")
    if not -NEGLIGIBLE_MW < order.volume_mw < inf or isnan(order.price_eur_mwh):
        raise ValueError(f"the volume must be finite and 0 or more, at a price, in {order}")
    if not 0 <= order.asset < asset_count:
        raise ValueError(f"the party has no such asset in {order}")
    if gate.kind is GateKind.PREFLEX and order.option not in ("up", "down"):
        raise ValueError(f"the option must be 'up' or 'down' in {order}")


def _within_limits(order: Order, gate: Gate, rules: TradingRules) -> Order | None:
    """A price beyond a limit moves to the limit, unless that would be worse than was asked."""
    if order.volume_mw < NEGLIGIBLE_MW:
        return None
    price = order.price_eur_mwh
    allowed = min(max(price, rules.min_price_eur_mwh), rules.max_price_eur_mwh)
    if allowed == price or gate.kind is GateKind.PREFLEX_CALL:
        return order
    return order._replace(price_eur_mwh=allowed) if order.sign * (allowed - price) > 0 else None
