"""What happened at each gate of some delivery periods, in more detail than a run folder keeps."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import hypot, inf
from typing import Any, NamedTuple

from simulator.accounting.ledger import Market
from simulator.admission import admitted, admitted_blocks
from simulator.agent import Party
from simulator.clearing.blocks import Block
from simulator.clearing.offers import one_by_one
from simulator.clearing.orders import Order
from simulator.forecasts.forecaster import Forecast, Subscription
from simulator.state import MarketState
from simulator.time.timetable import Gate, GateKind


class Bid(NamedTuple):
    """An order or a block, as far as it concerns one period."""

    agent: str
    zone: str
    asset: str
    side: str
    volume_mw: float
    price_eur_mwh: float
    option: str | None = None
    end_price_eur_mwh: float | None = None
    is_block: bool = False


class Deal(NamedTuple):
    market: str
    seller: str
    buyer: str
    volume_mwh: float
    price_eur_mwh: float


class Transfer(NamedTuple):
    market: str
    payer: str
    payee: str
    amount_eur: float


class Expectation(NamedTuple):
    """Of all of a party's forecasts together. Load is negative."""

    output_mw: float
    deviation_mw: float


@dataclass
class GateRecord:
    """One gate of one period. A run folder gives only the deals and the transfers."""

    gate: Gate
    deals: list[Deal] = field(default_factory=list)
    transfers: list[Transfer] = field(default_factory=list)
    bids: list[Bid] = field(default_factory=list)
    resting: list[Bid] = field(default_factory=list)  # in the intraday book, as the gate closes
    refused_mw: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, list[str]] = field(default_factory=dict)  # of each party that took part
    deals_before_turn: dict[str, int] = field(default_factory=dict)  # how many, by party
    forecasts: dict[str, Expectation] = field(default_factory=dict)
    price_eur_mwh: dict[str, float] = field(default_factory=dict)  # day-ahead, by zone
    is_price_known: bool = False
    accepted_blocks: list[Bid] = field(default_factory=list)


class Recorder:
    """It only reads, so a run gives the same results with it and without."""

    def __init__(
        self, state: MarketState, subscriptions: list[Subscription], periods: Iterable[int]
    ) -> None:
        self.records: dict[int, list[GateRecord]] = {period: [] for period in periods}
        self._state, self._ledger = state, state.ledger
        self._forecasts = {
            name: forecasts
            for name, party in state.parties.items()
            if (forecasts := _forecasts_of(party, subscriptions))
        }
        self._open: dict[int, GateRecord] = {}

    def open_gate(self, gate: Gate) -> None:
        publications, zones = self._state.publications, self._state.grid.zones
        self._open = {p: GateRecord(gate) for p in gate.periods if p in self.records}
        for period, record in self._open.items():
            prices = publications.reference_eur_mwh[period].tolist()
            record.price_eur_mwh = dict(zip(zones, prices, strict=True))
            record.is_price_known = period < publications.cleared_until
            record.forecasts = {n: _expectation(f, period) for n, f in self._forecasts.items()}

    def record_orders(self, party: Party, gate: Gate, orders: Iterable[Any]) -> Iterable[Any]:
        """Note a party's orders and its reasons, and pass the orders on."""
        if not self._open:
            return orders
        sent = list(orders)
        plain = [order for order in one_by_one(sent) if not isinstance(order, Block)]
        blocks = [order for order in sent if isinstance(order, Block)]
        let_in = admitted(party, gate, plain)
        let_in_blocks = admitted_blocks(party, gate, blocks)
        for period, record in self._open.items():
            own, kept = ([o for o in group if period in o.product] for group in (plain, let_in))
            record.bids += [_bid(party, order) for order in kept]
            record.bids += _block_bids(party, let_in_blocks, period)
            earlier = sum(len(closed.deals) for closed in self.records[period])
            record.deals_before_turn[party.name] = (
                len(self._ledger.trades.entries(period)) - earlier
            )
            record.refused_mw[party.name] = _total_mw(own) - _total_mw(kept)
            product = own[0].product if own else next(p for p in gate.products if period in p)
            record.reasons[party.name] = list(party.explain(gate, product, own))
        return sent

    def close_gate(self) -> None:
        for period, record in self._open.items():
            earlier = self.records[period]
            record.deals = self._deals(period)[sum(len(gate.deals) for gate in earlier) :]
            record.transfers = self._transfers(period)[sum(len(g.transfers) for g in earlier) :]
            record.resting = self._resting(period)
            if record.gate.kind is GateKind.DAY_AHEAD:
                record.accepted_blocks = self._accepted_blocks(record.gate, period)
            earlier.append(record)

    def _deals(self, period: int) -> list[Deal]:
        ledger, owner, markets = self._ledger, self._ledger.owner, list(Market)
        columns = (column.tolist() for column in ledger.trades_in(range(period, period + 1)))
        return [
            Deal(markets[market], owner[seller], owner[buyer], ledger.clock.mwh(volume_mw), price)
            for _, market, seller, buyer, _, volume_mw, price in zip(*columns, strict=True)
        ]

    def _transfers(self, period: int) -> list[Transfer]:
        names, markets = list(self._ledger.payers), list(Market)
        columns = (c.tolist() for c in self._ledger.payments_in(range(period, period + 1)))
        return [
            Transfer(markets[market], names[payer], names[payee], amount_eur)
            for _, market, payer, payee, amount_eur in zip(*columns, strict=True)
        ]

    def _accepted_blocks(self, gate: Gate, period: int) -> list[Bid]:
        state = self._state
        return [
            bid._replace(volume_mw=ratio * bid.volume_mw)
            for (account, _, block), ratio, *_ in state.block_results.get(gate.periods.start, [])
            for bid in _block_bids(state.parties[self._ledger.owner[account]], [block], period)
            if ratio
        ]

    def _resting(self, period: int) -> list[Bid]:
        state, ledger = self._state, self._ledger
        return [
            Bid(
                ledger.owner[order.account],
                state.grid.zones[order.zone],
                ledger.assets[order.account].name,
                order.side,
                order.volume_mw if order.owner in state.parties else inf,
                order.price_eur_mwh,
            )
            for product, book in state.books.items()
            if period in product
            for order in book
        ]


def _forecasts_of(party: Party, subscriptions: list[Subscription]) -> list[Forecast]:
    farms = [asset.available for asset in party.assets]
    return [s.forecast for s in subscriptions if s.name == party.name or s.forecast in farms]


def _expectation(forecasts: list[Forecast], period: int) -> Expectation:
    """Only generation has a capacity."""
    output_mw = sum(f.expected_mw[period] * (1 if f.capacity_mw < inf else -1) for f in forecasts)
    return Expectation(float(output_mw), hypot(*(f.deviation_mw[period] for f in forecasts)))


def _total_mw(orders: list[Order]) -> float:
    return sum(order.volume_mw for order in orders)


def _names(party: Party, asset: int) -> tuple[str, str, str]:
    return party.name, party.settings.zone, party.assets[asset].name


def _bid(party: Party, order: Order) -> Bid:
    side, _, volume_mw, price_eur_mwh, asset, option, end_price_eur_mwh, *_ = order
    figures = float(volume_mw), float(price_eur_mwh)
    return Bid(*_names(party, asset), side, *figures, option, end_price_eur_mwh)


def _block_bids(party: Party, blocks: list[Block], period: int) -> list[Bid]:
    return [
        Bid(*_names(party, block.asset), block.side, mw, block.price_eur_mwh, is_block=True)
        for block in blocks
        if period in block.periods
        if (mw := float(block.by_period_mw[period - block.periods.start]))
    ]
