"""The simplest strategy, which all others extend."""

from agents.wind.option_bids import OptionBid
from agents.wind.outlook import WindOutlook


class WindStrategy:
    """Sell the forecast, buy no options, and trade towards the newest forecast.

    To write your own, override any of these methods.
    """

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
