"""Going out of balance on purpose, where the rules and the expected imbalance price make it pay."""

from collections.abc import Callable, Iterable, Iterator
from math import inf

import numpy as np

from agents.behaviour import explain as balance
from agents.view import PartyView
from simulator.accounting.statement import Statement
from simulator.clearing.merit_order import best_first
from simulator.clearing.orders import Order
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array
from simulator.common.formatting import eur_mwh, mw, percent
from simulator.common.settings import NonNegative, Settings
from simulator.markets.admission import undoes_relief

# Its stake grows after a day that brought more than this share of the gain that it expected.
_GOOD_DAY_SHARE = 0.5
_CLEAR_SIGNAL = 3.0  # standard errors, at which the stake doubles or halves
_LEAST_STAKE_SHARE = 1e-3


class PassiveBalancingSettings(Settings):
    """The key of passive balancing."""

    lean_mw: NonNegative = 0
    """The most by which it [balances passively](agents.md#passive-balancing)."""


class PassiveBalancing:
    """Chooses the deviation x that maximises x (price - cost) - impact x^2 / stake.

    `stake_share` is the part of the whole response to the news that it takes to be its own, so
    that others add 1 / stake - 1 MW to each of its MW. It is learned from what its deviations earn.
    """

    def __init__(self, view: PartyView, limit_mw: float) -> None:
        self._view, self._limit_mw = view, limit_mw
        rules = view.rulebook.markets.settlement
        self._fee_eur_mwh = rules.fee_eur_mwh if rules else 0.0
        self.stake_share = view.rulebook.learning.prior_stake_share
        # By period: the deviation, what it costs with the fee, and what it is expected to gain.
        self._notes = view.period_array(3)

    def change_mw(self, period: range, steps: Callable[[], Iterable[Order]]) -> Array:
        """By asset, at delivery. `steps` gives what the party has left, at its cost."""
        view, cost_eur_h = self._view, 0.0
        change_mw = np.zeros((len(view.assets), 1))
        if not view.reward_share:
            return change_mw
        sign, price = self._helpful_side(period)
        for step in self._worth_taking(period, sign, price, steps) if sign else ():
            change_mw[step.asset] += sign * step.volume_mw
            cost_eur_h += step.volume_mw * (sign * step.price_eur_mwh + self._fee_eur_mwh)
        total_mw = float(change_mw.sum())
        self._notes[period] = np.array([[total_mw], [cost_eur_h], [total_mw * price - cost_eur_h]])
        view.intended_imbalance_mw[period] = change_mw
        return change_mw

    def learn(self, day: Statement) -> None:
        change_mw, cost_eur_h, expected_eur_h = self._notes[day.periods]
        gain_eur_h = change_mw * day.settled_eur_mwh - cost_eur_h
        excess_eur_h = gain_eur_h - _GOOD_DAY_SHARE * expected_eur_h
        if noise_eur_h := float(np.linalg.norm(excess_eur_h)):
            # One day is mostly luck, so it moves only as far as the day's periods agree.
            evidence = float(excess_eur_h.sum()) / (_CLEAR_SIGNAL * noise_eur_h)
            self.stake_share *= 2 ** min(max(evidence, -1.0), 1.0)
            self.stake_share = min(max(self.stake_share, _LEAST_STAKE_SHARE), 1.0)

    def reasons(self, period: range) -> Iterator[str]:
        if not self._limit_mw:
            return
        if not self._view.reward_share:
            yield "The rules pay it nothing for helping the system, so it kept to its contracts."
            return
        outlook, change_mw = self._view.imbalance_outlook(period), self._notes.mean(period, 0)
        yield balance.imbalance_price(outlook)
        if not change_mw:
            yield "No deviation would have earned its cost, so it kept to its contracts."
            return
        way = "more" if change_mw > 0 else "less"
        gain = eur_mwh(self._notes.mean(period, 2) / abs(change_mw))
        yield f"It planned {mw(abs(change_mw))} {way} than it had sold, to gain {gain}."
        stake = percent(self.stake_share)
        if abs(change_mw) > self.stake_share * self._limit_mw - NEGLIGIBLE_MW:
            yield f"That was as far as it would go by now: {stake} of lean_mw."
        else:
            yield (
                "One more MW would not have paid, after its cost and its effect on the price. It "
                f"took its own move to be {stake} of all that would answer the same news."
            )

    def _helpful_side(self, period: range) -> tuple[int, float]:
        """The sign of an imbalance that should beat day-ahead, or 0, and its expected price."""
        outlook = self._view.imbalance_outlook(period)
        long_cost, short_cost = outlook.costs_eur_mwh(self._view.reward_share)
        sign = int(long_cost < 0) - int(short_cost < 0)
        return sign, outlook.day_ahead_eur_mwh - sign * min(long_cost, short_cost)

    def _worth_taking(
        self, period: range, sign: int, price_eur_mwh: float, steps: Callable[[], Iterable[Order]]
    ) -> Iterator[Order]:
        """The best steps first, until the marginal gain is zero."""
        view, direction, taken_mw = self._view, UP if sign > 0 else DOWN, 0.0
        slope = 2 * view.imbalance_outlook(period).impact_eur_mwh_per_mw / self.stake_share
        usable = (
            s for s in steps() if s.direction == direction and not undoes_relief(s, view.account)
        )
        for step in best_first(usable):
            margin = sign * (price_eur_mwh - step.price_eur_mwh) - self._fee_eur_mwh
            most_mw = min(margin / slope if slope else inf, self.stake_share * self._limit_mw)
            if margin <= 0 or most_mw - taken_mw < NEGLIGIBLE_MW:
                return
            yield (taken := step.resized(min(step.volume_mw, most_mw - taken_mw)))
            taken_mw += taken.volume_mw
