"""The orders that each role may write at each gate, and how a filled form becomes tickets."""

from collections.abc import Iterator, Mapping, Sequence
from math import floor
from typing import NamedTuple

from gateclosure.classroom.entries import RefusalError, read_number
from gateclosure.classroom.market import HOURS, STORED_EUR_MWH, WIND_MW, Role, Seat
from gateclosure.classroom.match import Match, hours_of
from gateclosure.classroom.moves import Ticket
from gateclosure.classroom.players import Player
from simulator.clearing.orders import Direction, Side
from simulator.markets.gate_kinds import GateKind

LOWEST_EUR_MWH, HIGHEST_EUR_MWH = -100, 300
_MARKUP_EUR_MWH = 10
_OPTION_EUR_MW = 5
_SIDES: tuple[Side, Side] = "sell", "buy"
_DIRECTIONS: tuple[Direction, Direction] = "up", "down"


class Row(NamedTuple):
    """One order of a form, with a suggestion. The sides that it allows are those of `most_mw`."""

    label: str
    hours: Sequence[int]
    most_mw: Mapping[Side, float]
    side: Side
    volume_mw: float
    price_eur_mwh: float | None = None  # none if the player gives no price
    option: Direction | None = None

    @property
    def price_unit(self) -> str:
        return "EUR/MW" if self.option else "EUR/MWh"


class Filled(NamedTuple):
    """A form as it was typed. A row with a problem gives no ticket."""

    texts: Mapping[str, str]
    tickets: tuple[Ticket, ...]
    problems: Mapping[str, str]  # by field


def clock(hour: int) -> str:
    return f"{hour:02}:00"


def worth_eur_mwh(seat: Seat) -> float:
    """What a MWh in a reservoir or in a battery is worth to its owner."""
    return seat.water_value_eur_mwh if seat.role is Role.HYDRO else STORED_EUR_MWH


def rows_for(match: Match, seat: Seat) -> list[Row]:
    if not match.takes_part(seat):
        return []
    write = {GateKind.DAY_AHEAD: _day_ahead, GateKind.INTRADAY: _intraday}
    if match.gate.kind is GateKind.PREFLEX:
        return list(_options(match.player(seat), seat))
    rows = write.get(GateKind(match.gate.kind), _regulation)
    return [row for hour in hours_of(match.gate) for row in rows(match.player(seat), seat, hour)]


def suggested(rows: Sequence[Row], sent: Sequence[Ticket] = ()) -> dict[str, str]:
    """By field. What has been sent takes the place of the suggestion."""
    texts: dict[str, str] = {}
    for place, row in enumerate(rows):
        own = (t for t in sent if (t.hour, t.option) == (row.hours[0], row.option))
        shown = next((ticket for ticket in own if ticket.side in row.most_mw), row)
        texts[f"side{place}"] = shown.side
        texts[f"volume{place}"] = f"{shown.volume_mw:zg}"
        if shown.price_eur_mwh is not None:
            texts[f"price{place}"] = f"{shown.price_eur_mwh:zg}"
    return texts


def read(rows: Sequence[Row], texts: Mapping[str, str]) -> Filled:
    tickets, problems = [], {}
    for place, row in enumerate(rows):
        side = next((s for s in row.most_mw if s == texts.get(f"side{place}")), row.side)
        ranges = {f"volume{place}": (0.0, row.most_mw[side], "MW")}
        if row.price_eur_mwh is not None:
            lowest = 0 if row.option else LOWEST_EUR_MWH
            ranges[f"price{place}"] = lowest, HIGHEST_EUR_MWH, row.price_unit
        numbers = []
        for field, limits in ranges.items():
            try:
                numbers.append(read_number(texts.get(field, ""), *limits))
            except RefusalError as refusal:
                problems[field] = str(refusal)
        if len(numbers) == len(ranges):
            volume_mw, price = (*numbers, None)[:2]
            tickets += [
                Ticket(hour, side, volume_mw or 0.0, price, row.option) for hour in row.hours
            ]
    return Filled(texts, tuple(tickets), problems)


def _day_ahead(player: Player, seat: Seat, hour: int) -> Iterator[Row]:
    if seat.role is Role.BATTERY:
        yield _row(player, clock(hour), hour, _SIDES, 0, STORED_EUR_MWH)
    elif seat.role is Role.HYDRO:
        volume_mw = player.most_mw(hour, "sell")
        yield _row(player, clock(hour), hour, ["sell"], volume_mw, worth_eur_mwh(seat))
    else:
        side: Side = "sell" if seat.role is Role.WIND else "buy"
        yield _row(
            player, clock(hour), hour, [side], player.view.forecasts[0].expected_mw.item(hour)
        )


def _intraday(player: Player, seat: Seat, hour: int) -> Iterator[Row]:
    """It suggests closing the gap to the forecast, at a price near that of day-ahead."""
    view, price = player.view, player.view.account.price_eur_mwh.item(hour)
    if not view.forecasts:
        sides = sorted(_SIDES, key=lambda side: not player.most_mw(hour, side))
        yield _row(player, clock(hour), hour, sides, 0, price)
        return
    surplus_mw = view.assets[0].forecast_mw(range(hour, hour + 1)).item() - player.position_mw(hour)
    order = view.balancing_order(range(hour, hour + 1), surplus_mw)
    sides = sorted(_SIDES, key=lambda side: side != order.side)
    yield _row(player, clock(hour), hour, sides, order.volume_mw, order.price_eur_mwh)


def _regulation(player: Player, seat: Seat, hour: int) -> Iterator[Row]:
    """A DSO whose transformer is full of infeed wants less of it."""
    for side, label, sign in zip(_SIDES, ("Up", "Down"), (1, -1), strict=True):
        is_wanted = side == "buy" or player.view.gate.kind is GateKind.MFRR
        if is_wanted and _tenths(player.most_mw(hour, side)):
            price = worth_eur_mwh(seat) + sign * _MARKUP_EUR_MWH
            yield _row(player, label, hour, [side], player.most_mw(hour, side), price)


def _options(player: Player, seat: Seat) -> Iterator[Row]:
    for direction, way in zip(_DIRECTIONS, _SIDES, strict=True):
        label = f"{direction.capitalize()} options"
        if seat.role is Role.WIND:
            yield Row(label, HOURS, {"buy": WIND_MW}, "buy", 0, _OPTION_EUR_MW, direction)
        else:
            most_mw = _tenths(min(player.most_mw(hour, way) for hour in HOURS))
            yield Row(label, HOURS, {"sell": most_mw}, "sell", 0, _OPTION_EUR_MW, direction)


def _row(
    player: Player,
    label: str,
    hour: int,
    sides: Sequence[Side],
    volume_mw: float,
    price: float | None = None,
) -> Row:
    """The first side is the one to suggest."""
    most_mw = {side: _tenths(player.most_mw(hour, side)) for side in _SIDES if side in sides}
    if price is not None:
        price = min(max(round(price), LOWEST_EUR_MWH), HIGHEST_EUR_MWH)
    return Row(label, [hour], most_mw, sides[0], min(round(volume_mw, 1), most_mw[sides[0]]), price)


def _tenths(limit_mw: float) -> float:
    return floor(10 * limit_mw + 1e-6) / 10
