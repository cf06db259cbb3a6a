"""Orders at exactly the clearing price trade as much as they can, and share it pro rata."""

import numpy as np

from simulator.clearing.orders import Orders
from simulator.common.arrays import NEGLIGIBLE_MW, Array, Mask, sum_by
from simulator.physics.transmission import Flows


def share_ties(orders: Orders, accepted_mw: Array, zone_price: Array, flows: Flows) -> Array:
    """Return the accepted volumes with ties shared, and move `flows` to match.

    Zones with the same price share alike. Where a line cannot carry that, it is filled, and the
    zones on either side share among themselves (Fujishige's decomposition).
    """
    zone_count = len(zone_price)
    tied = orders.price_eur_mwh == zone_price[orders.zone]
    if np.count_nonzero(tied) < 2:
        return accepted_mw
    zone, volume_mw = orders.zone[tied], orders.volume_mw[tied]
    supply_mw = sum_by(zone, np.maximum(volume_mw, 0), zone_count)
    demand_mw = sum_by(zone, np.maximum(-volume_mw, 0), zone_count)
    net_mw = sum_by(zone, accepted_mw[tied], zone_count)
    sold_share, bought_share = np.zeros(zone_count), np.zeros(zone_count)

    groups: list[Mask] = [zone_price == price for price in np.unique(zone_price[zone])]
    while groups:
        group = groups.pop()
        sold_share[group], bought_share[group] = _shares(
            supply_mw[group].sum(), demand_mw[group].sum(), net_mw[group].sum()
        )
        target_mw = sold_share * supply_mw - bought_share * demand_mw
        change_mw = np.where(group, target_mw - net_mw, 0.0)
        left_mw = flows.export(change_mw)
        net_mw += change_mw - left_mw
        if (blocked := left_mw >= NEGLIGIBLE_MW).any():
            behind_full_lines = group & flows.reachable()[blocked].any(axis=0)
            if (beyond := group & ~behind_full_lines).any():
                groups += [behind_full_lines, beyond]

    shared_mw = accepted_mw.copy()
    shared_mw[tied] = volume_mw * np.where(volume_mw > 0, sold_share[zone], bought_share[zone])
    return shared_mw


def _shares(supply_mw: float, demand_mw: float, net_mw: float) -> tuple[float, float]:
    """The shares sold and bought that give this net sale with one side filled."""
    sold_mw = min(supply_mw, demand_mw + net_mw)
    bought_mw = sold_mw - net_mw
    return (
        min(max(sold_mw / supply_mw, 0.0), 1.0) if supply_mw else 0.0,
        min(max(bought_mw / demand_mw, 0.0), 1.0) if demand_mw else 0.0,
    )
