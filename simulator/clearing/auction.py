"""A uniform-price auction that couples zones."""

from typing import NamedTuple

import numpy as np

from simulator.clearing.grid_lp import exports
from simulator.clearing.meshed_auction import clear_in_mesh
from simulator.clearing.orders import PRICE_DECIMALS, Orders
from simulator.clearing.prices import midpoints, price_ranges
from simulator.clearing.ties import share_ties
from simulator.common.arrays import NEGLIGIBLE_MW, Array, sum_by
from simulator.common.lp import LinearProgram, slots_within
from simulator.physics.meshes import MeshedFlows
from simulator.physics.transmission import Flows, Grid


class Clearing(NamedTuple):
    """The result of an auction of one product."""

    accepted_mw: Array  # by order, with the order's sign
    price_eur_mwh: Array  # by zone; NaN where no order bears on the zone
    flows: Flows

    @property
    def congestion_rent_eur_h(self) -> float:
        grid = self.flows.grid
        spread = self.price_eur_mwh[grid.targets] - self.price_eur_mwh[grid.sources]
        return float(np.nan_to_num(spread) @ self.flows.flow_mw)


class Auction:
    """An auction that clears one product at a time. All that it keeps between calls is its LP."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._problem = _WelfareProblem(grid, orders_per_zone=16)

    def clear(self, orders: Orders, flows: Flows, must_take_mw: Array | None = None) -> Clearing:
        """Find the most welfare within the transfer capacity that `flows` leaves.

        `must_take_mw` is an injection per zone that has to be absorbed at any price.
        """
        zone_count = len(self._grid.zones)
        fixed_mw = np.zeros(zone_count) if must_take_mw is None else must_take_mw
        orders = Orders(
            orders.zone,
            np.where(np.abs(orders.volume_mw) < NEGLIGIBLE_MW, 0.0, orders.volume_mw),
            orders.price_eur_mwh.round(PRICE_DECIMALS),
        )
        if isinstance(flows, MeshedFlows):
            return Clearing(*clear_in_mesh(orders, flows, fixed_mw))
        accepted_mw = self._volumes_mw(orders, flows, fixed_mw)
        flows = flows.copy()
        flows.export(fixed_mw + sum_by(orders.zone, accepted_mw, zone_count) - flows.force())
        reach = flows.reachable()
        lowest, highest = price_ranges(orders, accepted_mw, reach)
        accepted_mw = share_ties(
            orders, accepted_mw, np.where(lowest == highest, lowest, np.nan), flows
        )
        return Clearing(accepted_mw, midpoints(lowest, highest, reach), flows)

    def _volumes_mw(self, orders: Orders, flows: Flows, must_take_mw: Array) -> Array:
        if len(must_take_mw) == 1 and (sold_mw := _by_sorting(orders, must_take_mw[0])) is not None:
            return sold_mw
        most_orders = int(np.bincount(orders.zone).max(initial=0))
        if most_orders > self._problem.orders_per_zone:
            self._problem = _WelfareProblem(self._grid, most_orders + most_orders // 4)
        return self._problem.solve(orders, flows, must_take_mw)


def _by_sorting(orders: Orders, must_take_mw: float) -> Array | None:
    """One zone needs no LP. None if no order is at the margin, which is for the LP to judge."""
    by_price = np.argsort(orders.price_eur_mwh)
    volume_mw = orders.volume_mw[by_price]
    sold_mw, bought_mw = np.maximum(volume_mw, 0), np.minimum(volume_mw, 0)
    # What each order must sell if it sets the price. Rejected orders are in neither sum, so a
    # huge one costs no precision.
    cheaper_mw = np.concatenate([[0], sold_mw.cumsum()])[:-1]
    dearer_mw = np.concatenate([[0], bought_mw[::-1].cumsum()])[-2::-1]
    marginal_mw = -must_take_mw - (cheaper_mw + dearer_mw)
    if not (fitting := np.flatnonzero((bought_mw <= marginal_mw) & (marginal_mw <= sold_mw))).size:
        return None
    last, accepted_mw = fitting[0], np.empty_like(volume_mw)
    accepted_mw[by_price] = np.concatenate(
        [sold_mw[:last], marginal_mw[last : last + 1], bought_mw[last + 1 :]]
    )
    return accepted_mw


class _WelfareProblem:
    """The LP. Each zone has a fixed number of slots for orders, so that it serves every product.

    zone balance:
        sum over slots of sold + must_take = added_flow out of the zone - added_flow into it
    """

    def __init__(self, grid: Grid, orders_per_zone: int) -> None:
        self.orders_per_zone = orders_per_zone
        self._lp = lp = LinearProgram("welfare")
        self._sold = sold = lp.variable("sold_mw", zone=len(grid.zones), slot=orders_per_zone)
        self._flow = flow = lp.variable("added_flow_mw", line=len(grid.lines))
        self._must_take = must_take = lp.variable("must_take_mw", zone=len(grid.zones))

        lp.equal("zone balance", sold.sum("slot") + must_take, exports(flow, grid))

    def solve(self, orders: Orders, flows: Flows, must_take_mw: Array) -> Array:
        seat = orders.zone, slots_within(orders.zone)
        volume_mw, price_eur_mwh = np.zeros(self._sold.shape), np.zeros(self._sold.shape)
        volume_mw[seat], price_eur_mwh[seat] = orders.volume_mw, orders.price_eur_mwh

        lowest_mw, highest_mw = np.minimum(volume_mw, 0), np.maximum(volume_mw, 0)
        flow_mw = np.array(flows.flow_mw)
        self._sold.between(lowest_mw, highest_mw)
        self._flow.between(flows.lowest_mw - flow_mw, flows.highest_mw - flow_mw)
        self._must_take.fix(must_take_mw)
        solution = self._lp.maximise({self._sold: -price_eur_mwh})
        return solution[self._sold].clip(lowest_mw, highest_mw)[seat]
