"""Where imbalance comes from. Each asset's is what its party intended, and the rest has a cause."""

from enum import StrEnum

import numpy as np

from simulator.arrays import Array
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
    ledger = floor.ledger
    intent_mw = floor.intended_imbalance_mw(periods)
    causes = _causes(floor, periods.start)
    caused_mw = (ledger.imbalance_mw(periods) - intent_mw) * floor.is_in_scenario[:, None]
    parts_mw = {source: caused_mw * (causes == source)[:, None] for source in Source}
    parts_mw[Source.INTENT] += intent_mw
    return parts_mw


def _causes(floor: Floor, period: int) -> np.ndarray:
    """What else keeps to no contract, such as a pure trader, does so by choice."""
    ledger = floor.ledger
    lowest_mw, highest_mw = ledger.limits_mw[period]
    first_that_fits = {
        Source.DSO: floor.operates_grid,
        Source.REBOUND: np.array([asset.storage is not None for asset in ledger.assets]),
        Source.OUTAGES: np.array([asset.outages is not None for asset in ledger.assets]),
        Source.LOAD: ~ledger.flexible & (lowest_mw < 0),
        Source.WIND: ~ledger.flexible & (highest_mw > 0),
    }
    return np.select(list(first_that_fits.values()), list(first_that_fits), Source.INTENT)
