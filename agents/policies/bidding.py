"""How producers, aggregators and traders turn a policy's actions into orders."""

from collections.abc import Iterable, Iterator
from math import inf
from typing import Any

from agents.aggregator.strategy import AggregatorStrategy
from agents.conduct.orders import curves, marked_up, share_of
from agents.policies.base import Action, PolicyStrategy
from agents.producer.strategy import ProducerStrategy
from agents.strategy import BiddingStrategy
from agents.trader.strategy import TraderStrategy
from simulator.clearing.offers import one_by_one
from simulator.clearing.orders import Order, Side
from simulator.time.timetable import Gate


class BiddingPolicy(PolicyStrategy, BiddingStrategy):
    """An action changes the offers of the strategy behind it, and two zeros leave them alone."""

    def _decided(self, gate: Gate, offers: Iterable[Any]) -> Iterable[Any]:
        return self._changed(gate, offers) if self.actions else offers

    def _changed(self, gate: Gate, offers: Iterable[Any]) -> Iterator[Any]:
        """A negative volume withholds that share, and a positive one undercuts with it."""
        steps, blocks = curves(one_by_one(offers))
        kept, eager, reach = list(blocks), [], self.price_range_eur_mwh
        for curve in steps:
            volume = self.actions[curve[0].product.start].volume
            first, rest = share_of(curve, volume if volume >= 0 else 1 + volume)
            kept += rest if volume >= 0 else first
            eager += first if volume > 0 else []
        yield from marked_up(eager, lambda _: (-reach, -inf, inf))
        yield from marked_up(
            kept, lambda product: (self._markup_eur_mwh(self.actions[product.start]), -inf, inf)
        )

    def _markup_eur_mwh(self, action: Action) -> float:
        return action.price * self.price_range_eur_mwh

    def _trade(self, product: range, sale_mw: float, asset: int = 0) -> Order:
        """Its limit lies the markup beyond the day-ahead price, as far as that is known."""
        side: Side = "sell" if sale_mw > 0 else "buy"
        markup = self._markup_eur_mwh(self.actions[product.start]) * (1 if sale_mw > 0 else -1)
        price = self.view.account.price_eur_mwh.mean(product) + markup
        return Order(side, product, abs(sale_mw), price, asset)


class OfferingPolicy(BiddingPolicy):
    """The markets in which a party can only offer what its assets have left."""

    def bid_reserve_capacity(self, gate: Gate) -> Iterable[Order]:
        return self._decided(gate, super().bid_reserve_capacity(gate))

    def bid_congestion(self, gate: Gate) -> Iterable[Order]:
        return self._decided(gate, super().bid_congestion(gate))

    def bid_mfrr(self, gate: Gate) -> Iterable[Order]:
        return self._decided(gate, super().bid_mfrr(gate))


class ProducerPolicy(OfferingPolicy, ProducerStrategy):
    """Every action changes its plant's offers."""

    methods = (
        "bid_reserve_capacity",
        "bid_day_ahead",
        "bid_intraday",
        "bid_congestion",
        "bid_mfrr",
    )

    def bid_day_ahead(self, gate: Gate) -> Iterable[Any]:
        return self._decided(gate, super().bid_day_ahead(gate))

    def bid_intraday(self, gate: Gate) -> Iterable[Order]:
        return self._decided(gate, super().bid_intraday(gate))

    def _prepare(self) -> None:
        super()._prepare()
        self._has_users_offers |= "day_ahead" in self.gates


class AggregatorPolicy(OfferingPolicy, AggregatorStrategy):
    """Day-ahead and intraday, a volume is the share of its headroom that it sells or buys."""

    methods = (*ProducerPolicy.methods, "bid_preflex")

    def bid_day_ahead(self, gate: Gate) -> Iterable[Any]:
        return self._trades(gate) if self.actions else super().bid_day_ahead(gate)

    def bid_intraday(self, gate: Gate) -> Iterable[Order]:
        return self._trades(gate) if self.actions else super().bid_intraday(gate)

    def bid_preflex(self, gate: Gate) -> Iterable[Order]:
        return self._decided(gate, super().bid_preflex(gate))

    def _trades(self, gate: Gate) -> Iterator[Order]:
        for product in gate.products:
            volume = self.actions[product.start].volume
            for asset in range(len(self.view.assets)):
                up_mw, down_mw = self.headroom_mw(product, asset)
                yield self._trade(product, volume * (up_mw if volume > 0 else down_mw), asset)


class TraderPolicy(BiddingPolicy, TraderStrategy):
    """A volume is the net sale that it aims at, as a share of its `limit_mw`."""

    methods = ("bid_intraday",)

    def bid_intraday(self, gate: Gate) -> Iterable[Order]:
        if not self.actions:
            return super().bid_intraday(gate)
        position_mw = self.view.account.position_mw
        return [
            self._trade(p, self.actions[p.start].volume * self.size_mw - position_mw.mean(p, 0))
            for p in gate.products
        ]
