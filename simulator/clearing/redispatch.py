"""The cheapest relief of a mesh. See `docs/reference/formulations/redispatch.md`."""

from typing import NamedTuple

import numpy as np

from simulator.clearing.bid_list import BidList
from simulator.clearing.grid_lp import worst_overloads
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, SIGNS, UP, Array, Indices
from simulator.common.least_distance import Conditions, flat_of
from simulator.common.lp import LinearProgram, Parameter

_LEAST_MOVING_EUR_MWH = 0.001
_SAME_EUR_MWH = 1e-6


class Overloads(NamedTuple):
    """What the offers can do about the elements."""

    margin_mw: Array  # by element, and negative where it is overloaded
    ptdf: Array  # by element and offer
    in_mesh: Array  # by mesh and offer: 1 where the offer lies in it


def relieve(offers: BidList, overloads: Overloads, overload_eur_mwh: float) -> Array:
    """By offer: the volume to take, with no sign. Elements enter the LP as they are overloaded."""
    load = overloads.ptdf * offers.sign
    taken_mw, known = np.zeros(len(offers.account)), set[int]()
    while len(taken_mw) and worst_overloads(overloads.margin_mw - load @ taken_mw, known).size:
        elements = np.array(sorted(known))
        taken_mw = _cheapest_mw(offers, overloads, elements, overload_eur_mwh)
    return taken_mw


def moving_cost_eur_mwh(offers: BidList) -> float:
    """Just enough that no swap of two offers pays in itself. The TSO relieves, and never trades."""
    price = offers.price_eur_mwh
    best_purchase = price[offers.direction == DOWN].max(initial=-np.inf)
    best_sale = price[offers.direction == UP].min(initial=np.inf)
    return max(float(best_purchase - best_sale) / 2, 0.0) + _LEAST_MOVING_EUR_MWH


def _cheapest_mw(
    offers: BidList, overloads: Overloads, elements: Indices, overload_eur_mwh: float
) -> Array:
    """
    each mesh stays in balance:
        taken up = taken down
    an element is relieved:
        sum over offers of ptdf * sign * taken - overload <= margin
    """
    change, load = overloads.in_mesh * offers.sign, overloads.ptdf[elements] * offers.sign
    lp = LinearProgram("redispatch")
    taken = lp.variable("taken_mw", offer=len(offers.account))
    overload = lp.variable("overload_mw", element=len(elements))
    margin = lp.variable("margin_mw", element=len(elements))
    up, down = (taken * Parameter((way * change).clip(0), "mesh", "offer") for way in SIGNS)
    balance = lp.equal("each mesh stays in balance", up.sum("offer"), down.sum("offer"))
    added = (taken * Parameter(load, "element", "offer")).sum("offer")
    relief = lp.at_most("an element is relieved", added - overload, margin)

    taken.between(0, offers.volume_mw)
    margin.fix(overloads.margin_mw[elements])
    cost = offers.sign * offers.price_eur_mwh + moving_cost_eur_mwh(offers)
    solution = lp.minimise({taken: cost, overload: overload_eur_mwh})

    taken_mw, shadow = solution[taken].clip(0, offers.volume_mw), solution.shadow_price(relief)
    is_tied = np.abs(cost - solution.shadow_price(balance) @ change - shadow @ load) < _SAME_EUR_MWH
    is_valued = np.abs(shadow) > _SAME_EUR_MWH
    left_mw = (overloads.margin_mw[elements] - load @ taken_mw).clip(0)
    held, free = np.vstack([change, load[is_valued]]), load[~is_valued]
    taken_mw[is_tied] += _to_equal_shares_mw(
        taken_mw[is_tied],
        offers.volume_mw[is_tied],
        Conditions(held[:, is_tied], np.zeros(len(held))),
        Conditions(-free[:, is_tied], -left_mw[~is_valued]),
    )
    return taken_mw.clip(0, offers.volume_mw)


def _to_equal_shares_mw(
    taken_mw: Array, offered_mw: Array, equal: Conditions, at_least: Conditions
) -> Array:
    """The change to the least sum of taken² / offered, among results that cost the same."""
    no_change_mw, unit = np.zeros(len(taken_mw)), np.eye(len(taken_mw))
    if len(taken_mw) < 2:
        return no_change_mw
    flat = flat_of(equal, -taken_mw, np.sqrt(offered_mw.max() / offered_mw))
    rows = np.vstack([at_least.rows, unit, -unit])
    least = np.r_[at_least.numbers, -taken_mw, taken_mw - offered_mw]
    change_mw = flat.best(Conditions(rows, least)) if flat else None
    if change_mw is None or (least - rows @ change_mw).max() >= NEGLIGIBLE_MW:
        return no_change_mw
    return change_mw
