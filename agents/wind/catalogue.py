"""How a wind or solar party decides. A strategy sees one product at a time, and holds no series."""

from agents.wind.quantile_cvar import (
    CostCvar,
    LimitedInProbability,
    LimitedInValue,
    OptimalQuantile,
    RevenueCvar,
)
from agents.wind.strategy import WindStrategy
from agents.wind.two_stage import TwoStage

STRATEGIES: dict[str, type[WindStrategy]] = {
    "point": WindStrategy,
    "quantile": OptimalQuantile,
    "quantile_value": LimitedInValue,
    "quantile_probability": LimitedInProbability,
    "cvar_cost": CostCvar,
    "cvar_revenue": RevenueCvar,
    "stochastic": TwoStage,
}
