"""Seats a changing list of orders in an LP that has a fixed number of slots for each group."""

import numpy as np

from simulator.common.arrays import Indices


def slots_within(group: Indices) -> Indices:
    """Number the members of each group from zero, in the order in which they are listed."""
    by_group = group.argsort(kind="stable")
    ordered = group[by_group]
    slot = np.empty_like(by_group)
    slot[by_group] = np.arange(len(group)) - ordered.searchsorted(ordered)
    return slot
