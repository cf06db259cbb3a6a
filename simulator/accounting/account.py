"""What a party can see of the books: its own part of them, and what has been published."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from simulator.accounting.ledger import CONTRACTS, Holder, Ledger, Market
from simulator.accounting.publications import Publications, Published
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array, sum_into

_ALL = slice(None)


class Account:
    """Live, read-only views. Index a track with periods; it has a row for each asset."""

    def __init__(self, holder: Holder, ledger: Ledger, publications: Publications) -> None:
        own = ledger.accounts[holder.name]
        self.position_mw = ledger.position_mw.view(own)
        self.day_ahead_mw = ledger.contracts_mw.view(CONTRACTS[Market.DAY_AHEAD], own)
        self.congestion_mw = ledger.contracts_mw.view(CONTRACTS[Market.CONGESTION], own)
        self.mfrr_mw = ledger.contracts_mw.view(CONTRACTS[Market.MFRR], own)
        self.options_mw = ledger.options_mw.view(_ALL, own)
        self.promised_mw = ledger.promised_mw.view(_ALL, own)  # up, then down
        self.reserve_sold_mw = ledger.reserve_sold_mw.view(_ALL, own)
        self.reserved_mw = ledger.reserved_mw.view(_ALL, own)  # the part of promised_mw held for it
        self.metered_mw = ledger.metered_mw.view(own)
        self.held_mw = ledger.held_mw.view(_ALL, own)
        self.state_of_charge_mwh = ledger.state_of_charge_mwh[own]
        self.state_of_charge_mwh.flags.writeable = False
        # The zone's day-ahead price, or what it is expected to be.
        self.price_eur_mwh = publications.reference_eur_mwh.view(holder.zone)
        self._publications, self._ledger, self._zone = publications, ledger, holder.zone

    def commitments_mw(self, period: int, asset: int) -> tuple[float, float, float, float, float]:
        """An asset's position, what is reserved up and down, and what is promised up and down."""
        reserved, promised = self.reserved_mw.item, self.promised_mw.item
        return (
            self.position_mw.item(period, asset),
            reserved(period, UP, asset),
            reserved(period, DOWN, asset),
            promised(period, UP, asset),
            promised(period, DOWN, asset),
        )

    def last_published(self) -> Published | None:
        """The newest delivered period that the TSO has published by now, in the party's zone."""
        return self._publications.last_published(self._zone, self._ledger.minute)

    def has_day_ahead_price(self, periods: range) -> bool:
        return periods.start < self._publications.cleared_until


@dataclass(frozen=True)
class Statement:
    """What a party learns when a day is settled, for each period. Pairs are up, then down."""

    day_ahead_eur_mwh: Array
    imbalance_mwh: Array
    settled_eur_mwh: Array  # before the fee; NaN if there is no settlement
    options_mwh: Array  # a pair: capacity times hours, positive if sold
    called_mwh: Array  # positive if delivered
    option_eur_mw: Array  # a pair, for the zone; NaN where none was traded
    options_offered_mw: Array  # in the zone, or bought into it if that was more
    regulating_eur_mwh: Array  # the zone's imbalance price; NaN if there is no settlement
    mfrr_eur_mwh: Array  # a pair, for the zone
    intraday_by_asset_mwh: Array  # a pair, sold and bought, with a row for each asset
    intraday_by_asset_eur: Array
    periods: range
    net_cash_eur: Array  # in all markets

    @property
    def intraday_mwh(self) -> Array:
        return self.intraday_by_asset_mwh.sum(axis=1)

    @property
    def intraday_eur(self) -> Array:
        return self.intraday_by_asset_eur.sum(axis=1)


def statements(
    ledger: Ledger, publications: Publications, periods: range, names: Collection[str]
) -> dict[str, Statement]:
    mwh, trades = ledger.clock.mwh, ledger.trades_in(periods).of(Market.INTRADAY)
    shape, column = (len(ledger.owner), len(periods)), trades.period - periods.start
    sides = trades.seller, trades.buyer
    traded_mwh, traded_eur = (
        np.stack([sum_into(shape, (side, column), values) for side in sides], axis=1)
        for values in (mwh(trades.volume_mw), mwh(trades.volume_mw) * trades.price_eur_mwh)
    )
    net_cash_eur = ledger.received_eur(periods).sum(axis=0)
    imbalance_mwh = mwh(ledger.settled_mw(periods))
    is_off = np.abs(imbalance_mwh) >= NEGLIGIBLE_MW
    surcharge = np.divide(
        ledger.surcharge_eur[periods], imbalance_mwh, out=0 * imbalance_mwh, where=is_off
    )
    called_mwh = mwh(ledger.contracts_mw[periods][CONTRACTS[Market.PREFLEX]])
    options_mwh = mwh(ledger.options_mw[periods])
    offered_mw = publications.options_offered_mw[periods]
    bought_mw = [
        ledger.by_zone(np.maximum(-mw, 0), offered_mw.shape[1]) for mw in ledger.options_mw[periods]
    ]
    offered_mw = np.maximum(offered_mw, bought_mw)
    return {
        holder.name: Statement(
            day_ahead_eur_mwh=publications.reference_eur_mwh[periods][holder.zone].copy(),
            imbalance_mwh=imbalance_mwh[row],
            settled_eur_mwh=ledger.settled_eur_mwh[periods][row] - surcharge[row],
            options_mwh=options_mwh[:, own].sum(axis=1),
            called_mwh=called_mwh[own].sum(axis=0),
            option_eur_mw=publications.option_eur_mw[periods][:, holder.zone].copy(),
            options_offered_mw=offered_mw[:, holder.zone],
            regulating_eur_mwh=publications.imbalance_eur_mwh[periods][holder.zone].copy(),
            mfrr_eur_mwh=np.array(
                [
                    publications.up_eur_mwh[periods][holder.zone],
                    publications.down_eur_mwh[periods][holder.zone],
                ]
            ),
            intraday_by_asset_mwh=traded_mwh[own].swapaxes(0, 1),
            intraday_by_asset_eur=traded_eur[own].swapaxes(0, 1),
            periods=periods,
            net_cash_eur=net_cash_eur[row],
        )
        for row, holder in enumerate(ledger.holders)
        if holder.name in names
        for own in [ledger.accounts[holder.name]]
    }
