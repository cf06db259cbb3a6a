"""The price at which a party's imbalance is settled."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from simulator.arrays import NEGLIGIBLE_MW, Array


@dataclass(frozen=True)
class Imbalances:
    """One settlement period, with an entry for each party. The prices are those of its zone."""

    imbalance_mwh: Array
    day_ahead_eur_mwh: Array
    regulating_eur_mwh: Array


class PricingRule(ABC):
    @abstractmethod
    def price_eur_mwh(self, imbalances: Imbalances) -> Array:
        """What each party gets for a MWh of its surplus, or pays for a MWh of its deficit."""


class SinglePrice(PricingRule):
    """Everyone settles at the regulating price, so that helping the system pays."""

    def price_eur_mwh(self, imbalances: Imbalances) -> Array:
        return imbalances.regulating_eur_mwh


class DualPrice(PricingRule):
    """Settle at the worse of the two prices, so that helping the system earns nothing."""

    def price_eur_mwh(self, imbalances: Imbalances) -> Array:
        return np.where(
            imbalances.imbalance_mwh > 0,
            np.minimum(imbalances.day_ahead_eur_mwh, imbalances.regulating_eur_mwh),
            np.maximum(imbalances.day_ahead_eur_mwh, imbalances.regulating_eur_mwh),
        )


PRICING_RULES: dict[str, type[PricingRule]] = {"single": SinglePrice, "dual": DualPrice}


def dominating_price(regulation_mw: Array, regulating_eur_mwh: Array, day_ahead: Array) -> Array:
    """One price per zone for a settlement period, from a column for each of its steps.

    It is the marginal price in the direction with the most volume, or else the day-ahead price.
    """
    net_mw = regulation_mw.sum(axis=1)
    up_price = np.where(regulation_mw > 0, regulating_eur_mwh, -np.inf).max(axis=1)
    down_price = np.where(regulation_mw < 0, regulating_eur_mwh, np.inf).min(axis=1)
    return np.where(
        np.abs(net_mw) < NEGLIGIBLE_MW, day_ahead, np.where(net_mw > 0, up_price, down_price)
    )
