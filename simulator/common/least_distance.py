"""The point nearest to a target that meets linear conditions."""

from typing import NamedTuple

import numpy as np

from simulator.common.arrays import Array

SLIGHT = 1e-4  # the weight of a coordinate that has no target of its own
# Conditions that hold exactly get this much play, so that rounding leaves them a solution.
_PLAY, _MISS = 1e-8, 1e-5
_ZERO = 1e-9


class Conditions(NamedTuple):
    """Each row times a point must equal its number, or be at least that."""

    rows: Array
    numbers: Array


class Flat(NamedTuple):
    """All points `nearest + basis @ u`. The further u is from zero, the further is the target."""

    nearest: Array
    basis: Array

    def restated(self, at_least: Conditions) -> Conditions:
        """The same conditions, on u."""
        return Conditions(
            at_least.rows @ self.basis, at_least.numbers - at_least.rows @ self.nearest
        )

    def best(self, at_least: Conditions) -> Array | None:
        rows, least = self.restated(at_least)
        if not (least > _PLAY).any():
            return self.nearest
        size = np.linalg.norm(rows, axis=1)
        if (least[size <= _ZERO] > _MISS * _scale(self.nearest)).any():
            return None
        moves = size > _ZERO
        step = nearest_to_zero(rows[moves] / size[moves, None], least[moves] / size[moves])
        return None if step is None else self.nearest + self.basis @ step


def flat_of(equal: Conditions, target: Array, weight: Array) -> Flat | None:
    """The points that meet the equations, with distances weighted by coordinate."""
    left, sizes, right = np.linalg.svd(equal.rows if len(equal.rows) else 0 * target[None])
    rank = int((sizes > _ZERO).sum())
    point = (
        right[:rank].T @ (left[:, :rank].T @ equal.numbers / sizes[:rank]) if rank else 0 * target
    )
    if (np.abs(equal.rows @ point - equal.numbers) > _MISS * _scale(point)).any():
        return None
    free = right[rank:].T
    orthonormal, stretch = np.linalg.qr(weight[:, None] * free)
    basis = np.linalg.solve(stretch.T, free.T).T
    return Flat(point - basis @ (orthonormal.T @ (weight * (point - target))), basis)


def nearest_to_zero(rows: Array, least: Array) -> Array | None:
    """The shortest x with `rows @ x >= least`, by Lawson and Hanson's least distance method."""
    from scipy.optimize import nnls  # late, since it takes longer to import than many runs do

    binds = np.isfinite(least) & rows.any(axis=1)
    if not binds.any():
        return np.zeros(rows.shape[1])
    rows, least = rows[binds], least[binds] - _PLAY
    scale = max(least.max(initial=0), 1.0)
    matrix, goal = np.vstack([rows.T, least / scale]), np.r_[np.zeros(rows.shape[1]), 1.0]
    left = matrix @ nnls(matrix, goal, maxiter=50 * len(least))[0] - goal
    if left[-1] > -1e-12:
        return None
    found = -scale * left[:-1] / left[-1]
    return found if (rows @ found >= least - _MISS).all() else None


def _scale(point: Array) -> float:
    return max(float(np.abs(point).max(initial=0)) / 1e4, 1.0)
