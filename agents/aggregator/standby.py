"""What a MW that stands by for a market is worth, learned from what its offers earned."""

import numpy as np

from agents.behaviour.estimate import Estimate
from agents.view import PartyView
from simulator.clearing.orders import Order
from simulator.common.arrays import DOWN, UP, Array


class StandbyRecord:
    """The offers in one market, and the margin that they earned. It starts from a worth of zero.

    Arrays are a pair, up and then down, by store and period.
    """

    def __init__(self, view: PartyView, stores: int, rounds: int) -> None:
        """`rounds` is how often the same MW is offered in that market."""
        self._rules = rules = view.rulebook.learning
        self._rounds = rounds
        self._offered_mw = view.period_array(2, stores)
        self._cost_eur_h = view.period_array(2, stores)
        self._shares = [
            [Estimate(0.0, rules.kept_per_day) for _ in range(stores)] for _ in (UP, DOWN)
        ]

    def note(self, step: Order, cost_eur_mw: float) -> None:
        """`cost_eur_mw` is what it loses if the step is taken, before it is paid."""
        cell = step.direction, step.asset
        self._offered_mw.add(step.product, cell, step.volume_mw)
        self._cost_eur_h.add(step.product, cell, step.volume_mw * cost_eur_mw)

    def learn(
        self, periods: range, taken_mw: Array, income_eur_mw: Array, day_ahead_eur_mwh: Array
    ) -> None:
        offered_mw = self._offered_mw[periods]
        cost_eur_mw = self._cost_eur_h[periods] / np.where(offered_mw > 0, offered_mw, 1.0)
        margin_eur_h = taken_mw * np.fmax(income_eur_mw - cost_eur_mw, 0.0)
        weights = offered_mw / self._rounds * self._rules.price_scale_eur_mwh(day_ahead_eur_mwh)
        for direction, store in np.ndindex(offered_mw.shape[:2]):
            cell = direction, store
            self._shares[direction][store].add_day(margin_eur_h[cell], weights[cell])

    def worth_eur_mw(self, day_ahead_eur_mwh: Array) -> Array:
        shares = np.array([[share.value for share in row] for row in self._shares])
        return shares[..., None] * self._rules.price_scale_eur_mwh(day_ahead_eur_mwh)
