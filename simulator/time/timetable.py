"""Every gate of a run, in the order in which the gates close."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cached_property
from itertools import groupby

from simulator.exchange_rules import IntradayRules
from simulator.markets.preflex.rules import PreFlexRules
from simulator.rules import Markets
from simulator.time.clock import Clock, Day
from simulator.time.gate_times import MOST_DAYS_AHEAD, daily_time, is_daily, lead_minutes
from simulator.trading_rules import TradingRules


class GateKind(StrEnum):
    """Gates that close at the same minute keep this order."""

    RESERVE_CAPACITY = "reserve_capacity"
    DAY_AHEAD = "day_ahead"
    PREFLEX = "preflex"
    INTRADAY = "intraday"
    CONGESTION = "congestion"
    PREFLEX_CALL = "preflex_call"
    PREFLEX_RELEASE = "preflex_release"
    MFRR = "mfrr"
    MFRR_FORECAST = "mfrr_forecast"
    DELIVERY = "delivery"
    SETTLEMENT = "settlement"


_RANK = {kind: rank for rank, kind in enumerate(GateKind)}


@dataclass(frozen=True)
class Gate:
    """A moment at which parties act on some periods of one delivery day."""

    kind: GateKind
    time: datetime
    minute: int
    day: Day
    periods: range
    periods_per_product: int
    # Products of several hours. A change of the clocks makes one longer or shorter, so
    # `periods_per_product` then gives the length of their parts.
    blocks: tuple[range, ...] = ()
    is_intraday_auction: bool = False
    # Where there is no continuous trading: the periods that no later intraday auction covers.
    last_auction_for: range = range(0)

    @cached_property
    def products(self) -> list[range]:
        return list(self.blocks) or split(self.periods, self.periods_per_product)

    @cached_property
    def product_set(self) -> frozenset[range]:
        return frozenset(self.products)


def split(periods: range, length: int) -> list[range]:
    return [range(start, start + length) for start in periods[::length]]


class Timetable:
    def __init__(self, clock: Clock, markets: Markets) -> None:
        self._clock = clock
        self._markets = markets

    def __iter__(self) -> Iterator[Gate]:
        """Gates are made a few days ahead, which is as far as delivery days can interleave."""
        queue: list[tuple[int, int, int, Gate]] = []
        for day in self._clock.days:
            earliest = self._clock.midnight(day.date - timedelta(days=MOST_DAYS_AHEAD))
            while queue and queue[0][0] < earliest * self._clock.step_minutes:
                yield heapq.heappop(queue)[-1]
            for entry in self._gates_of(day).items():
                heapq.heappush(queue, (*entry[0], entry[1]))
        while queue:
            yield heapq.heappop(queue)[-1]

    def of_period(self, period: int) -> list[Gate]:
        gates = self._gates_of(self._clock.day_of(period))
        return [gates[key] for key in sorted(gates) if period in gates[key].periods]

    def _gates_of(self, day: Day) -> dict[tuple[int, int, int], Gate]:
        """By sort key. A product that two rules would visit in the same minute is visited once."""
        gates: dict[tuple[int, int, int], Gate] = {}
        visited: set[tuple[int, int, int]] = set()
        for gate in sorted(self._listed(day), key=lambda gate: -len(gate.periods)):
            rank = 2 * _RANK[gate.kind] - gate.is_intraday_auction  # an auction before a round
            if (gate.minute, rank, gate.periods.start) not in visited:
                visited.update((gate.minute, rank, product.start) for product in gate.products)
                gates[gate.minute, rank, gate.periods.start] = gate
        return gates

    def _listed(self, day: Day) -> Iterator[Gate]:
        markets = self._markets
        if reserve := markets.reserve_capacity:
            yield self._daily(GateKind.RESERVE_CAPACITY, day, reserve.gate, reserve)
        if markets.day_ahead:
            yield self._daily(GateKind.DAY_AHEAD, day, markets.day_ahead.gate, markets.day_ahead)
        if markets.preflex:
            yield from self._preflex_gates(day, markets.preflex)
        if markets.intraday:
            yield from self._intraday_auctions(day, markets.intraday)
        if markets.intraday and markets.intraday.continuous:
            yield from self._intraday_rounds(day, markets.intraday)
        if markets.congestion:
            for when in markets.congestion.gates:
                yield from self._ahead(GateKind.CONGESTION, day, when, markets.congestion)
        if markets.mfrr:
            yield from self._ahead(GateKind.MFRR, day, markets.mfrr.gate, markets.mfrr)
            if markets.mfrr.activation == "forecast":
                lead = lead_minutes(markets.mfrr.forecast_gate)
                yield from self._each_product(GateKind.MFRR_FORECAST, day, 1, lead)
        yield from self._each_product(GateKind.DELIVERY, day, 1, lead=0)
        if settlement := markets.settlement:
            length = self._length(settlement.price_minutes or settlement.period_minutes)
            lead = -length * self._clock.step_minutes
            yield from self._each_product(GateKind.SETTLEMENT, day, length, lead)

    def _preflex_gates(self, day: Day, rules: PreFlexRules) -> Iterator[Gate]:
        length, minutes = self._length(rules.call_minutes), rules.product_minutes
        gate = self._gate(GateKind.PREFLEX, self._minute(day, rules.gate), day, day.periods, length)
        if minutes > rules.call_minutes:
            by_block = groupby(day.periods, lambda p: self._clock.minute_of_day[p] // minutes)
            blocks = [list(periods) for _, periods in by_block]
            gate = replace(gate, blocks=tuple(range(block[0], block[-1] + 1) for block in blocks))
        yield gate
        yield from self._each_product(
            GateKind.PREFLEX_CALL, day, length, lead_minutes(rules.call_gate)
        )
        if rules.release != "call" and (lead := rules.release_lead_minutes) is not None:
            yield from self._each_product(GateKind.PREFLEX_RELEASE, day, length, lead)

    def _intraday_rounds(self, day: Day, rules: IntradayRules) -> Iterator[Gate]:
        day_ahead = self._markets.day_ahead
        opens = self._minute(day, day_ahead.gate) if day_ahead else None
        closing_lead = lead_minutes(rules.gate)
        for when in rules.round_times:
            if is_daily(when):
                gates = [self._daily(GateKind.INTRADAY, day, when, rules)]
            else:
                gates = self._ahead(GateKind.INTRADAY, day, when, rules)
            for gate in gates:
                periods = self._still_open(gate, closing_lead)
                if periods and (opens is None or gate.minute >= opens):
                    yield replace(gate, periods=periods)

    def _intraday_auctions(self, day: Day, rules: IntradayRules) -> Iterator[Gate]:
        lead = max(lead_minutes(rules.auction_lead), lead_minutes(rules.gate))
        gates = [self._daily(GateKind.INTRADAY, day, when, rules) for when in rules.auctions]
        covered_from = day.periods.stop
        for gate in sorted(gates, key=lambda gate: -gate.minute):
            if periods := self._still_open(gate, lead):
                last = range(0) if rules.continuous else range(periods.start, covered_from)
                yield replace(
                    gate, periods=periods, is_intraday_auction=True, last_auction_for=last
                )
                covered_from = periods.start

    def _still_open(self, gate: Gate, lead: int) -> range:
        first = self._clock.next_period(gate.minute + lead)
        starts = (product.start for product in gate.products if product.start >= first)
        return range(next(starts, gate.periods.stop), gate.periods.stop)

    def _daily(self, kind: GateKind, day: Day, when: str, rules: TradingRules) -> Gate:
        length = self._length(rules.product_minutes)
        return self._gate(kind, self._minute(day, when), day, day.periods, length)

    def _ahead(self, kind: GateKind, day: Day, when: str, rules: TradingRules) -> list[Gate]:
        length = self._length(rules.product_minutes)
        return self._each_product(kind, day, length, lead_minutes(when))

    def _each_product(self, kind: GateKind, day: Day, length: int, lead: int) -> list[Gate]:
        return [
            self._gate(kind, product.start * self._clock.step_minutes - lead, day, product, length)
            for product in split(day.periods, length)
        ]

    def _gate(self, kind: GateKind, minute: int, day: Day, periods: range, length: int) -> Gate:
        return Gate(kind, self._clock.moment(minute), minute, day, periods, length)

    def _minute(self, day: Day, when: str) -> int:
        days_ahead, local_time = daily_time(when)
        gate_day = day.date - timedelta(days=days_ahead)
        return self._clock.minute_at(gate_day, local_time, self._clock.gate_timezone)

    def _length(self, minutes: int | None) -> int:
        return self._clock.periods_in(minutes or self._clock.step_minutes)
