"""Balancing one period in four tiers: netting, mFRR, automatic reserves and shedding.

One auction does all four. Each tier's orders get a surcharge that ranks them behind the tier
before, and netting needs no order at all.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from simulator.clearing.auction import Auction
from simulator.clearing.orders import Orders
from simulator.clearing.prices import ceilings, floors
from simulator.common.arrays import NEGLIGIBLE_MW, Array, Mask, sum_by
from simulator.physics.transmission import Flows
from simulator.rulebook import BalancingRules

# More than any two bids can differ. So the auction nets imbalances before it activates, and never
# regulates up and down for the gain alone.
_TIER_EUR_MWH = 100_000.0


class Tier(IntEnum):
    """The order in which the means of balancing are used, after netting."""

    MFRR = 1
    AUTOMATIC_RESERVES = 2
    SHEDDING = 3


class Dispatch(NamedTuple):
    """The volumes that meet the imbalances. They are positive upwards."""

    accepted_mw: Array  # by bid
    beyond_bids_mw: Array  # by zone: the automatic reserves that stand in for bids
    automatic_mw: Array  # by zone: those, and what the deadband leaves to them
    shed_mw: Array  # by zone: load shed if positive, generation spilled if negative
    flows: Flows


class Activation(NamedTuple):
    """A dispatch with its prices, which are by zone."""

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


class _PricedTier(NamedTuple):
    """What one tier did in each zone, and what it costs each way."""

    volume_mw: Array
    reachable: Mask
    up_eur_mwh: Array
    down_eur_mwh: Array


def netted(auction: Auction, imbalance_mw: Array, flows: Flows) -> tuple[Array, list[list[int]]]:
    """What netting over the lines leaves in each zone, and the areas between the full lines."""
    must_take_mw = np.where(np.abs(imbalance_mw) < NEGLIGIBLE_MW, 0.0, imbalance_mw)
    clearing = auction.clear(_in_tier(_by_zone(-imbalance_mw), Tier.MFRR), flows, must_take_mw)
    reachable = clearing.flows.reachable()
    areas = [np.flatnonzero(area).tolist() for area in np.unique(reachable & reachable.T, axis=0)]
    return -clearing.accepted_mw, areas


def inside_deadband(
    imbalance_mw: Array, areas: Sequence[Sequence[int]], deadband_mw: float
) -> Array:
    """The regulation that mFRR skips. It falls on the zones that cause it, pro rata."""
    skipped_mw = np.zeros(len(imbalance_mw))
    for area in map(list, areas):
        total_mw = imbalance_mw[area].sum()
        if NEGLIGIBLE_MW <= abs(total_mw) <= deadband_mw:
            blame_mw = np.maximum(np.sign(total_mw) * imbalance_mw[area], 0)
            skipped_mw[area] = -total_mw * blame_mw / blame_mw.sum()
    return skipped_mw


def dispatch(
    auction: Auction,
    bids: Orders,
    imbalance_mw: Array,
    skipped_mw: Array,
    flows: Flows,
    rules: BalancingRules,
) -> Dispatch:
    """Meet each zone's imbalance at the least cost. What mFRR skips takes automatic reserves."""
    reserve_mw = rules.automatic_reserve_mw
    automatic_limits_mw = reserve_mw - skipped_mw, -reserve_mw - skipped_mw
    found = _by_tiers(auction, bids, -imbalance_mw - skipped_mw, automatic_limits_mw, flows)
    return found._replace(automatic_mw=skipped_mw + found.automatic_mw)


