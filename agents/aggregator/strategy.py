"""How an aggregator offers its stores."""

from collections.abc import Iterable, Sequence

from agents.aggregator.explain import store_reasons
from agents.aggregator.pool import Pool
from agents.passive_balancing import PassiveBalancing
from agents.strategy import BiddingStrategy, may_enter
from simulator.accounting.running_balance import RunningBalance
from simulator.accounting.statement import Statement
from simulator.clearing.blocks import Block
from simulator.clearing.orders import Order
from simulator.common.arrays import Array
from simulator.time.timetable import Gate


class AggregatorStrategy(BiddingStrategy):
    """Schedule the stores day-ahead, and offer what is left at its opportunity cost.

    To write your own, override any `bid_` method, `planned_mw`, `react`, `learn` or `explain`.
    """

    def headroom_mw(self, product: range, asset: int = 0) -> tuple[float, float]:
        """How much more a store can sell, and buy, in this product and still keep its promises."""
        now = self.view.clock.next_period(self.view.gate.minute)
        headroom = next(self._pool.stores[asset].room([product], now), None)
        return (headroom.up_mw, headroom.down_mw) if headroom else (0.0, 0.0)

    def state_of_charge_mwh(self, period: int, asset: int = 0) -> float:
        """What a store will hold as this period starts, if it runs to its positions until then."""
        now = self.view.clock.next_period(self.view.gate.minute)
        return self._pool.stores[asset].state_of_charge_after_mwh(range(now, period))

    def bid_reserve_capacity(self, gate: Gate) -> Iterable[Order]:
        return self._pool.reserve_offers(gate)

    def bid_day_ahead(self, gate: Gate) -> Iterable[Order | Block]:
        return self._pool.day_ahead_offers(gate)

    def bid_preflex(self, gate: Gate) -> Iterable[Order]:
        return self._pool.option_offers(gate)

    def bid_intraday(self, gate: Gate) -> Iterable[Order]:
        return self._pool.intraday_offers(gate)

    def bid_congestion(self, gate: Gate) -> Iterable[Order]:
        return self._pool.congestion_offers(gate)

    def bid_redispatch(self, gate: Gate) -> Iterable[Order]:
        return self._pool.congestion_offers(gate)

    def bid_mfrr(self, gate: Gate) -> Iterable[Order]:
        return self._pool.mfrr_offers(self._pool.regulation_offers(gate, gate.periods))

    def planned_mw(self, periods: range) -> Array:
        gate = self.view.gate
        planned_mw = self._pool.planned_mw(gate, periods)
        if not self.view.settings.lean_mw or not gate.is_delivery:
            return planned_mw
        return planned_mw + self._passive_balancing.change_mw(
            periods, lambda: self._pool.regulation_offers(gate, periods)
        )

    def react(self, period: range, balance: RunningBalance) -> Array:
        return self._passive_balancing.react_mw(period, balance)

    def _prepare(self) -> None:
        settings = self.view.settings
        self._pool = Pool(self.view, settings.markets)
        self._passive_balancing = PassiveBalancing(self.view, settings)

    def _learn(self, statement: Statement) -> None:
        self._pool.learn(statement)
        self._passive_balancing.learn(statement)

    def _offers_at_cost(self, gate: Gate) -> Iterable[Order]:
        return self._pool.congestion_offers(gate)

    def _plan_reasons(self, period: range) -> Iterable[str]:
        return self._passive_balancing.reasons(period)

    def _bids_by(self, method: str) -> bool:
        return may_enter(self.view.settings.markets, method)

    def _reasons(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterable[str]:
        return store_reasons(self._pool, gate, product, orders)
