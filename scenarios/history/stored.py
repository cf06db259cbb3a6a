"""A period's gates, as far as the tables of a run folder tell of them."""

from datetime import datetime
from math import isclose

import pandas as pd
import pyarrow.compute as pc

from scenarios.history.moments import clock_of, timetable_of
from simulator.accounting.ledger import EXCHANGE, Market
from simulator.results.recorder import Deal, GateRecord, Transfer
from simulator.results.run_folder import Run, read_table
from simulator.time.timetable import GateKind

# Where each market's cash moves. That of any other moves at delivery.
_GATES: dict[str, GateKind] = {
    Market.RESERVE_CAPACITY: GateKind.RESERVE_CAPACITY,
    Market.FCR_CAPACITY: GateKind.RESERVE_CAPACITY,
    Market.AFRR_CAPACITY: GateKind.RESERVE_CAPACITY,
    Market.DAY_AHEAD: GateKind.DAY_AHEAD,
    Market.CONGESTION_RENT: GateKind.DAY_AHEAD,
    Market.PREFLEX: GateKind.PREFLEX_CALL,
    Market.INTRADAY: GateKind.INTRADAY,
    Market.INTRADAY_RENT: GateKind.INTRADAY,
    Market.CONGESTION: GateKind.CONGESTION,
    Market.RESERVE_PENALTY: GateKind.MFRR,
    Market.IMBALANCE: GateKind.SETTLEMENT,
    Market.IMBALANCE_FEE: GateKind.SETTLEMENT,
    Market.VOLUME_FEE: GateKind.SETTLEMENT,
    Market.COMPENSATION: GateKind.SETTLEMENT,
}


def rows_at(run: Run, table: str, time: datetime) -> pd.DataFrame:
    return rows_between(run, table, time, time)


def rows_between(run: Run, table: str, first: datetime, last: datetime) -> pd.DataFrame:
    """Without reading the rest of a long run."""
    time = pc.field("time")
    return read_table(run, table, (time >= pd.Timestamp(first)) & (time <= pd.Timestamp(last)))


def stored_records(run: Run, period: int) -> list[GateRecord]:
    time = clock_of(run).times(range(period, period + 1))[0]
    records = [GateRecord(gate) for gate in timetable_of(run).of_period(period)]
    unpaid = []
    trades = rows_at(run, "trades", time)[[*Deal._fields, "traded_at"]]
    for *terms, traded_at in trades.itertuples(index=False):
        record = _record_of(deal := Deal(*terms), traded_at, records)
        record.deals.append(deal)
        unpaid.append((deal, record))
    for row in rows_at(run, "cash", time)[list(Transfer._fields)].itertuples(index=False):
        transfer = Transfer(*row)
        paid = next((i for i, (deal, _) in enumerate(unpaid) if _pays_for(transfer, deal)), None)
        record = _usual_record(transfer, records) if paid is None else unpaid.pop(paid)[1]
        record.transfers.append(transfer)
    return records


def _record_of(deal: Deal, traded_at: datetime, records: list[GateRecord]) -> GateRecord:
    is_auctioned = deal.market == Market.INTRADAY and EXCHANGE in (deal.seller, deal.buyer)
    fitting = (
        record
        for record in records
        if record.gate.kind is _GATES.get(deal.market)
        and record.gate.time.timestamp() == traded_at.timestamp()
        and record.gate.is_intraday_auction == is_auctioned
    )
    return next(fitting, _first(GateKind.DELIVERY, records))


def _pays_for(transfer: Transfer, deal: Deal) -> bool:
    return (
        transfer.market == deal.market
        and {transfer.payer, transfer.payee} == {deal.seller, deal.buyer}
        and isclose(transfer.amount_eur, abs(deal.volume_mwh * deal.price_eur_mwh))
    )


def _usual_record(transfer: Transfer, records: list[GateRecord]) -> GateRecord:
    is_premium = transfer.market == Market.PREFLEX and EXCHANGE in (transfer.payer, transfer.payee)
    kind = GateKind.PREFLEX if is_premium else _GATES.get(transfer.market, GateKind.DELIVERY)
    return _first(kind, records)


def _first(kind: GateKind, records: list[GateRecord]) -> GateRecord:
    return next((record for record in records if record.gate.kind is kind), records[-1])
