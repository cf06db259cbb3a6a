"""Whether the gates of a scenario's markets come in a possible order."""

from collections.abc import Sequence

from simulator.markets.base import MarketBase
from simulator.time.gate_times import MOST_DAYS_AHEAD, daily_time, is_daily, lead_minutes


def check_gate_order(markets: Sequence[MarketBase], clock_gap_minutes: int) -> None:
    """The gap is how far the delivery day's clock is ahead of that of the daily gates."""

    def ahead_minutes(when: str) -> int:
        """Of the day's first product."""
        if is_daily(when):
            return daily_time(when).minutes_before_midnight - clock_gap_minutes
        return lead_minutes(when)

    for market in markets:
        for key, when in market.daily_gates():
            place = f"{market.name}.{key} ({when})"
            if ahead_minutes(when) > MOST_DAYS_AHEAD * 24 * 60:
                raise ValueError(f"{place} comes before D-{MOST_DAYS_AHEAD}. Move it later")
            if ahead_minutes(when) <= 0 and key == "gate":
                raise ValueError(f"{place} comes after the day begins. Move it earlier")

    closes = {market.name: getattr(market.rules, "gate", None) for market in markets}
    needs = (
        (f"{market.name}.{stage.gate_key}", when, earlier, earlier_gate)
        for market in markets
        for stage in market.stages
        for when in market.closing_times(stage)
        for earlier in stage.after
        if (earlier_gate := closes.get(earlier))
    )
    for key, when, earlier, earlier_gate in needs:
        if ahead_minutes(when) > ahead_minutes(earlier_gate):
            problem = f"{key} ({when}) comes before {earlier}.gate ({earlier_gate})"
            if is_daily(when):
                raise ValueError(f"{problem}. Move it later")
            raise ValueError(
                f"{problem} for the first hour of the day. Move it later, or the auction earlier"
            )
