"""The base of a market of one's own, with the tools that clearing it takes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from math import isfinite
from typing import ClassVar

import numpy as np
from pydantic import PrivateAttr

from simulator.accounting.commitments import Commitment
from simulator.accounting.ledger import Payment
from simulator.clearing.orders import PRICE_DECIMALS, Direction, Entry
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array, sum_into
from simulator.common.errors import suggest
from simulator.common.formatting import mw
from simulator.common.settings import ProductMinutes
from simulator.markets.admission import OrderTerms
from simulator.markets.base import Columns, MarketBase, OrdersByProduct, Outcome
from simulator.markets.energy_auction import EnergyAuction
from simulator.markets.rules import TradingRules
from simulator.markets.sentences import counts, zone_price
from simulator.operator import Operator
from simulator.time.stages import Stage
from simulator.time.timetable import Gate

_DIRECTIONS: tuple[Direction, ...] = "up", "down"
_TICK_EUR_MWH = 10.0**-PRICE_DECIMALS


class GateRules(TradingRules):
    """The keys that `Market` itself reads. A built-in market derives its rules from these."""

    gate: str
    """When it closes: before each product, as in `"T-4h"`, or daily, as in `"D-1 18:00"`."""
    label: str | None = None
    """What results call it. Without it, the label of its class."""
    product_minutes: ProductMinutes = 60


class MarketRules(GateRules):
    """A [market of your own](../how-to/own-market.md). Its class may add keys."""

    kind: str
    """Its class, as `file.py:Class`."""

    _market: Callable[..., MarketBase] = PrivateAttr()


class Market(MarketBase, ABC):
    """A market of your own. Write `clear`, and name the class under `[markets.NAME]` as `kind`.

    By default it has one stage, at the `gate` of its rules, and all that it books is named after
    its table. So one class can serve several tables. It may also have `set_up()`,
    `on_delivery(period)`, `cash_due(periods)`, `checks(periods)` and `party_columns(periods)`.

    Attributes:
        Rules: The keys of its table, as a subclass of `MarketRules`.
        label: What the summary, the stories and the report call it.
        operator: `"exchange"` or `"tso"`: the agent in whose step it clears.
        bid_method: The method by which it asks parties for orders. The built-in parties have
            `"bid_intraday"` for energy, and `"bid_reserve_capacity"` for capacity.
        name: The name of its table.
        rules: The values in that table.
    """

    Rules: ClassVar[type[GateRules]] = MarketRules
    label = ""
    bid_method = "bid_intraday"
    colour = "#8C564B"
    order_terms = OrderTerms(execution=True)

    def __init__(self, name: str, rules: GateRules, markets: Sequence[MarketBase]) -> None:
        super().__init__(name, rules, markets)
        self.label = rules.label or self.label or name.replace("_", " ").capitalize()
        self.stages = self.stages or self._usual_stages()
        self.payments = [*(self.payments or self._usual_payments()), *self.extra_payments()]
        self._energy = next((p.name for p in self.payments if p.moves_energy), None)
        self.narrows_imbalance = self._energy is not None
        self.price_columns = {f"{name}_eur_mwh": self.label} if self._energy else {}
        # By an entry's identity, since a party may send equal orders. Holding it keeps that unique.
        self._taken_mw: dict[int, tuple[Entry, float]] = {}

    def extra_payments(self) -> Iterable[Payment]:
        """What else it moves money for, such as a fee. `cash_due` must account for each."""
        return ()

    @abstractmethod
    def clear(self, gate: Gate, orders: OrdersByProduct) -> None:
        """Decide what is traded at this gate, and book it. `orders` has a list for each product."""

    def clear_as(self, operator: Operator, gate: Gate) -> None:
        self._taken_mw.clear()
        super().clear_as(operator, gate)

    @property
    def parties(self) -> list[str]:
        """The names that go with the rows of an array by party."""
        return list(self.ledger.holder_rows)

    @property
    def zones(self) -> list[str]:
        """The names that go with the rows of an array by zone."""
        return list(self.state.grid.zones)

    def party_of(self, entry: Entry) -> str:
        """The name of the party that sent an order."""
        return self.ledger.owner[entry.account]

    def auction(self, gate: Gate, orders: OrdersByProduct) -> Array:
        """Clear and book a uniform-price auction, within the room that is left on the lines.

        It returns the prices by zone and product. A replayed zone has its intraday price.
        """
        return self._auction.clear(gate, orders)[0].price_eur_mwh

    def trade(self, seller: Entry, buyer: Entry, volume_mw: float, price_eur_mwh: float) -> float:
        """Book a trade between two orders, as far as the lines have room, and return its MW."""
        product = seller.order.product
        if (seller.order.side, buyer.order.side, product) != ("sell", "buy", buyer.order.product):
            raise ValueError("a trade needs a sale and then a purchase, of the same product")
        if not (isfinite(volume_mw + price_eur_mwh) and volume_mw >= 0):
            raise ValueError(f"a trade cannot be {volume_mw} MW at {price_eur_mwh} EUR/MWh")
        asked, bid = seller.order.price_eur_mwh, buyer.order.price_eur_mwh
        if not asked - _TICK_EUR_MWH <= price_eur_mwh <= bid + _TICK_EUR_MWH:
            raise ValueError(
                f"a trade at {price_eur_mwh:g} EUR/MWh breaks a limit: {self.party_of(seller)} "
                f"asks {asked:g}, and {self.party_of(buyer)} bids {bid:g}"
            )
        if seller.zone != buyer.zone:
            flows = [self.state.flows(period) for period in product]
            volume_mw = min(f.copy().send(seller.zone, buyer.zone, volume_mw) for f in flows)
            for period_flows in flows:
                period_flows.send(seller.zone, buyer.zone, volume_mw)
            self.state.books.review_lines()
        for entry in (seller, buyer):
            self._take(entry, volume_mw)
        accounts = seller.account, buyer.account
        self.ledger.trade(self._energy_payment, product, *accounts, volume_mw, price_eur_mwh)
        return volume_mw

    def pay(self, payment: str, periods: range, payer: str, payee: str, amount_eur: float) -> None:
        """Move money, spread evenly over the periods. Each side is a party, `exchange` or `tso`."""
        if payment not in (own := [known.name for known in self.payments]):
            raise ValueError(f"'{payment}' is not one of its payments. {suggest(payment, own)}")
        for name in {payer, payee}.difference(self.ledger.payers):
            raise ValueError(f"there is no '{name}' to pay. {suggest(name, self.ledger.payers)}")
        for period in periods:
            self.ledger.pay(payment, period, payer, payee, amount_eur / len(periods))

    def commit(self, entry: Entry, volume_mw: float) -> float:
        """Hold this much of an offer of capacity out of all other markets, and return its MW.

        That is less where the asset has promised the rest, as by its offer in the other direction.
        """
        direction, product = entry.order.option, entry.order.product
        if direction is None or not 0 <= volume_mw < np.inf:
            raise ValueError(f"cannot hold {volume_mw} MW of capacity for {entry.order}")
        free_mw = float(self.state.commitments.unpromised_mw(product)[entry.account])
        volume_mw = min(volume_mw, max(free_mw, 0.0))
        self._take(entry, volume_mw)
        by_asset_mw = np.zeros(len(self.ledger.assets))
        by_asset_mw[entry.account] = volume_mw
        self._commitment.commit(product, UP if direction == "up" else DOWN, by_asset_mw)
        return volume_mw

    def release(self, periods: range) -> None:
        """Free what it holds in these periods, for the markets that are still to come."""
        self._commitment.release(periods)

    def committed_mw(self, periods: range, direction: Direction) -> Array:
        """By party and period: the capacity that it has sold here."""
        sold_mw = self._commitment.total_mw[periods][UP if direction == "up" else DOWN]
        return self.ledger.by_holder(sold_mw)

    def sold_mwh(self, periods: range) -> Array:
        """By party and period: its net sales here, as the ledger has them."""
        sold_mw = self.ledger.contracted_mw(self._energy_payment, periods)
        return self.clock.mwh(self.ledger.by_holder(sold_mw))

    def zone_columns(self, periods: range) -> Columns:
        """Its columns of `zones`. By default, the mean price of the trades with a side there."""
        if self._energy is None:
            return {}
        ledger, trades = self.ledger, self.ledger.trades_in(periods, [self._energy])
        shape = len(self.zones), len(periods)
        total_mw, value = np.zeros((2, *shape))
        zone_of = np.append(ledger.zone, [-1, -1])  # the exchange and the TSO have none
        selling, buying = zone_of[trades.seller], zone_of[trades.buyer]
        for zone, own in ((selling, selling >= 0), (buying, (buying >= 0) & (buying != selling))):
            cells = zone[own], trades.period[own] - periods.start
            total_mw += sum_into(shape, cells, trades.volume_mw[own])
            value += sum_into(shape, cells, (trades.volume_mw * trades.price_eur_mwh)[own])
        is_traded, no_price = total_mw >= NEGLIGIBLE_MW, np.full(shape, np.nan)
        return {f"{self.name}_eur_mwh": np.divide(value, total_mw, no_price, where=is_traded)}

    def party_columns(self, periods: range) -> Columns:
        """Its columns of `positions`. By default, the capacity that each has sold here, if any."""
        if not any(stage.product == "capacity" for stage in self.stages):
            return {}
        return {f"{self.name}_{way}_mw": self.committed_mw(periods, way) for way in _DIRECTIONS}

    def tell(self, outcome: Outcome) -> Iterable[str]:
        yield from zone_price(outcome, f"{self.name}_eur_mwh", verb="traded on average")
        for way in _DIRECTIONS if outcome.record.gate.stage.product == "capacity" else ():
            if counts(sold_mw := outcome.own.get(f"{self.name}_{way}_mw", 0.0)):
                yield f"It sold {mw(sold_mw)} of {way} capacity."

    def _take(self, entry: Entry, volume_mw: float) -> None:
        _, taken_mw = self._taken_mw.get(id(entry), (entry, 0.0))
        if (taken_mw := taken_mw + volume_mw) > entry.order.volume_mw + NEGLIGIBLE_MW:
            raise ValueError(
                f"that takes {taken_mw:g} MW in all of an order for {entry.order.volume_mw:g} MW, "
                f"from {self.party_of(entry)}"
            )
        self._taken_mw[id(entry)] = entry, taken_mw

    def _usual_stages(self) -> list[Stage]:
        if self.bid_method == "bid_reserve_capacity":
            return [Stage(self.name, self.label, self.bid_method, "capacity")]
        return [Stage(self.name, self.label, self.bid_method, after=("day_ahead",))]

    def _usual_payments(self) -> list[Payment]:
        stage = self.stages[0]
        if stage.product == "capacity":
            return [Payment(self.name, self.label, stage.name, cost="reserve")]
        return [
            Payment(self.name, self.label, stage.name, moves_energy=True),
            Payment(f"{self.name}_rent", f"{self.label} rent", stage.name),
        ]

    @property
    def _energy_payment(self) -> str:
        if self._energy is None:
            raise ValueError("it has no payment for energy. A market for capacity calls commit")
        return self._energy

    @cached_property
    def _auction(self) -> EnergyAuction:
        if (rent := f"{self._energy_payment}_rent") not in self.ledger.payment_rows:
            raise ValueError(f"an auction needs a payment '{rent}', for the congestion rent")
        quotes = self.state.rest_of_market.intraday_quotes
        return EnergyAuction(self.state, self.rules, self._energy_payment, rent, quotes)

    @cached_property
    def _commitment(self) -> Commitment:
        return self.state.commitments.open(is_reserve=True)
