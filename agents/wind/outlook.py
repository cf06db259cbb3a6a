"""What a wind party's strategy gets to see."""

from dataclasses import dataclass, field

import numpy as np

from agents.behaviour.error_outcomes import ERRORS
from agents.behaviour.experience import Prices
from agents.behaviour.regulation import Regulation
from agents.wind.cvar_lp import Distribution
from agents.wind.tuning import Tuning
from agents.wind.two_stage_lp import Options
from simulator.clearing.orders import Side
from simulator.common.arrays import Array
from simulator.forecasts.error_quantiles import PROBABILITIES


@dataclass(frozen=True)
class WindOutlook:
    """What a wind party knows of one product, at the gate that is closing."""

    forecast_mw: float
    deviation_mw: float  # of the error that is left
    revision_mw: float  # the deviation of the news that is due before this market's last gate
    capacity_mw: float
    min_bid_mw: float
    day_ahead_mw: float | None  # what it sold, once that is known
    position_mw: float
    options_up: Options  # what it holds, or else expects to be able to buy
    options_down: Options
    prices: Prices
    call_eur_mwh: float = 0.0
    may_resell: bool = False
    tuning: Tuning = field(default_factory=Tuning)
    # Without these, errors are normal, and an imbalance costs what `prices` says for certain.
    errors_mw: Array | None = field(default=None, compare=False)
    news_mw: Array | None = field(default=None, compare=False)
    directions: Regulation | None = field(default=None, compare=False)
    period: int = 0  # the product's first, counted from the start of the run
    lead_minutes: int = 0  # from this gate to delivery
    down_call_eur_mwh: float | None = None  # if it differs from `call_eur_mwh`
    # The forecast from which a call's cover counts. None where the rules set no such limit.
    option_forecast_mw: float | None = None

    @property
    def strikes_eur_mwh(self) -> tuple[float, float]:
        """What it pays for energy that it calls up, and what it gets for energy called down."""
        down = self.down_call_eur_mwh
        return self.call_eur_mwh, self.call_eur_mwh if down is None else down

    def limit_instead_of_call_eur_mwh(self, side: Side) -> float:
        """With resale, a call in either direction may make up for a trade."""
        up, down = sorted(self.strikes_eur_mwh) if self.may_resell else self.strikes_eur_mwh
        return down if side == "sell" else up

    @property
    def probabilities(self) -> Array:
        return PROBABILITIES.copy()

    @property
    def production_mw(self) -> Array:
        """What it may produce, in 14 rising outcomes."""
        return self._outcomes_mw(self.errors_mw, self.deviation_mw)

    @property
    def revised_mw(self) -> Array:
        """What the forecast may have become by this market's last gate."""
        return self._outcomes_mw(self.news_mw, self.revision_mw)

    @property
    def distribution(self) -> Distribution:
        return Distribution(self.forecast_mw, self.production_mw, PROBABILITIES)

    @property
    def regulation(self) -> Regulation:
        prices = self.prices
        return self.directions or Regulation(
            np.ones(1),
            np.array([prices.deficit_eur_mwh - prices.day_ahead_eur_mwh]),
            np.array([prices.day_ahead_eur_mwh - prices.surplus_eur_mwh]),
        )

    def _outcomes_mw(self, change_mw: Array | None, deviation_mw: float) -> Array:
        change_mw = deviation_mw * ERRORS if change_mw is None else change_mw
        return np.minimum(np.maximum(self.forecast_mw + change_mw, 0), self.capacity_mw)
