"""What everyone may see of a game: the book without names, closed gates, and the ranking."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from gateclosure.classroom import news
from gateclosure.classroom.debriefs import Debrief
from gateclosure.classroom.forms import clock
from gateclosure.classroom.game import Game
from gateclosure.classroom.market import CUT_EUR_MWH, DSO, FLEET, HOURS, Seat
from gateclosure.classroom.match import Match
from gateclosure.classroom.settlement import Settled
from gateclosure.classroom.web import pictures
from gateclosure.classroom.web.charts import BarRow, Bars, Cell, Plot
from simulator.accounting.ledger import AUTOMATIC_RESERVES
from simulator.accounting.records import GateRecord
from simulator.common.formatting import listed
from simulator.markets.gate_kinds import GateKind

_LEVELS, _LAST_TRADES, _NAMED = 4, 5, 4
_NO_SEATS = {FLEET: "The other plants", DSO: "The DSO", AUTOMATIC_RESERVES: "Automatic reserves"}


class Level(NamedTuple):
    """All that waits at one price."""

    price_eur_mwh: float
    volume_mw: float
    own_mw: float


class Book(NamedTuple):
    """The best price is first, and the newest trade."""

    asks: list[Level]
    bids: list[Level]
    trades: list[tuple[float, float]]  # price and volume
    traded_mw: float


def book(match: Match, seat: Seat | None = None) -> Book | None:
    if match.is_over or not match.gate.stage.continuous:
        return None
    sums: dict[str, dict[float, list[float]]] = {
        s: defaultdict(lambda: [0, 0]) for s in ("sell", "buy")
    }
    orders = match.model.state.books.by_product[match.gate.periods]
    for order in orders:
        level = sums[order.side][round(order.price_eur_mwh, 2)]
        level[0] += order.volume_mw
        level[1] += order.volume_mw * (seat is not None and order.owner == seat.party)
    asks, bids = ([Level(price, *mw) for price, mw in side.items()] for side in sums.values())
    trades = orders.trades[::-1]
    return Book(asks[:_LEVELS], bids[:_LEVELS], trades[:_LAST_TRADES], sum(mw for _, mw in trades))


def last_gate(game: Game, shows_names: bool, viewer: Seat | None = None) -> dict[str, Any]:
    """The sentences and the charts on all that the last turn led to."""
    match, sentences, charts = game.match, list[str](), list[Plot | Bars]()
    for hour, records in news.records_since(match, match.turn - 1).items() if match.turn else ():
        for record in records:
            sentences += _summary(match, hour, record)
            charts += _charts(match, hour, record)
        if records and hour in game.settled:
            sentences.append(news.system_state(hour, game.settled[hour]))
            charts += settled_charts(game, hour, shows_names, viewer)
    return {"sentences": sentences, "charts": charts}


def settled_charts(
    game: Game, hour: int, shows_names: bool, viewer: Seat | None
) -> list[Plot | Bars]:
    outcome, at = game.settled[hour], clock(hour)
    bids = next(own for own in game.match.records[hour] if own.gate.kind is GateKind.MFRR)
    group_of = _groups(game, outcome, shows_names, viewer)
    return [
        pictures.who_paid(f"Who was short at {at}, and who paid", outcome, group_of),
        pictures.merit_order(f"How the TSO covered it at {at}", bids, outcome),
    ]


def debrief_values(
    game: Game, debrief: Debrief, shows_names: bool, viewer: Seat | None
) -> dict[str, Any]:
    ranking = debrief.ranking(game)
    rows = [
        BarRow(
            f"{line.rank}. " * bool(line.rank) + f"{line.member.name}, {line.member.seat.role}",
            [
                Cell(
                    line.review.score_eur,
                    f"{line.review.score_eur:+z,.0f}" if line.rank else "sent no orders",
                )
            ],
            is_marked=line.member.seat == viewer,
        )
        for line in ranking
    ]
    return {
        "ranking": ranking,
        "scores": Bars("The ranking", ["EUR more than the computer in that seat"], rows),
        "comparison": debrief.comparison,
        "settled_charts": [settled_charts(game, hour, shows_names, viewer) for hour in HOURS],
    }


def _groups(
    game: Game, outcome: Settled, shows_names: bool, viewer: Seat | None
) -> Callable[[str], str]:
    """The players with the largest parts get a row each."""
    names = {member.seat.party: member.name for member in game.present}

    def size_mwh(party: str) -> float:
        return abs(outcome.imbalance_mwh[party]) + abs(outcome.supplied_mwh.get(party, 0.0))

    named = sorted(names, key=size_mwh, reverse=True)[: _NAMED * shows_names]

    def group_of(party: str) -> str:
        if viewer is not None and party == viewer.party:
            return "You"
        if party in names:
            return names[party] if party in named else "Other players"
        return _NO_SEATS.get(party, "Computer seats")

    return group_of


def _summary(match: Match, hour: int, record: GateRecord) -> Iterator[str]:
    if record.gate.kind is GateKind.PREFLEX:
        trades = ((way, *news.option_trade(match, hour, way)) for way in ("up", "down"))
        parts = [f"{news.tenths(mw)} MW {way} at {price:.2f}" for way, mw, price in trades if mw]
        yield f"For {clock(hour)}: {listed(parts) + ' EUR/MW' if parts else 'no options'}."
    elif record.gate.is_delivery and (
        cut_mw := sum(f.volume_mw for f in news.fills(record.deals, DSO))
    ):
        yield (
            f"The transformer was still full, so the DSO cut {news.tenths(cut_mw)} MW, and paid "
            f"{cut_mw * CUT_EUR_MWH:,.0f} EUR for that. The owners keep their sales, so the "
            "missing energy is the DSO's own imbalance."
        )


def _charts(match: Match, hour: int, record: GateRecord) -> Iterator[Plot]:
    if record.gate.kind is GateKind.DAY_AHEAD:
        yield pictures.auction(f"Day-ahead for {clock(hour)}", record)
    elif record.gate.kind is GateKind.PREFLEX and hour == HOURS[0]:
        for way in ("up", "down"):
            title = f"{way.capitalize()} options for {clock(hour)}"
            yield pictures.options(title, record, way, *news.option_trade(match, hour, way))
    elif record.gate.kind is GateKind.INTRADAY:
        yield pictures.order_book(f"Intraday for {clock(hour)}, as it closed", record)
    elif record.gate.kind is GateKind.CONGESTION:
        yield pictures.relief(f"The DSO's auction for {clock(hour)}", record)
