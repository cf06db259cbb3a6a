"""The power exchange: day-ahead, PreFlex and intraday."""

from collections import defaultdict

import numpy as np

from simulator.arrays import DOWN, UP, Array, sum_by
from simulator.clock import as_slice
from simulator.floor import Entry, Floor, as_orders
from simulator.grid import Grid
from simulator.ledger import CONTRACTS, EXCHANGE, TSO, Market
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
        self._zones_apart = Grid(floor.grid.zones)
        self._preflex = Auction(self._zones_apart)

    def clear_day_ahead(self, gate: Gate) -> None:
        entries = self.floor.take_inbox()
        prices = [self._auction_energy(product, entries[product]) for product in gate.products]
        by_period = np.repeat(prices, gate.periods_per_product, axis=0).T
        self.floor.board.publish_day_ahead(gate.day, by_period)

    def clear_preflex(self, gate: Gate) -> None:
        for product, entries in self.floor.take_inbox().items():
            for direction, option in ((UP, "up"), (DOWN, "down")):
                wanted = [entry for entry in entries if entry.order.option == option]
                self._auction_options(product, direction, wanted)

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

    def clear_preflex_call(self, gate: Gate) -> None:
        """Called energy is free, and comes from the zone's sellers pro rata. The rest lapses."""
        ledger, product = self.floor.ledger, gate.periods
        wanted_mw: dict[tuple[int, int], float] = defaultdict(float)
        for account, _, order in self.floor.take_inbox()[product]:
            wanted_mw[UP if order.side == "buy" else DOWN, account] += order.volume_mw
        written_mw = np.maximum(ledger.options_mw[product.start], 0)

        for (direction, account), volume_mw in wanted_mw.items():
            sign = 1 if direction == UP else -1
            held_mw = ledger.held_mw[product.start][direction, account]
            called_mw = min(volume_mw, held_mw, self._own_error_mw(account, product, sign))
            writers_mw = written_mw[direction] * (ledger.zone == ledger.zone[account])
            for writer in np.flatnonzero(writers_mw).tolist():
                part_mw = called_mw * writers_mw[writer] / writers_mw.sum()
                ledger.trade(Market.PREFLEX, product, writer, account, sign * part_mw, 0.0)

        ledger.held_mw[product] = 0.0
        ledger.promised_mw[product] = (ledger.promised_mw[product] - written_mw[..., None]).clip(0)

    def _auction_energy(self, product: range, entries: list[Entry]) -> Array:
        floor, ledger, zone_count = self.floor, self.floor.ledger, len(self.floor.grid.zones)
        flows, orders = floor.grid.empty_flows(product), as_orders(entries)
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
        sold_mw = self._by_account(entries, accepted_mw)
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

    def _auction_options(self, product: range, direction: int, entries: list[Entry]) -> None:
        ledger, board, orders = self.floor.ledger, self.floor.board, as_orders(entries)
        zone_count = len(self._zones_apart.zones)
        offered_mw = sum_by(orders.zone, np.maximum(orders.volume_mw, 0), zone_count)
        board.options_offered_mw[product][direction] = offered_mw[:, None]
        if not (offered_mw.any() and (orders.volume_mw < 0).any()):
            return

        clearing = self._preflex.clear(orders, self._zones_apart.empty_flows(product))
        sold_mw = self._by_account(entries, clearing.accepted_mw)
        ledger.options_mw[product][direction] += sold_mw[:, None]
        ledger.promised_mw[product][direction] += np.maximum(sold_mw, 0)[:, None]
        ledger.held_mw[product][direction] += np.maximum(-sold_mw, 0)[:, None]
        for account in np.flatnonzero(sold_mw).tolist():
            price = clearing.price_eur_mwh[ledger.zone[account]]
            board.option_eur_mw[product][direction, ledger.zone[account]] = price
            premium_eur = self.clock.mwh(sold_mw[account]) * price
            for period in product:
                ledger.pay(Market.PREFLEX, period, EXCHANGE, ledger.owner[account], premium_eur)

    def _by_account(self, entries: list[Entry], volume_mw: Array) -> Array:
        accounts = np.array([entry.account for entry in entries], dtype=np.intp)
        return sum_by(accounts, volume_mw, len(self.floor.ledger.assets))

    def _own_error_mw(self, account: int, product: range, sign: int) -> float:
        """A call may close a deficit or a surplus, but not one that was made by trading intraday.

        Otherwise a party could resell the free energy.
        """
        ledger = self.floor.ledger
        party = self.floor.parties[ledger.owner[account]]
        asset = account - ledger.accounts[party.name].start
        planned_mw = np.reshape(party.planned_mw(product), (-1, len(product)))[asset].mean()
        position_mw = ledger.position_mw[product][account].mean()
        intraday_mw = ledger.contracts_mw[product][CONTRACTS[Market.INTRADAY], account].mean()
        return max(sign * (position_mw - planned_mw) - max(sign * intraday_mw, 0.0), 0.0)

    def _open_book(self, product: range) -> OrderBook:
        floor = self.floor
        book = floor.books[product] = OrderBook([floor.flows(period) for period in product])
        for zone, account in floor.rest_of_market.items():
            price = float(floor.given_prices[zone].intraday_eur_mwh[as_slice(product)].mean())
            for side in ("buy", "sell"):
                # One owner, so that replayed zones do not trade with each other.
                book.submit(LimitOrder(EXCHANGE, account, zone, side, _BOTTOMLESS_MW, price))
        return book
