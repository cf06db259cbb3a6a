"""The names of the built-in stages."""

from enum import StrEnum


class GateKind(StrEnum):
    """The `kind` of each built-in gate. It equals its text, as in `gate.kind == "day_ahead"`."""

    RESERVE_CAPACITY = "reserve_capacity"
    DAY_AHEAD = "day_ahead"
    PREFLEX = "preflex"
    INTRADAY = "intraday"
    CONGESTION = "congestion"
    PREFLEX_CALL = "preflex_call"
    PREFLEX_RELEASE = "preflex_release"
    REDISPATCH = "redispatch"
    MFRR = "mfrr"
    MFRR_FORECAST = "mfrr_forecast"
    DELIVERY = "delivery"
    SETTLEMENT = "settlement"
