"""A party's stores: scheduled day-ahead, with what is left offered at its opportunity cost."""

from collections.abc import Collection, Iterable, Iterator
from math import inf

import numpy as np
from pydantic import Field

from agents.aggregator.linked_blocks import linked_blocks
from agents.aggregator.opportunity_cost import Planner
from agents.aggregator.standby import StandbyRecord
from agents.aggregator.store import Headroom, Store
from agents.behaviour.intraday_times import intraday_leads_minutes
from agents.view import PartyView
from simulator.accounting.statement import Statement
from simulator.clearing.blocks import Block
from simulator.clearing.orders import Direction, Order
from simulator.common.arrays import NEGLIGIBLE_MW, SIGNS, UP, Array
from simulator.common.settings import Settings
from simulator.markets.preflex.rules import PreFlexRules
from simulator.time.timetable import Gate

# A large offer is cut into steps that double. The first moves the price by this share of it.
_FIRST_STEP_SHARE = 0.05


class PoolSettings(Settings):
    """The keys of a party's stores as a whole."""

    backing_hours: int = Field(default=4, ge=1, le=96)
    """How long stored energy must cover all its promises, before it counts on buying back."""
    replan_hours: int = Field(default=3, ge=1, le=24)
    """How often it works out anew what its stored energy is worth."""
    linked_blocks: bool = False
    """Its batteries bid each day's plan as [linked blocks](orders.md#who-bids-them)."""


