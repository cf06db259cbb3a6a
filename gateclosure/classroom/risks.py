"""Where a player's orders would leave them, and what could go wrong with that."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gateclosure.classroom.forms import clock, worth_eur_mwh
from gateclosure.classroom.market import BATTERY_MWH, HOURS, Role, Seat
from gateclosure.classroom.match import Match
from gateclosure.classroom.moves import Ticket
from gateclosure.classroom.players import Player
from simulator.markets.gate_kinds import GateKind

_SAFE_DEVIATIONS, _SAFE_MW = 2, 5
_SAFE_EUR_MWH = 30  # from the price that a party without a cost expects
_FIRM_KINDS = GateKind.DAY_AHEAD, GateKind.INTRADAY


class Standing(NamedTuple):
    """A party's position for an hour, now and if its orders fill. Sales are positive."""

    position_mw: float
    after_mw: float
    range_mw: tuple[float, float]
    forecast_mw: float | None = None
    deviation_mw: float = 0.0
    charge_mwh: float | None = None  # of a battery, as the hour ends

    @property
    def surplus_mw(self) -> float:
        return 0.0 if self.forecast_mw is None else self.forecast_mw - self.after_mw


def standings(match: Match, seat: Seat, tickets: Sequence[Ticket] = ()) -> dict[int, Standing]:
    """By hour. An offer to an operator or of options moves no position, unless it is taken."""
    player, by_hour = match.player(seat), {}
    firm = tickets if tickets and match.gate.kind in _FIRM_KINDS else ()
    charge_mwh = player.view.account.state_of_charge_mwh.item(0)
    now = player.view.clock.next_period(player.view.gate.minute)
    for hour in HOURS:
        position_mw = player.position_mw(hour)
        after_mw = position_mw + sum(t.sign * t.volume_mw for t in firm if t.hour == hour)
        by_hour[hour] = Standing(
            position_mw, after_mw, player.range_mw(hour), *_expected(player, hour)
        )
        if seat.role is Role.BATTERY and hour >= now:
            charge_mwh -= after_mw
            by_hour[hour] = by_hour[hour]._replace(charge_mwh=charge_mwh)
    return by_hour


def warnings(match: Match, seat: Seat, tickets: Sequence[Ticket]) -> list[str]:
    orders = [ticket for ticket in tickets if ticket.volume_mw]
    about_prices = (text for ticket in orders for text in _about_price(match, seat, ticket))
    return [*dict.fromkeys([*_about_volumes(match, seat, tickets), *about_prices])]


def _expected(player: Player, hour: int) -> tuple[float | None, float]:
    if not player.view.forecasts:
        return None, 0.0
    output_mw = player.view.assets[0].forecast_mw(range(hour, hour + 1)).item()
    return output_mw, player.view.forecasts[0].deviation_mw.item(hour)


def _about_volumes(match: Match, seat: Seat, tickets: Sequence[Ticket]) -> Iterator[str]:
    if match.gate.kind not in _FIRM_KINDS or not tickets:
        return
    for hour, own in standings(match, seat, tickets).items():
        is_far = abs(own.surplus_mw) > max(_SAFE_DEVIATIONS * own.deviation_mw, _SAFE_MW)
        before_mw = own.surplus_mw + own.after_mw - own.position_mw
        mends = match.gate.stage.continuous and abs(own.surplus_mw) < abs(before_mw)
        if is_far and not mends and any(ticket.hour == hour for ticket in tickets):
            yield (
                f"At {clock(hour)} you would be {abs(own.surplus_mw):.0f} MW "
                f"{'long' if own.surplus_mw > 0 else 'short'}, even if your forecast holds. That "
                "is settled at the imbalance price, which nobody knows yet."
            )
        if own.charge_mwh is not None and not -1e-6 <= own.charge_mwh <= BATTERY_MWH + 1e-6:
            state = "full" if own.charge_mwh > 0 else "empty"
            yield (
                f"At {clock(hour)} your battery would be {state} before it has done all this. The "
                "rest is an imbalance."
            )


def _about_price(match: Match, seat: Seat, ticket: Ticket) -> Iterator[str]:
    if (price := ticket.price_eur_mwh) is None:
        return
    if ticket.option:
        if ticket.side == "buy" and price > _SAFE_EUR_MWH:
            yield f"You may pay {price:g} EUR for each MW of options, even if you never call them."
        return
    deal = f"You may {ticket.side} at {price:g} EUR/MWh"
    if seat.role is Role.HYDRO:
        if ticket.sign * (price - worth_eur_mwh(seat)) < 0:
            yield f"{deal}, and your water is worth {worth_eur_mwh(seat):g}. That would be a loss."
        return
    usual = match.player(seat).view.account.price_eur_mwh.item(ticket.hour)
    if ticket.sign * (price - usual) < -_SAFE_EUR_MWH:
        yield f"{deal}, where the day-ahead price is about {usual:.0f}."
