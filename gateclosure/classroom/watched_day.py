"""The day that Watch shows, under a choice of rules and with every gate on record."""

import re
from functools import lru_cache
from typing import NamedTuple

from gateclosure.stories.period import Period
from scenarios.building import build
from scenarios.config.loading import load, table_of
from scenarios.shipped import shipped_scenarios
from simulator.accounting.ledger import AUTOMATIC_RESERVES, EXCHANGE, TSO

FARM, ZONE, NEVER = "the wind farm", "home", "never"
PARTIES = {
    "wind": FARM,
    "town": "the town",
    "hydro": "the hydro plant",
    "gas": "the gas plant",
    "flex": "the battery",
}
_OTHERS = {TSO: "the TSO", EXCHANGE: "the exchange", AUTOMATIC_RESERVES: "automatic reserves"}
_PLAINER = {f"Zone {ZONE}": "The market", f" in {ZONE} ": " ", "In battery,": "In its store,"}
# By rule: its label, and what each of its values is called. The first is the usual one.
CHOICES = {
    "pricing": ("Imbalance price", {"single": "Single", "dual": "Dual"}),
    "closing": (
        "Intraday closes",
        {
            "60": "1 hour ahead",
            "180": "3 hours ahead",
            "15": "15 minutes ahead",
            NEVER: "It never opens",
        },
    ),
    "preflex": ("PreFlex", {"on": "Open", "off": "Closed"}),
    "strategy": (
        "The wind farm bids",
        {
            "stochastic": "With options",
            "point": "Its forecast",
            "quantile": "To the cheaper side",
            "quantile_value": "The same, within 20%",
            "quantile_probability": "The same, within likely outputs",
            "cvar_cost": "Against the worst bills",
            "cvar_revenue": "Against the lowest incomes",
        },
    ),
}


class Rules(NamedTuple):
    """What a viewer has chosen."""

    pricing: str = "single"
    closing: str = "60"
    preflex: str = "on"
    strategy: str = "stochastic"

    def changes(self) -> dict[str, object]:
        intraday = {"enabled": False} if self.closing == NEVER else {"gate": f"T-{self.closing}min"}
        return {
            "markets.settlement.pricing": self.pricing,
            "markets.intraday": intraday,
            "markets.preflex.enabled": self.preflex == "on",
            f"agents.{FARM}.strategy": self.strategy,
        }


class WatchedDay(NamedTuple):
    """A simulated day: each hour's gates, and the day's headline figures."""

    hours: list[Period]
    totals: dict[str, float]


def called(party: str) -> str:
    return _OTHERS.get(party, party)


def in_plain_words(sentence: str) -> str:
    """A story names the keys behind a choice, and the rest as the scenario does."""
    sentence = re.sub(r" \([a-z]+(_[a-z]+)+\)", "", sentence)
    for own, plain in _PLAINER.items():
        sentence = sentence.replace(own, plain)
    return re.sub(rf"(?<=to |om )({'|'.join(_OTHERS)})\b", lambda own: called(own[0]), sentence)


@lru_cache(maxsize=32)
def watched_day(weather: int, rules: Rules) -> WatchedDay:
    table, _ = table_of(shipped_scenarios()["classroom"])
    table["agents"] = {PARTIES[name]: keys for name, keys in table["agents"].items()}
    model = build(load(table, rules.changes()), weather)
    records = model.record(model.clock.periods).records
    run = model.finish()
    farm_mwh = run.positions["imbalance_mwh"][run.positions["agent"] == FARM]
    totals = {
        "Wind available, MWh": run.zones["available_wind_mwh"].sum(),
        "The wind farm's imbalance, MWh": farm_mwh.abs().sum(),
        "System imbalance, MWh": run.zones["imbalance_mwh"].abs().sum(),
        "The wind farm's cash, EUR": run.net_cash_eur()[FARM],
        "The TSO's cash, EUR": run.net_cash_eur()[TSO],
    }
    return WatchedDay([Period(run, hour, gates) for hour, gates in records.items()], totals)
