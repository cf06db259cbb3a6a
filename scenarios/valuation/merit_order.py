"""Eq. 4.17: the price by merit position. It is exponential at both ends, and linear in between."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from simulator.common.arrays import Array

_KNOTS = np.linspace(0, 1, 4)
_CURVATURES = (0.01, 15.0)


@dataclass(frozen=True)
class MeritOrder:
    """The price as a function of the merit position.

    Its pieces are made to meet and to rise, so that more wind never raises a price.
    """

    knots_eur_mwh: Array
    slopes_eur_mwh: Array  # where the inflexible end starts, and the peak end
    curvatures: Array

    @classmethod
    def fitted(cls, position: Array, price_eur_mwh: Array) -> "MeritOrder":
        def curve(keys: Array) -> MeritOrder:
            return cls(keys[:4].cumsum(), keys[4:6], keys[6:])

        def errors(keys: Array) -> Array:
            return curve(keys).price_eur_mwh(position) - price_eur_mwh

        spread = price_eur_mwh.std() + 1e-6
        first = [price_eur_mwh.mean() - spread, *[spread] * 5, 1, 1]
        least = [-np.inf, *[0] * 5, *[_CURVATURES[0]] * 2]
        most = [*[np.inf] * 6, *[_CURVATURES[1]] * 2]
        return curve(least_squares(errors, first, bounds=(least, most), x_scale="jac").x)

    def price_eur_mwh(self, position: Array) -> Array:
        depths = np.maximum([-position, position - 1], 0).T
        fall, rise = (self.slopes_eur_mwh * np.expm1(self.curvatures * depths) / self.curvatures).T
        return np.interp(position, _KNOTS, self.knots_eur_mwh) - fall + rise

    def coefficients(self) -> pd.DataFrame:
        """As the thesis writes them."""
        knots, steps = self.knots_eur_mwh, self.slopes_eur_mwh / self.curvatures
        scales, slopes = steps * np.exp(self.curvatures), np.diff(knots) / np.diff(_KNOTS)
        rows = {"inflexible": [knots[0] + steps[0], scales[0], self.curvatures[0]]}
        for piece, slope in enumerate(slopes):
            rows[f"middle {piece + 1}"] = [knots[piece] - slope * _KNOTS[piece], slope, np.nan]
        rows["peak"] = [knots[-1] - steps[1], scales[1], self.curvatures[1]]
        return pd.DataFrame(rows, ["a_eur_mwh", "b_eur_mwh", "c"]).T.rename_axis("class")
