"""The checks that any market's flows between zones must pass."""

from collections.abc import Iterator

import numpy as np

from simulator.accounting.checks import Check, outside
from simulator.common.arrays import Array
from simulator.physics.transmission import Grid


def flow_checks(
    grid: Grid, periods: range, when: str, injected_mw: Array, flow_mw: Array
) -> Iterator[Check]:
    unbalanced_mw = np.abs(injected_mw - grid.exports_mw(flow_mw))
    yield Check(f"each zone balances {when}", grid.zones, unbalanced_mw)
    along_mw, against_mw = grid.capacities_mw(periods)
    overload_mw = outside(flow_mw, -against_mw, along_mw)
    yield Check(f"lines keep their limits {when}", grid.line_names, overload_mw)
