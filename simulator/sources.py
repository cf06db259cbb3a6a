"""Where imbalance comes from. Each asset's is what its party intended, and the rest has a cause."""

from enum import StrEnum

import numpy as np

from simulator.arrays import Array
from simulator.assets import Asset
from simulator.floor import Floor


class Source(StrEnum):
    WIND = "wind"
    LOAD = "load"
    OUTAGES = "outages"
    REBOUND = "rebound"
    DSO = "dso"
    INTENT = "intent"


def imbalance_by_source_mw(floor: Floor, periods: range) -> dict[Source, Array]:
    """By account. The rest of a replayed market has none."""
    ledger, operators = floor.ledger, {t.operator for t in floor.distribution.transformers}
    imbalance_mw = ledger.imbalance_mw(periods)
    parts_mw = {source: np.zeros_like(imbalance_mw) for source in Source}
    for name, party in floor.parties.items():
        accounts = range(len(imbalance_mw))[ledger.accounts[name]]
        for account, asset, intent_mw in zip(
            accounts, party.assets, party.intended_imbalance_mw[periods], strict=True
        ):
            cause = Source.DSO if name in operators else _cause(asset, periods.start)
            parts_mw[Source.INTENT][account] = intent_mw
            parts_mw[cause][account] += imbalance_mw[account] - intent_mw
    return parts_mw


def _cause(asset: Asset, period: int) -> Source:
    """What else keeps to no contract, such as a pure trader, does so by choice."""
    if asset.storage:
        return Source.REBOUND
    if asset.outages:
        return Source.OUTAGES
    if not asset.flexible and asset.min_mw[period] < 0:
        return Source.LOAD
    if not asset.flexible and asset.max_mw[period] > 0:
        return Source.WIND
    return Source.INTENT
