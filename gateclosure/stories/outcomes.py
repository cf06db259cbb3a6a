"""What came of a gate for a party, beyond its trades: capacity, its meter and its settlement."""

from collections.abc import Iterator

import pandas as pd

from gateclosure.stories.orders import some_of
from gateclosure.stories.period import Period
from simulator.accounting.ledger import TSO, Market
from simulator.common.formatting import WORTH_TELLING_MW, eur, eur_mwh, mw, mwh
from simulator.results.recorder import GateRecord
from simulator.time.timetable import GateKind

_CAPACITY = {
    GateKind.PREFLEX: {"options_up": "up options", "options_down": "down options"},
    GateKind.RESERVE_CAPACITY: {
        "reserve_up": "up reserve",
        "reserve_down": "down reserve",
        "fcr": "FCR",
        "afrr_up": "aFRR up",
        "afrr_down": "aFRR down",
    },
}


def outcomes(agent: str, period: Period, record: GateRecord) -> Iterator[str]:
    if agent not in period.positions.index:
        return
    own, kind = period.positions.loc[agent], record.gate.kind
    zone = period.zones.loc[own["zone"]]
    if kind in _CAPACITY:
        yield from _capacity(own, zone, _CAPACITY[kind])
    elif kind is GateKind.DAY_AHEAD and pd.notna(price := zone["day_ahead_eur_mwh"]):
        yield f"Zone {own['zone']} cleared at {eur_mwh(price)}."
    elif kind is GateKind.MFRR and any(bid.agent == agent for bid in record.bids):
        yield "Its bids wait for delivery, when the TSO takes the ones that it needs."
    elif kind is GateKind.DELIVERY:
        yield from _delivery(own, zone, period, record)
    elif kind is GateKind.SETTLEMENT:
        yield from _settlement(agent, own, zone, record)


def _counts(volume: float) -> bool:
    return abs(volume) >= WORTH_TELLING_MW


def _side(surplus_mwh: float) -> str:
    if not _counts(surplus_mwh):
        return "in balance"
    return f"{mwh(abs(surplus_mwh))} {'long' if surplus_mwh > 0 else 'short'}"


def _capacity(own: pd.Series, zone: pd.Series, products: dict[str, str]) -> Iterator[str]:
    for key, name in products.items():
        if _counts(sold_mw := own.get(f"{key}_mw", 0.0)):
            verb, price = "sold" if sold_mw > 0 else "bought", eur(zone[f"{key}_eur_mw"])
            yield f"It {verb} {mw(abs(sold_mw))} of {name}. The zone's price was {price}/MW/h."


def _delivery(own: pd.Series, zone: pd.Series, period: Period, record: GateRecord) -> Iterator[str]:
    yield f"Its meter read {mwh(own['metered_mwh'])}, which left it {_side(own['imbalance_mwh'])}."
    if _counts(own.get("shifted_mwh", 0.0)):
        yield f"Of load that was put off, {mwh(own['shifted_mwh'])} counted to it."
    if _counts(own["curtailed_mwh"]):
        yield f"Another {mwh(own['curtailed_mwh'])} was available, and was curtailed."
    if _counts(own.get("outage_mw", 0.0)):
        yield f"{mw(own['outage_mw'])} of its capacity was out."
    yield f"The parties in {own['zone']} together were {_side(zone['left_at_delivery_mwh'])}."
    activated = [deal for deal in record.deals if deal.market == Market.MFRR]
    for way, deals in (
        ("up", [(d.seller, d) for d in activated if d.buyer == TSO]),
        ("down", [(d.buyer, d) for d in activated if d.seller == TSO]),
    ):
        if _counts(total_mwh := sum(deal.volume_mwh for _, deal in deals)):
            where = " in all zones" * (len(period.zones) > 1)
            names = some_of([name for name, _ in deals])
            yield f"The TSO had {names} regulate {way}, by {mwh(total_mwh)}{where}."


def _settlement(agent: str, own: pd.Series, zone: pd.Series, record: GateRecord) -> Iterator[str]:
    """A quarter-hour that is netted over its hour is paid for its own part of the net."""
    if not _counts(imbalance_mwh := own["imbalance_mwh"]):
        yield "It had no imbalance in this period."
        return
    cash_eur = sum(
        amount_eur * ((payee == agent) - (payer == agent))
        for market, payer, payee, amount_eur in record.transfers
        if market == Market.IMBALANCE
    )
    deal = "bought its surplus of" if imbalance_mwh > 0 else "sold it the missing"
    yield f"The TSO {deal} {mwh(abs(imbalance_mwh))}, at {eur_mwh(cash_eur / imbalance_mwh)}."
    if pd.notna(price := zone["day_ahead_eur_mwh"]):
        gain_eur = cash_eur - imbalance_mwh * price
        result = f"{'gained' if gain_eur > 0 else 'cost'} it {eur(abs(gain_eur))}"
        yield (
            f"Against the day-ahead price of {eur_mwh(price)}, that "
            f"{result if round(gain_eur, 2) else 'cost it nothing'}, before fees."
        )
