"""Inc-dec: a plant sells day-ahead out of merit, so that an operator pays it for not running."""

from collections.abc import Iterable, Iterator
from math import inf
from typing import Any

import numpy as np

from agents.conduct.orders import curves, share_of
from simulator.accounting.account import Account
from simulator.clearing.orders import Order
from simulator.common.arrays import NEGLIGIBLE_MW, Array
from simulator.conduct import IncDec
from simulator.rulebook import Rulebook
from simulator.time.gate_times import lead_minutes
from simulator.time.timetable import Gate


class IncDecGame:
    """It keeps the honest offers of each period in which it plays."""

    def __init__(self, keys: IncDec, rulebook: Rulebook, has_dso: bool) -> None:
        self._keys, self._clock = keys, rulebook.clock
        congestion, redispatch = rulebook.markets.congestion, rulebook.markets.redispatch
        self._first_lead_minutes = max(map(lead_minutes, congestion.gates)) if congestion else inf
        self.operator = "DSO"
        if redispatch and not (congestion and has_dso):  # which comes when intraday has closed
            self.operator, self._first_lead_minutes = "TSO", 0
        self._honest: dict[int, list[Order]] = {}

    def plays_in(self, product: range) -> bool:
        return product.start in self._honest

    def day_ahead(self, orders: Iterable[Any], account: Account) -> Iterator[Any]:
        steps, others = curves(orders)
        for curve in steps:
            product = curve[0].product
            if (
                curve[0].side == "buy"
                or account.wind_and_sun_mw(product) < self._keys.above_wind_mw
            ):
                yield from curve
                continue
            self._honest |= dict.fromkeys(product, curve)
            forced, rest = share_of(curve, self._keys.share)
            yield from (*(step.repriced(-inf) for step in forced), *rest)
        yield from others

    def intraday(self, gate: Gate, orders: Iterable[Order], account: Account) -> Iterator[Order]:
        """It buys nothing back before the operator has had its chance to."""
        for order in orders:
            lead = order.product.start * self._clock.step_minutes - gate.minute
            waits = self._keys.leftover != "buy_back" or lead >= self._first_lead_minutes
            is_held = waits and order.side == "buy" and self.plays_in(order.product)
            if not is_held or self._unwanted_mw(order.product.start, account) < NEGLIGIBLE_MW:
                yield order

    def delivery_plan_mw(self, period: int, planned_mw: Array, account: Account) -> Array:
        unwanted_mw = self._unwanted_mw(period, account)
        self._honest.pop(period, None)
        return np.asarray(planned_mw) - unwanted_mw * (self._keys.leftover == "short")

    def _unwanted_mw(self, period: int, account: Account) -> float:
        """What is left of its sale beyond the steps that were in merit."""
        if period not in self._honest:
            return 0.0
        price = account.price_eur_mwh.item(period)
        in_merit_mw = sum(s.volume_mw for s in self._honest[period] if s.price_eur_mwh <= price)
        sold_mw = min(account.position_mw.item(period, 0), account.day_ahead_mw.item(period, 0))
        return max(sold_mw - in_merit_mw, 0.0)