def dispatch_the_rest(
    auction: Auction, ordered: Dispatch, left_mw: Array, flows: Flows, rules: BalancingRules
) -> Dispatch:
    """Meet what the activated bids really left. Automatic reserves go first where foreseen."""
    reserve_mw, foreseen_mw = rules.automatic_reserve_mw, ordered.automatic_mw
    limits_mw = reserve_mw - foreseen_mw.clip(min=0), -reserve_mw - foreseen_mw.clip(max=0)
    found = _by_tiers(auction, _by_zone(foreseen_mw), -left_mw, limits_mw, flows)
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

    `bids` is None if there is no mFRR market. Automatic reserves then set no price.
    """
    mfrr = _mfrr_tier(bids or Orders.of([]), ordered, day_ahead_eur_mwh)
    # They set the price only as far as the bids ran out, and they were then really used that way.
    standing_in_mw = ordered.beyond_bids_mw * (ordered.beyond_bids_mw * final.automatic_mw > 0)
    automatic = _PricedTier(
        standing_in_mw,
        mfrr.reachable,
        mfrr.up_eur_mwh + rules.automatic_premium_eur_mwh,
        mfrr.down_eur_mwh - rules.automatic_premium_eur_mwh,
    )
    shedding = _PricedTier(
        final.shed_mw,
        final.flows.reachable(),
        np.maximum(rules.lost_load_eur_mwh, automatic.up_eur_mwh),
        np.minimum(rules.spill_eur_mwh, automatic.down_eur_mwh),
    )
    tiers = [mfrr, shedding] if bids is None else [mfrr, automatic, shedding]
    return Activation(
        ordered.accepted_mw,
        final.automatic_mw,
        final.shed_mw,
        mfrr.up_eur_mwh,
        mfrr.down_eur_mwh,
        np.where(final.automatic_mw > 0, automatic.up_eur_mwh, automatic.down_eur_mwh),
        np.where(final.shed_mw > 0, shedding.up_eur_mwh, shedding.down_eur_mwh),
        *_regulation(tiers, day_ahead_eur_mwh),
        final.flows,
    )


def _mfrr_tier(bids: Orders, ordered: Dispatch, day_ahead_eur_mwh: Array) -> _PricedTier:
    """The last activated bid that a zone could have replaced sets its price, or else day-ahead."""
    accepted_mw, reachable = ordered.accepted_mw, ordered.flows.reachable()
    up, down = accepted_mw >= NEGLIGIBLE_MW, accepted_mw <= -NEGLIGIBLE_MW
    last_up_eur_mwh = floors(bids.zone[up], bids.price_eur_mwh[up], reachable)
    last_down_eur_mwh = ceilings(bids.zone[down], bids.price_eur_mwh[down], reachable)
    return _PricedTier(
        sum_by(bids.zone, accepted_mw, len(day_ahead_eur_mwh)),
        reachable,
        np.maximum(day_ahead_eur_mwh, last_up_eur_mwh),
        np.minimum(day_ahead_eur_mwh, last_down_eur_mwh),
    )


def _regulation(tiers: Sequence[_PricedTier], day_ahead_eur_mwh: Array) -> tuple[Array, Array]:
    """The regulating price and its volume.

    The last tier that was needed sets the price, in every zone that could have helped.
    """
    price_eur_mwh, regulation_mw = day_ahead_eur_mwh.copy(), np.zeros(len(day_ahead_eur_mwh))
    for volume_mw, reachable, up_eur_mwh, down_eur_mwh in tiers:
        if volume_mw.any():
            up_mw = np.where(volume_mw >= NEGLIGIBLE_MW, volume_mw, 0.0)
            down_mw = np.where(volume_mw <= -NEGLIGIBLE_MW, volume_mw, 0.0)
            # A zone could have helped upwards where it can send, and downwards where it can take.
            net_mw = up_mw @ reachable.T + down_mw @ reachable
            price_eur_mwh = np.where(net_mw > 0, up_eur_mwh, price_eur_mwh)
            price_eur_mwh = np.where(net_mw < 0, down_eur_mwh, price_eur_mwh)
            regulation_mw += net_mw
    return price_eur_mwh, regulation_mw


def _by_tiers(
    auction: Auction,
    bids: Orders,
    need_mw: Array,
    automatic_limits_mw: tuple[Array, Array],
    flows: Flows,
) -> Dispatch:
    """The limits are what automatic reserves can give, up and down."""
    zone_count = len(need_mw)
    if np.abs(need_mw).max() < NEGLIGIBLE_MW:
        nothing_mw = np.zeros(zone_count)
        return Dispatch(np.zeros(len(bids.zone)), nothing_mw, nothing_mw, nothing_mw, flows.copy())

    orders = _in_tier(bids, Tier.MFRR).joined(
        *(_in_tier(_by_zone(mw), Tier.AUTOMATIC_RESERVES) for mw in automatic_limits_mw),
        _in_tier(_by_zone(need_mw), Tier.SHEDDING),
    )
    must_take_mw = -np.where(np.abs(need_mw) < NEGLIGIBLE_MW, 0.0, need_mw)
    clearing = auction.clear(orders, flows, must_take_mw)

    accepted_mw, last_tiers_mw = np.split(clearing.accepted_mw, [len(bids.zone)])
    automatic_up_mw, automatic_down_mw, shed_mw = last_tiers_mw.reshape(3, zone_count)
    automatic_mw = automatic_up_mw + automatic_down_mw
    return Dispatch(accepted_mw, automatic_mw, automatic_mw, shed_mw, clearing.flows)


def _by_zone(volume_mw: Array) -> Orders:
    """One order in each zone, with no price of its own."""
    return Orders(np.arange(len(volume_mw)), volume_mw, np.zeros(len(volume_mw)))


def _in_tier(orders: Orders, tier: Tier) -> Orders:
    surcharge = np.sign(orders.volume_mw) * (tier * _TIER_EUR_MWH)
    return orders._replace(price_eur_mwh=orders.price_eur_mwh + surcharge)
