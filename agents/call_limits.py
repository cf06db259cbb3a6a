"""Which sellers deliver a PreFlex call, where some of them lie behind a transformer."""

import numpy as np

from simulator.accounting.ledger import Market
from simulator.common.arrays import NEGLIGIBLE_MW, SIGNS, Array, ratio, sum_by
from simulator.physics.distribution import Conflict
from simulator.state import MarketState


def deliverable_mw(state: MarketState, product: range, direction: int, asked_mw: Array) -> Array:
    """By seller. The DSO judges by today's plans, and a joint call falls back on other sellers."""
    grid, ledger, scheme = state.distribution, state.ledger, state.rulebook.balancing.coordination
    if scheme == "none" or not (grid.behind @ asked_mw).any():
        return asked_mw
    accounts, zones = np.arange(len(asked_mw)), len(state.grid.zones)
    room_mw = state.expected_room_mw(product)[direction].min(axis=1)
    refused_mw = grid.refused_mw(accounts, asked_mw, room_mw)
    passed_mw = (asked_mw - refused_mw.sum(axis=0)).clip(0)
    lacking_mw = sum_by(ledger.zone, asked_mw - passed_mw, zones)

    moved_mw = np.zeros(zones)
    if scheme == "joint":
        spare_mw = (ledger.written_mw[product.start][direction] - passed_mw).clip(0)
        spare_mw = grid.fitting_mw(accounts, spare_mw, room_mw - grid.behind @ passed_mw)
        zone_spare_mw = sum_by(ledger.zone, spare_mw, zones)
        moved_mw = np.minimum(lacking_mw, zone_spare_mw)
        passed_mw += spare_mw * ratio(moved_mw, zone_spare_mw)[ledger.zone]

    moved_by_transformer_mw = refused_mw @ ratio(moved_mw, lacking_mw)[ledger.zone]
    for row, volume_mw in enumerate(refused_mw.sum(axis=1).tolist()):
        sign, moved = float(SIGNS[direction]), float(moved_by_transformer_mw[row])
        for conflict in (
            Conflict(row, Market.PREFLEX, "moved", sign * moved, energy_eur=0.0),
            Conflict(row, Market.PREFLEX, "blocked", sign * (volume_mw - moved)),
        ):
            for period in product if abs(conflict.volume_mw) >= NEGLIGIBLE_MW else ():
                state.conflicts[period].append(conflict)
    return passed_mw
