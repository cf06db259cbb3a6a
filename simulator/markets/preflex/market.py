"""PreFlex: the exchange auctions options once a day, and passes on their calls."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simulator.accounting.checks import Check, outside
from simulator.accounting.ledger import EXCHANGE, TSO, Payment
from simulator.agent import Participant
from simulator.clearing.auction import Auction
from simulator.clearing.orders import Entry, Order, as_orders
from simulator.common.arrays import DOWN, SIGNS, UP, Array, sum_by
from simulator.common.formatting import eur
from simulator.markets.admission import OrderTerms, admitted
from simulator.markets.base import (
    Columns,
    MarketBase,
    OrdersByProduct,
    Outcome,
    StatementLines,
    Wording,
)
from simulator.markets.congestion.market import Congestion
from simulator.markets.gate_kinds import GateKind
from simulator.markets.preflex.calls import PAYMENT, Calls
from simulator.markets.preflex.options import OptionBook, at_fixed_prices, expected_output_mw
from simulator.markets.preflex.rules import PreFlexRules
from simulator.markets.preflex.surcharges import Surcharges
from simulator.markets.sentences import capacity_traded
from simulator.physics.transmission import Flows
from simulator.time.clock import Day
from simulator.time.gate_times import lead_minutes
from simulator.time.rolling import PeriodArray
from simulator.time.stages import Stage
from simulator.time.timetable import Gate, GateTimes

AUCTION = Stage(GateKind.PREFLEX, "PreFlex", "bid_preflex", "capacity", rank=30)
CALL = Stage(
    GateKind.PREFLEX_CALL,
    "PreFlex call",
    "call_options",
    gate_key="call_gate",
    after=("preflex", "day_ahead"),
    rank=60,
)
RELEASE = Stage(GateKind.PREFLEX_RELEASE, "PreFlex release", gate_key="", rank=70)
_IS_OWN = pc.field("market") == PAYMENT
_IS_PREMIUM = (pc.field("payer") == EXCHANGE) | (pc.field("payee") == EXCHANGE)
_WAYS = ((UP, "up"), (DOWN, "down"))


class PreFlex(MarketBase):
    """Each side deals at its own zone's prices. The TSO takes the difference, of either sign."""

    Rules = PreFlexRules
    rules: PreFlexRules
    label, colour = "PreFlex", "#CC79A7"
    stages = (AUCTION, CALL, RELEASE)
    payments = (Payment(PAYMENT, label, AUCTION.name, moves_energy=True),)
    narrows_imbalance = True
    itemised_income = {
        "option_revenue_eur": _IS_OWN & _IS_PREMIUM,
        "called_energy_eur": _IS_OWN & ~_IS_PREMIUM,
    }

    def gates(self, times: GateTimes) -> Iterator[Gate]:
        rules, minute_of_day = self.rules, times.clock.minute_of_day
        gate = times.daily(AUCTION, rules.gate, rules.call_minutes)
        if rules.product_minutes > rules.call_minutes:
            by_block = groupby(gate.periods, lambda p: minute_of_day[p] // rules.product_minutes)
            blocks = [list(periods) for _, periods in by_block]
            gate = replace(gate, blocks=tuple(range(block[0], block[-1] + 1) for block in blocks))
        yield gate
        yield from times.each_product(CALL, lead_minutes(rules.call_gate), rules.call_minutes)
        if rules.release != "call" and (lead := rules.release_lead_minutes) is not None:
            yield from times.each_product(RELEASE, lead, rules.call_minutes)

    def set_up(self) -> None:
        zones, assets = len(self.state.grid.zones), len(self.ledger.assets)
        self.options = OptionBook(
            traded_mw=self.period_array(2, assets),
            held_mw=self.period_array(2, assets),
            written=self.state.commitments.open(is_reserve=False),
            flow_mw=self.period_array(2, len(self.state.grid.lines)),
            called_mw=self.period_array(2, assets),
            forecast_mw=self.period_array(assets),
        )
        self._surcharges = Surcharges(self.state, self.rules, self.options)
        self.option_eur_mw = self.period_array(2, zones, fill=np.nan)
        self.call_eur_mwh = self.period_array(2, zones, fill=np.nan)
        self._offered_mw, self._asked_mw = self.period_array(2, zones), self.period_array(2, zones)
        congestion, intraday = self.other(Congestion), self.trades_bid_by("bid_intraday")
        self.calls = Calls(self.state, self.rules, self.options, congestion, intraday)

    def admit(self, party: Participant, gate: Gate, orders: Iterable[Order]) -> list[Order]:
        terms = OrderTerms(is_priced=self.is_priced(gate.stage), undoing_relief=True)
        return admitted(party, gate, orders, self.rules, terms)

    def clear(self, gate: Gate, orders: OrdersByProduct) -> None:
        if gate.stage is AUCTION:
            for product, entries in orders.items():
                for direction, option in _WAYS:
                    self._sell(product, direction, [e for e in entries if e.order.option == option])
            self._note_forecasts(gate)
        if gate.stage is CALL:
            price = np.outer(self.rules.strike_shares, self._day_ahead_eur_mwh(gate.periods))
            self.call_eur_mwh[gate.periods] = price[..., None]
            self.calls.deliver(gate.periods, orders[gate.periods], price)
        if gate.stage is RELEASE or (gate.stage is CALL and self.rules.release == "call"):
            self.options.written.release(gate.periods)

    def account_arrays(self) -> Mapping[str, PeriodArray]:
        return {
            "options_mw": self.options.traded_mw,
            "held_mw": self.options.held_mw,
            "option_forecast_mw": self.options.forecast_mw,
        }

    def statement_lines(self, periods: range) -> StatementLines:
        ledger, traded_mw = self.ledger, self.options.traded_mw[periods]
        options_mwh = self.clock.mwh(traded_mw)
        called_mwh = self.clock.mwh(self.options.called_mw[periods])
        surcharge = self._surcharges.asked_eur_mw[periods]
        bought_mw = [self.state.by_zone(np.maximum(-mw, 0)) for mw in traded_mw]
        offered_mw = np.maximum(self._offered_mw[periods], bought_mw)

        def lines(row: int) -> dict[str, Array]:
            name, _, zone, _ = ledger.holders[row]
            own = ledger.accounts[name]
            by_direction_mwh = called_mwh[:, own].sum(axis=1)
            return {
                "options_mwh": options_mwh[:, own].sum(axis=1),
                "called_mwh": SIGNS @ by_direction_mwh,
                "called_by_direction_mwh": by_direction_mwh,
                "option_surcharge_eur_mw": surcharge[:, own].max(axis=1),
                "option_eur_mw": self.option_eur_mw[periods][:, zone].copy(),
                "options_offered_mw": offered_mw[:, zone],
            }

        return lines

    def checks(self, periods: range) -> Iterator[Check]:
        grid, traded_mw = self.state.grid, self.options.traded_mw[periods]
        unsold_mw = np.abs(traded_mw.sum(axis=1))
        yield Check("every option has a seller and a buyer", ["up", "down"], unsold_mw)

        called_mw = self.options.called_mw[periods]
        beyond_mw = outside(called_mw, np.minimum(traded_mw, 0), np.maximum(traded_mw, 0))
        yield Check("calls stay within options", self.ledger.owner, beyond_mw.max(axis=0))
        untraded_mw = self.ledger.contracted_mw(PAYMENT, periods) - called_mw[UP] + called_mw[DOWN]
        yield Check("every trade is a call", self.ledger.owner, np.abs(untraded_mw))
        if self.rules.prices_by_buyer:
            yield self._surcharges.check(periods)

        along_mw, against_mw = (np.array(links_mw)[:, None] for links_mw in self._links_mw)
        for sold_mw, crossing_mw in zip(traded_mw, self.options.flow_mw[periods], strict=True):
            unsent_mw = np.abs(self.state.by_zone(sold_mw) - grid.exports_mw(crossing_mw))
            yield Check("options cross zones by the links", grid.zones, unsent_mw)
            overload_mw = outside(crossing_mw, -against_mw, along_mw)
            yield Check("links keep their limits", grid.line_names, overload_mw)

    def cash_due(self, periods: range) -> Columns:
        ledger, zone = self.ledger, self.ledger.zone
        premium = self.option_eur_mw[periods][:, zone] + self._surcharges.dealt_eur_mw[periods]
        delivered_mw = SIGNS[:, None, None] * self.options.called_mw[periods]
        due_eur = ledger.worth_eur(self.options.traded_mw[periods], premium)
        due_eur += ledger.worth_eur(delivered_mw, self.call_eur_mwh[periods][:, zone])
        return {PAYMENT: ledger.by_holder(due_eur.sum(axis=0))}

    def close_day(self, day: Day) -> Mapping[str, pa.Table]:
        if self.rules.prices_by_buyer:
            self._surcharges.learn(day.periods)
        return {}

    def zone_columns(self, periods: range) -> Columns:
        up_strike, down_strike = self.call_eur_mwh[periods]
        columns = {"call_eur_mwh": up_strike, "down_call_eur_mwh": down_strike}
        for direction, way in _WAYS:
            sold_mw = np.maximum(self.options.traded_mw[periods][direction], 0)
            columns[f"options_{way}_eur_mw"] = self.option_eur_mw[periods][direction]
            columns[f"options_{way}_mw"] = self.state.by_zone(sold_mw)
            columns[f"options_{way}_offered_mw"] = self._offered_mw[periods][direction]
            columns[f"options_{way}_asked_mw"] = self._asked_mw[periods][direction]
        return columns

    def party_columns(self, periods: range) -> Columns:
        ledger, traded_mw = self.ledger, self.options.traded_mw[periods]
        columns = {f"options_{way}_mw": ledger.by_holder(traded_mw[row]) for row, way in _WAYS}
        surcharge_eur = ledger.worth_eur(traded_mw, self._surcharges.dealt_eur_mw[periods])
        return columns | {"option_surcharge_eur": ledger.by_holder(surcharge_eur.sum(axis=0))}

    def line_columns(self, periods: range) -> Columns:
        return {f"options_{way}_mw": self.options.flow_mw[periods][row] for row, way in _WAYS}

    @property
    def trades_label(self) -> str:
        return "PreFlex calls"

    def stage_of(self, payment: Payment, is_with_exchange: bool) -> str:
        return AUCTION.name if is_with_exchange else CALL.name

    def wording(self, stage: Stage) -> Wording:
        if stage is CALL:
            return Wording(sell="Call down options for", buy="Call up options for")
        return Wording(capacity="options")

    def is_priced(self, stage: Stage) -> bool:
        return stage is not CALL

    def tell(self, outcome: Outcome) -> Iterable[str]:
        products = {f"options_{way}": f"{way} options" for _, way in _WAYS}
        if outcome.record.gate.stage is AUCTION:
            yield from capacity_traded(outcome, products)
            if round(surcharge_eur := outcome.own.get("option_surcharge_eur", 0.0), 2):
                deal = "got" if surcharge_eur > 0 else "paid"
                yield f"It {deal} {eur(abs(surcharge_eur))} on top, for the calls to be expected."

    def summary(self, zones: pd.DataFrame) -> Mapping[str, pd.DataFrame]:
        """The mean over the run, of all zones together."""
        mean_mw = zones.groupby("time").sum(numeric_only=True).mean()
        rows = {"Asked for": "asked_mw", "Offered": "offered_mw", "Traded": "mw"}
        columns = {
            way.title(): {row: mean_mw[f"options_{way}_{column}"] for row, column in rows.items()}
            for _, way in _WAYS
        }
        return {"Options, MW": pd.DataFrame(columns)}

    @cached_property
    def _auction(self) -> Auction:
        return Auction(self.state.grid)

    @cached_property
    def _links_mw(self) -> tuple[list[float], list[float]]:
        """By line: the most options that may be sold along it, and against it."""
        lines, link_mw = self.state.grid.lines, self.rules.link_mw
        along_mw = [link_mw(line.source, line.target) for line in lines]
        return along_mw, [link_mw(line.target, line.source) for line in lines]

    def _day_ahead_eur_mwh(self, product: range) -> Array:
        return self.state.publications.reference_eur_mwh[product].mean(axis=1)

    def _sell(self, product: range, direction: int, entries: list[Entry]) -> None:
        day_ahead_price = self._day_ahead_eur_mwh(product)
        if self.rules.prices_by_buyer:
            entries = self._surcharges.net_of(product, direction, entries, day_ahead_price)
        orders, zone_count = as_orders(entries), len(self.state.grid.zones)
        price = self.rules.administered_eur_mw(day_ahead_price)
        if price is not None:
            orders = at_fixed_prices(orders, price)
            self.option_eur_mw[product][direction] = price[:, None]
        for total_mw, sign in ((self._offered_mw, 1), (self._asked_mw, -1)):
            volume_mw = np.maximum(sign * orders.volume_mw, 0)
            total_mw[product][direction] = sum_by(orders.zone, volume_mw, zone_count)[:, None]
        if not ((orders.volume_mw > 0).any() and (orders.volume_mw < 0).any()):
            return

        clearing = self._auction.clear(orders, self._room(product, direction))
        flow_mw = np.array(clearing.flows.flow_mw)
        self.options.flow_mw[product][direction] = flow_mw[:, None]
        for period in product:
            self.state.flows(period).reserve(SIGNS[direction] * flow_mw)
        accounts = np.array([entry.account for entry in entries], dtype=np.intp)
        sold_mw = sum_by(accounts, clearing.accepted_mw, len(self.ledger.assets))
        self._book(product, direction, sold_mw, clearing.price_eur_mwh if price is None else price)

    def _note_forecasts(self, gate: Gate) -> None:
        holders = np.flatnonzero(self.options.held_mw[gate.periods].any(axis=(0, 2))).tolist()
        for account in holders:
            expected_mw = expected_output_mw(self.ledger.assets[account], gate.periods)
            self.options.forecast_mw[gate.periods][account] = expected_mw

    def _room(self, product: range, direction: int) -> Flows:
        """Within the links, and within what the lines could still carry if all were called."""
        room = self.state.room(product)
        lines_mw = [room.highest_mw, [-mw for mw in room.lowest_mw]]
        along_mw, against_mw = (
            list(map(min, line_mw, link_mw))
            for line_mw, link_mw in zip(
                lines_mw if direction == UP else lines_mw[::-1], self._links_mw, strict=True
            )
        )
        return Flows(room.grid, [-mw for mw in against_mw], along_mw, room.flow_mw)

    def _book(self, product: range, direction: int, sold_mw: Array, price_eur_mw: Array) -> None:
        ledger, options = self.ledger, self.options
        options.traded_mw[product][direction] += sold_mw[:, None]
        options.written.commit(product, direction, np.maximum(sold_mw, 0))
        options.held_mw[product][direction] += np.maximum(-sold_mw, 0)[:, None]

        surcharge = np.zeros(len(sold_mw))
        if self.rules.prices_by_buyer:
            surcharge = self._surcharges.share_out(product, direction, sold_mw)
        premiums_eur: dict[str, float] = defaultdict(float)
        for account in np.flatnonzero(sold_mw).tolist():
            zone, sold_mwh = ledger.zone[account], self.clock.mwh(sold_mw[account])
            self.option_eur_mw[product][direction, zone] = price_eur_mw[zone]
            premiums_eur[ledger.owner[account]] += sold_mwh * (
                price_eur_mw[zone] + surcharge[account]
            )
        premiums_eur[TSO] = -sum(premiums_eur.values())
        for period in product:
            for owner, amount_eur in premiums_eur.items():
                ledger.pay(PAYMENT, period, EXCHANGE, owner, amount_eur)
