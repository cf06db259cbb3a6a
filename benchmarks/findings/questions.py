"""Each finding: its experiment, the assumption to doubt, and the party that might deviate."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Doubt(NamedTuple):
    """An assumption outside the draws, under which one contrast is measured again."""

    label: str
    keys: Mapping[str, Any]
    arm: str
    against: str
    seeds: int = 8


class Deviant(NamedTuple):
    """A party that searches for a better bid, in one arm."""

    arm: str
    agent: str
    family: str
    markets: Sequence[str] | None = None
    days: int = 6
    warm_up_days: int = 2
    keys: Mapping[str, Any] = {}


class Finding(NamedTuple):
    """What is measured beside the experiment of the same name."""

    doubt: Doubt | None = None
    deviant: Deviant | None = None


_SHARED_ERRORS = {
    f"generator.{zone}.wind.shared_error": 0.3
    for zone in ("NO1", "NO2", "NO3", "NO4", "SE1", "SE2", "SE3", "SE4", "FI", "DK1", "DK2")
}
_WIDE_CONNECTIONS = {
    f"transformers.{zone}_connection.capacity_mw": 10_000
    for zone in ("SE3", "SE4", "FI", "DK1", "DK2")
}

FINDINGS = {
    "preflex": Finding(
        Doubt(
            "A dual imbalance price",
            {"markets.settlement.pricing": "dual"},
            "thin, late calls",
            "thin, off",
        ),
        Deviant("late calls", "NO3_wind", "options"),
    ),
    "preflex-map": Finding(),
    "pricing": Finding(
        Doubt(
            "Traders are five times as large",
            {"agents.*_trader.limit_mw": 150, "agents.*_trader.risk_limit_eur": 5000},
            "dual",
            "single",
        ),
        Deviant("single", "FI_wind", "off_forecast"),
    ),
    "intraday-closing": Finding(
        Doubt(
            "The TSO acts on the outcome",
            {"markets.mfrr.activation": "outcome"},
            "5 minutes",
            "60 minutes",
        ),
        Deviant("5 minutes", "NO2_hydro", "markup", ["intraday"]),
    ),
    "settlement-period": Finding(
        Doubt(
            "Hydro ramps over 30 minutes",
            {"agents.*_hydro.ramp_minutes": 30},
            "15 minutes, traded too",
            "hourly",
            seeds=4,
        ),
        Deviant("15 minutes, traded too", "SE3_retail", "off_forecast", days=2, warm_up_days=1),
    ),
    "dso-auctions": Finding(
        deviant=Deviant("early only", "compressor", "markup", days=28, warm_up_days=0)
    ),
    "more-wind": Finding(
        Doubt("The zones' wind errors go together", _SHARED_ERRORS, "twice the wind", "today"),
        Deviant("twice the wind", "NO2_hydro", "markup", ["mfrr"]),
    ),
    "internal-balancing": Finding(
        Doubt("The connections have no limit", _WIDE_CONNECTIONS, "all sell mFRR", "all internal"),
        Deviant("all sell mFRR", "DK1_solar", "markup", ["mfrr"]),
    ),
    "grid-rules": Finding(
        Doubt("No minimum margin", {"grid.min_margin": 0}, "nodal", "flow-based"),
        Deviant(
            "flow-based", "town_gas", "inc_dec", keys={"markets.redispatch.pricing": "pay_as_bid"}
        ),
    ),
}
