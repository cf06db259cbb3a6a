"""How the value changes with size, as the markets' liquidity runs out (Fang, section 5.3.1)."""

from collections.abc import Callable, Sequence
from functools import cache
from math import nan

import pandas as pd
from scipy.optimize import brentq

from scenarios.valuation.case import Case, Figures, InfeasibleError
from simulator.common.errors import InputError

_GROWTH, _MOST_STEPS = 4, 14
# A size is ample when one more MW gains less than this share of what the first ones did.
_AMPLE_SHARE = 0.01


def sweep(
    case: Case, sizes_mw: Sequence[float] | None, notify: Callable[[str], None]
) -> tuple[pd.DataFrame, Figures]:
    """The table by size, and the market potential and the largest profitable size."""
    if not any(market.is_limited for market in case.markets):
        raise InputError(
            "sizes: no market has a limit, so every size earns the same per MW. "
            f"Give one, as in markets.{case.markets[0].name}.liquidity_mw."
        )

    @cache
    def at(size_mw: float) -> Figures:
        found = case.figures(case.plan(size_mw), size_mw)
        return found | {"gain_eur_mw": found["gain_eur"] / size_mw}

    def surplus_eur(size_mw: float) -> float:
        return at(size_mw)["gain_eur"] - at(size_mw)["fixed_cost_eur"]

    done: list[float] = []
    ample: Figures = {}
    growing = [case.physics.power_mw * _GROWTH**step for step in range(_MOST_STEPS)]
    for size_mw in sorted(set(sizes_mw or growing)):
        try:
            found = at(size_mw)
        except InfeasibleError:
            if not done:
                raise
            notify(f"sizes: at {size_mw:,g} MW the markets cannot supply it, so the sweep ends.")
            break
        if done and not ample:
            marginal = (found["gain_eur"] - at(done[-1])["gain_eur"]) / (size_mw - done[-1])
            if marginal <= _AMPLE_SHARE * at(done[0])["gain_eur_mw"]:
                ample = found | {"power_mw": size_mw}
        done.append(size_mw)
        if ample and not sizes_mw and (surplus_eur(size_mw) < 0 or not found["fixed_cost_eur"]):
            break
    if not ample:
        unlimited = ", ".join(market.name for market in case.markets if not market.is_limited)
        mend = f"Give liquidity_mw for {unlimited}." if unlimited else "Try larger sizes."
        notify(f"sizes: no size fills the markets, so their potential is not known. {mend}")
    return pd.DataFrame(map(at, done), pd.Index(done, name="power_mw")), {
        "ample_size_mw": ample.get("power_mw", nan),
        "market_potential_eur": ample.get("revenue_eur", nan),
        "potential_gain_eur": ample.get("gain_eur", nan),
        "largest_profitable_mw": _largest_mw(done, surplus_eur),
    }


def _largest_mw(sizes_mw: Sequence[float], surplus_eur: Callable[[float], float]) -> float:
    """The surplus is concave in size, so it crosses zero once. NaN if that is beyond the sweep."""
    losing = [size_mw for size_mw in sizes_mw if surplus_eur(size_mw) < 0]
    if not losing:
        return nan
    below = [size_mw for size_mw in sizes_mw if size_mw < losing[0]] or [losing[0] / 1e4]
    if surplus_eur(below[-1]) <= 0:
        return below[-1] * (surplus_eur(below[-1]) == 0 and below[-1] in sizes_mw)
    return float(brentq(surplus_eur, below[-1], losing[0], rtol=1e-4))
