"""Balancing one period: netting, then mFRR, then automatic reserves, then shedding."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulator.clearing.auction import Auction
from simulator.clearing.orders import Orders
from simulator.clearing.prices import ceilings, floors
from simulator.common.arrays import NEGLIGIBLE_MW, Array, Mask, sum_by
from simulator.operator_rules import BalancingRules
from simulator.physics.transmission import Flows

# Each resort is dearer than the one before by more than any two bids can differ. So the auction
# nets imbalances before it activates, and never regulates up and down for the gain alone.
_RESORT_EUR_MWH = 100_000.0


class Dispatch(NamedTuple):
    """How imbalances are met. Volumes are positive upwards, and by zone apart from the bids'."""

    accepted_mw: Array
    beyond_bids_mw: Array  # the automatic reserves that stand in for bids
    automatic_mw: Array
    shed_mw: Array  # load shed if positive, generation spilled if negative
    flows: Flows


class Activation(NamedTuple):
    """A cover with its prices, which are by zone."""

    accepted_mw: Array
    automatic_mw: Array
    shed_mw: Array
    up_eur_mwh: Array
    down_eur_mwh: Array
    automatic_eur_mwh: Array
    shed_eur_mwh: Array
    regulating_eur_mwh: Array
    regulation_mw: Array  # the net volume behind the zone's regulating price
    flows: Flows


def inside_deadband(
    imbalance_mw: Array, islands: Sequence[Sequence[int]], deadband_mw: float
) -> Array:
    """The regulation that mFRR skips. It falls on the zones that cause it, pro rata."""
    skipped_mw = np.zeros(len(imbalance_mw))
    for island in map(list, islands):
        total_mw = imbalance_mw[island].sum()
        if NEGLIGIBLE_MW <= abs(total_mw) <= deadband_mw:
            blame_mw = np.maximum(np.sign(total_mw) * imbalance_mw[island], 0)
            skipped_mw[island] = -total_mw * blame_mw / blame_mw.sum()
    return skipped_mw


def netted(auction: Auction, imbalance_mw: Array, flows: Flows) -> tuple[Array, list[list[int]]]:
    """What netting over the lines leaves in each zone, and the areas between the full lines."""
    zones = np.arange(len(imbalance_mw))
    undoing = _ranked(Orders(zones, -imbalance_mw, np.zeros(len(zones))), resort=1)
    must_take_mw = np.where(np.abs(imbalance_mw) < NEGLIGIBLE_MW, 0.0, imbalance_mw)
    clearing = auction.clear(undoing, flows, must_take_mw)
    reach = clearing.flows.reachable()
    areas = [np.flatnonzero(area).tolist() for area in np.unique(reach & reach.T, axis=0)]
    return -clearing.accepted_mw, areas


def cover(
    auction: Auction,
    bids: Orders,
    imbalance_mw: Array,
    skipped_mw: Array,
    flows: Flows,
    rules: BalancingRules,
) -> Dispatch:
    """Meet each zone's imbalance at the least cost."""
    reserve_mw = rules.automatic_reserve_mw
    limits_mw = reserve_mw - skipped_mw, -reserve_mw - skipped_mw
    found = _cover(auction, bids, -imbalance_mw - skipped_mw, limits_mw, flows)
    return found._replace(automatic_mw=skipped_mw + found.automatic_mw)


def cover_the_rest(
    auction: Auction, ordered: Dispatch, left_mw: Array, flows: Flows, rules: BalancingRules
) -> Dispatch:
    """Meet what the activated bids really left. Automatic reserves go first where foreseen."""
    reserve_mw, foreseen_mw = rules.automatic_reserve_mw, ordered.automatic_mw
    zone_count = len(left_mw)
    foreseen = Orders(np.arange(zone_count), foreseen_mw, np.zeros(zone_count))
    limits_mw = reserve_mw - foreseen_mw.clip(min=0), -reserve_mw - foreseen_mw.clip(max=0)
    found = _cover(auction, foreseen, -left_mw, limits_mw, flows)
    automatic_mw = found.accepted_mw + found.automatic_mw
    return found._replace(accepted_mw=np.zeros(0), automatic_mw=automatic_mw)


