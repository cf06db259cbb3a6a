"""The day-ahead market: one auction for all of a day's products."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from simulator.accounting.checks import Check
from simulator.accounting.ledger import EXCHANGE, TSO, Payment
from simulator.accounting.records import Bid
from simulator.agent import Participant
from simulator.clearing.blocks import Block
from simulator.clearing.day_auction import MOST_NODES
from simulator.clearing.offers import Offers
from simulator.common.arrays import DOWN, Array
from simulator.common.settings import ProductMinutes
from simulator.markets.base import Columns, MarketBase, OrdersByProduct, Outcome
from simulator.markets.day_ahead.admission import TERMS, admitted_blocks, admitted_steps
from simulator.markets.day_ahead.blocks import (
    BlockResult,
    as_bids,
    blocks_table,
    no_loss_check,
    surplus_eur,
)
from simulator.markets.energy_auction import BlockEntry, EnergyAuction
from simulator.markets.flow_checks import flow_checks
from simulator.markets.gate_kinds import GateKind
from simulator.markets.rules import PriceLimit, TradingRules
from simulator.markets.sentences import zone_price
from simulator.time.clock import Day
from simulator.time.gate_times import DailyGate
from simulator.time.stages import Stage
from simulator.time.timetable import Gate

ENERGY, RENT = "day_ahead", "congestion_rent"


class DayAheadRules(TradingRules):
    """A uniform-price auction that couples the zones."""

    gate: DailyGate = "D-1 12:00"
    """When the auction closes."""
    product_minutes: ProductMinutes = 60
    min_price_eur_mwh: PriceLimit = -500
    max_price_eur_mwh: PriceLimit = 4000
    max_nodes: int = Field(default=MOST_NODES, ge=1)
    """How many choices of [blocks](orders.md#the-search) it tries, before it takes the best."""


class DayAhead(MarketBase):
    """Its price is the reference for all later markets."""

    Rules = DayAheadRules
    rules: DayAheadRules
    label, colour, figure = "Day-ahead", "#0072B2", "supply_and_demand"
    stages = (Stage(GateKind.DAY_AHEAD, label, "bid_day_ahead", rank=20),)
    payments = (
        Payment(ENERGY, label, GateKind.DAY_AHEAD, moves_energy=True),
        Payment(RENT, "Congestion rent", GateKind.DAY_AHEAD),
    )
    order_terms = TERMS
    price_columns = {"day_ahead_eur_mwh": label}
    narrows_imbalance = True

    def set_up(self) -> None:
        self.state.publications.has_price_auction = self.is_open
        self.price_eur_mwh = self.period_array(len(self.state.grid.zones), fill=np.nan)
        self.flow_mw = self.period_array(len(self.state.grid.lines))
        self._blocks: list[BlockEntry] = []
        self._offers: list[tuple[int, Offers]] = []  # each with its account
        self._results: dict[int, list[BlockResult]] = {}  # by the day's first period

    @cached_property
    def _auction(self) -> EnergyAuction:
        quotes = self.state.rest_of_market.day_ahead_quotes
        return EnergyAuction(self.state, self.rules, ENERGY, RENT, quotes, forcing=True)

    def accept(self, party: Participant, gate: Gate, orders: Iterable[Any]) -> None:
        first_account = self.ledger.accounts[party.name].start
        plain, blocks = list[Any](), list[Block]()
        for order in orders:
            if isinstance(order, Offers):
                self._offers.append((first_account + order.asset, order))
            else:
                (blocks if isinstance(order, Block) else plain).append(order)
        if blocks:
            zone = self.state.grid.index[party.settings.zone]
            for block in admitted_blocks(party, gate, blocks, self.rules):
                self._blocks.append(BlockEntry(first_account + block.asset, zone, block))
        if plain:
            super().accept(party, gate, plain)

    def clear(self, gate: Gate, orders: OrdersByProduct) -> None:
        steps = admitted_steps(self._offers, self.rules)
        day, blocks = self._auction.clear(gate, orders, self._blocks, steps, self.rules.max_nodes)
        prices = day.price_eur_mwh.repeat(gate.periods_per_product, axis=1)
        self.price_eur_mwh[gate.periods] = prices
        self.state.publications.publish_prices(gate.day, prices)
        for period in gate.periods:
            self.flow_mw[period] = np.array(self.state.flows(period).flow_mw)
        self.state.recalculate_capacities(gate.products, day.products)
        if self._blocks:
            paradoxes = blocks.paradoxically_rejected(day.ratio, day.price_eur_mwh).tolist()
            gap_eur = self.clock.mwh(day.gap_eur_h) * gate.periods_per_product
            outcomes = zip(self._blocks, day.ratio.tolist(), paradoxes, strict=False)
            self._results[gate.periods.start] = [BlockResult(*o, gap_eur) for o in outcomes]
        self._blocks, self._offers = [], []

    def checks(self, periods: range) -> Iterator[Check]:
        state, results = self.state, self._results.get(periods.start, [])
        yield no_loss_check(state, periods, results, self._surpluses_eur(results))
        sold_mw = state.by_zone(self.ledger.contracted_mw(ENERGY, periods))
        yield from flow_checks(state.grid, periods, "day-ahead", sold_mw, self.flow_mw[periods])

    def cash_due(self, periods: range) -> Columns:
        ledger, grid = self.ledger, self.state.grid
        sold_mw = ledger.contracted_mw(ENERGY, periods)
        sales_eur = ledger.worth_eur(sold_mw, self.price_eur_mwh[periods][ledger.zone])

        price = self.state.publications.reference_eur_mwh[periods]
        spread = price[grid.targets] - price[grid.sources]
        rent_eur = ledger.due_to(TSO, (self.clock.mwh(self.flow_mw[periods]) * spread).sum(axis=0))
        rent_eur[ledger.payers[EXCHANGE]] = -rent_eur[ledger.payers[TSO]]
        return {ENERGY: ledger.by_holder(sales_eur), RENT: rent_eur}

    def unbacked_reserve_mw(self, periods: range) -> Array:
        """A plant that this auction left too low for its reserve pays a penalty instead."""
        reserve_mw = self.state.commitments.reserves_sold_mw(periods)[DOWN]
        backed_mw = self.ledger.contracted_mw(ENERGY, periods) - self.ledger.limits_mw[periods][0]
        return np.clip(reserve_mw - backed_mw, 0, reserve_mw)

    def zone_columns(self, periods: range) -> Columns:
        return {"day_ahead_eur_mwh": self.price_eur_mwh[periods]}

    def line_columns(self, periods: range) -> Columns:
        return {"day_ahead_mw": self.flow_mw[periods]}

    def close_day(self, day: Day) -> Mapping[str, pa.Table]:
        results = self._results.pop(day.periods.start, [])
        return {"blocks": blocks_table(self.state, results, self._surpluses_eur(results))}

    def recorded_blocks(
        self, party: Participant, gate: Gate, sent: list[Any], period: int
    ) -> list[Bid]:
        blocks = [order for order in sent if isinstance(order, Block)]
        return as_bids(party, admitted_blocks(party, gate, blocks, self.rules), period)

    def accepted_blocks(self, gate: Gate, period: int) -> list[Bid]:
        return [
            bid._replace(volume_mw=ratio * bid.volume_mw)
            for (account, _, block), ratio, *_ in self._results.get(gate.periods.start, [])
            for bid in as_bids(self.state.parties[self.ledger.owner[account]], [block], period)
            if ratio
        ]

    def tell(self, outcome: Outcome) -> Iterable[str]:
        return zone_price(outcome, "day_ahead_eur_mwh")

    def _surpluses_eur(self, results: Iterable[BlockResult]) -> list[float]:
        return [
            surplus_eur(block, self.price_eur_mwh[block.periods][zone], self.clock)
            for (_, zone, block), *_ in results
        ]
