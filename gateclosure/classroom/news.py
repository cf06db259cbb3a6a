"""What came of a player's last turn, and their accounts so far."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gateclosure.classroom.forms import clock
from gateclosure.classroom.market import FEE_EUR_MWH, HOURS, Seat
from gateclosure.classroom.match import Match, hours_of
from gateclosure.classroom.moves import Move, Ticket
from gateclosure.classroom.settlement import Settled
from gateclosure.labels.markets import BUILT_IN, payments
from simulator.accounting.records import Deal, GateRecord
from simulator.common.formatting import eur, eur_mwh, listed, number
from simulator.markets.gate_kinds import GateKind
from simulator.time.timetable import Gate

_LABELS = payments(BUILT_IN)
_LEAST_MW = 0.05


class Fill(NamedTuple):
    """A party's trades on one side of one market, together."""

    market: str
    side: str
    volume_mw: float
    price_eur_mwh: float

    def __str__(self) -> str:
        verb = "sold" if self.side == "sell" else "bought"
        return f"{verb} {tenths(self.volume_mw)} MW at {eur_mwh(self.price_eur_mwh)}"


def tenths(value: float) -> str:
    return number(round(value, 1))


def turn_name(gate: Gate) -> str:
    hours = hours_of(gate)
    return gate.stage.label + (f" for {clock(hours[0])}" if len(hours) == 1 else "")


def bill_eur(match: Match, seat: Seat) -> dict[str, float]:
    """By the label of each payment that it has had."""
    cash_eur = match.cash_eur(seat.party)
    return {label: cash_eur[name] for name, label in _LABELS.items() if cash_eur.get(name)}


def fills(deals: Iterable[Deal], party: str) -> list[Fill]:
    sums: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for market, seller, buyer, volume_mwh, price in deals:
        if party in (seller, buyer):
            own = sums[market, "sell" if seller == party else "buy"]
            own[0] += volume_mwh
            own[1] += volume_mwh * price
    return [Fill(*key, mwh, eur / mwh) for key, (mwh, eur) in sums.items() if mwh >= _LEAST_MW]


def records_since(match: Match, turn: int) -> dict[int, list[GateRecord]]:
    """By hour: the gates that have closed from that turn's on."""
    gate = match.turns[turn]
    start = gate.minute, gate.stage.rank
    return {
        hour: [own for own in records if (own.gate.minute, own.gate.stage.rank) >= start]
        for hour, records in match.records.items()
    }


def last_turn(
    match: Match, seat: Seat, moves: Sequence[Move], settled: dict[int, Settled]
) -> Iterator[str]:
    turn = match.turn - 1
    sent = [move for move in moves if (move.turn, move.seat) == (turn, seat)]
    if not sent and match.takes_part(seat, turn):
        yield "You sent nothing, so the built-in strategy bid for you."
    yield from list(_outcomes(match, seat, sent[-1].tickets if sent else (), settled)) or [
        "You traded nothing."
    ]


def _outcomes(
    match: Match, seat: Seat, tickets: Sequence[Ticket], settled: dict[int, Settled]
) -> Iterator[str]:
    turn = match.turn - 1
    if match.turns[turn].kind is GateKind.PREFLEX:
        yield from _options(match, seat) if match.takes_part(seat, turn) else ()
        return
    for hour, records in records_since(match, turn).items():
        got = fills((deal for record in records for deal in record.deals), seat.party)
        for fill in got:
            yield _told(fill, hour, is_delivered=hour in settled)
        for ticket in (own for own in tickets if own.hour == hour and own.volume_mw):
            order = match.turns[turn].kind, ticket.side
            filled_mw = sum(fill.volume_mw for fill in got if fill[:2] == order)
            if (left_mw := ticket.volume_mw - filled_mw) >= _LEAST_MW:
                what = f"your order to {ticket.side} {tenths(ticket.volume_mw)} MW"
                part = f"{tenths(left_mw)} MW of " * bool(filled_mw)
                yield f"For {clock(hour)}, {part}{what} did not fill."
        if records and hour in settled:
            holds = (match.player(seat).view.account.options_mw[hour] < -_LEAST_MW).any()
            if holds and not any(fill.market == GateKind.PREFLEX for fill in got):
                yield "No option of yours was called. A call covers only news in your forecast."
            yield from _settlement(hour, settled[hour], seat.party)


def _told(fill: Fill, hour: int, is_delivered: bool) -> str:
    if fill.market == GateKind.CONGESTION and is_delivered:
        return (
            f"At {clock(hour)} the DSO cut {tenths(fill.volume_mw)} MW of your output. You keep "
            f"your sales, and get {eur_mwh(-fill.price_eur_mwh)} on top."
        )
    label = "Called options" if fill.market == GateKind.PREFLEX else _LABELS[fill.market]
    return f"{label}, {clock(hour)}: you {fill}."


def system_state(hour: int, own: Settled) -> str:
    return (
        f"At {clock(hour)} the system was {balance(own.system_mwh)}. The imbalance price was "
        f"{eur_mwh(own.imbalance_eur_mwh)}, against {own.day_ahead_eur_mwh:.2f} day-ahead."
    )


def balance(surplus_mwh: float, unit: str = "MWh") -> str:
    if abs(surplus_mwh) < _LEAST_MW:
        return "in balance"
    amount = f"{tenths(abs(surplus_mwh))} {unit}".strip()
    return f"{amount} {'long' if surplus_mwh > 0 else 'short'}"


def _settlement(hour: int, own: Settled, party: str) -> Iterator[str]:
    yield system_state(hour, own)
    if abs(surplus_mwh := own.imbalance_mwh[party]) < _LEAST_MW:
        yield "You were in balance."
        return
    cash_eur = own.settled_eur.get(party, 0.0)
    gain_eur = cash_eur - surplus_mwh * own.day_ahead_eur_mwh
    yield (
        f"You were {balance(surplus_mwh)}, and {'got' if cash_eur > 0 else 'paid'} "
        f"{eur(abs(cash_eur))}, with the fee of {eur_mwh(FEE_EUR_MWH)}. That is "
        f"{eur(abs(gain_eur))} {'better' if gain_eur > 0 else 'worse'} than at the day-ahead price."
    )


def option_trade(match: Match, hour: int, direction: str) -> tuple[float, float]:
    """The MW that were traded in all, and their price."""
    market = next(own for own in match.model.markets if own.name == GateKind.PREFLEX)
    columns = market.zone_columns(range(hour, hour + 1))
    return columns[f"options_{direction}_mw"].item(), columns[f"options_{direction}_eur_mw"].item()


def _options(match: Match, seat: Seat) -> Iterator[str]:
    for hour in HOURS:
        sold_mw = match.player(seat).view.account.options_mw[hour][:, 0]
        parts = [
            f"{tenths(abs(mw))} MW of {way} options at {eur(option_trade(match, hour, way)[1])}/MW"
            for way, mw in zip(("up", "down"), sold_mw.tolist(), strict=True)
            if abs(mw) >= _LEAST_MW
        ]
        traded = f"{'sold' if sold_mw.sum() > 0 else 'bought'} {listed(parts)}"
        yield f"For {clock(hour)} you {traded if parts else 'traded no options'}."