def priced(
    bids: Orders | None,
    ordered: Dispatch,
    final: Dispatch,
    day_ahead_eur_mwh: Array,
    rules: BalancingRules,
) -> Activation:
    """`ordered` holds the bids that were taken, and `final` meets what they really left.

    `bids` is None if there is no mFRR market.
    """
    has_mfrr, zone_count = bids is not None, len(day_ahead_eur_mwh)
    bids = bids or Orders.of([])
    accepted_mw, automatic_mw, shed_mw = ordered.accepted_mw, final.automatic_mw, final.shed_mw
    reach = ordered.flows.reachable()
    up, down = accepted_mw >= NEGLIGIBLE_MW, accepted_mw <= -NEGLIGIBLE_MW
    up_price = np.maximum(day_ahead_eur_mwh, floors(bids.zone[up], bids.price_eur_mwh[up], reach))
    down_price = np.minimum(
        day_ahead_eur_mwh, ceilings(bids.zone[down], bids.price_eur_mwh[down], reach)
    )
    premium = rules.automatic_premium_eur_mwh
    automatic_up_price, automatic_down_price = up_price + premium, down_price - premium
    lost_load_price = np.maximum(rules.lost_load_eur_mwh, automatic_up_price)
    spill_price = np.minimum(rules.spill_eur_mwh, automatic_down_price)

    # The last resort that was needed sets the price, in every zone that could have helped.
    resorts = [(sum_by(bids.zone, accepted_mw, zone_count), reach, up_price, down_price)]
    if has_mfrr:
        needed_mw = ordered.beyond_bids_mw * (ordered.beyond_bids_mw * automatic_mw > 0)
        resorts.append((needed_mw, reach, automatic_up_price, automatic_down_price))
    resorts.append((shed_mw, final.flows.reachable(), lost_load_price, spill_price))
    regulating_price, regulation_mw = day_ahead_eur_mwh.copy(), np.zeros(zone_count)
    for volume_mw, helpers, price_if_up, price_if_down in resorts:
        if not volume_mw.any():
            continue
        shared_mw = _within_reach(volume_mw, helpers)
        regulating_price = np.where(
            shared_mw > 0, price_if_up, np.where(shared_mw < 0, price_if_down, regulating_price)
        )
        regulation_mw += shared_mw

    return Activation(
        accepted_mw,
        automatic_mw,
        shed_mw,
        up_price,
        down_price,
        np.where(automatic_mw > 0, automatic_up_price, automatic_down_price),
        np.where(shed_mw > 0, lost_load_price, spill_price),
        regulating_price,
        regulation_mw,
        final.flows,
    )


def _cover(
    auction: Auction, bids: Orders, need_mw: Array, limits_mw: tuple[Array, Array], flows: Flows
) -> Dispatch:
    """`limits_mw` is what automatic reserves can give, up and down."""
    zone_count = len(need_mw)
    zones, free = np.arange(zone_count), np.zeros(zone_count)
    if np.abs(need_mw).max() < NEGLIGIBLE_MW:
        return Dispatch(np.zeros(len(bids.zone)), free, free, free, flows.copy())
    orders = _ranked(bids, resort=1).joined(
        *(_ranked(Orders(zones, limit_mw, free), resort=2) for limit_mw in limits_mw),
        _ranked(Orders(zones, need_mw, free), resort=3),
    )
    orders = orders._replace(
        volume_mw=np.where(np.abs(orders.volume_mw) < NEGLIGIBLE_MW, 0.0, orders.volume_mw)
    )
    clearing = auction.clear(orders, flows, must_take_mw=-orders.volume_mw[-zone_count:])
    accepted_mw, last_resorts_mw = np.split(clearing.accepted_mw, [len(bids.zone)])
    automatic_up_mw, automatic_down_mw, shed_mw = last_resorts_mw.reshape(3, zone_count)
    automatic_mw = automatic_up_mw + automatic_down_mw
    return Dispatch(accepted_mw, automatic_mw, automatic_mw, shed_mw, clearing.flows)


def _ranked(orders: Orders, resort: int) -> Orders:
    surcharge = np.sign(orders.volume_mw) * resort * _RESORT_EUR_MWH
    return orders._replace(price_eur_mwh=orders.price_eur_mwh + surcharge)


def _within_reach(volume_mw: Array, reach: Mask) -> Array:
    """For each zone, the up volume where it can send less the down volume where it can take."""
    up_mw = np.where(volume_mw >= NEGLIGIBLE_MW, volume_mw, 0.0)
    down_mw = np.where(volume_mw <= -NEGLIGIBLE_MW, volume_mw, 0.0)
    return up_mw @ reach.T + down_mw @ reach
