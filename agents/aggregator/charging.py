"""How far a fleet of cars can run ahead of even charging, or behind it.

The cars that arrive last leave first. So the fleet is a stack of layers, each plugged in for its
own hours. A layer starts a stay on its baseline, and must be back on it when it leaves.
"""

import numpy as np

from simulator.common.arrays import Array, Mask
from simulator.physics.assets import StoreLimits
from simulator.time.clock import Clock


def charging_limits(
    clock: Clock, plugged_share: Array, drop_mw: float, boost_mw: float
) -> StoreLimits:
    """`plugged_share` is by local hour, and the powers are those of the whole fleet."""
    plugged = plugged_share[clock.minute_of_day // 60]
    # Cars that never seem to leave are taken to change when the most others do.
    changeover = clock.minute_of_day == 60 * np.argmax(np.roll(plugged_share, 1) - plugged_share)
    behind_mwh, ahead_mwh = np.zeros((2, len(plugged)))
    levels = np.unique(np.append(plugged_share, 0.0))
    for level, layer_share in zip(levels[1:], np.diff(levels), strict=True):
        present = plugged >= level
        arrives = changeover if level <= plugged_share.min() else present & ~np.roll(present, 1)
        so_far_h, to_come_h = (clock.mwh(periods) for periods in _stays(present, arrives))
        behind_mwh += layer_share * np.minimum(drop_mw * so_far_h, boost_mw * to_come_h)
        ahead_mwh += layer_share * np.minimum(boost_mw * so_far_h, drop_mw * to_come_h)
    return StoreLimits(boost_mw * plugged, drop_mw * plugged, -behind_mwh, ahead_mwh)


def _stays(present: Mask, arrives: Mask) -> tuple[Array, Array]:
    """At the end of each period: how many periods the stay has lasted, and how many are left."""
    stay, counted = np.cumsum(arrives), np.cumsum(present)
    lengths = np.bincount(stay, weights=present).astype(float)
    to_come = np.cumsum(lengths)[stay] - counted
    return lengths[stay] - to_come, to_come
