"""One gate of a party's story."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from gateclosure.labels import markets as names
from gateclosure.stories.orders import deals_of, left_waiting, orders_of
from gateclosure.stories.period import Period
from simulator.accounting.records import GateRecord
from simulator.common.formatting import eur, eur_mwh, mw, mwh
from simulator.markets.base import Outcome


@dataclass(frozen=True)
class Chapter:
    """What a party knew, ordered and got at one gate, in sentences and in figures."""

    record: GateRecord
    heading: str
    knew: list[str]
    ordered: list[str]
    why: list[str]
    got: list[str]
    position_mwh: float  # net sales, after the gate
    cash_eur: dict[str, float]  # received at this gate, by market
    total_eur: float  # received so far
    payment_labels: Mapping[str, str]

    @property
    def is_eventful(self) -> bool:
        return bool(self.ordered or self.why or self.got or self.cash_eur)

    def lines(self) -> dict[str, list[str]]:
        """The sentences under each label that has any."""
        cash = [
            f"{self.payment_labels[k]}: {amount:+z,.2f} EUR" for k, amount in self.cash_eur.items()
        ]
        side = " sold" if self.position_mwh > 0 else " bought"
        position = mwh(abs(self.position_mwh))
        lines = {
            "Knew": self.knew,
            "Ordered": self.ordered,
            "Why": self.why,
            "Got": self.got,
            "Position": [position + side * (position != mwh(0))],
            "Cash": [*cash, f"So far: {eur(self.total_eur)}"] if cash else [],
        }
        return {label: sentences for label, sentences in lines.items() if sentences}


def chapters(agent: str, period: Period) -> Iterator[Chapter]:
    """One for every gate, also where the party has no part in it."""
    total_eur = 0.0
    assets = {bid.asset for record in period.records for bid in record.bids if bid.agent == agent}
    for number, record in enumerate(period.records, 1):
        cash_eur, takes_part = _cash_eur(agent, record), agent in record.reasons
        market = period.market_of(record)
        total_eur += sum(cash_eur.values())
        ordered, deals = (
            list(orders_of(agent, market, record, len(assets) > 1)),
            deals_of(agent, record, period.payment_labels),
        )
        is_told = takes_part or cash_eur or not record.gate.stage.is_before_delivery
        got = [*(_outcomes(agent, period, record) if is_told else ()), *deals]
        got += left_waiting(agent, record)
        yield Chapter(
            record,
            _heading(period, record),
            list(_knew(agent, period, record)) if takes_part else [],
            ordered or ["Nothing."] * takes_part,
            [*record.reasons.get(agent, []), *record.decisions.get(agent, [])],
            got or ["Nothing."] * bool(ordered),
            period.sold_mwh(agent, number),
            cash_eur,
            total_eur,
            period.payment_labels,
        )


def _outcomes(agent: str, period: Period, record: GateRecord) -> Iterable[str]:
    if agent not in period.positions.index:
        return ()
    outcome = Outcome(agent, record, period.positions.loc[agent], period.zones)
    return period.market_of(record).tell(outcome)


def _heading(period: Period, record: GateRecord) -> str:
    heading = f"{names.gate_name(record.gate)}, {names.gate_clock(record.gate)}"
    if len(record.gate.day.periods) != period.clock.periods_in(24 * 60):
        heading += f" {record.gate.time.tzname()}"
    lead_minutes = period.minute - record.gate.minute
    return heading + f", {names.duration(lead_minutes)} ahead" * (lead_minutes > 0)


def _knew(agent: str, period: Period, record: GateRecord) -> Iterator[str]:
    if forecast := record.forecasts.get(agent):
        what = "load" if forecast.output_mw < 0 else "output"
        volume, deviation = mw(abs(forecast.output_mw)), mw(forecast.deviation_mw)
        yield f"Its forecast of its {what} was {volume}, give or take {deviation}."
    price = eur_mwh(record.price_eur_mwh[period.positions["zone"][agent]])
    if record.is_price_known:
        yield f"The day-ahead price was {price}."
    else:
        yield f"It expected a day-ahead price of {price}."
    yield from deals_of(agent, record, period.payment_labels, before_its_turn=True)


def _cash_eur(agent: str, record: GateRecord) -> dict[str, float]:
    cash_eur: dict[str, float] = defaultdict(float)
    for market, payer, payee, amount_eur in record.transfers:
        if agent in (payer, payee):
            cash_eur[str(market)] += amount_eur * ((payee == agent) - (payer == agent))
    return dict(cash_eur)
