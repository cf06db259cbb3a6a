"""Which markets run, and whether their gates come in a possible order."""

from collections.abc import Collection, Iterator
from typing import Self

from pydantic import model_validator

from simulator.common.settings import Settings
from simulator.exchange_rules import DayAheadRules, IntradayRules
from simulator.markets.preflex.rules import PreFlexRules
from simulator.markets.settlement.rules import SettlementRules
from simulator.operator_rules import CongestionRules, MfrrRules, ReserveCapacityRules
from simulator.time.gate_times import MOST_DAYS_AHEAD, daily_time, is_daily, lead_minutes


class Markets(Settings):
    """A market runs if its table is present and `enabled` is not false."""

    reserve_capacity: ReserveCapacityRules | None = None
    day_ahead: DayAheadRules | None = None
    preflex: PreFlexRules | None = None
    intraday: IntradayRules | None = None
    congestion: CongestionRules | None = None
    mfrr: MfrrRules | None = None
    settlement: SettlementRules | None = None

    def running(self) -> "Markets":
        """The same rules, with None for each market that is switched off."""
        return self._without([name for name, rules in self if rules and not rules.enabled])

    def only(self, names: Collection[str]) -> "Markets":
        """The same rules, with None for each other trading market."""
        return self._without([name for name, _ in self if name not in (*names, "settlement")])

    def _without(self, names: list[str]) -> "Markets":
        if "mfrr" in names or self.mfrr is None:
            names = [*names, "reserve_capacity"]
        return self.model_copy(update=dict.fromkeys(names))

    @model_validator(mode="after")
    def _gates_are_in_order(self) -> Self:
        self.check_gates()
        return self

    def check_gates(self, clock_gap_minutes: int = 0) -> None:
        """The gap is how far the delivery day's clock is ahead of that of the daily gates."""
        running = self.running()
        for key, gate in running._daily_gates():
            ahead = daily_time(gate).minutes_before_midnight - clock_gap_minutes
            if ahead > MOST_DAYS_AHEAD * 24 * 60:
                raise ValueError(f"{key} ({gate}) comes before D-{MOST_DAYS_AHEAD}. Move it later")
            if ahead <= 0 and key.endswith(".gate"):
                raise ValueError(f"{key} ({gate}) comes after the day begins. Move it earlier")
        # Each of these gates needs the result of an auction, also for a day's first product.
        needs = []
        if preflex := running.preflex:
            needs.append(("preflex.call_gate", preflex.call_gate, "preflex", preflex.gate))
        if (reserve := running.reserve_capacity) and running.mfrr:
            needs.append(("mfrr.gate", running.mfrr.gate, "reserve_capacity", reserve.gate))
        if running.day_ahead:
            later = [("preflex.call_gate", preflex.call_gate)] if preflex else []
            later += [("intraday.gate", running.intraday.gate)] if running.intraday else []
            later += [("mfrr.gate", running.mfrr.gate)] if running.mfrr else []
            if running.congestion:
                later += [("congestion.gates", gate) for gate in running.congestion.gates]
            needs += [(*gate, "day_ahead", running.day_ahead.gate) for gate in later]
        for key, gate, auction, auction_gate in needs:
            ahead = daily_time(auction_gate).minutes_before_midnight - clock_gap_minutes
            if lead_minutes(gate) > ahead:
                raise ValueError(
                    f"{key} ({gate}) comes before {auction}.gate ({auction_gate}) for the first "
                    "hour of the day. Move it later, or the auction earlier"
                )
        if running.day_ahead and running.intraday:
            opens = daily_time(running.day_ahead.gate).minutes_before_midnight
            for when in running.intraday.auctions:
                if daily_time(when).minutes_before_midnight > opens:
                    raise ValueError(
                        f"intraday.auctions ({when}) comes before day_ahead.gate "
                        f"({running.day_ahead.gate}). Move it later"
                    )

    def _daily_gates(self) -> Iterator[tuple[str, str]]:
        for name, rules in self:
            if is_daily(gate := getattr(rules, "gate", "")):
                yield f"{name}.gate", gate
        for key in ("auctions", "rounds") if self.intraday else ():
            yield from ((f"intraday.{key}", g) for g in getattr(self.intraday, key) if is_daily(g))
