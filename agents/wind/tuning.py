"""The keys of the built-in strategies, which a party and the bidding study share."""

from pydantic import Field

from simulator.common.settings import NonNegative, Settings, Share


class Tuning(Settings):
    """They stand in the party's own table, so that one scenario can try each strategy."""

    value_limit_share: NonNegative = 0.2
    """How far `quantile_value` may bid from the forecast, as a share of it."""
    probability_limit: Share = 0.2
    """How far `quantile_probability` may move the quantile's level from that of the forecast."""
    risk_weight: Share = 0.5
    """The weight of the CVaR in `cvar_cost` and `cvar_revenue`. The mean has the rest."""
    tail_share: float = Field(default=0.1, ge=0.001, le=1)
    """The CVaR is the mean over this share of cases, the worst ones."""
    min_bid_share: Share = 0.8
    """The least of its forecast that `stochastic` offers day-ahead."""
