"""What it costs that a transformer has no room for an activation or a call."""

from collections.abc import Iterable

import numpy as np

from agents.bid_list import BidList
from agents.dso.agent import Cut
from simulator.accounting.ledger import Market
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, SIGNS, UP, Array, ratio
from simulator.markets.balancing.activation import Activation
from simulator.physics.distribution import Conflict
from simulator.state import MarketState


def record_blocked_bids(
    state: MarketState,
    period: int,
    offered: BidList,
    refused_mw: Array,
    actual: Activation,
    unhindered: Activation,
) -> None:
    """Only a bid that would have been taken counts. It costs what replacing it does, as bid."""
    total_mw = refused_mw.sum(axis=0)
    missed_mw = (np.abs(unhindered.accepted_mw) - (offered.volume_mw - total_mw)).clip(0)
    missed_mw = refused_mw * ratio(missed_mw, total_mw)
    blocked_mw = np.array([missed_mw @ (offered.direction == way) for way in (UP, DOWN)])
    extra_eur = state.ledger.clock.mwh(
        _cost_eur_h(state, offered, actual) - _cost_eur_h(state, offered, unhindered)
    )
    for direction, row in np.argwhere(blocked_mw >= NEGLIGIBLE_MW).tolist():
        volume_mw = blocked_mw[direction, row]
        share_eur = extra_eur * volume_mw / blocked_mw.sum()
        state.conflicts[period].append(
            Conflict(
                row, Market.MFRR, "blocked", SIGNS[direction] * volume_mw, energy_eur=share_eur
            )
        )


def record_overloads(state: MarketState, period: int, cuts: Iterable[Cut]) -> None:
    """A DSO has undone a part of the activation, and the TSO's last resort has made up for it."""
    publications = state.publications
    for row, change_mw, compensation_eur in cuts:
        zone = _zone(state, row)
        prices = publications.automatic_eur_mwh
        if zone in state.given_prices:
            prices = publications.regulating_eur_mwh
        elif abs(publications.shed_mw[period][zone]) >= NEGLIGIBLE_MW:
            prices = publications.shed_eur_mwh
        energy_eur = state.ledger.clock.mwh(-change_mw) * float(prices[period][zone])
        state.conflicts[period].append(
            Conflict(row, Market.MFRR, "overloaded", -change_mw, compensation_eur, energy_eur)
        )


def price_conflicts(state: MarketState, period: int) -> None:
    """Called energy that never came is regulated. A blocked seller keeps it, at day-ahead."""
    publications, conflicts = state.publications, state.conflicts[period]
    for index, conflict in enumerate(conflicts):
        if conflict.energy_eur is None:
            zone = _zone(state, conflict.transformer)
            price = float(publications.regulating_eur_mwh[period][zone])
            if conflict.outcome == "blocked":
                price -= float(publications.reference_eur_mwh[period][zone])
            energy_eur = state.ledger.clock.mwh(conflict.volume_mw) * price
            conflicts[index] = conflict._replace(energy_eur=energy_eur)


def _zone(state: MarketState, transformer: int) -> int:
    operator = state.distribution.transformers[transformer].operator
    return state.grid.index[state.parties[operator].settings.zone]


def _cost_eur_h(state: MarketState, bids: BidList, activation: Activation) -> float:
    """In a replayed zone, a bid stands in for the rest of the market at the given price."""
    is_replayed = np.isin(bids.zone, list(state.given_prices))
    price = bids.price_eur_mwh - is_replayed * activation.regulating_eur_mwh[bids.zone]
    return float(
        activation.accepted_mw @ price
        + activation.automatic_mw @ activation.automatic_eur_mwh
        + activation.shed_mw @ activation.shed_eur_mwh
    )
