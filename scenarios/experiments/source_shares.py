"""Four ways to share an imbalance out among its sources, which partly offset each other."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from math import comb

import numpy as np

from simulator.common.arrays import Array


def shared_out(total_mwh: Array, parts_mwh: Mapping[str, Array]) -> Iterator[tuple[str, float]]:
    """The arrays are by zone and period, and the parts add up to the total."""
    names = [name for name, part in parts_mwh.items() if part.any()]
    # The imbalance that each set of sources would make with no others.
    size_mwh = {
        frozenset(some): float(np.abs(sum(parts_mwh[name] for name in some)).sum())
        for count in range(len(names) + 1)
        for some in combinations(names, count)
    }
    direction, everything = np.sign(total_mwh.round(9)), frozenset(names)
    for name, part in parts_mwh.items():
        yield f"from_{name}_mwh", float(direction @ part)
    for name, part in parts_mwh.items():
        gains_mwh = (
            (size_mwh[some] - size_mwh[some - {name}]) / comb(len(names) - 1, len(some) - 1)
            for some in size_mwh
            if name in some
        )
        yield f"shapley_{name}_mwh", sum(gains_mwh) / max(len(names), 1)
        yield f"alone_{name}_mwh", float(np.abs(part).sum())
        yield f"marginal_{name}_mwh", size_mwh[everything] - size_mwh[everything - {name}]
