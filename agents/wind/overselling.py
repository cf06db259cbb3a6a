"""A wind party that sells off its forecast on purpose, and what it does about that gap."""

from collections.abc import Iterator
from dataclasses import replace
from math import copysign

from agents.wind.option_bids import OptionBid
from agents.wind.outlook import WindOutlook
from simulator.common.formatting import mw
from simulator.conduct import Conduct
from simulator.time.rolling import PeriodArray


class Overselling:
    """The strategy is shown its position without the gap, and so goes on as it would have."""

    def __init__(self, keys: Conduct, oversold_mw: PeriodArray) -> None:
        self._keys, self._oversold_mw = keys, oversold_mw

    def offer_mw(self, product: range, outlook: WindOutlook, honest_mw: float) -> float:
        wanted_mw = honest_mw + self._wanted_mw(outlook)
        offer_mw = min(max(wanted_mw, 0.0), outlook.capacity_mw)
        self._oversold_mw[product] = offer_mw - honest_mw
        return offer_mw

    def option_bids(self, product: range, outlook: WindOutlook) -> list[OptionBid]:
        if self._keys.gap_cover != "options":
            return []
        gap_mw = self._gap_mw(product, outlook)
        price = self._keys.option_bid_share * max(outlook.prices.day_ahead_eur_mwh, 0.0)
        return [OptionBid("up" if gap_mw > 0 else "down", abs(gap_mw), price)]

    def called_mw(self, product: range, outlook: WindOutlook) -> float:
        """The part of the gap that its options cover, up less down."""
        if self._keys.gap_cover != "options":
            return 0.0
        gap_mw = self._gap_mw(product, outlook)
        held = outlook.options_up if gap_mw > 0 else outlook.options_down
        return copysign(min(abs(gap_mw), held.limit_mw), gap_mw)

    def without_gap(self, product: range, outlook: WindOutlook, is_auction: bool) -> WindOutlook:
        """At the auction of options, it counts on winning those for the gap."""
        called_mw = 0.0 if is_auction else self.called_mw(product, outlook)
        is_all_kept = self._keys.gap_cover == "none" or (
            is_auction and self._keys.gap_cover == "options"
        )
        kept_mw = self._gap_mw(product, outlook) if is_all_kept else called_mw
        if outlook.day_ahead_mw is None:
            return outlook
        up, down = outlook.options_up, outlook.options_down
        return replace(
            outlook,
            day_ahead_mw=outlook.day_ahead_mw - kept_mw,
            position_mw=outlook.position_mw - kept_mw,
            options_up=up._replace(limit_mw=up.limit_mw - max(called_mw, 0.0)),
            options_down=down._replace(limit_mw=down.limit_mw - max(-called_mw, 0.0)),
        )

    def reasons(self, product: range) -> Iterator[str]:
        if gap_mw := self._oversold_mw.mean(product):
            plan = {
                "intraday": "close that gap later",
                "options": "cover that with options",
                "none": "be settled for that",
            }[self._keys.gap_cover]
            yield (
                f"Day-ahead, it offered {mw(abs(gap_mw))} {'more' if gap_mw > 0 else 'less'} than "
                f"its strategy chose, and meant to {plan} (conduct)."
            )

    def _wanted_mw(self, outlook: WindOutlook) -> float:
        return self._keys.oversold_share * outlook.forecast_mw + self._keys.oversold_mw

    def _gap_mw(self, product: range, outlook: WindOutlook) -> float:
        """As planned until day-ahead has closed, and then no more than it has sold."""
        if outlook.day_ahead_mw is None:
            return self._wanted_mw(outlook)
        return min(self._oversold_mw.mean(product), outlook.day_ahead_mw)
