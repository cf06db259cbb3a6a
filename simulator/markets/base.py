"""What the engine, the report, `explain` and `compare` ask of a market."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

import pandas as pd
import pyarrow as pa

from simulator.accounting.checks import Check
from simulator.accounting.ledger import EXCHANGE, Payment
from simulator.accounting.records import Bid, GateRecord
from simulator.agent import Participant
from simulator.clearing.orders import Entry, Order
from simulator.common.arrays import Array
from simulator.markets.admission import OrderTerms, admitted
from simulator.markets.rules import Switchable
from simulator.operator import Operator
from simulator.state import MarketState
from simulator.time.clock import Day
from simulator.time.gate_times import daily_time, is_daily, lead_minutes
from simulator.time.rolling import PeriodArray
from simulator.time.stages import Stage
from simulator.time.timetable import Gate, GateTimes

Other = TypeVar("Other", bound="MarketBase")
Columns = Mapping[str, Array]
OrdersByProduct = Mapping[range, list[Entry]]
# Gives a market's part of one party's statement, from the party's row in the ledger.
StatementLines = Callable[[int], Mapping[str, Array]]


class Wording(NamedTuple):
    """How a story tells the orders of a stage."""

    sell: str = "Sell"
    buy: str = "Buy"
    capacity: str = "capacity"  # as in "5 MW of up capacity"


class Outcome(NamedTuple):
    """One gate of one period for one party, as a finished run has it."""

    agent: str
    record: GateRecord
    own: pd.Series  # its row of `positions`
    zones: pd.DataFrame  # the period's rows of `zones`, by zone

    @property
    def zone(self) -> pd.Series:
        return self.zones.loc[self.own["zone"]]


class MarketBase:
    """One market: when it closes, which orders it takes, how it clears, and what it reports.

    An instance first only describes the market, which is all that a reader of a run folder needs.
    `join` gives it the state of a run. A market that is switched off has no gates, and still gives
    its columns, so that all runs have the same ones.
    """

    Rules: ClassVar[type[Switchable]]
    label: str
    stages: Sequence[Stage] = ()
    payments: Sequence[Payment] = ()
    minute_payments: Sequence[Payment] = ()  # added to those in a run with minutes
    operator = EXCHANGE  # the role of the agent in whose step it clears
    order_terms = OrderTerms()
    needs: Sequence[str] = ()  # the markets without which it does not run

    colour = "#999999"
    price_columns: Mapping[str, str] = {}  # of `zones`, with their labels
    narrows_imbalance = False  # whether parties trade their forecast errors in it
    curtails_farms = False  # whether what a farm buys in it comes off its output
    figure: str | None = None  # the function of `plots` that the report shows for it
    # The rows of `cash` that an aggregator's profit shows apart, by the name of their column.
    itemised_income: Mapping[str, Any] = {}
    corrects_columns: Sequence[str] = ()  # which the engine has filled before it

    state: MarketState

    def __init__(self, name: str, rules: Any, markets: Sequence["MarketBase"]) -> None:
        """`markets` will hold all of the scenario's markets, this one included."""
        self.name, self.rules, self.is_open = name, rules, bool(rules.enabled)
        self._markets = markets

    # When it closes

    def gates(self, times: GateTimes) -> Iterable[Gate]:
        """Those of one delivery day."""
        for stage in self.stages:
            for when in self.closing_times(stage):
                yield from times.still_open(times.at(stage, when, self.rules.product_minutes), 0)

    def closing_times(self, stage: Stage) -> list[str]:
        when = getattr(self.rules, stage.gate_key, [])
        return [when] if isinstance(when, str) else list(when)

    def daily_gates(self) -> Iterator[tuple[str, str]]:
        """Each key that gives a time of day, with that time."""
        for stage in self.stages:
            yield from ((stage.gate_key, w) for w in self.closing_times(stage) if is_daily(w))

    def leads_minutes(self, stage: Stage) -> list[int]:
        """How long before each product it asks for orders, apart from its daily gates."""
        return [lead_minutes(when) for when in self.closing_times(stage) if not is_daily(when)]

    @property
    def last_lead_minutes(self) -> int:
        """How long before a day's first product energy is last traded in it."""
        return min(
            (
                daily_time(when).minutes_before_midnight if is_daily(when) else lead_minutes(when)
                for stage in self.stages
                if stage.product == "energy" and stage.bid_method
                for when in self.closing_times(stage)
            ),
            default=0,
        )

    # How it trades

    def join(self, state: MarketState) -> None:
        self.state, self.ledger, self.clock = state, state.ledger, state.clock
        self.is_audited = self.is_open  # otherwise nothing at all may be paid in its name
        # Those that have been let in, and not cleared yet.
        self.waiting_orders: dict[range, list[Entry]] = defaultdict(list)
        self.set_up()

    def set_up(self) -> None:
        """Called once before the first gate. Make the market's own arrays here."""

    def period_array(self, *shape: int, fill: float = 0.0) -> PeriodArray:
        """An array whose last axis is the period. A day's values go when it has been settled."""
        return self.state.horizon.period_array(*shape, fill=fill)

    def other(self, kind: type[Other]) -> Other:
        return next(market for market in self._markets if isinstance(market, kind))

    def trades_bid_by(self, bid_method: str) -> list[str]:
        """The payments for energy, in all markets that ask for orders by this method."""
        return [
            payment.name
            for market in self._markets
            if any(stage.bid_method == bid_method for stage in market.stages)
            for payment in market.payments
            if payment.moves_energy
        ]

    def operators(self, stage: Stage) -> Sequence[str]:
        """The roles of the agents who step at this stage."""
        return (self.operator,)

    def open_gate(self, gate: Gate) -> None:
        """Called before any party steps."""

    def price_limits_eur_mwh(self, party: Participant, product: range) -> tuple[float, float]:
        """The lowest and the highest price at which it takes this party's orders."""
        return self.rules.min_price_eur_mwh, self.rules.max_price_eur_mwh

    def admit(self, party: Participant, gate: Gate, orders: Iterable[Order]) -> list[Order]:
        """The orders that it lets in. It must change nothing."""
        return admitted(party, gate, orders, self.rules, self.order_terms)

    def accept(self, party: Participant, gate: Gate, orders: Iterable[Any]) -> None:
        if not (kept := self.admit(party, gate, orders)):
            return
        first_account, zone = self.ledger.accounts[party.name].start, party.account.zone
        waiting = self.waiting_orders
        for order in kept:
            waiting[order.product].append(Entry(first_account + order.asset, zone, order))
        # A MW that is offered here cannot also wait in an order book.
        self.state.books.withdraw(party.name)

    def clear_as(self, operator: Operator, gate: Gate) -> None:
        self.clearing_agent = operator
        self.clear(gate, self.waiting_orders)

    def clear(self, gate: Gate, orders: OrdersByProduct) -> None:
        """Decide what is traded at this gate, and book it."""

    def close_gate(self, gate: Gate) -> None:
        """Called when the operators have stepped, and the promises have been noted."""

    def on_delivery(self, period: int) -> None:
        """Called when a period has been balanced, and its meters are final."""

    # What parties are told

    def account_arrays(self) -> Mapping[str, PeriodArray]:
        """What each party's account shows of it. Their last two axes are asset and period."""
        return {}

    def statement_lines(self, periods: range) -> StatementLines | None:
        return None

    # What the audit checks

    def checks(self, periods: range) -> Iterable[Check]:
        return ()

    def cash_due(self, periods: range) -> Columns:
        """By payment: what each party should have received in each period.

        It must not reuse the amounts that `clear` booked. Nothing is due under a payment that is
        left out. Rows beyond the parties' are those of `Ledger.payers`.
        """
        energy = [payment.name for payment in self.payments if payment.moves_energy]
        return {name: self.ledger.sales_eur(name, periods) for name in energy}

    def unbacked_reserve_mw(self, periods: range) -> Array | float:
        """By asset: downward reserve that may lack the output to go down from."""
        return 0.0

    # What it reports

    def zone_columns(self, periods: range) -> Columns:
        """Its columns of `zones`, each by zone and period."""
        return {}

    def party_columns(self, periods: range) -> Columns:
        """Its columns of `positions`, each by party and period."""
        return {}

    def line_columns(self, periods: range) -> Columns:
        """Its columns of `flows`, each by line and period."""
        return {}

    def close_day(self, day: Day) -> Mapping[str, pa.Table]:
        """Its own tables of a day that has been audited. It then forgets that day."""
        return {}

    def recorded_blocks(
        self, party: Participant, gate: Gate, sent: list[Any], period: int
    ) -> list[Bid]:
        """Those among the orders that it lets in, as far as they concern this period."""
        return []

    def accepted_blocks(self, gate: Gate, period: int) -> list[Bid]:
        return []

    # How a finished run is told

    @property
    def trades_label(self) -> str:
        return self.label

    @property
    def orders_label(self) -> str:
        """What its orders are called where a transformer had no room for them."""
        return self.trades_label

    def stage_of(self, payment: Payment, is_with_exchange: bool) -> str:
        """The stage at which a stored payment was made."""
        return payment.stage

    def wording(self, stage: Stage) -> Wording:
        return Wording()

    def is_priced(self, stage: Stage) -> bool:
        return True

    def tell(self, outcome: Outcome) -> Iterable[str]:
        """Sentences on what came of a gate for a party, beyond its trades."""
        return ()

    def summary(self, zones: pd.DataFrame) -> Mapping[str, pd.DataFrame]:
        """Tables for the summary of a run, by title."""
        return {}
