"""A markup in a market with one buyer, which is learned from the margin that trials earn."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from agents.behaviour.trials import lesson
from agents.conduct.orders import curves
from simulator.accounting.account import Account
from simulator.accounting.statement import Statement
from simulator.clearing.merit_order import split_at
from simulator.clearing.orders import Order
from simulator.common.arrays import DOWN, UP
from simulator.conduct import Conduct
from simulator.time.clock import Clock

# A day with no sale may just have had no buyer, so it counts for less than a lost trial.
_IDLE_DAY_LESSON = -0.25


class LearnedMarkup:
    """Its margin is the market's cash, less what its strategy asked for the volume taken."""

    def __init__(self, market: str, keys: Conduct, clock: Clock, rng: np.random.Generator) -> None:
        self._market, self._keys, self._clock, self._rng = market, keys, clock, rng
        self.markup_eur_mwh = max(keys.markup_eur_mwh.get(market, 0.0), 0.0)
        self._signs: dict[tuple[int, int], int] = {}  # by a day's first period, and the pair
        self._tried: dict[int, tuple[int, int, float]] = {}  # by period: sign, pair and markup
        self._curves: dict[int, list[list[Order]]] = {}  # by period, from its first gate

    @property
    def _step_eur_mwh(self) -> float:
        keys = self._keys
        return max(keys.markup_step_eur_mwh, keys.markup_step_share * self.markup_eur_mwh)

    def trial_eur_mwh(self, product: range) -> float:
        """Neighbouring products make a fair pair. All gates of a product get the same trial."""
        if product.start not in self._tried:
            first = self._clock.day_of(product.start).periods.start
            pair, place = divmod((product.start - first) // len(product), 2)
            if (first, pair) not in self._signs:
                self._signs[first, pair] = int(self._rng.choice([1, -1]))
            sign = self._signs[first, pair] * (1 - 2 * place)
            markup = max(self.markup_eur_mwh + sign * self._step_eur_mwh, 0.0)
            self._tried |= dict.fromkeys(product, (sign, pair, markup))
        return self._tried[product.start][2]

    def note(self, orders: Iterable[Any]) -> None:
        """Its offers before the markup."""
        by_period: dict[int, list[list[Order]]] = {}
        for curve in curves(orders)[0]:
            for period in curve[0].product:
                by_period.setdefault(period, []).append(curve)
        self._curves = by_period | self._curves

    def learn(self, statement: Statement, account: Account) -> None:
        periods = statement.periods
        asked_eur_h = np.array([self._asked_eur_h(account, period) for period in periods])
        margin_eur = statement.cash_eur[self._market] - self._clock.mwh(asked_eur_h)
        signs, pairs, _ = np.array([self._tried.pop(period, (0, 0, 0.0)) for period in periods]).T
        self._signs = {key: sign for key, sign in self._signs.items() if key[0] > periods.start}
        way = lesson(signs, pairs, margin_eur)
        change = self._step_eur_mwh * (_IDLE_DAY_LESSON if way is None else way)
        self.markup_eur_mwh = max(self.markup_eur_mwh + change, 0.0)

    def _asked_eur_h(self, account: Account, period: int) -> float:
        total = 0.0
        for curve in self._curves.pop(period, ()):
            first = curve[0]
            if first.option:
                way = UP if first.option == "up" else DOWN
                taken_mw = account.reserve_sold_mw.item(period, way, first.asset)
            else:
                sold_mw = getattr(account, f"{self._market}_mw").item(period, first.asset)
                taken_mw = first.sign * sold_mw
            steps = split_at(curve, taken_mw)[0]
            total += sum(step.sign * step.volume_mw * step.price_eur_mwh for step in steps)
        return total
