"""Day-ahead prices with more or less wind and solar power, and what the asset earns on them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scenarios.study_results import Progress
from scenarios.valuation.case import Case
from scenarios.valuation.fleet import Plants
from scenarios.valuation.merit_order import MeritOrder
from scenarios.valuation.residual import Residual
from scenarios.valuation.settings import Renewables
from simulator.common.arrays import Array, Mask
from simulator.common.errors import InputError
from simulator.common.random_streams import Streams

_WEEK_HOURS = 168
_LEAST_WEEKS = 12
_SCORED_DRAWS = 100


class PriceModel:
    """Eq. 4.10: the merit order, and a draw of its residual."""

    def __init__(
        self, plants: Plants, price_eur_mwh: Array, fitted: Mask, settings: Renewables, seed: int
    ) -> None:
        self._plants, self._settings, self._streams = plants, settings, Streams(seed)
        whole = fitted & plants.is_whole
        self._classes = plants.classes(whole)
        self._seen = self.position()[whole]
        self.merit_order = MeritOrder.fitted(self._seen, price_eur_mwh[whole])
        # The gaps stay in here, since the lags count hours.
        self.residual = Residual.fitted((price_eur_mwh - self.price_eur_mwh())[fitted])

    def position(self, scale: float = 1.0) -> Array:
        return self._classes.merit_position(self._plants.residual_mw(scale))

    def unseen_share(self, scale: float) -> float:
        """Of the hours, those that lie beyond all that were fitted."""
        position = self.position(scale)
        return float(np.mean((position < self._seen.min()) | (position > self._seen.max())))

    def price_eur_mwh(self, scale: float = 1.0, draw: int | None = None) -> Array:
        """All scales share their draws."""
        price = self.merit_order.price_eur_mwh(self.position(scale))
        if draw is not None:
            price += self.residual.draw_eur_mwh(len(price), self._streams.named("residual", draw))
        return price.clip(self._settings.floor_eur_mwh, self._settings.cap_eur_mwh)


def scores(plants: Plants, price: Array, settings: Renewables, seed: int) -> pd.DataFrame:
    """Fitted on the first, third and so on of the weeks, and scored on the others."""
    is_fitted = np.arange(len(price)) // _WEEK_HOURS % 2 == 0
    model, scored = (
        PriceModel(plants, price, is_fitted, settings, seed),
        ~is_fitted & plants.is_whole,
    )
    draws = np.array([model.price_eur_mwh(draw=draw) for draw in range(_SCORED_DRAWS)])
    candidates = {
        "real": price,
        "last week's price": np.roll(price, _WEEK_HOURS),
        "merit order": model.price_eur_mwh(),
        "with its residual": draws,
    }
    rows = {
        name: {
            "mean_error_eur_mwh": np.abs(values - price)[..., scored].mean(),
            "rms_error_eur_mwh": np.sqrt(np.square(values - price)[..., scored].mean()),
            "mean_eur_mwh": values[..., scored].mean(),
            "deviation_eur_mwh": values[..., scored].std(axis=-1).mean(),
        }
        for name, values in candidates.items()
    }
    return pd.DataFrame(rows).T.rename_axis("price")


def sweep(
    case: Case, plants: Plants, settings: Renewables, seed: int, progress: Progress
) -> dict[str, pd.DataFrame]:
    """The asset trades only day-ahead, without the fleet's limits."""
    market = next((market for market in case.markets if market.name == "day_ahead"), None)
    if market is None or len(case.clock.days) < 7 * _LEAST_WEEKS:
        raise InputError(f"renewables: it needs {_LEAST_WEEKS} weeks of the market day_ahead.")
    per_hour = case.clock.periods_in(60)
    real = market.energy_eur_mwh.reshape(-1, per_hour).mean(axis=1)
    model = PriceModel(plants, real, np.ones(len(real), bool), settings, seed)

    def row(scale: float, price: Array) -> dict[str, float]:
        priced = replace(market, energy_eur_mwh=price.repeat(per_hour), net_limits_mw=None)
        alone = replace(case, markets=[priced])
        return {
            "renewable_share": scale * plants.variable_mw.sum() / plants.load_mw.sum(),
            "mean_eur_mwh": price.mean(),
            "deviation_eur_mwh": price.std(),
            "unseen_share": model.unseen_share(scale),
        } | alone.figures(alone.plan())

    rows = {"real": pd.Series(row(1.0, real))}
    for scale in progress(settings.scales):
        draws = (row(scale, model.price_eur_mwh(scale, draw)) for draw in range(settings.draws))
        rows[f"{scale:g}"] = pd.DataFrame(draws).mean()
    return {
        "price_model": scores(plants, real, settings, seed),
        "merit_order": model.merit_order.coefficients(),
        "residual": pd.Series(model.residual.coefficients()).rename_axis("term").to_frame("value"),
        "renewables": pd.DataFrame(rows).T.rename_axis("scale"),
    }
