"""What happened at each gate of some delivery periods, in more detail than a run folder keeps."""

from collections.abc import Iterable
from math import hypot, inf
from typing import Any

from simulator.accounting.records import Bid, Deal, Expectation, GateRecord, Transfer
from simulator.agent import Actor, Participant
from simulator.clearing.blocks import Block
from simulator.clearing.offers import one_by_one
from simulator.clearing.orders import Order
from simulator.forecasts.forecast import Forecast, Subscription
from simulator.markets.base import MarketBase
from simulator.state import MarketState
from simulator.time.timetable import Gate


class Recorder:
    """Listens at the gates of some periods. It only reads, so it changes no result."""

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
            record.is_price_known = period < publications.priced_until
            record.forecasts = {n: _expectation(f, period) for n, f in self._forecasts.items()}

    def record_orders(
        self, market: MarketBase, party: Participant, gate: Gate, orders: Iterable[Any]
    ) -> Iterable[Any]:
        """Note a party's orders and its reasons, and pass the orders on."""
        if not self._open:
            return orders
        sent = list(orders)
        plain = [order for order in one_by_one(sent) if not isinstance(order, Block)]
        let_in = market.admit(party, gate, plain)
        for period, record in self._open.items():
            own, kept = ([o for o in group if period in o.product] for group in (plain, let_in))
            record.bids += [_bid(party, order) for order in kept]
            record.bids += market.recorded_blocks(party, gate, sent, period)
            earlier = sum(len(closed.deals) for closed in self.records[period])
            record.deals_before_turn[party.name] = (
                len(self._ledger.trades.entries(period)) - earlier
            )
            record.refused_mw[party.name] = _total_mw(own) - _total_mw(kept)
            product = own[0].product if own else next(p for p in gate.products if period in p)
            record.reasons[party.name] = list(party._all_reasons(gate, product, own))
        return sent

    def record_decisions(self, actor: Actor, gate: Gate) -> None:
        for record in self._open.values():
            with actor.attributing_errors(gate):
                record.decisions[actor.name] = list(actor.decisions(gate))

    def close_gate(self, market: MarketBase) -> None:
        for period, record in self._open.items():
            earlier = self.records[period]
            record.deals = self._deals(period)[sum(len(gate.deals) for gate in earlier) :]
            record.transfers = self._transfers(period)[sum(len(g.transfers) for g in earlier) :]
            record.resting = self._resting(period)
            record.accepted_blocks = market.accepted_blocks(record.gate, period)
            earlier.append(record)

    def _deals(self, period: int) -> list[Deal]:
        ledger, owner, markets = self._ledger, self._ledger.owner, list(self._ledger.payment_rows)
        columns = (column.tolist() for column in ledger.trades_in(range(period, period + 1)))
        return [
            Deal(markets[market], owner[seller], owner[buyer], ledger.clock.mwh(volume_mw), price)
            for _, market, seller, buyer, _, volume_mw, price in zip(*columns, strict=True)
        ]

    def _transfers(self, period: int) -> list[Transfer]:
        names, markets = list(self._ledger.payers), list(self._ledger.payment_rows)
        columns = (c.tolist() for c in self._ledger.payments_in(range(period, period + 1)))
        return [
            Transfer(markets[market], names[payer], names[payee], amount_eur)
            for _, market, payer, payee, amount_eur in zip(*columns, strict=True)
        ]

    def _resting(self, period: int) -> list[Bid]:
        state, ledger = self._state, self._ledger
        return [
            Bid(
                ledger.owner[order.account],
                state.grid.zones[order.zone],
                ledger.assets[order.account].name,
                order.side,
                order.shown_mw,
                order.price_eur_mwh,
            )
            for order in state.books.resting(period)
        ]


def _forecasts_of(party: Participant, subscriptions: list[Subscription]) -> list[Forecast]:
    farms = [asset.available for asset in party.assets]
    return [s.forecast for s in subscriptions if s.name == party.name or s.forecast in farms]


def _expectation(forecasts: list[Forecast], period: int) -> Expectation:
    """Only generation has a capacity."""
    output_mw = sum(f.expected_mw[period] * (1 if f.capacity_mw < inf else -1) for f in forecasts)
    return Expectation(float(output_mw), hypot(*(f.deviation_mw[period] for f in forecasts)))


def _total_mw(orders: list[Order]) -> float:
    return sum(order.volume_mw for order in orders)


def _names(party: Participant, asset: int) -> tuple[str, str, str]:
    return party.name, party.settings.zone, party.assets[asset].name


def _bid(party: Participant, order: Order) -> Bid:
    side, _, volume_mw, price_eur_mwh, asset, option, end_price_eur_mwh, *_ = order
    figures = float(volume_mw), float(price_eur_mwh)
    return Bid(*_names(party, asset), side, *figures, option, end_price_eur_mwh)
