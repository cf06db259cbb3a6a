"""What parties have sent to an energy auction, as arrays for each product."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simulator.clearing.orders import Orders
from simulator.common.arrays import Array, Indices
from simulator.state import Entry, MarketState
from simulator.time.timetable import Gate
from simulator.trading_rules import TradingRules


class AuctionBids(NamedTuple):
    """Party by party, by name."""

    account: Indices
    orders: Orders
    end_price_eur_mwh: Array  # NaN unless the order is sloped

    @property
    def last_price_eur_mwh(self) -> Array:
        ends = self.end_price_eur_mwh
        return np.where(np.isnan(ends), self.orders.price_eur_mwh, ends)


def bids_by_product(
    state: MarketState, gate: Gate, rules: TradingRules, entries: Mapping[range, Sequence[Entry]]
) -> Iterator[AuctionBids]:
    ledger, (sellers, offered_mw, asked) = state.ledger, state.offered_steps(gate, rules)
    for product, volume_mw, price in zip(gate.products, offered_mw.T, asked.T, strict=True):
        single = [
            (account, o.sign * o.volume_mw, o.price_eur_mwh, o.end_price_eur_mwh)
            for account, _, o in entries[product]
        ]
        steps = np.column_stack([sellers, volume_mw, price, np.full(len(price), np.nan)])
        rows = np.concatenate([np.array(single, dtype=float).reshape(-1, 4), steps[volume_mw > 0]])
        accounts = rows[:, 0].astype(np.intp)
        by_party = np.argsort(ledger.payer_of[accounts], kind="stable")
        accounts, (_, signed_mw, start_price, end_price) = accounts[by_party], rows[by_party].T
        orders = Orders(ledger.zone[accounts], signed_mw, start_price)
        yield AuctionBids(accounts, orders, end_price)
