"""One product's auction within a domain."""

import numpy as np

from simulator.clearing.grid_lp import Elements, exports
from simulator.clearing.meshed_prices import FULL_MW, PriceSet
from simulator.clearing.meshed_ties import share_ties
from simulator.clearing.orders import Orders
from simulator.clearing.prices import midpoints, price_ranges
from simulator.common.arrays import Array
from simulator.common.lp import Grouping, LinearProgram
from simulator.physics.meshes import MeshedFlows


def clear_in_mesh(
    orders: Orders, room: MeshedFlows, must_take_mw: Array
) -> tuple[Array, Array, MeshedFlows]:
    """The accepted volumes, the prices and the flows."""
    accepted_mw, flows, duals_eur_mwh = _most_welfare(orders, room, must_take_mw)
    reach, allowed = flows.reachable(), price_set(orders, accepted_mw, flows)
    target = midpoints(*price_ranges(orders, accepted_mw, reach), reach)
    if (point := allowed.nearest(target)) is None:  # the solver's rounding has left no such point
        return accepted_mw, allowed.prices(duals_eur_mwh, target), flows
    accepted_mw, flows = share_ties(orders, accepted_mw, flows, allowed, point)
    return accepted_mw, allowed.prices(point, target), flows


def price_set(orders: Orders, accepted_mw: Array, flows: MeshedFlows) -> PriceSet:
    own_zone = np.eye(len(flows.grid.zones), dtype=bool)
    return PriceSet(flows, *price_ranges(orders, accepted_mw, own_zone))


def _most_welfare(
    orders: Orders, room: MeshedFlows, must_take_mw: Array
) -> tuple[Array, MeshedFlows, Array]:
    """The LP of a transport model, with the elements. Their factors change, so it is built anew."""
    grid, flow_mw = room.grid, np.array(room.flow_mw)
    lp = LinearProgram("welfare within a domain", is_large=True)
    sold = lp.variable("sold_mw", order=len(orders.zone))
    flow = lp.variable("added_flow_mw", line=len(grid.lines))
    must_take = lp.variable("must_take_mw", zone=len(grid.zones))
    sales = sold.sum_by(Grouping("order", "zone", orders.zone, len(grid.zones)))
    balance = lp.equal("zone balance", sales + must_take, exports(flow, grid))

    bounds_mw = np.minimum(orders.volume_mw, 0), np.maximum(orders.volume_mw, 0)
    sold.between(*bounds_mw)
    flow.between(room.lowest_mw - flow_mw, room.highest_mw - flow_mw)
    must_take.fix(must_take_mw)
    # An earlier auction's rounding must not force a flow.
    margin_mw = np.where(room.margin_mw > -FULL_MW, room.margin_mw.clip(0), room.margin_mw)
    elements = Elements(lp, flow, room.domain.with_ram(margin_mw))
    solution = lp.minimise({sold: orders.price_eur_mwh})
    while elements.add_overloaded(solution[flow]):
        solution = lp.minimise({sold: orders.price_eur_mwh})
    accepted_mw = solution[sold].clip(*bounds_mw)
    return accepted_mw, room.at(flow_mw + solution[flow]), solution.shadow_price(balance)
