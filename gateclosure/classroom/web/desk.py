"""What one player sees of their own seat. It reads nothing but that seat's view and accounts."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gateclosure.classroom import forms, news, risks
from gateclosure.classroom.game import Game
from gateclosure.classroom.market import HOURS, Role, Seat
from gateclosure.classroom.moves import Ticket
from gateclosure.classroom.risks import Standing
from gateclosure.classroom.web import tasks
from gateclosure.classroom.web.charts import percent
from simulator.accounting.records import Deal
from simulator.markets.gate_kinds import GateKind


class Gauge(NamedTuple):
    """A position against its forecast, in percent of the range that it can take."""

    caption: str
    ends: tuple[float, float]
    after: float
    forecast: float | None
    band: tuple[float, float]


def form_values(game: Game, seat: Seat, typed: Mapping[str, str] | None = None) -> dict[str, Any]:
    """With what was typed, or else what was sent or is suggested."""
    match, sent = game.match, game.sent(seat)
    rows, is_live = forms.rows_for(match, seat), match.gate.stage.continuous
    shown = sent[-1].tickets if sent and not is_live else ()
    filled = forms.read(rows, forms.suggested(rows, shown) if typed is None else typed)
    has_gauges = match.gate.kind is GateKind.DAY_AHEAD or is_live
    standings = risks.standings(match, seat, filled.tickets)
    return {
        "rows": rows,
        "filled": filled,
        "gauges": [_gauge(standings[row.hours[0]], seat) if has_gauges else None for row in rows],
        "warnings": risks.warnings(match, seat, filled.tickets),
        "stamp": stamp(game, seat),
        "fingerprint": fingerprint(filled.tickets),
        "is_live": is_live,
    }


def stamp(game: Game, seat: Seat) -> str:
    """A form carries it, so that it counts neither twice nor at a later gate."""
    return f"{game.progress.turn}.{len(game.sent(seat))}"


def fingerprint(tickets: Sequence[Ticket]) -> str:
    """Of the orders whose warnings a player has seen."""
    return " ".join(f"{t.side} {t.volume_mw} {t.price_eur_mwh}" for t in tickets)


def seat_values(game: Game, seat: Seat) -> dict[str, Any]:
    match = game.match
    values = {
        "standings": risks.standings(match, seat),
        "settled": game.settled,
        "day_ahead_eur_mwh": _day_ahead_prices(game),
        "intraday_eur_mwh": _intraday_prices(game),
        "bill": news.bill_eur(match, seat),
        "news": list(news.last_turn(match, seat, game.moves, game.settled)) if match.turn else [],
    }
    if match.is_over:
        return values | {"own_costs_eur": match.own_costs_eur(seat)}
    return values | {
        "task": tasks.task(match, seat),
        "guide": tasks.guide(match.gate) if game.progress.is_alone else "",
        "receipt": _receipt(game, seat),
    }


def _day_ahead_prices(game: Game) -> dict[int, float]:
    prices = game.match.model.state.publications.reference_eur_mwh
    return {hour: prices.item(hour, 0) for hour in HOURS} if game.progress.turn else {}


def _intraday_prices(game: Game) -> dict[int, float]:
    """The mean of each closed book's trades."""
    prices = {}
    for hour, records in game.match.records.items():
        deals = [d for own in records if own.gate.kind is GateKind.INTRADAY for d in own.deals]
        if traded_mwh := sum(deal.volume_mwh for deal in deals):
            prices[hour] = sum(deal.volume_mwh * deal.price_eur_mwh for deal in deals) / traded_mwh
    return prices


def _receipt(game: Game, seat: Seat) -> str:
    match = game.match
    if not game.sent(seat):
        return ""
    if not match.gate.stage.continuous:
        return "Your orders are in. You can send others until the gate closes."
    ledger = match.model.state.ledger
    trades = ledger.trades_in(match.gate.periods, [GateKind.INTRADAY])
    columns = trades.seller, trades.buyer, trades.volume_mw, trades.price_eur_mwh
    deals = (
        Deal("", ledger.owner[seller], ledger.owner[buyer], *figures)
        for seller, buyer, *figures in zip(*columns, strict=True)
    )
    traded = " and ".join(map(str, news.fills(deals, seat.party))) or "traded nothing yet"
    waiting = (
        f" Your order to {order.side} {news.tenths(order.volume_mw)} MW at "
        f"{order.price_eur_mwh:g} waits in the book."
        for order in match.model.state.books.resting(match.gate.periods.start)
        if order.owner == seat.party
    )
    return f"You have {traded}." + next(waiting, " You have no order waiting.")


def _gauge(own: Standing, seat: Seat) -> Gauge:
    """A retailer's purchases are shown as positive."""
    sign = -1 if seat.role is Role.RETAILER else 1
    low, high = sorted(sign * mw for mw in own.range_mw)
    after = percent(sign * own.after_mw, (low, high))
    verb = "bought" if own.after_mw < 0 or sign < 0 else "sold"
    done = f"{news.tenths(abs(own.after_mw))} MW {verb}"
    if own.forecast_mw is None:
        caption = f"If it fills, your position is {done}."
        if own.charge_mwh is not None:
            caption += f" The battery then holds {news.tenths(own.charge_mwh)} MWh."
        return Gauge(caption, (low, high), after, None, (0, 0))
    middle_mw, spread_mw = sign * own.forecast_mw, own.deviation_mw
    first, forecast, last = (percent(middle_mw + n * spread_mw, (low, high)) for n in (-1, 0, 1))
    caption = f"Forecast {news.tenths(middle_mw)} ± {spread_mw:.0f} MW. With {done}, you are "
    caption += f"{news.balance(round(own.surplus_mw, 1), 'MW')}."
    return Gauge(caption, (low, high), after, forecast, (max(first, 0), min(last, 100)))
