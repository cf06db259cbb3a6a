"""Deviating on purpose against the last published imbalance, for as long as that pays."""

from collections.abc import Callable, Iterable

import numpy as np

from agents.behaviour.estimate import Estimate
from agents.behaviour.internal_balancing import Settling, against_error
from agents.trader import Trader
from simulator.accounting.account import Statement
from simulator.admission import undoes_relief
from simulator.clearing.orders import Order
from simulator.common.arrays import Array
from simulator.common.settings import NonNegative, Settings
from simulator.inputs import Inputs

_PRIOR_LASTING_SHARE = 0.5


class PassiveBalancingSettings(Settings):
    lean_mw: NonNegative = 0
    """The most by which it [leans](agents.md#leaning) against the last published imbalance."""


class PassiveBalancing:
    """Gaps are the imbalance price less day-ahead. It learns in shares of the published gap."""

    def __init__(self, owner: Trader, limit_mw: float, inputs: Inputs) -> None:
        self._owner, self._limit_mw = owner, limit_mw
        rules, kept = owner.rulebook.markets.settlement, owner.rulebook.learning.kept_per_day
        self._fee_eur_mwh = rules.fee_eur_mwh if rules else 0.0
        self._is_active = bool(limit_mw and rules)
        self._published_gap_eur_mwh = inputs.period_array()
        self._lasting, self._turning = Estimate(_PRIOR_LASTING_SHARE, kept), Estimate(0.0, kept)
        self._helped_eur = self._rewarded_eur = 0.0

    def change_mw(self, period: range, steps: Callable[[], Iterable[Order]]) -> Array:
        """By asset, at delivery. `steps` gives what the owner has left, at its cost."""
        owner = self._owner
        change_mw = np.zeros((len(owner.assets), 1))
        if not self._is_active or not (published := owner.account.last_published()):
            return change_mw
        gap = published.regulating_eur_mwh - published.day_ahead_eur_mwh
        self._published_gap_eur_mwh[period] = gap
        paid_share = self._reward_share * self._lasting.value - self._turning.value
        if gap and paid_share > 0:
            price = float(owner.account.price_eur_mwh[period.start]) + paid_share * gap
            # Producing more leaves a surplus, and producing less a deficit.
            worth = Settling(price - self._fee_eur_mwh, price + self._fee_eur_mwh)
            most_mw = min(self._limit_mw, abs(published.regulation_mw) or self._limit_mw)
            allowed = [step for step in steps() if not undoes_relief(step, owner)]
            for step in against_error(allowed, -np.sign(gap) * most_mw, worth)[0]:
                change_mw[step.asset] += step.sign * step.volume_mw
        owner.intended_imbalance_mw[period] = change_mw
        return change_mw

    def learn(self, day: Statement) -> None:
        if not self._is_active:
            return
        published = self._published_gap_eur_mwh[day.periods]
        gap = day.regulating_eur_mwh - day.day_ahead_eur_mwh
        self._lasting.add_day(np.maximum(np.sign(published) * gap, 0), np.abs(published))
        self._turning.add_day(np.maximum(-np.sign(published) * gap, 0), np.abs(published))
        helping_mwh = day.imbalance_mwh * (day.imbalance_mwh * gap > 1e-6)
        self._helped_eur += float(helping_mwh @ gap)
        self._rewarded_eur += float(helping_mwh @ (day.settled_eur_mwh - day.day_ahead_eur_mwh))

    @property
    def _reward_share(self) -> float:
        """Of the gap, for an imbalance that helps. It hopes for all until it has been settled."""
        return self._rewarded_eur / self._helped_eur if self._helped_eur else 1.0
