"""The one record of who sold what to whom, who paid whom, and what the meters read."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from simulator.accounting.journal import Journal
from simulator.common.arrays import DOWN, UP, Array, Indices, Mask, sum_by, sum_into
from simulator.physics.assets import Asset
from simulator.time.clock import Clock, as_slice
from simulator.time.rolling import RollingHorizon

EXCHANGE, TSO = "exchange", "tso"
AUTOMATIC_RESERVES, SHEDDING = "automatic_reserves", "shedding"
SUPPORT_FUND = "support_fund"

_NEGLIGIBLE_EUR = 1e-9
_ROUNDING_MW = 1e-9  # what floats leave of nothing is no trade


class Market(StrEnum):
    """What a payment is for."""

    DAY_AHEAD = "day_ahead"
    PREFLEX = "preflex"
    INTRADAY = "intraday"
    CONGESTION = "congestion"
    MFRR = "mfrr"
    CONGESTION_RENT = "congestion_rent"
    AUTOMATIC_RESERVES = "automatic_reserves"
    SHEDDING = "shedding"
    IMBALANCE = "imbalance"
    IMBALANCE_FEE = "imbalance_fee"
    VOLUME_FEE = "volume_fee"
    COMPENSATION = "compensation"
    RESERVE_CAPACITY = "reserve_capacity"
    RESERVE_PENALTY = "reserve_penalty"
    INTRADAY_RENT = "intraday_rent"
    FCR_CAPACITY = "fcr_capacity"
    AFRR_CAPACITY = "afrr_capacity"
    SUPPORT = "support"


MARKETS = {market: row for row, market in enumerate(Market)}
# The markets that move energy come first, and have these rows in `Ledger.contracts_mw` too.
CONTRACTS = {market: row for market, row in MARKETS.items() if row <= MARKETS[Market.MFRR]}


class AutomaticProduct(NamedTuple):
    """Reserve capacity that stays held through delivery."""

    name: str
    qualification: str
    market: Market
    directions: tuple[int, ...]


# In the order in which they clear.
AUTOMATIC_PRODUCTS = (
    AutomaticProduct("fcr", "fcr", Market.FCR_CAPACITY, (UP, DOWN)),
    AutomaticProduct("afrr_up", "afrr", Market.AFRR_CAPACITY, (UP,)),
    AutomaticProduct("afrr_down", "afrr", Market.AFRR_CAPACITY, (DOWN,)),
)


class Holder(NamedTuple):
    """A party, as the ledger knows it."""

    name: str
    kind: str
    zone: int
    assets: Sequence[Asset]


class Trades(NamedTuple):
    """Columns. A market is its place in `MARKETS`, and a seller or a buyer is an account."""

    period: Indices
    market: Indices
    seller: Indices
    buyer: Indices
    minute: Indices
    volume_mw: Array
    price_eur_mwh: Array

    def of(self, *markets: Market) -> "Trades":
        is_wanted = np.isin(self.market, [MARKETS[market] for market in markets])
        return Trades(*(column[is_wanted] for column in self))  # type: ignore[arg-type]


class Payments(NamedTuple):
    """Columns. A payer or a payee is its place in `Ledger.payers`."""

    period: Indices
    market: Indices
    payer: Indices
    payee: Indices
    amount_eur: Array


class Ledger:
    """There is an account for each asset, then one each for the exchange and the TSO."""

    def __init__(self, holders: Sequence[Holder], clock: Clock, horizon: RollingHorizon) -> None:
        self.clock = clock
        self.holders = list(holders)
        self.assets = [asset for holder in holders for asset in holder.assets]
        self.exchange, self.tso = len(self.assets), len(self.assets) + 1
        self.owner = [holder.name for holder in holders for _ in holder.assets] + [EXCHANGE, TSO]
        self.zone = np.array([h.zone for h in holders for _ in h.assets], dtype=np.intp)
        self.holder_zone = np.array([holder.zone for holder in holders], dtype=np.intp)
        self.flexible: Mask = np.array([asset.flexible for asset in self.assets], dtype=bool)
        self.is_shifted_load: Mask = np.array([a.is_shifted_load for a in self.assets], dtype=bool)
        self.produces: Mask = np.array([asset.produces for asset in self.assets], dtype=bool)
        self.holder_rows = {holder.name: row for row, holder in enumerate(holders)}
        self._first_accounts = np.cumsum([0] + [len(holder.assets) for holder in holders])
        self.accounts = {
            holder.name: slice(int(first), int(first) + len(holder.assets))
            for holder, first in zip(holders, self._first_accounts, strict=False)
        }
        self.stores = {row: a.storage for row, a in enumerate(self.assets) if a.storage}
        self.supported = {row: a.support for row, a in enumerate(self.assets) if a.support}
        self.minute = 0

        accounts, assets = len(self.owner), len(self.assets)
        self.contracts_mw = horizon.period_array(len(CONTRACTS), accounts)
        self.position_mw = horizon.period_array(accounts)
        self.options_mw = horizon.period_array(2, assets)  # as auctioned, and positive if sold
        self.held_mw = horizon.period_array(2, assets)  # options that can still be called
        self.written_mw = horizon.period_array(
            2, assets
        )  # options sold, and neither called nor released
        self.reserve_sold_mw = horizon.period_array(2, assets)
        self.automatic_sold_mw = horizon.period_array(len(AUTOMATIC_PRODUCTS), assets)
        self.automatic_missing_mw = horizon.period_array(len(AUTOMATIC_PRODUCTS), assets)
        self.standing_mw = horizon.period_array(2, assets)  # what those products hold, by direction
        self.reserved_mw = horizon.period_array(
            2, assets
        )  # that, and mFRR capacity until it is bid
        self.mfrr_bid_mw = horizon.period_array(2, assets)
        self.missing_reserve_mw = horizon.period_array(2, len(holders))  # sold, and not bid
        self.promised_mw = horizon.period_array(
            2, assets
        )  # reserve, options and bids, while they bind
        self.most_promised_mw = horizon.period_array(2, assets, fill=-np.inf)
        self.metered_mw = horizon.period_array(assets)
        self.available_mw = horizon.period_array(assets, fill=np.nan)
        self.undisturbed_mw = horizon.period_array(assets)  # the output before an operator steps in
        self.stored_mwh = horizon.period_array(assets)
        # Load that aggregators put off: positive for its retailer, and negative for the aggregator.
        self.shifted_mw = horizon.period_array(len(holders))
        self.left_with_mw = horizon.period_array(
            len(holders)
        )  # the part that a retailer is settled for
        self.settled_eur_mwh = horizon.period_array(len(holders), fill=np.nan)
        # Under two positions: how far production was planned beyond its sales, and the loss.
        self.planned_surplus_mw = horizon.period_array(assets)
        self.surcharge_eur = horizon.period_array(len(holders))
        self.state_of_charge_mwh = np.zeros(assets)  # after the last period that was delivered
        self.state_of_charge_mwh[list(self.stores)] = [
            store.initial_mwh for store in self.stores.values()
        ]
        self.opening_charge_mwh = self.state_of_charge_mwh.copy()  # of the oldest open day
        others = [SUPPORT_FUND] * bool(self.supported) + [
            AUTOMATIC_RESERVES,
            SHEDDING,
            EXCHANGE,
            TSO,
        ]
        self.payers = {name: row for row, name in enumerate([*self.holder_rows, *others])}
        self.payer_of: Indices = np.array([self.payers[name] for name in self.owner])
        self.trades = Journal(len(Trades._fields) - 1)
        self.payments = Journal(len(Payments._fields) - 1)
        self.limits_mw = horizon.period_array(
            2, assets
        )  # lowest and highest, in the days that are open

    def open_day(self, periods: range) -> None:
        span = as_slice(periods)
        self.limits_mw[periods][0] = [asset.min_mw[span] for asset in self.assets]
        self.limits_mw[periods][1] = [asset.max_mw[span] for asset in self.assets]

    def trade(
        self,
        market: Market,
        periods: range,
        seller: int,
        buyer: int,
        volume_mw: float,
        price_eur_mwh: float,
    ) -> None:
        """Move energy from one account to another, and money back. A negative volume buys."""
        if volume_mw < 0:
            seller, buyer, volume_mw = buyer, seller, -volume_mw
        if volume_mw < _ROUNDING_MW:
            return
        amount_eur, row = self.clock.mwh(volume_mw) * price_eur_mwh, CONTRACTS[market]
        for period in periods:
            for book_mw in (self.contracts_mw[period][row], self.position_mw[period]):
                book_mw[seller] += volume_mw
                book_mw[buyer] -= volume_mw
            self.trades.add(period, (row, seller, buyer, self.minute, volume_mw, price_eur_mwh))
            self.pay(market, period, self.owner[buyer], self.owner[seller], amount_eur)

    def trade_all(
        self, market: Market, periods: range, operator: int, sold_mw: Array, price_eur_mwh: Array
    ) -> None:
        """The same for every asset at once, each with the exchange or the TSO."""
        if not (accounts := np.flatnonzero(~(np.abs(sold_mw) < _ROUNDING_MW))).size:
            return
        sold_mw, price, row = sold_mw[accounts], price_eur_mwh[accounts], CONTRACTS[market]
        seller, buyer = (np.where(sign * sold_mw > 0, accounts, operator) for sign in (1, -1))
        columns = row, seller, buyer, self.minute, np.abs(sold_mw), price
        amounts_eur = self.clock.mwh(np.abs(sold_mw)) * price
        for period in periods:
            for book_mw in (self.contracts_mw[period][row], self.position_mw[period]):
                book_mw[accounts] += sold_mw
                book_mw[operator] -= sold_mw.sum()
            self.trades.add_all(period, len(accounts), columns)
            self.pay_all(market, period, self.payer_of[buyer], self.payer_of[seller], amounts_eur)

    def pay(self, market: Market, period: int, payer: str, payee: str, amount_eur: float) -> None:
        """A negative amount is paid the other way."""
        if amount_eur < 0:
            payer, payee, amount_eur = payee, payer, -amount_eur
        if not amount_eur < _NEGLIGIBLE_EUR:  # keeps a NaN, for the audit to find
            entry = MARKETS[market], self.payers[payer], self.payers[payee], amount_eur
            self.payments.add(period, entry)

    def pay_all(
        self, market: Market, period: int, payer: Indices, payee: Indices, amounts_eur: Array
    ) -> None:
        counts, is_back = ~(np.abs(amounts_eur) < _NEGLIGIBLE_EUR), amounts_eur < 0
        payer, payee = np.where(is_back, payee, payer), np.where(is_back, payer, payee)
        columns = MARKETS[market], payer[counts], payee[counts], np.abs(amounts_eur[counts])
        self.payments.add_all(period, int(counts.sum()), columns)

    def pay_holders(self, market: Market, period: int, amounts_eur: Array) -> None:
        """From the TSO to the first so many holders."""
        holders, tso = np.arange(len(amounts_eur)), self.payer_of[[self.tso]]
        self.pay_all(market, period, tso, holders, amounts_eur)

    def free_reserve(self, periods: range) -> None:
        """mFRR capacity has been held for the bids that now take its place."""
        freed_mw = self.reserved_mw[periods] - self.standing_mw[periods]
        self.promised_mw[periods] = (self.promised_mw[periods] - freed_mw).clip(0)
        self.reserved_mw[periods] = self.standing_mw[periods]

    def unpromised_mw(self, periods: range) -> Array:
        """By asset: the part of its range that is promised in neither direction."""
        lowest_mw, highest_mw = self.limits_mw[periods]
        range_mw = (highest_mw - lowest_mw).min(axis=1)
        return range_mw - self.promised_mw[periods].sum(axis=0).max(axis=1)

    def mark_promises(self, periods: range, resting_mw: Array) -> None:
        """Note how far each asset would have to go if everything that it has open were taken."""
        reach_mw = self.promised_mw[periods] + resting_mw
        position_mw = self.position_mw[periods][: self.exchange]
        reach_mw[UP] += position_mw
        reach_mw[DOWN] -= position_mw
        most_mw = self.most_promised_mw[periods]
        np.maximum(most_mw, reach_mw, out=most_mw)

    def carry_over(self, period: int) -> None:
        """Move each store's stock by what its meter read."""
        metered_mw = self.metered_mw[period]
        for account, storage in self.stores.items():
            self.state_of_charge_mwh[account] -= storage.drawn_mwh(float(metered_mw[account]))
        self.stored_mwh[period] = self.state_of_charge_mwh

    def imbalance_mw(self, periods: range) -> Array:
        """By asset: metered less contracted, so positive is a surplus."""
        return self.metered_mw[periods] - self.position_mw[periods][: self.exchange]

    def outage_mw(self, periods: range) -> Array:
        outage_mw = np.zeros((len(self.assets), len(periods)))
        for account, asset in enumerate(self.assets):
            if asset.outages:
                outage_mw[account] = asset.outage_mw(periods)
        return outage_mw

    def settled_mw(self, periods: range) -> Array:
        """By holder: the imbalance that it is settled for."""
        return self.by_holder(self.imbalance_mw(periods)) + self.left_with_mw[periods]

    def by_holder(self, by_account: Array) -> Array:
        return np.add.reduceat(by_account[: self.exchange], self._first_accounts[:-1], axis=0)

    def by_zone(self, by_account: Array, zone_count: int) -> Array:
        return sum_by(self.zone, by_account[: self.exchange], zone_count)

    def trades_in(self, periods: range) -> Trades:
        *labels, volume_mw, price_eur_mwh = self.trades.columns(periods)
        period, market, seller, buyer, minute = np.array(labels, dtype=np.intp)
        return Trades(period, market, seller, buyer, minute, volume_mw, price_eur_mwh)

    def payments_in(self, periods: range) -> Payments:
        *labels, amount_eur = self.payments.columns(periods)
        period, market, payer, payee = np.array(labels, dtype=np.intp)
        return Payments(period, market, payer, payee, amount_eur)

    def received_eur(self, periods: range) -> Array:
        """By market, payer and period."""
        period, market, payer, payee, amount_eur = self.payments_in(periods)
        shape, column = (len(MARKETS), len(self.payers), len(periods)), period - periods.start
        received_eur = sum_into(shape, (market, payee, column), amount_eur)
        return received_eur - sum_into(shape, (market, payer, column), amount_eur)

    def forget(self, periods: range) -> None:
        self.opening_charge_mwh = self.stored_mwh[periods[-1]].copy()
        self.trades.forget(periods)
        self.payments.forget(periods)
