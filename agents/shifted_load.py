"""An aggregator shifts the load of a retailer's customers. This settles it between the two."""

import numpy as np

from simulator.accounting.ledger import Market
from simulator.state import MarketState


def settle_shifts(state: MarketState, periods: range) -> None:
    """Retailers that share an aggregator's customers do so in proportion to their load."""
    ledger, rules = state.ledger, state.rulebook.markets.settlement
    if not (rules and state.retailers):
        return
    metered_mw, rows = ledger.metered_mw[periods], ledger.holder_rows
    shifts_mw = ledger.by_holder(metered_mw * ledger.is_shifted_load[:, None])
    loads_mw = np.abs(ledger.by_holder(metered_mw))
    for aggregator, retailers in state.retailers.items():
        weights = loads_mw[[rows[name] for name in retailers]]
        weights[:, weights.sum(axis=0) == 0] = 1.0
        parts_mw = shifts_mw[rows[aggregator]] * weights / weights.sum(axis=0)
        price = state.publications.reference_eur_mwh[periods][ledger.holder_zone[rows[aggregator]]]
        for retailer, part_mw in zip(retailers, parts_mw, strict=True):
            ledger.shifted_mw[periods][rows[retailer]] += part_mw
            ledger.shifted_mw[periods][rows[aggregator]] -= part_mw
            if rules.shifted_load == "uncorrected":
                ledger.left_with_mw[periods][rows[retailer]] += part_mw
                continue
            for period, amount_eur in zip(periods, ledger.clock.mwh(part_mw) * price, strict=True):
                ledger.pay(Market.COMPENSATION, period, aggregator, retailer, amount_eur)
