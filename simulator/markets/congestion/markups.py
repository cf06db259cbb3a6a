"""How far the offers that a DSO takes lie above their suppliers' costs."""

import numpy as np

from simulator.clearing.bid_list import BidList
from simulator.clearing.merit_order import best_first, split_at
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.state import MarketState
from simulator.time.timetable import Gate


def markup_shares(state: MarketState, gate: Gate, bought: BidList) -> dict[str, float]:
    """By supplier whose costs are known, as a share of its cost beyond the day-ahead price.

    Ask before the purchase is booked, since costs count from a supplier's position.
    """
    ledger, shares = state.ledger, dict[str, float]()
    is_taken = bought.volume_mw >= NEGLIGIBLE_MW
    for name in sorted({ledger.owner[account] for account in bought.account[is_taken]}):
        party = state.parties[name]
        with party.attributing_errors(gate):
            at_cost = list(party.offers_at_cost(gate) or ())
        price = party.account.price_eur_mwh.mean(gate.periods)
        for asset, direction in {(order.asset, order.direction) for order in at_cost}:
            account = ledger.accounts[name].start + asset
            own = is_taken & (bought.account == account) & (bought.direction == direction)
            steps = best_first(o for o in at_cost if (o.asset, o.direction) == (asset, direction))
            if taken := split_at(steps, bought.volume_mw[own].sum())[0]:
                dearest = taken[-1]
                cost = dearest.sign * (dearest.price_eur_mwh - price)
                asked = np.max(dearest.sign * (bought.price_eur_mwh[own] - price))
                share = (asked - cost) / state.rulebook.learning.price_scale_eur_mwh(cost)
                shares[name] = max(shares.get(name, 0.0), float(share))
    return shares
