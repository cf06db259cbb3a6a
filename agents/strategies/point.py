"""The simplest strategy, which all others extend."""

from pydantic import Field

from agents.option_bids import OptionBid
from agents.strategies.outlook import WindOutlook
from simulator.settings import NonNegative, Settings, Share


class Tuning(Settings):
    """The keys of the built-in strategies, which a party and the bidding study share."""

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


class WindStrategy:
    """Sell the forecast, buy no options, and trade towards the newest forecast.

    To write your own, override any of these methods.
    """

    tuning = Tuning()

    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        return outlook.forecast_mw

    def option_bids(self, outlook: WindOutlook) -> list[OptionBid]:
        return []

    def intraday_mw(self, outlook: WindOutlook) -> float:
        """The volume to sell now, at any price that beats settling it. A negative one buys."""
        surplus_mw = outlook.forecast_mw - outlook.position_mw
        return surplus_mw + min(max(-surplus_mw, 0.0), outlook.options_up.limit_mw)

    def instead_of_calls_mw(self, outlook: WindOutlook) -> list[float]:
        """Further volumes to sell or buy intraday, if the price beats that of called energy."""
        return []

    def call_mw(self, outlook: WindOutlook) -> float:
        """The up options to call. A negative volume calls down options."""
        deficit_mw = outlook.position_mw - outlook.forecast_mw
        return min(max(deficit_mw, -outlook.options_down.limit_mw), outlook.options_up.limit_mw)
