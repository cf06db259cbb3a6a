"""The strategies that bid what a person has sent, and else what the built-in ones would."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf
from typing import Any

from agents.aggregator.strategy import AggregatorStrategy
from agents.producer.strategy import ProducerStrategy
from agents.retailer.strategy import RetailerStrategy
from agents.strategy import BiddingStrategy, Strategy
from agents.view import PartyView
from agents.wind.option_bids import OptionBid
from agents.wind.outlook import WindOutlook
from agents.wind.strategy import WindStrategy
from agents.wind.two_stage import TwoStage
from gateclosure.classroom.market import HOURS, HYDRO_SHORT_NOTICE_MW, MOST_LOAD_MW, Role
from gateclosure.classroom.moves import Ticket
from simulator.clearing.orders import Order, Side
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.markets.gate_kinds import GateKind
from simulator.time.timetable import Gate

_ORDERS_OF_OPERATORS = GateKind.CONGESTION, GateKind.MFRR


class Player(Strategy[PartyView]):
    """It holds a person's orders for the gate that is open, if there are any."""

    turns: tuple[GateKind, ...] = GateKind.DAY_AHEAD, GateKind.INTRADAY
    _tickets: Sequence[Ticket] | None = None
    _sold_before_mw: dict[int, float]

    def give(self, tickets: Sequence[Ticket] | None) -> None:
        self._tickets = tickets
        self._sold_before_mw = {t.hour: self.position_mw(t.hour) for t in tickets or ()}

    def position_mw(self, hour: int) -> float:
        return self.view.account.position_mw.item(hour, 0)

    def range_mw(self, hour: int) -> tuple[float, float]:
        """The positions that it may take."""
        asset = self.view.assets[0]
        return max(asset.min_mw.item(hour), -MOST_LOAD_MW), asset.max_mw.item(hour)

    def most_mw(self, hour: int, side: Side) -> float:
        """What it may still sell or buy at the gate that is open."""
        lowest_mw, highest_mw = self.range_mw(hour)
        position_mw, _, _, up_mw, down_mw = self.view.account.commitments_mw(hour, 0)
        if side == "sell" and self.is_held_down(hour):
            return 0.0
        if side == "sell":
            return max(highest_mw - position_mw - up_mw, 0.0)
        return max(position_mw - lowest_mw - down_mw, 0.0)

    def is_held_down(self, hour: int) -> bool:
        """Whoever a DSO has paid to go down may not sell that hour again."""
        return self.view.account.congestion_mw.item(hour, 0) <= -NEGLIGIBLE_MW

    def unfilled(self) -> Iterator[Ticket]:
        """Its orders, less what has filled, and within what it may do by now."""
        for ticket in self._tickets or ():
            sold_mw = self.position_mw(ticket.hour) - self._sold_before_mw[ticket.hour]
            left_mw = max(ticket.volume_mw - ticket.sign * sold_mw, 0.0)
            yield ticket._replace(volume_mw=min(left_mw, self._most_for_mw(ticket)))

    def _most_for_mw(self, ticket: Ticket) -> float:
        if ticket.option and ticket.side == "buy":
            return inf
        return self.most_mw(ticket.hour, "buy" if ticket.option == "down" else ticket.side)


class WindPlayer(Player, WindStrategy):
    """Left alone it sells its forecast, and bids for options by the two-stage problem."""

    turns = *Player.turns, GateKind.PREFLEX

    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        return self._sale_mw(outlook, super().day_ahead_mw)

    def intraday_mw(self, outlook: WindOutlook) -> float:
        return self._sale_mw(outlook, super().intraday_mw)

    def intraday_limit_eur_mwh(self, outlook: WindOutlook, volume_mw: float) -> float:
        if self._tickets and (price := self._tickets[0].price_eur_mwh) is not None:
            return price
        return super().intraday_limit_eur_mwh(outlook, volume_mw)

    def option_bids(self, outlook: WindOutlook) -> list[OptionBid]:
        if self._tickets is None or outlook.period not in HOURS:
            return self._two_stage.option_bids(outlook)
        own = (ticket for ticket in self._tickets if ticket.hour == outlook.period)
        return [OptionBid(t.option, t.volume_mw, t.price_eur_mwh or 0.0) for t in own if t.option]

    def _prepare(self) -> None:
        self._two_stage = TwoStage.for_agent(self.view, self.settings)

    def _sale_mw(self, outlook: WindOutlook, built_in: Callable[[WindOutlook], float]) -> float:
        if self._tickets is None or outlook.period not in HOURS:
            return built_in(outlook)
        return sum(t.sign * t.volume_mw for t in self.unfilled() if t.hour == outlook.period)


class _OrderWriter(Player, BiddingStrategy):
    """A player whose party takes orders as they are written."""

    def bid_day_ahead(self, gate: Gate) -> Iterable[Any]:
        return self._orders(gate, super().bid_day_ahead)

    def bid_intraday(self, gate: Gate) -> Iterable[Order]:
        return self._orders(gate, super().bid_intraday)

    def _orders(self, gate: Gate, built_in: Callable[[Gate], Iterable[Any]]) -> Iterable[Order]:
        if self._tickets is None:
            return built_in(gate)
        other_hours = built_in(gate) if len(gate.products) > 1 else ()
        orders = [order for order in other_hours if order.product.start not in HOURS]
        for hour, side, volume_mw, price, option in self.unfilled():
            limit = inf if price is None else price  # only a retailer has none
            orders.append(Order(side, range(hour, hour + 1), volume_mw, limit, option=option))
        return orders


class _Flexible(_OrderWriter):
    """One who can also move for the TSO, or for a DSO."""

    turns: tuple[GateKind, ...] = *Player.turns, *_ORDERS_OF_OPERATORS

    def bid_congestion(self, gate: Gate) -> Iterable[Order]:
        return self._orders(gate, super().bid_congestion)

    def bid_mfrr(self, gate: Gate) -> Iterable[Order]:
        return self._orders(gate, super().bid_mfrr)

    def most_mw(self, hour: int, side: Side) -> float:
        is_for_operator = self.view.gate.kind in _ORDERS_OF_OPERATORS
        firm_mw = self._firm_mw(hour, side) if is_for_operator else inf
        return min(super().most_mw(hour, side), firm_mw)

    def _firm_mw(self, hour: int, side: Side) -> float:
        raise NotImplementedError


class RetailerPlayer(_OrderWriter, RetailerStrategy):
    """Left alone it buys its forecast."""


class HydroPlayer(_Flexible, ProducerStrategy):
    """Left alone it bids its water value, with markups."""

    def _firm_mw(self, hour: int, side: Side) -> float:
        return HYDRO_SHORT_NOTICE_MW


class BatteryPlayer(_Flexible, AggregatorStrategy):
    """Left alone it bids what its stored energy is worth."""

    turns = *_Flexible.turns, GateKind.PREFLEX

    def bid_preflex(self, gate: Gate) -> Iterable[Order]:
        return self._orders(gate, super().bid_preflex)

    def _firm_mw(self, hour: int, side: Side) -> float:
        return self.headroom_mw(range(hour, hour + 1))[side == "buy"]


PLAYERS: dict[Role, type[Player]] = {
    Role.WIND: WindPlayer,
    Role.RETAILER: RetailerPlayer,
    Role.HYDRO: HydroPlayer,
    Role.BATTERY: BatteryPlayer,
}
