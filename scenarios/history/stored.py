"""A period's gates, as far as the tables of a run folder tell of them."""

from datetime import datetime
from math import isclose

import pandas as pd
import pyarrow.compute as pc

from scenarios.history.moments import clock_of, markets_of
from simulator.accounting.ledger import EXCHANGE
from simulator.accounting.records import Deal, GateRecord, Transfer
from simulator.results.run_folder import Run, read_table
from simulator.time.timetable import Timetable


def rows_at(run: Run, table: str, time: datetime) -> pd.DataFrame:
    return rows_between(run, table, time, time)


def rows_between(run: Run, table: str, first: datetime, last: datetime) -> pd.DataFrame:
    """Without reading the rest of a long run."""
    time = pc.field("time")
    return read_table(run, table, (time >= pd.Timestamp(first)) & (time <= pd.Timestamp(last)))


def stored_records(run: Run, period: int) -> list[GateRecord]:
    clock, markets = clock_of(run), markets_of(run)
    time = clock.times(range(period, period + 1))[0]
    records = [GateRecord(gate) for gate in Timetable(clock, markets).of_period(period)]
    owners = {payment.name: (m, payment) for m in markets for payment in m.payments}

    def at_its_stage(name: str, *sides: str) -> list[GateRecord]:
        """Between a round and an auction, the exchange being a side tells which it was."""
        market, payment = owners[name]
        stage = market.stage_of(payment, is_with_exchange=EXCHANGE in sides)
        fitting = [record for record in records if record.gate.kind == stage]
        return sorted(fitting, key=lambda r: r.gate.stage.continuous == (EXCHANGE in sides))

    delivery = next(record for record in records if record.gate.is_delivery)
    unpaid = []
    trades = rows_at(run, "trades", time)[[*Deal._fields, "traded_at"]]
    for *terms, traded_at in trades.itertuples(index=False):
        deal = Deal(*terms)
        fitting = at_its_stage(deal.market, deal.seller, deal.buyer)
        record = next(
            (r for r in fitting if r.gate.time.timestamp() == traded_at.timestamp()), delivery
        )
        record.deals.append(deal)
        unpaid.append((deal, record))
    for row in rows_at(run, "cash", time)[list(Transfer._fields)].itertuples(index=False):
        transfer = Transfer(*row)
        paid = next((i for i, (deal, _) in enumerate(unpaid) if _pays_for(transfer, deal)), None)
        if paid is None:
            record = [*at_its_stage(*transfer[:3]), records[-1]][0]
        else:
            record = unpaid.pop(paid)[1]
        record.transfers.append(transfer)
    return records


def _pays_for(transfer: Transfer, deal: Deal) -> bool:
    return (
        transfer.market == deal.market
        and {transfer.payer, transfer.payee} == {deal.seller, deal.buyer}
        and isclose(transfer.amount_eur, abs(deal.volume_mwh * deal.price_eur_mwh))
    )
