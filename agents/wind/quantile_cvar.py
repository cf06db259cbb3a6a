"""Miettinen's strategies: bid towards the side on which an imbalance is cheaper."""

from collections.abc import Iterator, Sequence

from agents.behaviour import explain as balance
from agents.behaviour.error_outcomes import HIGH, LOW, needed_either_way
from agents.wind.cvar_lp import CvarProblem, optimal_level
from agents.wind.explain import imbalance_costs, is_at
from agents.wind.outlook import WindOutlook
from agents.wind.strategy import WindStrategy
from simulator.clearing.orders import Order
from simulator.common.formatting import percent
from simulator.forecasts.error_quantiles import PROBABILITIES


class Hedging(WindStrategy):
    """Intraday, it trades towards what its day-ahead rule says for the error that is left."""

    def intraday_mw(self, outlook: WindOutlook) -> float:
        surplus_mw = self.day_ahead_mw(outlook) - outlook.position_mw
        revised_mw = outlook.revised_mw
        # The target allows for the bias that is left already.
        news_mw = revised_mw[[LOW, HIGH]] - PROBABILITIES @ revised_mw
        return needed_either_way(*(surplus_mw + news_mw).tolist())

    def _why_now(self, outlook: WindOutlook) -> Iterator[str]:
        yield "It aims at the volume that its day-ahead rule gives for the error that is left."
        yield balance.patience(outlook.revision_mw)


class OptimalQuantile(Hedging):
    """Eq. 3.22: the bid with the highest expected revenue."""

    _limit_key = "probability_limit"

    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        if (level := optimal_level(outlook.regulation)) is None:
            return outlook.forecast_mw
        return outlook.distribution.quantile_mw(self._allowed(level, outlook))

    def _allowed(self, level: float, outlook: WindOutlook) -> float:
        return level

    def _why_day_ahead(self, outlook: WindOutlook, orders: Sequence[Order]) -> Iterator[str]:
        yield imbalance_costs(outlook)
        if (level := optimal_level(outlook.regulation)) is None:
            yield "Neither side cost anything, so it offered the forecast."
            return
        yield f"The best offer is then the {percent(min(max(level, 0), 1))} quantile of its output."
        if not is_at(sum(o.volume_mw for o in orders), outlook.distribution.quantile_mw(level)):
            yield f"Its {self._limit_key} bound, and kept the offer nearer the forecast."


class LimitedInValue(OptimalQuantile):
    """The same, within a share of the forecast."""

    _limit_key = "value_limit_share"

    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        forecast_mw = outlook.forecast_mw
        radius_mw = outlook.tuning.value_limit_share * forecast_mw
        best_mw = super().day_ahead_mw(outlook)
        return min(max(best_mw, forecast_mw - radius_mw), forecast_mw + radius_mw)


class LimitedInProbability(OptimalQuantile):
    """The same, with the quantile's level near that of the forecast."""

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

    def _why_day_ahead(self, outlook: WindOutlook, orders: Sequence[Order]) -> Iterator[str]:
        yield imbalance_costs(outlook)
        yield (
            f"It gave the worst {percent(outlook.tuning.tail_share)} of cases a weight of "
            f"{percent(outlook.tuning.risk_weight)}, and their mean the rest."
        )


class RevenueCvar(CostCvar):
    """Section 3.2.4: the worst cases are those with the least revenue."""

    _counts_revenue = True
