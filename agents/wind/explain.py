"""Sentences that several of a wind party's strategies give their reasons in."""

from collections.abc import Iterator
from math import isclose

from agents.wind.outlook import WindOutlook
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.common.formatting import eur_mwh, listed, mw


def is_at(volume_mw: float, limit_mw: float) -> bool:
    return isclose(volume_mw, limit_mw, abs_tol=10 * NEGLIGIBLE_MW)


def options_held(outlook: WindOutlook) -> Iterator[str]:
    up_mw, down_mw = outlook.options_up.limit_mw, outlook.options_down.limit_mw
    if up_mw or down_mw:
        strikes = listed(list(dict.fromkeys(map(eur_mwh, outlook.strikes_eur_mwh))))
        yield (
            f"It counted on {mw(up_mw)} of up options and {mw(down_mw)} of down options, whose "
            f"energy is priced at {strikes}."
        )


def imbalance_costs(outlook: WindOutlook) -> str:
    short_eur_mwh, long_eur_mwh = outlook.regulation.expected_costs_eur_mwh()
    return (
        f"Against day-ahead, it expected to lose {eur_mwh(short_eur_mwh)} by being short and "
        f"{eur_mwh(long_eur_mwh)} by being long."
    )