class Pool:
    """The offers for a party's stores, which are the first of its assets."""

    def __init__(self, view: PartyView, entered: Collection[str]) -> None:
        """`entered` names the built-in markets that the stores may enter."""
        self._view, self._settings, self._clock = view, view.settings, view.clock
        self._markets = markets = view.rulebook.markets.only(entered)
        backing = view.clock.periods_in(60 * view.settings.backing_hours)
        self.stores = [
            Store(index, asset, asset.storage, view.account, view.clock, backing)
            for index, asset in enumerate(view.assets)
            if asset.storage
        ]
        # Gates for many products at once do not count: see `sits_out`.
        leads_minutes = intraday_leads_minutes(view.rulebook) if "intraday" in entered else ()
        rounds = {
            "preflex": int(markets.preflex is not None),
            "intraday": len(leads_minutes),
            "mfrr": int(markets.mfrr is not None),
        }
        self._standby = {
            use: StandbyRecord(view, len(self.stores), count)
            for use, count in rounds.items()
            if count
        }
        self._buys_its_rebound = bool(markets.day_ahead or leads_minutes)
        closing_lead = min(leads_minutes, default=None)
        self._planner = Planner(view, markets, closing_lead, self.stores, self._standby)

    def reserve_offers(self, gate: Gate) -> Iterator[Order]:
        """Capacity must bring what holding it rules out. An activation pays for itself."""
        rooms, planner = self._rooms(gate, gate.products), self._planner
        worth_eur_mw = planner.reserving_eur_mw(gate.products)
        for store, room in rooms:
            for step in planner.offers(store, room):
                yield _as_capacity(step, planner.ruled_out_eur_mw(store, step, worth_eur_mw))

    def day_ahead_offers(self, gate: Gate) -> Iterator[Order | Block]:
        """Without blocks it takes any price, since half of a schedule could not be delivered."""
        rules, periods = self._markets.day_ahead, gate.periods
        for store, sales_mw in zip(self.stores, self._planner.schedule_mw(gate), strict=True):
            if rules and self._settings.linked_blocks and self._may_idle(store, periods, sales_mw):
                prices = rules.min_price_eur_mwh, self._view.account.price_eur_mwh.mean(periods)
                yield from linked_blocks(store, periods, sales_mw, self._clock, prices)
                continue
            for product, mw in zip(gate.products, sales_mw.tolist(), strict=True):
                if mw > 0:
                    yield Order("sell", product, mw, -inf, store.index)
                else:
                    yield Order("buy", product, -mw, inf, store.index)

    def option_offers(self, gate: Gate) -> Iterator[Order]:
        """An option must bring what the expected call costs, and what holding it rules out."""
        rules = self._markets.preflex or PreFlexRules()
        rooms, planner = self._rooms(gate, gate.products), self._planner
        worth_eur_mw = planner.holding_eur_mw()
        for store, room in rooms:
            price = self._view.account.price_eur_mwh.mean(room.product)
            for step in self._planner.offers(store, room):
                called = self._view.experience.call_share[step.direction].value
                strike = rules.strike_shares[step.direction] * price
                cost = called * step.sign * (step.price_eur_mwh - strike)
                if rules.prices_by_buyer:  # the buyers' surcharges pay for this part
                    cost -= called * rules.call_gain_eur_mwh(step.direction, price)
                self._standby["preflex"].note(step, cost)
                yield _as_capacity(step, cost + planner.ruled_out_eur_mw(store, step, worth_eur_mw))

    def intraday_offers(self, gate: Gate) -> Iterator[Order]:
        if self.sits_out(gate):
            return
        for store, room in self._rooms(gate, gate.products):
            relief_mw = self._view.account.congestion_mw[room.product][store.index].tolist()
            if min(relief_mw) < 0:  # a sale would undo the DSO's purchase
                room = room._replace(up_mw=0.0, repair_mw=min(room.repair_mw, 0.0))
            if max(relief_mw) > 0:
                room = room._replace(down_mw=0.0, repair_mw=max(room.repair_mw, 0.0))
            if room.repair_mw:
                yield self._view.balancing_order(room.product, room.repair_mw, store.index)
            steps = self._planner.offers(store, room.without(room.repair_mw), before_mfrr=True)
            yield from self._noted("intraday", self._with_own_effect(room.product, steps))

    def congestion_offers(self, gate: Gate) -> Iterator[Order]:
        for store, room in self._rooms(gate, gate.products):
            yield from self._planner.offers(store, room, before_mfrr=True)

    def regulation_offers(self, gate: Gate, product: range) -> Iterator[Order]:
        """What they could still do in this product, as of this gate."""
        for store, room in self._rooms(gate, [product]):
            left = room if self._buys_its_rebound else room.without(store.restoring_mw)
            yield from self._planner.offers(store, left)

    def mfrr_offers(self, steps: Iterable[Order]) -> Iterator[Order]:
        """Pass the regulation that is bid through here, to learn what it earns."""
        return self._noted("mfrr", steps)

    def sits_out(self, gate: Gate) -> bool:
        """Intraday sales in all hours at once could not be bought back."""
        covers_many = len(gate.products) > 1 or gate.is_intraday_auction
        has_rounds = "intraday" in self._standby
        return gate.stage.bid_method == "bid_intraday" and (covers_many or not has_rounds)

    def expected_eur_mwh(self, periods: range) -> Array:
        return self._view.account.price_eur_mwh[periods]

    def outlook(self, gate: Gate, product: range) -> Iterator[tuple[Store, Headroom, float]]:
        """What its offers at this gate were made from: each room, and the value of a stored MWh."""
        for store in self.stores:
            for room in store.room(gate.products, self._clock.next_period(gate.minute)):
                if product.start in room.product:
                    yield store, room, self._planner.value_eur_mwh(store, room.product)

    def planned_mw(self, gate: Gate, periods: range) -> Array:
        """With no market to buy the rebound in, a store restores its charge as an imbalance."""
        position_mw = self._view.account.position_mw[periods][: len(self.stores)]
        if self._buys_its_rebound or periods.start != self._clock.next_period(gate.minute):
            return position_mw
        return position_mw + np.array([[store.return_mw(periods.start)] for store in self.stores])

    def learn(self, statement: Statement) -> None:
        account, periods, own = self._view.account, statement.periods, slice(len(self.stores))
        signs = SIGNS[:, None, None]
        sold_mwh = statement.intraday_by_asset_mwh[:, own]
        sold_eur = statement.intraday_by_asset_eur[:, own]
        taken_mw_and_income = {
            "preflex": (account.options_mw[periods][:, own], statement.option_eur_mw[:, None]),
            "intraday": (
                self._clock.mw(sold_mwh),
                signs * sold_eur / np.where(sold_mwh, sold_mwh, 1),
            ),
            "mfrr": (
                np.maximum(signs * account.mfrr_mw[periods][own], 0),
                signs * statement.mfrr_eur_mwh[:, None],
            ),
        }
        for market, record in self._standby.items():
            record.learn(periods, *taken_mw_and_income[market], statement.day_ahead_eur_mwh)

    def _may_idle(self, store: Store, periods: range, sales_mw: Array) -> bool:
        """Whether the plan is a battery's cycle, which no limit and no reserve depends on."""
        is_cycle = min(sales_mw.max(), -sales_mw.min()) >= NEGLIGIBLE_MW
        if store.asset.is_shifted_load or not is_cycle:
            return False
        now = self._clock.next_period(self._view.gate.minute)
        state_of_charge_mwh, limits = (
            store.state_of_charge_after_mwh(range(now, periods.start)),
            store.limits(periods),
        )
        lowest_mwh, highest_mwh = limits.floor_mwh.max(), limits.ceiling_mwh.min()
        return bool(
            lowest_mwh - NEGLIGIBLE_MW <= state_of_charge_mwh <= highest_mwh + NEGLIGIBLE_MW
        )

    def _with_own_effect(self, product: range, steps: list[Order]) -> Iterator[Order]:
        """Trading the energy back over `backing_hours` will move the price against it."""
        outlook, rules = self._view.imbalance_outlook(product), self._view.rulebook.learning
        if not (slope := 2 * outlook.impact_eur_mwh_per_mw / self._settings.backing_hours):
            yield from steps
            return
        first_mw = _FIRST_STEP_SHARE * rules.price_scale_eur_mwh(outlook.day_ahead_eur_mwh) / slope
        offered_mw = [0.0, 0.0]
        for step in steps:
            start_mw = offered_mw[step.direction]
            stop_mw = offered_mw[step.direction] = start_mw + step.volume_mw
            while start_mw < stop_mw:
                end_mw = min(2 * start_mw + first_mw, stop_mw)
                price = step.price_eur_mwh + step.sign * slope * (start_mw + end_mw) / 2
                yield Order(step.side, product, end_mw - start_mw, price, step.asset)
                start_mw = end_mw

    def _noted(self, market: str, steps: Iterable[Order]) -> Iterator[Order]:
        for step in steps:
            self._standby[market].note(step, step.sign * step.price_eur_mwh)
            yield step

    def _rooms(self, gate: Gate, products: list[range]) -> Iterator[tuple[Store, Headroom]]:
        self._planner.review(gate)
        now = self._clock.next_period(gate.minute)
        return ((store, room) for store in self.stores for room in store.room(products, now))


def wear_eur(view: PartyView, periods: range) -> Array:
    """Of all of a party's stores."""
    costs_eur_mwh = [asset.storage.cost_eur_mwh for asset in view.assets if asset.storage]
    moved_mw = np.abs(view.account.metered_mw[periods]) + 2 * view.account.reversed_mw[periods]
    return costs_eur_mwh @ view.clock.mwh(moved_mw[: len(costs_eur_mwh)])


def _as_capacity(step: Order, price_eur_mw: float) -> Order:
    option: Direction = "up" if step.direction == UP else "down"
    return Order("sell", step.product, step.volume_mw, price_eur_mw, step.asset, option)
