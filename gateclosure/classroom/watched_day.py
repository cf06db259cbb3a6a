"""The classroom's day under a choice of rules, with every gate on record."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from gateclosure.classroom.game import FARM, classroom_scenario, score
from gateclosure.stories.period import Period
from scenarios.building import build

NO_INTRADAY = "never opens"


@dataclass(frozen=True)
class Rules:
    """The market rules and the wind strategy that a viewer has chosen."""

    pricing: str = "single"
    intraday_gate: str = "T-60min"
    preflex: str = "on"
    strategy: str = "stochastic"

    def changes(self) -> dict[str, object]:
        is_open = self.intraday_gate != NO_INTRADAY
        return {
            "markets.settlement.pricing": self.pricing,
            "markets.intraday": {"gate": self.intraday_gate} if is_open else {"enabled": False},
            "markets.preflex.enabled": self.preflex == "on",
            f"agents.{FARM}.strategy": self.strategy,
        }


class WatchedDay(NamedTuple):
    """A simulated day: each hour's gates, and the day's headline figures."""

    hours: list[Period]
    totals: dict[str, float]


@lru_cache(maxsize=32)
def watched_day(weather: int, rules: Rules) -> WatchedDay:
    """Tabs share it, and none of them changes it."""
    model = build(classroom_scenario(rules.changes()), weather)
    records = model.record(model.clock.periods).records
    run = model.finish()
    farm, zones = score(run), run.zones
    totals = {
        "Wind available, MWh": zones["available_wind_mwh"].sum(),
        "Wind's imbalance, MWh": farm["imbalance_mwh"],
        "System imbalance, MWh": zones["imbalance_mwh"].abs().sum(),
        "Wind's net cash, EUR": farm["cash_eur"],
        "TSO's net cash, EUR": run.net_cash_eur()["tso"],
    }
    return WatchedDay([Period(run, hour, gates) for hour, gates in records.items()], totals)
