"""Who was out of balance in a delivered hour, who covered that, and who paid."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gateclosure.classroom.match import Match
from simulator.accounting.ledger import AUTOMATIC_RESERVES, TSO
from simulator.accounting.records import GateRecord
from simulator.markets.gate_kinds import GateKind


class Settled(NamedTuple):
    """A surplus is positive, and so is what a party supplied or received."""

    day_ahead_eur_mwh: float
    imbalance_eur_mwh: float
    imbalance_mwh: Mapping[str, float]
    settled_eur: Mapping[str, float]  # with the fee
    supplied_mwh: Mapping[str, float]  # to the TSO
    supplied_eur: Mapping[str, float]

    @property
    def system_mwh(self) -> float:
        return sum(self.imbalance_mwh.values())

    @property
    def tso_eur(self) -> float:
        return -sum(self.settled_eur.values()) - sum(self.supplied_eur.values())


def settled(
    records: Sequence[GateRecord], imbalance_mwh: Mapping[str, float], imbalance_eur_mwh: float
) -> Settled:
    settled_eur: dict[str, float] = defaultdict(float)
    supplied_eur: dict[str, float] = defaultdict(float)
    supplied_mwh: dict[str, float] = defaultdict(float)
    for record in (own for own in records if not own.gate.stage.is_before_delivery):
        books = settled_eur if record.gate.kind is GateKind.SETTLEMENT else supplied_eur
        for _, payer, payee, amount_eur in record.transfers:
            if TSO in (payer, payee):
                books[payee if payer == TSO else payer] += amount_eur * (1 if payer == TSO else -1)
        for _, seller, buyer, volume_mwh, _ in record.deals:
            if TSO in (seller, buyer):
                party, sign = (seller, 1) if buyer == TSO else (buyer, -1)
                supplied_mwh[party] += sign * volume_mwh
    if AUTOMATIC_RESERVES in supplied_eur:  # they cover what is left, and make no trades
        supplied_mwh[AUTOMATIC_RESERVES] = -sum(imbalance_mwh.values()) - sum(supplied_mwh.values())
    (price,) = records[-1].price_eur_mwh.values()
    tables = imbalance_mwh, settled_eur, supplied_mwh, supplied_eur
    return Settled(price, imbalance_eur_mwh, *map(dict, tables))


def settled_hours(match: Match) -> dict[int, Settled]:
    state, hours = match.model.state, {}
    for hour, records in match.records.items():
        if records and records[-1].gate.kind is GateKind.SETTLEMENT:
            by_party_mw = state.ledger.by_holder(state.ledger.imbalance_mw(range(hour, hour + 1)))
            imbalance_mwh = dict(
                zip(state.ledger.holder_rows, by_party_mw[:, 0].tolist(), strict=True)
            )
            price = state.publications.regulating_eur_mwh.item(hour, 0)
            hours[hour] = settled(records, imbalance_mwh, price)
    return hours
