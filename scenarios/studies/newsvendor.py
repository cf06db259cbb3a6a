"""Buying against a normal overload in two auctions (Bellenbaum et al., section 3.2).

Supply is unlimited, nothing is sold back, and what is left is curtailed at a penalty. Volumes hold
for one hour. The first auction's condition has no explicit root, so it is found numerically.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, sqrt
from statistics import NormalDist

from scipy.integrate import quad
from scipy.optimize import brentq

_NORMAL = NormalDist()
_FAR = 9.0  # deviations, beyond which there is no probability to speak of


@dataclass(frozen=True)
class Newsvendor:
    """A DSO's purchase of relief in an early and a late auction, as a newsvendor problem."""

    mean_mw: float
    sd_mw: float
    updated_sd_mw: float  # what is left of the error at the second auction
    early_eur_mwh: float
    late_eur_mwh: float
    penalty_eur_mwh: float

    def early_mw(self) -> float:
        """Eq. 9."""
        if self.early_eur_mwh >= min(self.late_eur_mwh, self.penalty_eur_mwh):
            return 0.0
        if self.marginal_cost_eur_mwh(0.0) >= 0:
            return 0.0
        return brentq(self.marginal_cost_eur_mwh, 0, self.mean_mw + _FAR * self.sd_mw, xtol=1e-9)

    def marginal_cost_eur_mwh(self, early_mw: float) -> float:
        """Eq. 10: a MW bought early saves a late purchase or a penalty, whichever is cheaper."""

        def saving_eur_mwh(updated_mean_mw: float) -> float:
            chance = _NORMAL.cdf((updated_mean_mw - early_mw) / self.updated_sd_mw)
            return min(self.late_eur_mwh, self.penalty_eur_mwh * chance)

        return self.early_eur_mwh - self._over_the_update(saving_eur_mwh, early_mw)

    def late_mw(self, early_mw: float, updated_mean_mw: float) -> float:
        """Eq. 6."""
        return max(updated_mean_mw + self._late_margin_mw - early_mw, 0.0)

    def cost_eur(self, early_mw: float, late_mw: float, updated_mean_mw: float) -> float:
        """Of both purchases and the expected penalty, as seen at the second auction (eq. 3)."""
        shortfall_mw = _beyond_mw(early_mw + late_mw - updated_mean_mw, self.updated_sd_mw)
        purchases_eur = self.early_eur_mwh * early_mw + self.late_eur_mwh * late_mw
        return purchases_eur + self.penalty_eur_mwh * shortfall_mw

    def expected(self, early_mw: float) -> tuple[float, float]:
        """The late purchase and the whole cost, as seen at the first auction (eq. 8)."""
        return (
            self._over_the_update(lambda mean: self.late_mw(early_mw, mean), early_mw),
            self._over_the_update(
                lambda mean: self.cost_eur(early_mw, self.late_mw(early_mw, mean), mean), early_mw
            ),
        )

    def early_only(self) -> tuple[float, float]:
        """The purchase and the expected cost where there is no second auction."""
        early_mw = max(self.mean_mw + self.sd_mw * self._critical(self.early_eur_mwh), 0.0)
        shortfall_mw = _beyond_mw(early_mw - self.mean_mw, self.sd_mw)
        return early_mw, self.early_eur_mwh * early_mw + self.penalty_eur_mwh * shortfall_mw

    @property
    def _late_margin_mw(self) -> float:
        return self.updated_sd_mw * self._critical(self.late_eur_mwh)

    def _critical(self, cost_eur_mwh: float) -> float:
        """The deviations above the mean up to which buying at this cost beats the penalty."""
        if cost_eur_mwh >= self.penalty_eur_mwh:
            return -inf
        return -_NORMAL.inv_cdf(cost_eur_mwh / self.penalty_eur_mwh)

    def _over_the_update(self, value: Callable[[float], float], early_mw: float) -> float:
        """The update has the variance that the error loses between the auctions."""
        news_mw = sqrt(self.sd_mw**2 - self.updated_sd_mw**2)
        if news_mw == 0:
            return value(self.mean_mw)
        width_mw = _FAR * self.updated_sd_mw
        bends_mw = early_mw - self._late_margin_mw, early_mw - width_mw, early_mw + width_mw
        bends = [(mw - self.mean_mw) / news_mw for mw in bends_mw]
        return quad(
            lambda u: value(self.mean_mw + news_mw * u) * _NORMAL.pdf(u),
            -_FAR,
            _FAR,
            points=[0, *(bend for bend in bends if abs(bend) < _FAR)],
            limit=200,
        )[0]


def _beyond_mw(margin_mw: float, sd_mw: float) -> float:
    """The expected part of a normal error that exceeds a margin."""
    deviations = margin_mw / sd_mw
    return max(sd_mw * _NORMAL.pdf(deviations) - margin_mw * _NORMAL.cdf(-deviations), 0.0)
