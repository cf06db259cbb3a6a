"""The prices that go with an auction's volumes in a mesh.

No order may regret its outcome. Across a line with room, two prices differ by the shadow prices
of the full elements, each times the line's factor on it.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from simulator.common.arrays import NEGLIGIBLE_MW, Array
from simulator.common.least_distance import SLIGHT, Conditions, Flat, flat_of
from simulator.physics.meshes import MeshedFlows

FULL_MW = 1e-5  # an element with less margin may have a shadow price
_DECIMALS = 7


class PriceSet:
    """All that one product allows. A point has the zones' prices, and then the shadow prices."""

    def __init__(self, flows: MeshedFlows, lowest: Array, highest: Array) -> None:
        """The two ends are those that each zone's own orders set."""
        self._flows, self._lowest, self._highest = flows, lowest, highest
        self.full = np.flatnonzero(flows.margin_mw < FULL_MW)
        self.zones, flow_mw = len(lowest), np.array(flows.flow_mw)
        # By line: what one more MW of flow would gain.
        self.gain = -np.hstack([flows.grid.leaves, flows.domain.factors[self.full].T])
        self._can_rise = flows.highest_mw - flow_mw >= NEGLIGIBLE_MW
        self._can_fall = flow_mw - flows.lowest_mw >= NEGLIGIBLE_MW

    def flat(self, target: Array) -> Flat | None:
        """Around prices by zone, of which some may be NaN."""
        unit, is_set = np.eye(self.zones, self.gain.shape[1]), self._lowest == self._highest
        free_lines = self.gain[self._can_rise & self._can_fall]
        numbers = np.r_[np.zeros(len(free_lines)), self._lowest[is_set]]
        equal = Conditions(np.vstack([free_lines, unit[is_set]]), numbers)
        wanted = np.r_[target, np.full(len(self.full), np.nan)]
        return flat_of(equal, np.nan_to_num(wanted), np.where(np.isnan(wanted), SLIGHT, 1.0))

    @cached_property
    def at_least(self) -> Conditions:
        unit, way = np.eye(self.gain.shape[1]), 1.0 * self._can_fall - self._can_rise
        prices, shadows = unit[: self.zones], unit[self.zones :]
        signs = np.vstack([shadows, (way[:, None] * self.gain)[way != 0]])
        rows = np.vstack([prices, -prices, signs])
        numbers = np.r_[self._lowest, -self._highest, np.zeros(len(signs))]
        return Conditions(rows[np.isfinite(numbers)], numbers[np.isfinite(numbers)])

    def nearest(self, target: Array) -> Array | None:
        flat = self.flat(target)
        return flat and flat.best(self.at_least)

    def prices(self, point: Array, target: Array) -> Array:
        """A mesh on which no order bears has no price."""
        mesh = self._flows.grid.mesh
        is_priced = np.isin(mesh, mesh[~np.isnan(target)])
        return np.where(is_priced, point[: self.zones].round(_DECIMALS), np.nan)


def shadow_prices_eur_mwh(flows: MeshedFlows, price_eur_mwh: Array) -> Array:
    """By element: what one more MW of RAM is worth. Elements that are alike share it."""
    from scipy.optimize import nnls  # late, as in `nearest_to_zero`

    allowed = PriceSet(flows, price_eur_mwh, price_eur_mwh)
    shadow, flow_mw = np.zeros(len(flows.domain.names)), np.array(flows.flow_mw)
    if not allowed.full.size:
        return shadow
    spread = -flows.grid.leaves @ np.nan_to_num(price_eur_mwh)
    is_priced = ~np.isnan(price_eur_mwh[flows.grid.sources] + price_eur_mwh[flows.grid.targets])
    factors, alike, counts = np.unique(
        flows.domain.factors[allowed.full].round(9), axis=0, return_inverse=True, return_counts=True
    )
    unit = np.eye(len(flow_mw))  # a full link has a shadow price of its own
    at_top, at_bottom = flows.highest_mw - flow_mw < FULL_MW, flow_mw - flows.lowest_mw < FULL_MW
    causes = np.vstack([factors, unit[at_top], -unit[at_bottom]]).T
    if is_priced.any():
        found = nnls(causes[is_priced], spread[is_priced], maxiter=50 * causes.shape[1])[0]
        shadow[allowed.full] = (found[: len(factors)] / counts)[alike.ravel()]
    return shadow.round(_DECIMALS - 1)


def nearest_together(
    sets: Sequence[PriceSet], target: Array, at_least: Conditions, limits: tuple[float, float]
) -> Array | None:
    """Prices by zone and product that also meet conditions across the products.

    A price that a product leaves no choice in may lie beyond the limits.
    """
    from scipy.linalg import block_diag

    flats = [own.flat(wanted) for own, wanted in zip(sets, target.T, strict=True)]
    alone = [flat and flat.best(own.at_least) for own, flat in zip(sets, flats, strict=True)]
    points, bases = [p for p in alone if p is not None], [f for f in flats if f is not None]
    if len(points) < len(sets):
        return None
    whole = Flat(np.concatenate([f.nearest for f in bases]), block_diag(*(f.basis for f in bases)))
    starts = np.cumsum([0, *map(len, points)])[:-1]
    places = (np.arange(len(target))[:, None] + starts).ravel()  # of the prices, zone by zone
    prices, usual = np.eye(len(whole.nearest))[places], np.concatenate(points)[places]
    lowest, highest = np.minimum(limits[0], usual), np.maximum(limits[1], usual)
    own_rows = block_diag(*(own.at_least.rows for own in sets))
    rows = np.vstack([own_rows, at_least.rows @ prices, prices, -prices])
    numbers = np.r_[*(own.at_least.numbers for own in sets), at_least.numbers, lowest, -highest]
    binds = np.isfinite(numbers)
    if (found := whole.best(Conditions(rows[binds], numbers[binds]))) is None:
        return None
    parts = zip(sets, np.split(found, starts[1:]), target.T, strict=True)
    return np.column_stack([own.prices(point, wanted) for own, point, wanted in parts])
