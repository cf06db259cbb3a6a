"""Ridge regressions that take in one day at a time, and forget the older ones."""

import numpy as np

from simulator.common.arrays import Array, Indices

_PRIOR_DAYS = 1.0  # as for every other estimate
_RIDGE_DAYS = 3.0  # the evidence at which a slope counts half
_PRIOR_SKILL = 0.5
# A signal that varies by less has shown nothing, and one that strays further counts as this far.
_LEAST_DEVIATION, _MOST_DEVIATIONS = 1e-3, 3.0


class RunningRegressions:
    """One for each group and zone. Each predicts the same targets from the same signals.

    The sums of all products of 1, the signals and the targets are all that it keeps of the past.
    """

    def __init__(
        self, shape: tuple[int, int], signals: int, priors: Array, kept_per_day: float
    ) -> None:
        size = 1 + signals + len(priors)
        self._priors, self._kept = priors, kept_per_day
        # Of the days that it predicted before it saw them: prediction times outcome, and squared.
        self._track_record = np.zeros((2, *shape))
        self._sums, self._days = np.zeros((*shape, size, size)), np.zeros(shape)
        self._centre, self._reach = np.zeros((2, *shape, signals))
        self._slopes: Array = np.zeros((*shape, signals, len(priors)))
        self._trusted_slopes = self._slopes
        self.means = np.tile(priors, (*shape, 1))

    def add_day(self, signals: Array, targets: Array) -> None:
        """By group, zone, period and name. A period with a NaN is left out."""
        targets = np.broadcast_to(targets, (*signals.shape[:-1], len(self._priors)))
        rows = np.concatenate([np.ones_like(signals[..., :1]), signals, targets], axis=-1)
        is_known = np.isfinite(rows).all(axis=-1)
        rows = np.where(is_known[..., None], rows, 0.0)
        predicted = (
            _unusual(signals, self._centre[..., None, :], self._reach[..., None, :]) @ self._slopes
        )
        products = predicted * (targets - self.means[..., None, :]), predicted**2
        self._track_record = self._kept * self._track_record + np.nansum(products, axis=(-1, -2))
        self._sums = self._kept * self._sums + rows.swapaxes(-1, -2) @ rows
        self._days = self._kept * self._days + is_known.mean(axis=-1)
        self._fit()

    def predict(self, groups: Indices, signals: Array) -> Array:
        """`groups` is by period. The signals and the result are by period, zone and name."""
        unusual = _unusual(signals, self._centre[groups], self._reach[groups])
        return (
            self.means[groups] + (unusual[..., None, :] @ self._trusted_slopes[groups])[..., 0, :]
        )

    def _fit(self) -> None:
        count = self._centre.shape[-1]
        moments = self._sums / np.maximum(self._sums[..., :1, :1], 1e-12)
        means = moments[..., 0, 1:]
        covariance = moments[..., 1:, 1:] - means[..., None] * means[..., None, :]
        variance = np.diagonal(covariance, axis1=-1, axis2=-2)[..., :count]
        varies = variance > _LEAST_DEVIATION**2
        ridge = _RIDGE_DAYS / np.maximum(self._days, 1e-12)
        penalty = np.where(varies, ridge[..., None] * variance, 1.0)[..., None] * np.eye(count)
        used = covariance[..., :count, :] * varies[..., None]
        self._slopes = np.linalg.solve(used[..., :count] + penalty, used[..., count:]).astype(float)
        self._centre = means[..., :count]
        self._reach = _MOST_DEVIATIONS * np.sqrt(variance * varies)
        trust = self._days / (self._days + _PRIOR_DAYS)
        self.means = self._priors + trust[..., None] * (means[..., count:] - self._priors)
        # News lasts for hours, so a fit finds patterns in chance. Only days that it had not seen
        # show how much of a prediction comes true.
        hits, squares = self._track_record
        skill = np.divide(
            hits, squares, out=np.full_like(hits, _PRIOR_SKILL), where=squares > 1e-12
        )
        skill = _PRIOR_SKILL + trust * (skill.clip(0, 1) - _PRIOR_SKILL)
        self._trusted_slopes = skill[..., None, None] * self._slopes


def _unusual(signals: Array, centre: Array, reach: Array) -> Array:
    return np.minimum(np.maximum(signals - centre, -reach), reach)
