"""Orders at exactly their zone's price trade as much as a mesh allows, and share it pro rata."""

import numpy as np

from simulator.clearing.grid_lp import worst_overloads
from simulator.clearing.meshed_prices import PriceSet
from simulator.clearing.orders import Orders
from simulator.common.arrays import NEGLIGIBLE_MW, Array, sum_by
from simulator.common.least_distance import SLIGHT, Conditions, flat_of
from simulator.physics.meshes import MeshedFlows

_SAME_EUR_MWH = 5e-7


def share_ties(
    orders: Orders, accepted_mw: Array, flows: MeshedFlows, allowed: PriceSet, point: Array
) -> tuple[Array, MeshedFlows]:
    """`point` has the prices and the shadow prices. No flow moves that they put a value on."""
    is_tied = np.isclose(orders.price_eur_mwh, point[orders.zone], rtol=1e-11, atol=_SAME_EUR_MWH)
    tied = np.flatnonzero(is_tied & (orders.volume_mw != 0))
    sides, side = np.unique(
        2 * orders.zone[tied] + (orders.volume_mw[tied] > 0), return_inverse=True
    )
    whole_mw, taken_mw = (
        sum_by(side, mw[tied], len(sides)) for mw in (orders.volume_mw, accepted_mw)
    )
    if len(sides) > 1 and (
        change := _change(sides // 2, whole_mw, taken_mw, flows, allowed, point)
    ):
        taken_mw, flows = taken_mw + change[0], flows.at(flows.flow_mw + change[1])
    shared_mw = accepted_mw.copy()
    shared_mw[tied] = orders.volume_mw[tied] * (taken_mw / whole_mw).clip(0, 1)[side]
    return shared_mw, flows


def _change(
    zone: np.ndarray,
    whole_mw: Array,
    taken_mw: Array,
    flows: MeshedFlows,
    allowed: PriceSet,
    point: Array,
) -> tuple[Array, Array] | None:
    """Of each zone's tied sales and purchases, and of the flows.

    The least sum of rejected² / offered fills one side, and gives the other equal shares.
    """
    grid, factors, flow_mw = flows.grid, flows.domain.factors, np.array(flows.flow_mw)
    unit = np.eye(len(zone) + len(flow_mw))
    volumes, lines = unit[: len(zone)], unit[len(zone) :]
    balance = np.eye(allowed.zones)[zone].T @ volumes - grid.leaves.T @ lines
    worthless = 1e-6 * max(1.0, np.abs(point).max() / 1e4)
    valued = factors[allowed.full[point[allowed.zones :] > worthless]] @ lines
    held = np.vstack([balance, valued, lines[np.abs(allowed.gain @ point) > worthless]])
    size_mw = np.abs(whole_mw)
    weight = np.r_[np.sqrt(size_mw.max() / size_mw), np.full(len(flow_mw), SLIGHT)]
    target = np.r_[whole_mw - taken_mw, 0 * flow_mw]
    if (flat := flat_of(Conditions(held, np.zeros(len(held))), target, weight)) is None:
        return None
    least = np.r_[whole_mw.clip(max=0) - taken_mw, flows.lowest_mw - flow_mw].clip(max=0)
    most = np.r_[whole_mw.clip(min=0) - taken_mw, flows.highest_mw - flow_mw].clip(min=0)
    rows, numbers = np.vstack([unit, -unit]), np.r_[least, -most]
    rows, numbers = rows[np.isfinite(numbers)], numbers[np.isfinite(numbers)]
    margin_mw, known = flows.margin_mw.clip(min=0), set[int]()
    while (found := flat.best(Conditions(rows, numbers))) is not None:
        left_mw = margin_mw - factors @ found[len(zone) :]
        if not (added := worst_overloads(left_mw, known)).size:
            miss_mw = max((numbers - rows @ found).max(), -left_mw.min(initial=0))
            return (found[: len(zone)], found[len(zone) :]) if miss_mw < NEGLIGIBLE_MW else None
        rows, numbers = (
            np.vstack([rows, -factors[added] @ lines]),
            np.r_[numbers, -margin_mw[added]],
        )
    return None
