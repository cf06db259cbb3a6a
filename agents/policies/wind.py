"""How a wind party turns a policy's actions into its strategy's answers."""

from agents.policies.base import PolicyStrategy
from agents.wind.option_bids import OptionBid
from agents.wind.outlook import WindOutlook
from agents.wind.strategy import WindStrategy

_REACH_DEVIATIONS = 3  # how far from the forecast a volume of 1 lies


class WindPolicy(PolicyStrategy, WindStrategy):
    """A volume is the position that it aims at, in deviations of its forecast's error."""

    methods = ("bid_day_ahead", "bid_preflex", "bid_intraday", "call_options")

    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        if (action := self.actions.get(outlook.period)) is None:
            return super().day_ahead_mw(outlook)
        return _aim_mw(outlook, action.volume)

    def option_bids(self, outlook: WindOutlook) -> list[OptionBid]:
        if (action := self.actions.get(outlook.period)) is None:
            return super().option_bids(outlook)
        volume_mw = _REACH_DEVIATIONS * action.volume * outlook.deviation_mw
        price = (1 + action.price) / 2 * max(outlook.prices.day_ahead_eur_mwh, 0.0)
        return [OptionBid("up" if volume_mw > 0 else "down", abs(volume_mw), price)]

    def intraday_mw(self, outlook: WindOutlook) -> float:
        if (action := self.actions.get(outlook.period)) is None:
            return super().intraday_mw(outlook)
        return _aim_mw(outlook, action.volume) - outlook.position_mw

    def instead_of_calls_mw(self, outlook: WindOutlook) -> list[float]:
        return [] if outlook.period in self.actions else super().instead_of_calls_mw(outlook)

    def call_mw(self, outlook: WindOutlook) -> float:
        if (action := self.actions.get(outlook.period)) is None:
            return super().call_mw(outlook)
        held = outlook.options_up if action.volume > 0 else outlook.options_down
        return action.volume * held.limit_mw


def _aim_mw(outlook: WindOutlook, volume: float) -> float:
    aim_mw = outlook.forecast_mw + _REACH_DEVIATIONS * volume * outlook.deviation_mw
    return min(max(aim_mw, 0.0), outlook.capacity_mw)
