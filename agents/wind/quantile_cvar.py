"""Miettinen's strategies: lean to the side on which an imbalance is cheaper."""

from agents.behaviour.error_outcomes import HIGH, LOW, needed_either_way
from agents.wind.cvar_lp import CvarProblem, optimal_level
from agents.wind.outlook import WindOutlook
from agents.wind.strategy import WindStrategy
from simulator.forecasts.error_quantiles import PROBABILITIES


class Hedging(WindStrategy):
    """Intraday, it trades towards what its day-ahead rule says for the error that is left."""

    def intraday_mw(self, outlook: WindOutlook) -> float:
        surplus_mw = self.day_ahead_mw(outlook) - outlook.position_mw
        revised_mw = outlook.revised_mw
        # The target allows for the bias that is left already.
        news_mw = revised_mw[[LOW, HIGH]] - PROBABILITIES @ revised_mw
        return needed_either_way(*(surplus_mw + news_mw).tolist())


class OptimalQuantile(Hedging):
    """Eq. 3.22: the bid with the highest expected revenue."""

    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        if (level := optimal_level(outlook.regulation)) is None:
            return outlook.forecast_mw
        return outlook.distribution.quantile_mw(self._allowed(level, outlook))

    def _allowed(self, level: float, outlook: WindOutlook) -> float:
        return level


class LimitedInValue(OptimalQuantile):
    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        forecast_mw = outlook.forecast_mw
        radius_mw = outlook.tuning.value_limit_share * forecast_mw
        best_mw = super().day_ahead_mw(outlook)
        return min(max(best_mw, forecast_mw - radius_mw), forecast_mw + radius_mw)


class LimitedInProbability(OptimalQuantile):
    def _allowed(self, level: float, outlook: WindOutlook) -> float:
        below, up_to = outlook.distribution.forecast_levels()
        radius = outlook.tuning.probability_limit
        return min(max(level, below - radius), up_to + radius)


class CostCvar(Hedging):
    """Eq. 3.27: weigh the mean imbalance cost against its worst cases."""

    _counts_revenue = False
    _problem: CvarProblem | None = None

    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        regulation = outlook.regulation
        shape = len(PROBABILITIES), len(regulation.probabilities)
        if self._problem is None or self._problem.shape != shape:
            self._problem = CvarProblem(*shape)
        return self._problem.bid_mw(
            outlook.distribution,
            regulation,
            outlook.tuning.risk_weight,
            outlook.tuning.tail_share,
            outlook.prices.day_ahead_eur_mwh if self._counts_revenue else 0.0,
        )


class RevenueCvar(CostCvar):
    """Section 3.2.4: the worst cases are those with the least revenue."""

    _counts_revenue = True
