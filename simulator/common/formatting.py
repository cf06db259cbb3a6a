"""Quantities as they are written in a sentence."""

from collections.abc import Sequence

# Less is left by the rounding in LPs, and is no event.
WORTH_TELLING_MW = 1e-4
_MOST_NAMES = 3


def number(value: float) -> str:
    """Two decimals at most, or two digits where that would read as nothing."""
    if 1e-6 <= abs(value) < 0.005:
        return f"{value:.2g}"
    return f"{value:z,.2f}".rstrip("0").rstrip(".")


def mw(power_mw: float) -> str:
    return f"{number(power_mw)} MW"


def mwh(energy_mwh: float) -> str:
    return f"{number(energy_mwh)} MWh"


def eur(amount_eur: float) -> str:
    return f"{amount_eur:z,.2f} EUR"


def eur_mwh(price_eur_mwh: float) -> str:
    return f"{eur(price_eur_mwh)}/MWh"


def price_range(prices: Sequence[float], unit: str = "EUR/MWh") -> str:
    ends = dict.fromkeys(f"{price:z,.2f}" for price in (min(prices), max(prices)))
    return f"{' to '.join(ends)} {unit}"


def percent(share: float) -> str:
    return f"{number(round(100 * share, 1))}%"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def some_of(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return listed(distinct) if len(distinct) <= _MOST_NAMES else f"{len(distinct)} parties"
