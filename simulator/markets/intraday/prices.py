"""Prices that sum up a zone's intraday trades: those that have a side in it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simulator.common.arrays import NEGLIGIBLE_MW, Array, sum_into
from simulator.markets.intraday.rules import IntradayRules
from simulator.state import MarketState
from simulator.time.gate_times import lead_minutes

ENERGY = "intraday"


class _Deal(NamedTuple):
    """A trade, or an auction's whole volume, as one zone counts it."""

    zone: int
    period: int
    minute: int
    volume_mw: float
    price_eur_mwh: float
    is_auction: bool


def price_columns(state: MarketState, rules: IntradayRules, periods: range) -> dict[str, Array]:
    """Means by volume, for each zone and period. `periods` is a day."""
    clock, index_lead = state.clock, lead_minutes(rules.index_gate)
    length = clock.periods_in(rules.product_minutes or clock.step_minutes)
    zone, period, minute, volume_mw, price, is_auction = np.reshape(
        np.array(list(_deals(state, periods)), dtype=float), (-1, 6)
    ).T
    cells = zone.astype(np.intp), period.astype(np.intp) - periods.start
    lead = (period - cells[1] % length) * clock.step_minutes - minute
    in_index = (is_auction == 0) & (lead >= index_lead)

    def mean_eur_mwh(counts: Array | np.ndarray) -> Array:
        shape = len(state.grid.zones), len(periods)
        total_mw = sum_into(shape, cells, counts * volume_mw)
        value = sum_into(shape, cells, counts * volume_mw * price)
        is_traded = total_mw >= NEGLIGIBLE_MW
        return np.divide(value, total_mw, out=np.full_like(value, np.nan), where=is_traded)

    return {
        "intraday_eur_mwh": mean_eur_mwh(np.ones(len(zone))),
        "intraday_auction_eur_mwh": mean_eur_mwh(is_auction),
        "id1_eur_mwh": mean_eur_mwh(in_index & (lead <= 60)),
        "id3_eur_mwh": mean_eur_mwh(in_index & (lead <= 180)),
    }


def last_traded_eur_mwh(state: MarketState, periods: range, volume_mw: float) -> Array:
    """By zone: the mean price of the last continuous trades, or NaN if they come to less."""
    left_mw = np.full((len(state.grid.zones), len(periods)), float(volume_mw))
    value = np.zeros(len(left_mw))
    for deal in reversed([deal for deal in _deals(state, periods) if not deal.is_auction]):
        cell = deal.zone, deal.period - periods.start
        counted_mw = min(deal.volume_mw, left_mw[cell])
        left_mw[cell] -= counted_mw
        value[deal.zone] += counted_mw * deal.price_eur_mwh
    return np.where(left_mw.max(axis=1) < NEGLIGIBLE_MW, value / volume_mw / len(periods), np.nan)


def _deals(state: MarketState, periods: range) -> Iterator[_Deal]:
    """An auction counts once, with the larger of the zone's sales and its purchases."""
    ledger, zone_of = state.ledger, state.ledger.zone.tolist()
    auctioned_mw: dict[tuple[int, int, int, float], list[float]] = defaultdict(lambda: [0.0, 0.0])
    columns = (column.tolist() for column in ledger.trades_in(periods, [ENERGY]))
    for period, _, seller, buyer, minute, volume_mw, price in zip(*columns, strict=True):
        if ledger.exchange in (seller, buyer):
            zone = zone_of[min(seller, buyer)]
            auctioned_mw[zone, period, minute, price][seller == ledger.exchange] += volume_mw
        else:
            for zone in {zone_of[seller], zone_of[buyer]}:
                yield _Deal(zone, period, minute, volume_mw, price, False)
    for (zone, period, minute, price), sides_mw in auctioned_mw.items():
        yield _Deal(zone, period, minute, max(sides_mw), price, True)
