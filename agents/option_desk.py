"""The part of the exchange that runs PreFlex: it sells options, and passes on their calls."""

from collections import defaultdict

import numpy as np

from agents.call_limits import deliverable_mw
from simulator.accounting.ledger import CONTRACTS, EXCHANGE, TSO, Market
from simulator.clearing.auction import Auction
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, SIGNS, UP, Array, ratio, sum_by
from simulator.markets.preflex.options import at_fixed_prices, call_origins
from simulator.markets.preflex.rules import PreFlexRules
from simulator.physics.transmission import Flows
from simulator.state import Entry, MarketState, as_orders
from simulator.time.timetable import Gate


class OptionDesk:
    """Each side deals at its own zone's prices. The TSO takes the difference, of either sign."""

    def __init__(self, state: MarketState, rules: PreFlexRules) -> None:
        self._state, self._ledger, self._rules = state, state.ledger, rules
        self._zone_count = len(state.grid.zones)
        self._auction = Auction(state.grid)

    def sell(self) -> None:
        for product, entries in self._state.take_inbox().items():
            for direction, option in ((UP, "up"), (DOWN, "down")):
                self._clear(product, direction, [e for e in entries if e.order.option == option])

    def call(self, gate: Gate) -> None:
        state, ledger, product = self._state, self._ledger, gate.periods
        price = self._rules.energy_price_share * state.publications.reference_eur_mwh[product].mean(
            axis=1
        )
        state.publications.call_eur_mwh[product] = price[:, None]
        wanted_mw = np.zeros((2, len(ledger.assets)))
        for account, _, order in state.take_inbox()[product]:
            wanted_mw[UP if order.side == "buy" else DOWN, account] += order.volume_mw
        called_mw = np.minimum(wanted_mw, ledger.held_mw[product.start])
        for direction, account in np.argwhere(called_mw).tolist() if not self._rules.resale else ():
            error_mw = self._own_error_mw(account, product, float(SIGNS[direction]))
            called_mw[direction, account] = min(called_mw[direction, account], error_mw)
        for direction in (UP, DOWN):
            self._deliver(product, direction, called_mw[direction], price)

        ledger.held_mw[product] = 0.0
        if state.option_flow_mw[product.start].any():
            self._schedule_flows(product)
        if self._rules.release == "call":
            self.release(gate)

    def release(self, gate: Gate) -> None:
        promised_mw, callable_mw = self._ledger.promised_mw, self._ledger.written_mw
        promised_mw[gate.periods] = (promised_mw[gate.periods] - callable_mw[gate.periods]).clip(0)
        callable_mw[gate.periods] = 0.0

    def _clear(self, product: range, direction: int, entries: list[Entry]) -> None:
        publications, orders = self._state.publications, as_orders(entries)
        price = self._rules.administered_eur_mw(
            publications.reference_eur_mwh[product].mean(axis=1)
        )
        if price is not None:
            orders = at_fixed_prices(orders, price)
            publications.option_eur_mw[product][direction] = price[:, None]
        for track, sign in (
            (publications.options_offered_mw, 1),
            (publications.options_asked_mw, -1),
        ):
            volume_mw = np.maximum(sign * orders.volume_mw, 0)
            track[product][direction] = sum_by(orders.zone, volume_mw, self._zone_count)[:, None]
        if not ((orders.volume_mw > 0).any() and (orders.volume_mw < 0).any()):
            return

        clearing = self._auction.clear(orders, self._room(product, direction))
        flow_mw = np.array(clearing.flows.flow_mw)
        self._state.option_flow_mw[product][direction] = flow_mw[:, None]
        for period in product:
            self._state.flows(period).reserve(SIGNS[direction] * flow_mw)
        accounts = np.array([entry.account for entry in entries], dtype=np.intp)
        sold_mw = sum_by(accounts, clearing.accepted_mw, len(self._ledger.assets))
        self._book(product, direction, sold_mw, clearing.price_eur_mwh if price is None else price)

    def _room(self, product: range, direction: int) -> Flows:
        """Within the links, and within what the lines could still carry if all were called."""
        grid, room = self._state.grid, self._state.room(product)
        along_mw, against_mw = room.highest_mw, [-mw for mw in room.lowest_mw]
        if direction == DOWN:
            along_mw, against_mw = against_mw, along_mw
        for index, (source, target, *_) in enumerate(grid.lines):
            along_mw[index] = min(along_mw[index], self._rules.link_mw(source, target))
            against_mw[index] = min(against_mw[index], self._rules.link_mw(target, source))
        return Flows(grid, [-mw for mw in against_mw], along_mw, room.flow_mw)

    def _book(self, product: range, direction: int, sold_mw: Array, price_eur_mw: Array) -> None:
        ledger, written_mw = self._ledger, np.maximum(sold_mw, 0)[:, None]
        ledger.options_mw[product][direction] += sold_mw[:, None]
        ledger.written_mw[product][direction] += written_mw
        ledger.promised_mw[product][direction] += written_mw
        ledger.held_mw[product][direction] += np.maximum(-sold_mw, 0)[:, None]
        premiums_eur: dict[str, float] = defaultdict(float)
        for account in np.flatnonzero(sold_mw).tolist():
            zone = ledger.zone[account]
            self._state.publications.option_eur_mw[product][direction, zone] = price_eur_mw[zone]
            premiums_eur[ledger.owner[account]] += (
                ledger.clock.mwh(sold_mw[account]) * price_eur_mw[zone]
            )
        premiums_eur[TSO] = -sum(premiums_eur.values())
        for period in product:
            for owner, amount_eur in premiums_eur.items():
                ledger.pay(Market.PREFLEX, period, EXCHANGE, owner, amount_eur)

    def _parts_mw(self, product: range, direction: int, called_mw: Array) -> Array:
        """By seller and holder. Each zone's sellers deliver pro rata, as far as DSOs let them."""
        state, zone = self._state, self._ledger.zone
        sold_mw = np.maximum(self._ledger.options_mw[product.start][direction], 0)
        zone_mw = sum_by(zone, sold_mw, self._zone_count)
        origins = call_origins(state.grid, zone_mw, state.option_flow_mw[product.start][direction])
        drawn_mw = origins[:, zone] * called_mw
        total_mw = drawn_mw.sum(axis=1)
        asked_mw = sold_mw * ratio(total_mw, zone_mw)[zone]
        delivered_mw = deliverable_mw(state, product, direction, asked_mw)
        return delivered_mw[:, None] * ratio(drawn_mw, total_mw[:, None])[zone]

    def _deliver(
        self, product: range, direction: int, called_mw: Array, price_eur_mwh: Array
    ) -> None:
        called_mw = np.where(called_mw < NEGLIGIBLE_MW, 0.0, called_mw)
        if not called_mw.any():
            return
        ledger, zone = self._ledger, self._ledger.zone
        parts_mw = self._parts_mw(product, direction, called_mw)
        for holder, writer in np.argwhere(parts_mw.T > 0).tolist():
            part_mw = float(parts_mw[writer, holder])
            for track in (ledger.written_mw, ledger.promised_mw):
                track[product][direction, writer] -= part_mw
            # Up options move energy from the writer to the holder, and down options the other way.
            delivered_mw, price = float(SIGNS[direction]) * part_mw, price_eur_mwh[zone[holder]]
            ledger.trade(Market.PREFLEX, product, writer, holder, delivered_mw, price)
            top_up_eur = ledger.clock.mwh(delivered_mw) * (price_eur_mwh[zone[writer]] - price)
            for period in product:
                ledger.pay(Market.PREFLEX, period, TSO, ledger.owner[writer], top_up_eur)

    def _schedule_flows(self, product: range) -> None:
        """The room that options held on the lines is freed, and the calls take what they need."""
        state, ledger = self._state, self._ledger
        called_mw = ledger.contracts_mw[product.start][CONTRACTS[Market.PREFLEX]]
        for period in product:
            state.flows(period).free_reserved()
            state.flows(period).export(ledger.by_zone(called_mw, self._zone_count))
        for book in state.books.values():
            book.review_lines()

    def _own_error_mw(self, account: int, product: range, sign: float) -> float:
        """A call may close a deficit or a surplus, but not one made by trading intraday."""
        ledger = self._ledger
        party = self._state.parties[ledger.owner[account]]
        asset = account - ledger.accounts[party.name].start
        planned_mw = np.reshape(party.planned_mw(product), (-1, len(product)))[asset].mean()
        position_mw = ledger.position_mw[product][account].mean()
        intraday_mw = ledger.contracts_mw[product][CONTRACTS[Market.INTRADAY], account].mean()
        return max(sign * (position_mw - planned_mw) - max(sign * intraday_mw, 0.0), 0.0)
