"""What a party does in a trial, in plain words."""

from collections.abc import Iterator, Mapping

from scenarios.config.overrides import as_written
from scenarios.deviation.families import (
    FALSE_PLAN,
    GAP_COVER,
    INC_DEC,
    MARGIN,
    MARKUP,
    OPTION_BID,
    OVERSOLD,
    OVERSOLD_MW,
    WITHHELD,
)
from scenarios.deviation.search import Trial
from simulator.common.formatting import mw, number, percent
from simulator.conduct import Conduct

_TOLD_TOGETHER = OVERSOLD, OVERSOLD_MW, GAP_COVER, OPTION_BID
_PLACES = {
    "reserve_capacity": "for reserve",
    "day_ahead": "day-ahead",
    "preflex": "for options",
    "intraday": "intraday",
    "congestion": "in the DSO's auctions",
    "redispatch": "in redispatch",
    "mfrr": "in mFRR",
}
_LEFTOVERS = {
    "buy_back": "buys the rest back intraday",
    "short": "does not deliver the rest",
    "run": "runs the rest at a loss",
}


def described(trial: Trial) -> str:
    return " ".join(_sentences(trial)) or "It keeps to its strategy."


def _sentences(trial: Trial) -> Iterator[str]:
    if share := trial.get(f"{INC_DEC}share"):
        wind_mw = trial.get(f"{INC_DEC}above_wind_mw")
        when = f" where at least {mw(wind_mw)} of wind and sun is forecast" if wind_mw else ""
        buyer = "TSO" if MARKUP + "redispatch" in trial else "DSO"
        way = trial.get(f"{INC_DEC}leftover", "buy_back")
        leftover = _LEFTOVERS["run" if (buyer, way) == ("TSO", "buy_back") else way]
        yield (
            f"It sells {percent(share)} of its plant day-ahead at any price{when}, lets the "
            f"{buyer} pay it for not running, and {leftover}."
        )
    if share := trial.get(OVERSOLD):
        verb = "oversells" if share > 0 else "undersells"
        yield f"It {verb} by {percent(abs(share))} of its forecast, and {_cover(trial)}."
    if gap_mw := trial.get(OVERSOLD_MW):
        verb = "oversells" if gap_mw > 0 else "undersells"
        yield f"It {verb} by {mw(abs(gap_mw))}, and {_cover(trial)}."
    for key, value in trial.items():
        market = key.rpartition(".")[2]
        place = _PLACES.get(market, f"in {market}")
        if key.startswith(MARKUP):
            unit = "EUR/MW" if market in ("reserve_capacity", "preflex") else "EUR/MWh"
            yield f"It asks a markup of {number(value)} {unit} {place}, or the most allowed."
        elif key.startswith(WITHHELD):
            yield f"It withholds {percent(value)} of its volume {place}."
        elif key == FALSE_PLAN and value > 0:
            yield f"It announces {mw(value)} of infeed to the DSO that never comes."
        elif key == FALSE_PLAN:
            yield f"It announces {mw(-value)} less infeed to the DSO than it plans."
        elif key == MARGIN:
            yield f"It buys {percent(abs(value))} {'above' if value > 0 else 'below'} its forecast."
        elif key not in _TOLD_TOGETHER and not key.startswith(INC_DEC):
            yield f"It sets {key} to {as_written(value)}."


def _cover(trial: Mapping[str, float | str]) -> str:
    bid = float(trial.get(OPTION_BID, Conduct().option_bid_share))
    return {
        "intraday": "leaves it to its strategy to close the gap",
        "none": "is settled for the gap",
        "options": f"calls options for the gap, for which it bids {percent(bid)} of the price",
    }[str(trial.get(GAP_COVER, "intraday"))]
