"""The power exchange: day-ahead, PreFlex and intraday."""

import numpy as np

from agents.auction_desk import AuctionDesk
from agents.option_desk import OptionDesk
from simulator.accounting.ledger import EXCHANGE, Market
from simulator.agent import Operator
from simulator.clearing.order_book import LimitOrder, OrderBook
from simulator.state import MarketState
from simulator.time.clock import as_slice
from simulator.time.timetable import Gate

# More than all parties together can ask of the rest of the market.
_BOTTOMLESS_MW = 1e12


class Exchange(Operator):
    def open(self, state: MarketState) -> None:
        super().open(state)
        self._auctions = AuctionDesk(state)
        if rules := self.rulebook.markets.preflex:
            self._options = OptionDesk(state, rules)

    def clear_day_ahead(self, gate: Gate) -> None:
        state = self.state
        if rules := self.rulebook.markets.day_ahead:
            prices = self._auctions.clear(gate, rules, rules.max_nodes)
            state.publications.publish_day_ahead(
                gate.day, prices.repeat(gate.periods_per_product, axis=1)
            )
            for period in gate.periods:
                state.day_ahead_flow_mw[period] = np.array(state.flows(period).flow_mw)

    def clear_preflex(self, gate: Gate) -> None:
        self._options.sell()

    def clear_preflex_call(self, gate: Gate) -> None:
        self._options.call(gate)

    def clear_preflex_release(self, gate: Gate) -> None:
        self._options.release(gate)

    def clear_intraday(self, gate: Gate) -> None:
        if not (rules := self.rulebook.markets.intraday):
            return
        if not gate.is_intraday_auction:
            self._match(gate.minute + rules.cross_zonal_lead_minutes)
            return
        self._auctions.clear(gate, rules)
        for book in self.state.books.values():
            book.review_lines()

    def _match(self, crosses_zones_from_minute: int) -> None:
        ledger = self.state.ledger
        for product, entries in self.state.take_inbox().items():
            book = self.state.books.get(product) or self._open_book(product)
            if product.start * self.clock.step_minutes < crosses_zones_from_minute:
                book.close_borders()
            for account, zone, order in entries:
                terms = order.side, order.volume_mw, order.price_eur_mwh, order.execution
                matches = book.submit(LimitOrder(ledger.owner[account], account, zone, *terms))
                for seller, buyer, traded_mw, price in matches:
                    ledger.trade(
                        Market.INTRADAY, product, seller.account, buyer.account, traded_mw, price
                    )

    def _open_book(self, product: range) -> OrderBook:
        state = self.state
        book = state.books[product] = OrderBook([state.flows(period) for period in product])
        for zone, account in state.rest_of_market.items():
            price = float(state.given_prices[zone].intraday_eur_mwh[as_slice(product)].mean())
            for side in ("buy", "sell"):
                # One owner, so that replayed zones do not trade with each other.
                book.submit(LimitOrder(EXCHANGE, account, zone, side, _BOTTOMLESS_MW, price))
        return book
