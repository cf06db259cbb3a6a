"""What an aggregator expects of each market, and the prices that its LP makes of that."""

from collections.abc import Mapping, Sequence
from math import inf

import numpy as np

from agents.aggregator.scheduling import ExpectedTerms, StorePlan
from agents.aggregator.standby import StandbyRecord
from agents.aggregator.store import Headroom, Store
from agents.view import PartyView
from simulator.clearing.orders import Order, Side
from simulator.common.arrays import DOWN, SIGNS, UP, Array, mean
from simulator.markets.catalogue import Markets
from simulator.markets.gate_kinds import GateKind
from simulator.time.gate_times import lead_minutes
from simulator.time.timetable import Gate

# A schedule looks this far past midnight, for cars that stay plugged in until the morning.
_OVERNIGHT_HOURS = 12


class Planner:
    """Values each store's energy by an LP over the markets to come, and prices offers by that."""

    def __init__(
        self,
        view: PartyView,
        markets: Markets,
        closing_lead_minutes: int | None,
        stores: Sequence[Store],
        standby: Mapping[str, StandbyRecord],
    ) -> None:
        """`markets` are those that it may enter. With no closing, it cannot trade intraday."""
        self._view, self._clock, self._markets = view, view.clock, markets
        self._closing_lead_minutes = closing_lead_minutes
        self._stores, self._standby = stores, standby
        self._replan_hours = view.settings.replan_hours
        # Intraday and mFRR offers use the same MW in turn, and lapse before the next are made.
        # A day's options all bind at once.
        backing = {"short_notice": 1} if {"intraday", "mfrr"} & set(standby) else {}
        backing |= {"preflex": stores[0].backing_periods} if markets.preflex else {}
        self._plan = StorePlan(stores, self._clock, backing, view.rulebook.learning.price_level)
        self._closed_until: dict[str, int] = {GateKind.DAY_AHEAD: 0, GateKind.PREFLEX: 0}
        self._replan_minute = -inf

    def schedule_mw(self, gate: Gate) -> Array:
        stop = gate.periods.stop
        if not all(store.storage.restores_daily for store in self._stores):
            stop += self._clock.periods_in(60 * _OVERNIGHT_HOURS)
        periods = range(gate.periods.start, min(stop, self._view.account.position_mw.periods.stop))
        sales_mw = self._plan.schedule_mw(gate, self._expected(gate, periods))
        self._closed_until[gate.kind], self._replan_minute = gate.periods.stop, -inf
        return sales_mw

    def review(self, gate: Gate) -> None:
        """Value the energy anew if that is due, to the end of tomorrow or of the gate's day."""
        priced_until = self._view.account.priced_until
        if self._markets.day_ahead and priced_until > self._closed_until[GateKind.DAY_AHEAD]:
            # A user's own day-ahead bids have passed `schedule_mw` by.
            self._closed_until[GateKind.DAY_AHEAD], self._replan_minute = priced_until, -inf
        if gate.kind is GateKind.PREFLEX:
            # Its offers are priced by the other markets, not by what it hopes for in this one.
            self._closed_until[gate.kind], self._replan_minute = gate.periods.stop, -inf
        if gate.minute < self._replan_minute and gate.periods.stop <= self._terms.periods.stop:
            return
        clock, now = self._clock, self._clock.next_period(gate.minute)
        tomorrow = clock.day_of(min(clock.day_of(now).periods.stop, clock.periods[-1])).periods
        self._terms: ExpectedTerms = self._expected(
            gate, range(now, max(tomorrow.stop, gate.day.periods.stop))
        )
        self._values_eur_mwh = self._plan.energy_values_eur_mwh(self._terms)
        # A copy, since the plan may outlast the day on which it starts.
        self._day_ahead_eur_mwh = self._view.account.price_eur_mwh[self._terms.periods].copy()
        self._intraday_eur_mw, self._mfrr_eur_mw = (
            self._worth_eur_mw(m, self._day_ahead_eur_mwh) for m in ("intraday", "mfrr")
        )
        # Energy changes its value only where the store is at a limit, which backing tightens.
        self._tight_eur_mwh = np.maximum(-SIGNS[:, None, None] * np.diff(self._values_eur_mwh), 0)
        self._replan_minute = gate.minute + 60 * self._replan_hours

    def offers(self, store: Store, room: Headroom, before_mfrr: bool = False) -> list[Order]:
        """Undoing a planned move saves its losses and costs, and going further adds them."""
        product, efficiency, index = room.product, store.storage.efficiency, store.index
        span = self._span(product)
        moving = self._terms.moving_eur_mwh
        discharging, charging = mean(moving[UP, index, span]), mean(moving[DOWN, index, span])
        if before_mfrr:
            up_factor, down_factor = self._mfrr_factors(product)
            discharging += up_factor * mean(self._mfrr_eur_mw[UP, index, span])
            charging += down_factor * mean(self._mfrr_eur_mw[DOWN, index, span])
        values = self._values_eur_mwh
        replacing, gaining = mean(values[UP, index, span]), mean(values[DOWN, index, span])
        less_charge_mw = min(max(-room.position_mw, 0.0), room.up_mw)
        less_discharge_mw = min(max(room.position_mw, 0.0), room.down_mw)
        steps: tuple[tuple[Side, float, float], ...] = (
            ("sell", less_charge_mw, replacing * efficiency - charging),
            ("sell", room.up_mw - less_charge_mw, replacing / efficiency + discharging),
            ("buy", less_discharge_mw, gaining / efficiency + discharging),
            ("buy", room.down_mw - less_discharge_mw, gaining * efficiency - charging),
        )
        return [Order(side, product, mw, price, index) for side, mw, price in steps if mw > 0]

    def value_eur_mwh(self, store: Store, product: range) -> float:
        """Midway between what a MWh would cost to replace, and what one more would gain."""
        return mean(self._values_eur_mwh[:, store.index, self._span(product)])

    def holding_eur_mw(self) -> Array:
        """By direction, store and period: the standby that an option rules out."""
        return self._intraday_eur_mw + self._mfrr_eur_mw * (1 - self._freed()[:, None, None])

    def reserving_eur_mw(self, products: Sequence[range]) -> Array:
        """The same for reserve capacity in these products. It still earns in mFRR."""
        preflex_eur_mw = self._worth_eur_mw("preflex", self._day_ahead_eur_mwh)
        preflex_eur_mw *= products[0].start >= self._closed_until[GateKind.PREFLEX]
        return np.maximum(self._intraday_eur_mw, preflex_eur_mw)

    def ruled_out_eur_mw(self, store: Store, step: Order, worth_eur_mw: Array) -> float:
        """The other uses of a step's power, and of the energy that backs it."""
        direction, span = step.direction, self._span(step.product)
        trade_eur_mw = step.sign * (
            mean(self._terms.trade_eur_mwh[direction, span]) - step.price_eur_mwh
        )
        standby_eur_mw = mean(worth_eur_mw[direction, store.index, span])
        tight, length = self._tight_eur_mwh[direction, store.index], store.backing_periods
        backing = [float(tight[t : t + length].sum()) for t in range(span.start, span.stop)]
        backing_eur_mw = sum(backing) / len(backing) / store.storage.efficiency
        return max(trade_eur_mw, standby_eur_mw) + backing_eur_mw

    def _mfrr_factors(self, product: range) -> tuple[float, float]:
        """Up and down: the spread that the news points to, over the usual one."""
        now, usual = self._view.imbalance_outlook(product), self._view.usual_outlook(product)
        return (
            now.rise_eur_mwh / usual.rise_eur_mwh if usual.rise_eur_mwh else 1.0,
            now.fall_eur_mwh / usual.fall_eur_mwh if usual.fall_eur_mwh else 1.0,
        )

    def _span(self, product: range) -> slice:
        first = self._terms.periods.start
        return slice(product.start - first, product.stop - first)

    def _expected(self, gate: Gate, periods: range) -> ExpectedTerms:
        day_ahead = self._view.account.price_eur_mwh[periods].copy()
        prices = [self._view.experience.usual_prices(price) for price in day_ahead.tolist()]
        trade = np.array([(p.surplus_eur_mwh, p.deficit_eur_mwh) for p in prices]).T
        period, markets = np.array(periods), self._markets
        if self._closing_lead_minutes is not None:
            is_open = period >= self._clock.next_period(gate.minute + self._closing_lead_minutes)
            intraday = np.array([(p.intraday_sell_eur_mwh, p.intraday_buy_eur_mwh) for p in prices])
            trade = np.where(is_open, intraday.T, trade)
        if markets.day_ahead:
            trade = np.where(period >= self._closed_until[GateKind.DAY_AHEAD], day_ahead, trade)

        preflex, intraday, mfrr = (
            self._worth_eur_mw(m, day_ahead) for m in ("preflex", "intraday", "mfrr")
        )
        preflex += self._freed()[:, None, None] * mfrr
        preflex *= period >= self._closed_until[GateKind.PREFLEX]
        standby = {"preflex": preflex, "short_notice": intraday + mfrr}
        return ExpectedTerms(periods, trade, self._moving_eur_mwh(day_ahead), standby)

    def _worth_eur_mw(self, market: str, day_ahead_eur_mwh: Array) -> Array:
        if market not in self._standby:
            return np.zeros((2, len(self._stores), len(day_ahead_eur_mwh)))
        return self._standby[market].worth_eur_mw(day_ahead_eur_mwh)

    def _moving_eur_mwh(self, day_ahead_eur_mwh: Array) -> Array:
        rules = self._view.rulebook.markets.settlement
        compensates = rules is not None and rules.shifted_load == "compensated"
        owed = np.outer(
            [compensates and s.asset.is_shifted_load for s in self._stores], day_ahead_eur_mwh
        )
        wear = np.array([[store.storage.cost_eur_mwh] for store in self._stores])
        return np.array([wear + owed, wear - owed])

    def _freed(self) -> Array:
        """The share of its options, up and down, that is released in time for the mFRR bids."""
        preflex, mfrr = self._markets.preflex, self._markets.mfrr
        lead = preflex.release_lead_minutes if preflex else None
        in_time = lead is not None and mfrr is not None and lead >= lead_minutes(mfrr.gate)
        return in_time * (1 - np.array([share.value for share in self._view.experience.call_share]))
