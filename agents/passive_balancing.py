"""Deviating on purpose against the last published imbalance, for as long as that pays."""

from collections.abc import Callable, Iterable

import numpy as np

from agents.behaviour.estimate import Estimate
from agents.behaviour.internal_balancing import Settling, against_error
from agents.view import PartyView
from simulator.accounting.statement import Statement
from simulator.clearing.orders import Order
from simulator.common.arrays import Array
from simulator.common.settings import NonNegative, Settings
from simulator.markets.admission import undoes_relief

_PRIOR_PERSISTING_SHARE = 0.5


class PassiveBalancingSettings(Settings):
    """The key of passive balancing."""

    lean_mw: NonNegative = 0
    """The most by which it [balances passively](agents.md#passive-balancing)."""


class PassiveBalancing:
    """Deviates against the last published spread: the imbalance price less the day-ahead price.

    It estimates how much of that spread persists into the next period, and how much of it comes
    back with the other sign.
    """

    def __init__(self, view: PartyView, limit_mw: float) -> None:
        self._view, self._limit_mw = view, limit_mw
        rules, kept = view.rulebook.markets.settlement, view.rulebook.learning.kept_per_day
        self._fee_eur_mwh = rules.fee_eur_mwh if rules else 0.0
        self._is_active = bool(limit_mw and rules)
        self._published_spread_eur_mwh = view.period_array()
        self._persisting, self._reversing = (
            Estimate(_PRIOR_PERSISTING_SHARE, kept),
            Estimate(0.0, kept),
        )
        self._helped_eur = self._rewarded_eur = 0.0

    def change_mw(self, period: range, steps: Callable[[], Iterable[Order]]) -> Array:
        """By asset, at delivery. `steps` gives what the party has left, at its cost."""
        view = self._view
        change_mw = np.zeros((len(view.assets), 1))
        if not self._is_active or not (published := view.account.last_published()):
            return change_mw
        spread = published.regulating_eur_mwh - published.day_ahead_eur_mwh
        self._published_spread_eur_mwh[period] = spread
        paid_share = self._reward_share * self._persisting.value - self._reversing.value
        if spread and paid_share > 0:
            price = float(view.account.price_eur_mwh[period.start]) + paid_share * spread
            # Producing more leaves a surplus, and producing less a deficit.
            worth = Settling(price - self._fee_eur_mwh, price + self._fee_eur_mwh)
            most_mw = min(self._limit_mw, abs(published.regulation_mw) or self._limit_mw)
            allowed = [step for step in steps() if not undoes_relief(step, view.account)]
            for step in against_error(allowed, -np.sign(spread) * most_mw, worth)[0]:
                change_mw[step.asset] += step.sign * step.volume_mw
        view.intended_imbalance_mw[period] = change_mw
        return change_mw

    def learn(self, day: Statement) -> None:
        if not self._is_active:
            return
        published = self._published_spread_eur_mwh[day.periods]
        spread = day.regulating_eur_mwh - day.day_ahead_eur_mwh
        self._persisting.add_day(np.maximum(np.sign(published) * spread, 0), np.abs(published))
        self._reversing.add_day(np.maximum(-np.sign(published) * spread, 0), np.abs(published))
        helping_mwh = day.imbalance_mwh * (day.imbalance_mwh * spread > 1e-6)
        self._helped_eur += float(helping_mwh @ spread)
        self._rewarded_eur += float(helping_mwh @ (day.settled_eur_mwh - day.day_ahead_eur_mwh))

    @property
    def _reward_share(self) -> float:
        """Of the spread, for an imbalance that helps. It hopes for all until it is settled."""
        return self._rewarded_eur / self._helped_eur if self._helped_eur else 1.0
