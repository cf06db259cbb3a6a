"""The power exchange: day-ahead, PreFlex and intraday."""

import numpy as np

from agents.option_desk import OptionDesk
from simulator.arrays import Array, sum_by
from simulator.clock import as_slice
from simulator.floor import Entry, Floor, as_orders
from simulator.ledger import EXCHANGE, TSO, Market
from simulator.markets.auction import Auction
from simulator.markets.order_book import LimitOrder, OrderBook
from simulator.markets.orders import PRICE_DECIMALS, Orders
from simulator.party import Operator
from simulator.timetable import Gate

# More than all parties together can ask of the rest of the market.
_BOTTOMLESS_MW = 1e12


class Exchange(Operator):
    def open(self, floor: Floor) -> None:
        super().open(floor)
        self._day_ahead = Auction(floor.grid)
        if rules := self.rulebook.markets.preflex:
            self._options = OptionDesk(floor, rules)

    def clear_day_ahead(self, gate: Gate) -> None:
        entries = self.floor.take_inbox()
        prices = [self._auction_energy(product, entries[product]) for product in gate.products]
        by_period = np.repeat(prices, gate.periods_per_product, axis=0).T
        self.floor.board.publish_day_ahead(gate.day, by_period)

    def clear_preflex(self, gate: Gate) -> None:
        self._options.sell()

    def clear_preflex_call(self, gate: Gate) -> None:
        self._options.call(gate)

    def clear_preflex_release(self, gate: Gate) -> None:
        self._options.release(gate)

    def clear_intraday(self, gate: Gate) -> None:
        ledger = self.floor.ledger
        for product, entries in self.floor.take_inbox().items():
            book = self.floor.books.get(product) or self._open_book(product)
            for account, zone, (side, _, volume_mw, limit, *_) in entries:
                order = LimitOrder(ledger.owner[account], account, zone, side, volume_mw, limit)
                for seller, buyer, traded_mw, price in book.submit(order):
                    ledger.trade(
                        Market.INTRADAY, product, seller.account, buyer.account, traded_mw, price
                    )

    def _auction_energy(self, product: range, entries: list[Entry]) -> Array:
        floor, ledger, zone_count = self.floor, self.floor.ledger, len(self.floor.grid.zones)
        flows, orders = floor.room(product), as_orders(entries)
        given_price = np.full(zone_count, np.nan)
        for zone, prices in floor.given_prices.items():
            given_price[zone] = prices.day_ahead_eur_mwh[as_slice(product)].mean()

        # A replayed zone meets the auction only as the rest of the market, on both sides.
        depth_mw = 1 + sum(flows.highest_mw) - sum(flows.lowest_mw)
        rest = Orders.of(
            (zone, sign * depth_mw, given_price[zone])
            for zone in floor.given_prices
            for sign in (1, -1)
        )
        takes_price = np.isfinite(given_price[orders.zone])
        bidders = orders._replace(volume_mw=np.where(takes_price, 0.0, orders.volume_mw))
        clearing = self._day_ahead.clear(bidders.joined(rest), flows)
        price = clearing.price_eur_mwh
        limit_price = orders.price_eur_mwh.round(PRICE_DECIMALS)
        margin = np.sign(orders.volume_mw) * (price[orders.zone] - limit_price)
        accepted_mw = np.where(
            takes_price, orders.volume_mw * (margin >= 0), clearing.accepted_mw[: len(entries)]
        )

        exports_mw = floor.grid.exports_mw(np.array(clearing.flows.flow_mw))
        accounts = np.array([entry.account for entry in entries], dtype=np.intp)
        sold_mw = sum_by(accounts, accepted_mw, len(ledger.assets))
        rest_mw = exports_mw - sum_by(ledger.zone, sold_mw, zone_count)
        for zone, account in floor.rest_of_market.items():
            sold_mw[account] = rest_mw[zone]
        for account, (zone, volume_mw) in enumerate(zip(ledger.zone, sold_mw, strict=True)):
            ledger.trade(
                Market.DAY_AHEAD, product, account, ledger.exchange, volume_mw, price[zone]
            )
        rent_eur = self.clock.mwh(clearing.congestion_rent_eur_h)
        for period in product:
            floor.flows(period).export(exports_mw)
            floor.day_ahead_flow_mw[period] = np.array(floor.flows(period).flow_mw)
            ledger.pay(Market.CONGESTION_RENT, period, EXCHANGE, TSO, rent_eur)
        return price

    def _open_book(self, product: range) -> OrderBook:
        floor = self.floor
        book = floor.books[product] = OrderBook([floor.flows(period) for period in product])
        for zone, account in floor.rest_of_market.items():
            price = float(floor.given_prices[zone].intraday_eur_mwh[as_slice(product)].mean())
            for side in ("buy", "sell"):
                # One owner, so that replayed zones do not trade with each other.
                book.submit(LimitOrder(EXCHANGE, account, zone, side, _BOTTOMLESS_MW, price))
        return book
